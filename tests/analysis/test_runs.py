"""How long a run goes on, how it ends, and what it leaves on disk."""

import json
import os
import signal
import subprocess
import time
import zipfile
from contextlib import nullcontext

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import typer
from commands import BIN, PLANTS, command
from problems import ROOT, correlated, simulated

import paralleldg
from paralleldg import ConvergenceWarning, InputError
from paralleldg.analysis.run import starting
from paralleldg.chains import driver
from paralleldg.chains.workers import Workers
from paralleldg.cli.sample import sample as sample_command

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
SMALL, LARGER = correlated(40, 5), simulated("ar", 30)[0]


def largest_gap(first, second):
    return (first.edge_probabilities - second.edge_probabilities).abs().max().max()


@pytest.mark.long
def test_two_seeds_settle_and_agree():
    first, second = (paralleldg.sample(LARGER, seed=seed) for seed in (1, 2))
    assert first.diagnostics.converged
    assert second.diagnostics.converged
    assert first.edges()["mc_error"].max() <= 0.02
    assert first.edges()["settled"].all()
    assert first.scale.equals(second.scale)
    assert 0 < largest_gap(first, second) < 0.1


@pytest.mark.parametrize("sampler", ["tempered", "gg99"])
@pytest.mark.long
def test_a_tolerance_sets_the_length(sampler):
    found = paralleldg.sample(SMALL, sampler=sampler, tolerance=0.002)
    assert found.diagnostics.converged
    assert found.edges()["mc_error"].max() <= 0.002


def test_the_cap_is_work_and_marks_what_is_unsettled(tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "_CAP", 1e8)
    monkeypatch.setattr(driver, "_FINISHING_CAPS", 1)
    with pytest.warns(ConvergenceWarning, match=r"(?s)\d+ of \d+ listed edges are settled.*resume"):
        capped = paralleldg.sample(LARGER, threads=1)
    assert capped.edges().equals(paralleldg.sample(LARGER, threads=2).edges())
    capped.write(tmp_path)
    edges, graph = pd.read_csv(tmp_path / "edges.csv"), nx.read_graphml(tmp_path / "graph.graphml")
    assert (edges["settled"] == (edges["mc_error"] <= 0.02)).all()
    assert 0 < edges["settled"].sum() == capped.summary()["diagnostics"]["settled_edges"]
    assert {settled for *_, settled in graph.edges(data="settled")} == {True, False}
    page = (tmp_path / "report.html").read_text()
    assert "<bdi>NOT SETTLED" in page
    dotted = (~edges["settled"] & (edges["probability"] > 0.5)).sum()
    assert page.count('stroke-dasharray="2 4"') == dotted
    monkeypatch.undo()
    assert paralleldg.load(tmp_path / "posterior.zip").resume().diagnostics.converged


def test_progress_counts_the_unsettled_edges(monkeypatch):
    shown = []
    bar = nullcontext(lambda activity, done: shown.append(activity))
    monkeypatch.setattr(starting, "_progress_bar", lambda wanted: bar)
    paralleldg.sample(SMALL)
    assert "Sampling: 0 edges unsettled" in shown


@pytest.mark.parametrize("sampler", ["tempered", "local", "gt13-m"])
@pytest.mark.parametrize("data", [SMALL, SMALL > 0], ids=["gaussian", "discrete"])
def test_a_saved_run_goes_on(tmp_path, data, sampler):
    short = paralleldg.sample(data, sampler=sampler, steps=200, prior="uniform")
    short.save(tmp_path / "short.zip")
    before, longer = short.edges(), short.resume(steps=400_000)
    assert longer.edges().equals(
        paralleldg.load(tmp_path / "short.zip").resume(steps=400_000).edges()
    )
    assert longer.summary()["steps_taken"] == [400_200] * 4
    assert largest_gap(longer, paralleldg.exact_posterior(data, prior="uniform")) < 0.02
    assert paralleldg.load(tmp_path / "short.zip").edges().equals(before)


def test_the_resume_command(tmp_path):
    assert command("sample", PLANTS, "--out", tmp_path, "--steps", 300).returncode == 0
    assert "convergence pass" in command("resume", tmp_path).stdout
    assert min(json.loads((tmp_path / "summary.json").read_text())["steps_taken"]) > 300
    (tmp_path / "posterior.zip").unlink()
    assert "has no posterior.zip" in command("resume", tmp_path).stderr


def test_what_can_be_continued():
    assert paralleldg.load(ROOT / "tests/stored/gaussian-1.zip").resume().diagnostics.converged
    with pytest.raises(InputError, match="'gibbs' cannot be continued"):
        paralleldg.sample(SMALL, sampler="gibbs", steps=100).resume()


def stop_at(monkeypatch, activity, action):
    announce = Workers.announce

    def announced(workers, text):
        announce(workers, text)
        if text.startswith(activity) and not workers.status:
            action(workers)

    monkeypatch.setattr(Workers, "announce", announced)


