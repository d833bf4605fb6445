"""The commands, as a user runs them."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from commands import BIN, PLANTS, command
from problems import correlated
from studies import small_config
from typer.testing import CliRunner

import paralleldg
from paralleldg.cli import app
from paralleldg.estimates import replay
from paralleldg.formats.trajectory import read_trajectory
from paralleldg.samplers.registry import declared_options
from paralleldg.simulation.survey import survey_file


def test_sample_writes_the_same_files_on_any_threads(tmp_path):
    for threads in (1, 2):
        done = command(
            "sample", PLANTS, "--out", tmp_path / str(threads), "--seed", 5, "--threads", threads
        )
        assert done.returncode == 0, done.stderr
    assert all(
        text in done.stdout
        for text in ("comma-separated", "gaussian model", "Most probable edges", "convergence pass")
    )
    for name in ("edge_probabilities.csv", "edges.csv", "graph.graphml"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()
    summary, other = (json.loads((tmp_path / n / "summary.json").read_text()) for n in "12")
    assert summary | {"sampling_seconds": 0} == other | {"sampling_seconds": 0}
    matrix = pd.read_csv(tmp_path / "1/edge_probabilities.csv").to_numpy()
    assert (summary["sampler"], summary["exact"], summary["chains"], summary["seed"]) == (
        "tempered",
        True,
        4,
        5,
    )
    assert summary["mean_edges"] == pytest.approx(matrix.sum() / 2, abs=1e-4)
    assert 0 < summary["graph_acceptance_rate"] < 1
    assert paralleldg.load(
        tmp_path / "1/posterior.zip"
    ).edge_probabilities.to_numpy() == pytest.approx(matrix, abs=1e-6)


def test_compare_takes_a_run_and_a_table(tmp_path):
    table = pd.read_csv(PLANTS)
    paralleldg.sample(table[:60]).write(tmp_path / "a")
    table[60:].assign(light=-table["light"]).to_csv(tmp_path / "b.csv", index=False)
    done = command("compare", "a", "b.csv", "--out", "both.csv", cwd=tmp_path)
    assert (done.returncode, "The groups differ" in done.stdout) == (0, True), done.stderr
    first = pd.read_csv(tmp_path / "both.csv").iloc[0]
    assert "light" in (first.source, first.target)
    assert first.lower * first.upper > 0


def test_help_groups_every_option():
    shown = CliRunner().invoke(app, ["sample", "--help"]).output
    assert shown.index("Model and priors:") < shown.index("--prior") < shown.index("The run:")
    others = re.findall(r"^  --([a-z-]+)", shown.split("Options of single samplers:")[1], re.M)
    assert {name.replace("-", "_") for name in others} == set(declared_options())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "Cannot read absent.csv"),
        ([PLANTS, "--prior", "mbc:2,4"], "sampler on latent trees"),
        ([PLANTS, "--steps", "many"], "--steps"),
        ([PLANTS, "--out", PLANTS], "not a writable folder"),
    ],
)
def test_bad_input_exits_with_status_2(tmp_path, arguments, message):
    done = command("sample", "--out", "out", *arguments, cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert message in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.long
def test_cold_processes_share_a_cache_and_compile_once(tmp_path):
    environment = os.environ | {"PARALLELDG_CACHE_DIR": str(tmp_path / "cache")}
    arguments = [
        BIN / "paralleldg",
        "sample",
        PLANTS,
        "--sampler",
        "gg99",
        "--steps",
        "100",  # too few to pass, so no pilots are compiled to confirm it
        "--raw",
        "--out",
    ]
    processes = [
        subprocess.Popen(
            [*arguments, tmp_path / str(n)],
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        )
        for n in range(4)
    ]
    notices = [b"Compiling" in process.communicate()[1] for process in processes]
    assert [process.returncode for process in processes] == [0] * 4
    kernels, compiled = (len(list(tmp_path.glob(f"cache/*/*/*.nb{kind}"))) for kind in "ic")
    assert 1 <= sum(notices) <= compiled == kernels <= 5  # the sampler, and four for its summaries


def test_an_unusable_home_falls_back_to_the_temporary_folder(tmp_path):
    code = "from paralleldg.jit.cache import cache_directory; print(cache_directory())"
    environment = {"HOME": str(PLANTS), "TMPDIR": str(tmp_path)}
    assert command("-c", code, program="python", env=environment).stdout.startswith(str(tmp_path))


@pytest.mark.parametrize("program", ["parallelDG_ggm_sample", "parallelDG_loglinear_sample"])
def test_the_originals_commands(tmp_path, program):
    data = correlated(40, 4)
    if "loglinear" in program:
        data = np.vstack([[2] * 4, data > 0])
    pd.DataFrame(data, columns=list("abcd")).to_csv(tmp_path / "data.csv", index=False)
    flags = "-f data.csv -M 3000 -R 100 -s 3 -p uniform 1.0 3.0 "
    flags += "-t benchpress -o out -F t.csv --parallel --reps 2"
    assert command(*flags.split(), program=program, cwd=tmp_path).returncode == 0
    first, second, by_proposal = (
        pd.read_csv(tmp_path / "out" / name) for name in ("t.csv", "t_2.csv", "t_subindex.csv")
    )
    assert list(first) == ["added", "index", "removed", "score"]
    assert first["added"][0] == "[a-b;a-c;a-d]"
    assert first["index"].iloc[-1] == 3000
    assert not first.equals(second)
    assert by_proposal["added_sub"].str.count("-").sum() == first["added"].str.count("-").sum()
    record = read_trajectory(tmp_path / "out/t.csv", list("abcd"), tmp_path / "chain.pdg")
    model = paralleldg.read_table(tmp_path / "data.csv").model(raw=True)
    assert model.log_marginal_likelihood(replay.best_graph(record)) == pytest.approx(
        first["score"][2:].max()
    )


def test_the_modules_job(tmp_path):
    wildcards = [
        "M=5000",
        "R=100",
        "parallel=False",
        "timeout=None",
        "mcmc_seed=2",
        "graph_prior=uniform",
        "seed=1",
    ]
    assert (
        command(
            "benchpress", "run", PLANTS, "t.csv", "time.txt", *wildcards, cwd=tmp_path
        ).returncode
        == 0
    )
    with pytest.warns(paralleldg.ConvergenceWarning):
        ours = paralleldg.sample(
            PLANTS, sampler="single-move", steps=5000, chains=1, seed=2, raw=True
        )
    record = read_trajectory(tmp_path / "t.csv", ours.labels, tmp_path / "chain.pdg")
    assert replay.pair_probabilities(record, 0.5).sum() == pytest.approx(
        ours.summary()["mean_edges"]
    )
    assert float((tmp_path / "time.txt").read_text()) > 0


@pytest.mark.long
def test_study_runs_from_any_folder(tmp_path):
    (tmp_path / "mine.json").write_text(json.dumps(small_config(graph_true_stats=True)), "utf-16")
    assert command("study", "mine.json", "--cores", 1, cwd=tmp_path).returncode == 0
    assert (tmp_path / "results/output/t/report.html").exists()
    assert "Did you mean 'quick'" in command("study", "quik", cwd=tmp_path).stderr


def test_the_example_is_written_but_never_over_another_file(tmp_path):
    assert command("example", cwd=tmp_path).returncode == 0
    assert (tmp_path / "survey.csv").read_bytes() == survey_file()
    (tmp_path / "survey.csv").write_text("mine")
    assert command("example", cwd=tmp_path).returncode == 2
    assert (tmp_path / "survey.csv").read_text() == "mine"


@pytest.mark.parametrize(
    "arguments", [["example", "~/a.csv"], ["compare", "~/a.csv", "~/a.csv", "--out=~/a.csv"]]
)
def test_a_file_that_is_named_with_a_tilde_is_not_overwritten(tmp_path, monkeypatch, arguments):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "a.csv").write_bytes(PLANTS.read_bytes())
    assert isinstance(CliRunner().invoke(app, arguments).exception, paralleldg.InputError)
    assert (tmp_path / "a.csv").read_bytes() == PLANTS.read_bytes()


@pytest.mark.usefixtures("in_scratch")
@pytest.mark.parametrize(("out", "folder"), [("./~", "~"), ("./~/a", "~/a"), ("~/a", "home/a")])
@pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
def test_only_a_leading_tilde_is_the_home_folder(tmp_path, monkeypatch, out, folder):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    outcome = CliRunner().invoke(app, ["sample", str(PLANTS), "--steps=100", f"--out={out}"])
    assert outcome.exit_code == 0, outcome.output
    paralleldg.load(out).write(f"{out}/again")
    written = {path.parent for path in tmp_path.rglob("edges.csv")}
    assert written == {tmp_path / folder, tmp_path / folder / "again"}


def test_a_sampler_in_a_folder_that_is_named_with_a_tilde_is_not_overwritten(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    mine = tmp_path / "mine" / "sampler.py"
    mine.parent.mkdir()
    mine.write_text("my work")
    outcome = CliRunner().invoke(app, ["new-sampler", "~/mine"])
    assert isinstance(outcome.exception, paralleldg.InputError)
    assert mine.read_text() == "my work"


def test_a_study_finds_a_config_that_is_named_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "study.json").write_text('{"resorces": {}}')
    assert "resorces" in str(CliRunner().invoke(app, ["study", "~/study.json"]).exception)


def test_the_script_in_examples_writes_the_survey_too(tmp_path):
    script = PLANTS.with_name("simulate_survey.py")
    subprocess.run([sys.executable, script, tmp_path / "a.csv"], check=True)
    assert (tmp_path / "a.csv").read_bytes() == survey_file()
