"""The error in the posterior, calibration, and commands that state probabilities."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studies import jobs_in, run_in_process, run_job, small_config

import paralleldg
from paralleldg import InputError
from paralleldg.chains.record import Record
from paralleldg.chains.recorder import Snapshot, record_changes
from paralleldg.study.evaluation.posterior_error.errors import stops_of
from paralleldg.study.evaluation.scoring.chain import probabilities_of
from paralleldg.study.jobs.probabilities import Reference, read_reference, write_reference
from paralleldg.study.plan.plan import Plan

pytestmark = pytest.mark.usefixtures("in_scratch")
PENALTY = {"graph_prior": "edgepenalty", "graph_prior_param": 1.0}
UPPER = np.triu_indices(6, 1)


def stating(name, matrix, labels="012345"):
    pd.DataFrame(matrix, columns=list(labels)).to_csv(f"{name}.csv", index=False)
    return {"id": name, "command": ["cp", f"{name}.csv", "{output}"], "output": "probabilities"}


def evaluate(config, module):
    for job in Plan(config).every_job().values():
        run_job(job)
    return Path("results/output/t", module)


def the_data():
    return next(Path("results/data").glob("*.csv"))


def test_a_stop_is_the_mean_of_its_kept_graphs():
    rng = np.random.default_rng(0)
    graphs, pairs = rng.random((1501, 3)) < [0.2, 0.5, 0.9], [(0, 1), (0, 2), (1, 2)]
    sets = [{pair for pair, has in zip(pairs, graph, strict=True) if has} for graph in graphs]
    changes = [Snapshot(step, 0.0, now, set(pairs) - now) for step, now in enumerate(sets)]
    record = record_changes("chain.pdg", 3, changes, {"seconds": 3.0})
    for burn_in in (0, 0.3, 0.5, 1):
        stops = stops_of(record, burn_in)
        assert [stop.steps for stop in stops.values()] == [1500, 750, 375, 187, 93, 46, 23, 11]
        for steps, seconds, probabilities in stops.values():
            kept = graphs[min(int(burn_in * steps), steps - 1) : steps]
            assert probabilities == pytest.approx(kept.mean(axis=0))
            assert seconds == pytest.approx(steps / 500)


@pytest.mark.long
def test_only_samplers_with_a_target_are_compared_with_it():
    seeds = {"M": 400_000, "mcmc_seed": [1, 2]}
    ours = [
        {"id": "local", "sampler": "local", **seeds, **PENALTY},
        {"id": "uniform", "sampler": "gg99", **seeds},
        {"id": "learned", "sampler": "tempered", "raw": False, **seeds},
        {"id": "parallel", **seeds},
        {"id": "trees", "sampler": "gt13-s", "tree_correction": False, "M": 100},
    ]
    thomas = [{"id": "thomas", "sampler": 0, "num_samples": 400_000, "edge_penalty": 1}]
    external = [stating(name, np.full((6, 6), 0.5)) for name in ("halves", "unstated")]
    external.append({"id": "absent", "command": "no-such-program", "output": "trajectory"})
    options = {"ids": [entry["id"] for entry in ours + thomas + external]}
    config = small_config(
        {"paralleldg": ours, "athomas_jtsamplers": thomas, "external": external},
        posterior_error=options | {"same_target": {"halves": "local"}},
    )
    out = evaluate(config, "posterior_error")
    assert len(list(Path("results/references").iterdir())) == 3
    summary = pd.read_csv(out / "summary.csv", index_col="series")
    errors = summary["largest_error"].dropna()
    assert list(errors.index) == ["local", "uniform", "learned", "thomas", "halves"]
    assert errors.drop("halves").max() < 0.03
    exact = paralleldg.exact_posterior(the_data(), raw=True).edge_probabilities.to_numpy()
    gaps = np.abs(exact[UPPER] - 0.5)
    assert errors["halves"] == pytest.approx(gaps.max())
    assert summary.loc["halves", "mean_error"] == pytest.approx(gaps.mean())
    assert summary["n_failed"].to_dict() == {name: name == "absent" for name in options["ids"]}
    paths = Path("results/chains").glob("parallel-*")
    first, second = (probabilities_of(Record(path), 0.5) for path in paths)
    between = summary["largest_disagreement"].dropna()
    assert list(between.index) == ["local", "uniform", "learned", "parallel"]
    assert between["parallel"] == pytest.approx(np.abs(first - second).max())
    curve = pd.read_csv(out / "errors.csv").query("id == 'local' and mcmc_seed == 1")
    assert curve["seconds"].is_monotonic_increasing
    assert curve["mean_error"].iloc[0] > 5 * curve["mean_error"].iloc[-1]
    assert "error_vs_seconds/1.png" in (out / "figures.json").read_text()


@pytest.mark.long
def test_a_long_run_is_a_reference_only_if_it_settles(monkeypatch):
    monkeypatch.setattr("paralleldg.study.run.references.MAX_ENUMERATED", 5)
    config = small_config(
        {"paralleldg": [{"id": "p", "sampler": "local", "M": 1000}]}, posterior_error={"ids": ["p"]}
    )
    out = evaluate(config, "posterior_error")
    (path,) = Path("results/references").iterdir()
    reference = read_reference(path, 6)
    assert reference.kind == "long run"
    assert 0 < reference.mean_error < reference.largest_error <= 0.005
    (row,) = pd.read_csv(out / "summary.csv").itertuples()
    assert row.reference_largest_error == pytest.approx(reference.largest_error)
    monkeypatch.setattr("paralleldg.chains.driver._CAP", 1.0)
    monkeypatch.setattr("paralleldg.analysis.run.segment._FEWEST_STEPS", 8)
    (row,) = pd.read_csv(evaluate(config, "posterior_error") / "summary.csv").itertuples()
    assert row.reference == "unsettled"
    assert np.isnan(row.largest_error)
    exact = paralleldg.exact_posterior(the_data(), raw=True).edge_probabilities.to_numpy()
    assert reference.probabilities == pytest.approx(exact[UPPER], abs=0.02)


def test_a_later_reference_is_refused():
    write_reference("r.json", Reference("enumeration", np.array([0, 0.5, 1])))
    stored = json.loads(Path("r.json").read_text())
    Path("r.json").write_text(json.dumps(stored | {"format": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        read_reference("r.json", 3)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"x": "lokal"}, "Did you mean 'local'"),
        ({"x": "parallel"}, "must be an exact sampler"),
        ({"x": "two"}, "have one prior"),
        ({"x": "x"}, "other than the method that is judged"),
        ({"x": "none-{seed}.csv"}, "needs the file none-1.csv"),
        ({"local": "x"}, "not one of the evaluation.s ids"),
    ],
)
def test_a_stated_target_must_be_one_target(stated, message):
    local = {"id": "local", "sampler": "local", "M": 9}
    ours = [local, local | {"id": "two", "delta": [1, 2]}, {"id": "parallel", "M": 9}]
    algorithms = {"paralleldg": ours, "external": [stating("x", np.eye(6))]}
    options = {"ids": ["x", "parallel"]}
    assert not jobs_in("references", small_config(algorithms, posterior_error=options))
    with pytest.raises(InputError, match=message):
        Plan(small_config(algorithms, posterior_error=options | {"same_target": stated}))


def test_stated_probabilities_are_scored_and_calibrated():
    lags = np.abs(np.subtract.outer(range(6), range(6)))  # the truth has lags 1 and 2
    matrix = np.array([1, 0.995, 0.4, 0.4, 0, 0])[lags]
    order = [3, 0, 5, 1, 2, 4]
    external = [
        stating("whole", matrix) | {"threshold": [0.3, 0.5]},
        stating("triangle", np.triu(matrix[np.ix_(order, order)]), "305124"),
        stating("percent", 100 * matrix),
        stating("lopsided", matrix - 0.5 * np.triu(matrix)),
    ]
    ids = {"ids": [entry["id"] for entry in external]}
    config = small_config({"external": external}, benchmarks=ids, calibration=ids)
    estimates, chains, *_ = run_in_process(config)
    assert chains["status"].tolist() == ["complete", "complete", "failed", "failed"]
    assert estimates[["TP_skel", "FP_skel"]][:3].to_numpy().tolist() == [[9, 3], [5, 0], [5, 0]]
    assert chains["auc"][:2].tolist() == pytest.approx([1 - 4 * 3 / 2 / (9 * 6)] * 2)
    run_job(Plan(config).every_job()["results/output/t/calibration/figures.json"])
    table = pd.read_csv("results/output/t/calibration/calibration.csv")
    assert table.query("n_failed > 0")["series"].tolist() == ["percent", "lopsided"]
    table = table.query("n_failed == 0")
    expected = [[0, 3, 0, 0], [0.3, 7, 4, 0.4], [0.99, 5, 5, 0.995]] * 2
    assert np.allclose(table[["from", "pairs", "true_edges", "stated"]], expected)
    assert table.loc[1, ["lower", "upper"]].tolist() == pytest.approx([0.2505, 0.8418], abs=1e-4)


@pytest.mark.long
def test_a_trajectory_without_steps_is_short_in_every_table():
    Path("start.csv").write_text("index,score,added,removed\n0,0,[0-1],[]\n")
    entry = {"id": "still", "command": ["cp", "start.csv", "{output}"], "output": "trajectory"}
    ids = {"ids": ["still"]}
    config = small_config(
        {"external": [entry]}, benchmarks=ids, posterior_error=ids, calibration=ids
    )
    out = evaluate(config, "")
    for name in ("ranking", "summary", "calibration"):
        assert set(pd.read_csv(next(out.rglob(f"{name}.csv")))["n_short"]) == {1}


def test_seeds_count_a_pair_once_and_timeouts_are_marked():
    slow = {
        "id": "slow",
        "M": 10**10,
        "timeout": 0.05,
        "mcmc_seed": [1, 2],
        "burnin_frac": [0, 0.5],
    }
    ids = {"ids": ["slow"]}
    config = small_config({"paralleldg": [slow]}, posterior_error=ids, calibration=ids)
    assert "only the burnin_frac 0 of 'slow'" in Plan(config).reports[0].notes[0]
    table = pd.read_csv(evaluate(config, "calibration") / "calibration.csv")
    assert table["pairs"].sum() == 15
    summary = pd.read_csv("results/output/t/posterior_error/summary.csv")
    assert {*table["n_timed_out"], *summary["n_timed_out"]} == {2}


def test_stated_probabilities_are_scored_alike_everywhere_and_a_large_error_is_named():
    matrix = np.triu(np.random.default_rng(0).uniform(0.01, 0.49, (6, 6)), 1)
    ours = [{"id": "ours", "sampler": "gg99", "M": 200_000, "mcmc_seed": [1, 2], **PENALTY}]
    config = small_config(
        {"paralleldg": ours, "external": [stating("guess", matrix)]},
        benchmarks={"ids": ["guess"]},
        posterior_error={"ids": ["ours", "guess"], "same_target": {"guess": "ours"}},
    )
    out = evaluate(config, "benchmarks")
    chains, progress = (
        pd.read_csv(out / f"{name}.csv") for name in ("chains", "accuracy_vs_seconds")
    )
    assert progress["auc"].tolist() == chains["auc"].tolist() != [0.5]
    page = (out.parent / "report.html").read_text()
    assert "guess [external] differs from its reference by" in page
    assert "misses its posterior" not in page  # Without a chain, its error may be chance.
    assert "Warning: guess [external] differs" in Path(Plan(config).summary_path).read_text()


def test_seeds_that_disagree_draw_a_warning_without_a_reference():
    lengths = {"long": 200_000, "brief": 60}
    common = {"sampler": "single-move", "mcmc_seed": [1, 2]}
    ours = [{"id": name, "M": steps, **common} for name, steps in lengths.items()]
    out = evaluate(small_config({"paralleldg": ours}, posterior_error={"ids": [*lengths]}), "")
    assert pd.read_csv(out / "posterior_error/summary.csv")["largest_error"].isna().all()
    page = (out / "report.html").read_text()
    assert "brief has not converged: its chains differ" in page
    assert "long has not" not in page


def test_the_report_names_chains_that_are_too_short_or_timed_out():
    common = {"sampler": "gg99", "mcmc_seed": [1, 2], **PENALTY}
    lengths = {"long": 200_000, "brief": 60}
    ours = [{"id": name, "M": steps, **common} for name, steps in lengths.items()]
    ours.append({"id": "late", "M": 10**10, "timeout": 0.2, **common})
    config = small_config({"paralleldg": ours}, posterior_error={"ids": [*lengths, "late"]})
    page = (evaluate(config, "") / "report.html").read_text()
    assert "brief has not converged" in page
    assert "long has not" not in page
    assert "long misses" not in page
    assert "late (timed out)" in page