@pytest.mark.parametrize(
    ("sampler", "activity"), [("local", "Warm"), ("tempered", "Burn"), ("tempered", "Learning")]
)
def test_a_stop_before_the_first_step_is_no_posterior(monkeypatch, sampler, activity):
    stop_at(monkeypatch, activity, lambda workers: workers.stop("timeout"))
    found = paralleldg.sample(LARGER, sampler=sampler)
    assert (found.exact, found.summary()["status"]) == (False, "timeout")
    assert "no sample of the posterior" in found.diagnostics.problems[0]
    assert not found.edges()["settled"].any()
    assert "0 edges are present, 435 undecided and 0 absent" in str(found)
    assert "stopped before the first sample" in str(found)
    monkeypatch.undo()
    again = found.resume(steps=1000)
    assert again.exact
    assert again.scale.equals(paralleldg.sample(LARGER, steps=1, warm_steps=0).scale)


@pytest.mark.parametrize(("steps", "unlisted"), [(10, "undecided"), (10_000, "absent")])
def test_a_report_calls_no_pair_absent_after_too_short_a_run(tmp_path, steps, unlisted):
    paralleldg.sample(correlated(300, 12), steps=steps, prior="edge-penalty:4").write(tmp_path)
    assert f"They are {unlisted}" in (tmp_path / "report.html").read_text()


@pytest.mark.usefixtures("interruptible")
def test_ctrl_c_in_the_burn_in_spares_an_earlier_run(tmp_path, monkeypatch, capsys):
    paralleldg.sample(SMALL, steps=100).write(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    stop_at(monkeypatch, "Burn", lambda workers: signal.raise_signal(signal.SIGINT))
    with pytest.raises(typer.Exit) as ended:
        sample_command(PLANTS, tmp_path)
    assert ended.value.exit_code == 130
    assert "are unchanged" in capsys.readouterr().out
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_time_limit_keeps_the_sample():
    found = paralleldg.sample(SMALL, steps=10**10, time_limit=1.5)
    assert found.summary()["status"] == "timeout"
    assert 0 < min(found.summary()["steps_taken"]) < 10**10
    for record in found._estimates.records:  # thinned for the steps taken, not those asked for
        assert record.footer.counters.get("stride", 1) < record.steps / 100
        assert record.footer.settings["steps"] == 10**10


def test_a_chain_with_no_steps_has_no_weight(monkeypatch):
    three = paralleldg.sample(SMALL, sampler="gg99", steps=5000, chains=3)
    extend = driver.ChainSet.extend

    def all_but_the_last(run, steps, stride):
        run.chains[-1].walker.tally["stop"] = 1
        return extend(run, steps, stride)

    monkeypatch.setattr(driver.ChainSet, "extend", all_but_the_last)
    four = paralleldg.sample(SMALL, sampler="gg99", steps=5000)
    assert four.summary()["steps_taken"] == [5000, 5000, 5000, 0]
    assert largest_gap(three, four) == 0


@pytest.mark.usefixtures("interruptible")
def test_ctrl_c_warns_in_python(monkeypatch):
    stop_at(monkeypatch, "Sampling:", lambda workers: signal.raise_signal(signal.SIGINT))
    with pytest.warns(ConvergenceWarning, match="Interrupted"):
        found = paralleldg.sample(LARGER, tolerance=0.001)
    assert found.summary()["status"] == "interrupted"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize(
    ("number", "status"),
    [
        pytest.param(signal.SIGINT, "interrupted", marks=pytest.mark.long),
        (signal.SIGTERM, "terminated"),
    ],
)
def test_a_signal_keeps_the_sample_and_leaves_nothing_else(tmp_path, number, status):
    (scratch := tmp_path / "scratch").mkdir()
    process = subprocess.Popen(
        [BIN / "paralleldg", "sample", PLANTS, "--out", tmp_path / "out", "--steps", str(10**9)],
        env=os.environ | {"TMPDIR": str(scratch)},
        stdout=subprocess.DEVNULL,
    )
    while not any(path.stat().st_size > 100 for path in scratch.glob("*/*.pdg")):
        assert process.poll() is None
        time.sleep(0.02)
    process.send_signal(number)
    assert process.wait() == 128 + number
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["status"] == status
    assert 0 < max(summary["steps_taken"]) < 10**9
    assert not [*scratch.iterdir(), *(tmp_path / "out").glob(".*")]


def test_a_used_folder_holds_one_run(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    paralleldg.sample(SMALL, steps=500).write(tmp_path, trajectories=True)
    second = paralleldg.sample(SMALL, steps=500, chains=2, raw=True)
    second.write(tmp_path, chains=False, trajectories=True)
    names = {path.name for path in tmp_path.iterdir()}
    assert {"notes.txt", "trajectory_1.csv"} < names
    assert not names & {"posterior.zip", "prior_scale.csv", "trajectory_2.csv"}


@pytest.mark.long
def test_the_record_does_not_grow_with_the_run(tmp_path):
    for steps in (300_000, 6_000_000):
        paralleldg.sample(LARGER, steps=steps, warm_steps=10_000).save(tmp_path / f"{steps}.zip")
    assert (tmp_path / "6000000.zip").stat().st_size < 2.5 * (
        tmp_path / "300000.zip"
    ).stat().st_size


@pytest.mark.parametrize("stored", ["gaussian-1", "discrete-1", "gaussian-2", "gaussian-3"])
def test_damage_inside_a_saved_file_is_refused_or_harmless(tmp_path, stored):
    with zipfile.ZipFile(ROOT / f"tests/stored/{stored}.zip") as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    rng, refused = np.random.default_rng(0), 0
    for name, content in entries.items():
        middle = len(content) // 2
        noisy = content[:middle] + rng.bytes(32) + content[middle + 32 :]
        for damaged in (None, content[:middle], noisy):
            with zipfile.ZipFile(tmp_path / "damaged.zip", "w") as archive:
                for other, data in (entries | {name: damaged}).items():
                    if data is not None:
                        archive.writestr(other, data)
            try:
                paralleldg.load(tmp_path / "damaged.zip").summary()
            except InputError as error:
                refused += "not a whole" in str(error)
    assert refused >= len(entries)


def test_a_pilot_chain_that_stays_apart_fails_the_verdict():
    posterior = paralleldg.sample(correlated(500, 5))
    assert posterior.diagnostics.converged
    pilot_estimates = posterior._contents.pilot_estimates
    certain = pilot_estimates.probability.argmax()
    (
        pilot_estimates.probability[certain],
        pilot_estimates.error[certain],
        pilot_estimates.disagreement[certain],
    ) = 0.96, 0.04, 1
    doubted = paralleldg.Posterior(posterior._contents).diagnostics
    assert "may share a trap" in str(doubted)
    assert len(doubted.unsettled) == 1


@pytest.mark.parametrize("sampler", ["tempered", "mpl"])
def test_a_hurried_burn_in_fails_the_verdict_and_resumes_afresh(monkeypatch, sampler):
    """`mpl` samples a completion of the gaps, which has to be found again too."""
    table = np.array(SMALL)
    table[::3, 0] = np.nan if sampler == "mpl" else table[::3, 0]
    with monkeypatch.context() as patch:
        patch.setattr("paralleldg.chains.workers._BURN_IN_SHARE", 0)
        hurried = paralleldg.sample(table, sampler=sampler, steps=20_000, time_limit=60)
    assert "cut the burn-in short" in str(hurried.diagnostics)
    again = hurried.resume()
    assert again.diagnostics.converged
    assert again.scale.tolist() == paralleldg.sample(table, steps=100).scale.tolist()


def test_a_used_folder_keeps_files_that_only_look_like_ours(tmp_path):
    found = paralleldg.sample(SMALL, steps=100)
    found.write(tmp_path)
    (tmp_path / "trajectory_1.csv").write_text("a,b\n1,2\n")
    found.write(tmp_path)
    assert (tmp_path / "trajectory_1.csv").exists()


def test_pilot_chains_do_not_judge_a_chain_that_weights_graphs_by_their_trees():
    posterior = paralleldg.sample(SMALL, sampler="gt13-s", tree_correction=False, steps=100_000)
    assert posterior.summary()["search"] is None
    assert "cannot check for a trap" in str(posterior.diagnostics)
    assert posterior.resume(steps=10).settings["steps"] == 100_010


def test_a_warning_names_the_callers_line():
    with pytest.warns((ConvergenceWarning, paralleldg.InputWarning)) as caught:
        paralleldg.sample(SMALL + 1000, raw=True, steps=10)
    assert len({each.category for each in caught}) == 2
    assert {each.filename for each in caught} == {__file__}


def test_the_advice_follows_the_latest_segment(monkeypatch):
    """Only a run that went on until the cap has shown that decomposable graphs do not settle."""

    def recommends(posterior):
        assert not posterior.diagnostics.converged
        return posterior.summary()["decomposability"]["recommends_mpl"]

    monkeypatch.setattr(driver, "_CAP", 1e6)
    gave_up = paralleldg.sample(SMALL, tolerance=0.001)
    assert recommends(gave_up)
    assert not recommends(gave_up.resume(steps=10))
    short = paralleldg.sample(SMALL, tolerance=0.001, steps=1000)
    assert not recommends(short)
    assert recommends(short.resume())


def test_a_warm_start_that_is_skipped_is_not_recorded():
    def warm_steps(**options):
        return paralleldg.sample(SMALL, sampler="local", steps=9, **options).settings["warm_steps"]

    order = SMALL.shape[1]
    listed = [("X0", "X1", 0.9)]
    assert warm_steps() == 2000 * order
    assert warm_steps(edge_prior=listed) == warm_steps(start=np.zeros((order, order))) == 0
    with pytest.warns(paralleldg.InputWarning, match="warm_steps is ignored"):
        assert warm_steps(edge_prior=listed, warm_steps=50) == 0
