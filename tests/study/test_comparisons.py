"""What a study concludes about accuracy and speed, and the tables that it gives for a paper."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from problems import ROOT
from scipy import stats
from sklearn.metrics import roc_auc_score
from studies import run_in_process, small_config

import paralleldg
from paralleldg import InputError
from paralleldg.chains.record import Record
from paralleldg.chains.recorder import Snapshot, record_changes
from paralleldg.study.evaluation.benchmarks import leads
from paralleldg.study.evaluation.benchmarks.paired import hold_together, paired_table
from paralleldg.study.evaluation.benchmarks.tables import mark_reliable, ranking_table
from paralleldg.study.evaluation.mishaps import cautions_of
from paralleldg.study.evaluation.scoring.chain import score_chain
from paralleldg.study.evaluation.scoring.metrics import ACCURACY, OF_CHAIN
from paralleldg.study.jobs.requests import Estimator
from paralleldg.study.plan.plan import Plan

pytestmark = pytest.mark.usefixtures("in_scratch")


def chains_of(aucs, seconds=None, setting="s"):
    """Make chains.csv from each method's AUCs, by data set and chain seed. NaN is a failed run."""
    rows = [
        dict.fromkeys([*ACCURACY, *OF_CHAIN, "ran_in"], np.nan)
        | dict.fromkeys(["adjmat", "parameters", "data", "setting", "engine", "prior"], setting)
        | {"series": name, "method": name, "burnin_frac": 0.5, "data_file": f"{setting}{place[0]}"}
        | {"auc": auc, "status": "failed" if np.isnan(auc) else "complete", "steps": 9}
        | dict.fromkeys(["seconds", "seconds_to_settle"], seconds[name][place] if seconds else 1.0)
        for name, values in aucs.items()
        for place, auc in np.ndenumerate(values)
    ]
    return mark_reliable(pd.DataFrame(rows))


def said(chains):
    ranking = ranking_table(chains)
    named = ranking.assign(contender=ranking["series"], label=ranking["series"])
    return [
        line for lines in leads.sentences(named, paired_table(chains)).values() for line in lines
    ]


def test_the_paired_table_is_the_paired_t_test_on_data_sets():
    rng = np.random.default_rng(0)
    first = rng.uniform(0.6, 0.9, (10, 1)) + rng.normal(0, 0.002, (10, 3))
    second = first - rng.uniform(0.001, 0.01, (10, 3))
    chains = chains_of({"b": second, "a": first})
    (row,) = paired_table(chains).query("metric == 'auc'").itertuples()
    test = stats.ttest_rel(first.mean(axis=1), second.mean(axis=1))
    assert (row.first, row.second, row.wins, row.datasets) == ("a", "b", 10, 10)
    assert (row.lower, row.upper, row.p_value) == pytest.approx(
        (*test.confidence_interval(), test.pvalue)
    )
    assert "clearly leads b" in said(chains)[0]


def test_one_data_set_names_no_winner_however_many_chains_it_has():
    aucs = {"a": np.array([[0.9, 0.901, 0.902]]), "b": np.array([[0.8, 0.801, 0.802]])}
    assert "could be chance: one data set cannot tell" in said(chains_of(aucs))[0]


def test_failing_on_the_hard_data_sets_flatters_no_method():
    steady = np.array([0.99] * 5 + [0.8] * 5)
    aucs = {"quits": np.where(steady > 0.9, steady, np.nan), "steady": steady}
    chains = chains_of(aucs, {"quits": np.full(10, 0.1), "steady": np.ones(10)})
    assert ranking_table(chains)["auc_mean"].tolist() == pytest.approx([0.895, 0.745])
    assert set(paired_table(chains)["metric"]) == {"auc"}
    (sentence,) = said(chains)
    assert sentence.startswith("steady has the highest")
    assert "count 5 failed runs as 0.5" in sentence


def test_the_fastest_method_is_named_with_its_measure_and_its_shortfall():
    noise = np.random.default_rng(0).lognormal(0, 0.1, (2, 8))
    aucs = {"quick": np.full(8, 0.7), "slow": np.full(8, 0.9)}
    sentence = said(chains_of(aucs, {"quick": noise[0], "slow": 4 * noise[1]}))[1]
    factor = 4 * stats.gmean(noise[1] / noise[0])
    assert sentence.startswith("quick was the fastest, by the seconds until its AUC stayed within")
    assert f"a factor of {factor:.3g}" in sentence
    assert sentence.endswith("Its mean final AUC is 0.20 below the highest.")


def test_holms_method():
    assert hold_together([0.04, 0.01, np.nan, 0.02]) == [True, True, False, True]
    assert hold_together([0.03, 0.01, 0.04]) == [False, True, False]


@pytest.mark.long
@pytest.mark.parametrize(("copies", "data_sets", "settings"), [(2, 2, 1), (2, 10, 3), (5, 5, 1)])
def test_copies_of_one_method_seldom_lead(copies, data_sets, settings):
    def claims_a_lead():
        tables = []
        for setting in range(settings):
            ease, size = rng.uniform(0.7, 0.95, (data_sets, 1)), (data_sets, 2)
            aucs = {f"m{k}": ease - rng.exponential(0.01, size) for k in range(copies)}
            seconds = {name: rng.lognormal(0, 1, size) for name in aucs}
            tables.append(chains_of(aucs, seconds, f"s{setting}"))
        return "clearly" in " ".join(said(pd.concat(tables, ignore_index=True)))

    rng = np.random.default_rng(0)
    claimed = sum(claims_a_lead() for _ in range(400))
    print(f"A lead was claimed in {claimed} of 400 studies.")
    assert claimed <= stats.binom.ppf(0.99, 400, 0.05)


def test_the_published_lead_of_checkerboard_over_gibbs_is_seen():
    chains = pd.read_csv(ROOT / "results/published/elmasri_parallel/benchmarks/chains.csv")
    chains = chains.reindex(columns=list(dict.fromkeys([*chains, *ACCURACY, *OF_CHAIN])))
    rows = paired_table(chains).query("first == 'checkerboard' and second == 'gibbs'")
    (row,) = rows[rows["setting"].str.startswith("CTA") & rows["metric"].eq("auc")].itertuples()
    assert row.lower > 0


def test_the_plateau_is_when_the_auc_first_comes_near_its_final_value():
    truth = np.eye(3, k=1, dtype=bool)
    changes = [(0, {(0, 2)}, set()), (300, {(0, 1), (1, 2)}, {(0, 2)}), (10_000, set(), set())]
    snapshots = [Snapshot(step, 0.0, added, removed) for step, added, removed in changes]
    record = record_changes("chain.pdg", 3, snapshots, {"seconds": 10.0})
    scores = score_chain(
        record, truth | truth.T, [Estimator("threshold", 0.5, b) for b in (0, 0.5)]
    )
    # The true edges overtake the false one after 600 steps, or after 400 if half are dropped.
    for chain, least in zip(scores["chain"], (0.6, 0.4), strict=True):
        assert least < chain["seconds_to_plateau"] == chain["seconds_to_settle"] < 1.2 * least


def test_an_auc_that_comes_near_early_and_leaves_has_not_settled():
    true, false = {(0, 1), (1, 2)}, {(0, 2)}
    changes = [(0, true, set()), (10, false, true), (300, true, false), (10_000, set(), set())]
    snapshots = [Snapshot(step, 0.0, added, removed) for step, added, removed in changes]
    record = record_changes("chain.pdg", 3, snapshots, {"seconds": 10.0})
    truth = np.eye(3, k=1, dtype=bool)
    (chain,) = score_chain(record, truth | truth.T, [Estimator("threshold", 0.5, 0)])["chain"]
    assert chain["seconds_to_plateau"] < 0.01
    assert 0.58 < chain["seconds_to_settle"] < 0.7


def test_the_effective_size_of_a_fast_chain_is_not_capped_by_its_thinning():
    present = np.random.default_rng(0).random(60_000) < 0.5
    snapshots = (
        Snapshot(step, 0.0, *(({(0, 1)}, set()) if has else (set(), {(0, 1)})))
        for step, has in enumerate(present)
    )
    record = record_changes("chain.pdg", 3, snapshots, {"seconds": 1.0})
    (chain,) = score_chain(record, None, [Estimator("threshold", 0.5, 0)])["chain"]
    assert chain["ess_size"] == pytest.approx(60_000, rel=0.1)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two sizes of data and three seeds, with a sampler, a baseline and a program that fails."""
    sampler = {"id": "=50% & my_gg", "sampler": "gg99", "M": 3000, "threshold": [0.2, 0.5]}
    algorithms = {
        "paralleldg": [sampler | {"burnin_frac": 0.1}, {"id": "007", "M": 300}],
        "corr_thresh": [{"id": "[corr]", "thresh": 0.3}],
        "external": [{"id": "broken", "command": "false", "output": "adjmat"}],
    }
    config = small_config(algorithms)
    config["benchmark_setup"][0]["data"][0]["seed_range"] = [1, 3]
    config["resources"]["data"]["iid"][0]["n"] = [20, 80]
    folder = tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        run_in_process(config, evaluate=True)
    return folder / "results/output/t"


def test_a_finished_study_opens_elsewhere_and_gives_its_metrics_again(study, tmp_path):
    shutil.copytree(study.parents[1], tmp_path / "moved/results")
    results = paralleldg.load_study("moved/results/output/t")
    chains, upper = results.tables["chains"], np.triu_indices(6, 1)
    assert [run.id for run in results.runs] == chains["id"].tolist()
    for run, row in zip(results.runs, chains.itertuples(), strict=True):
        assert run.data.shape == (20 if "20" in run.setting else 80, 6)
        if run.status == "failed":
            with pytest.raises(InputError, match="failed, so it has no result"):
                run.trace()
        elif row.steps:
            truth, stated = (
                each.to_numpy()[upper] for each in (run.true_graph, run.edge_probabilities)
            )
            assert row.auc == pytest.approx(roc_auc_score(truth, stated))
            kept = run.trace(10_000).loc[int(run.burnin_frac * row.steps) :]
            assert kept["size"].mean() == pytest.approx(row.mean_edges)
    with pytest.raises(InputError, match="results/output/<title>"):
        paralleldg.load_study("moved")


def test_the_manuals_own_metric_runs(study):
    code, names = (ROOT / "docs/comparing.md").read_text().split("```py\n")[1].split("```")[0], {}
    exec(code.replace("results/output/quick", str(study)), names)
    assert names["table"]["worst"].between(0, 1).sum() == 18


def test_the_tables_and_curves_agree_and_one_graph_has_no_auc(study):
    tables = paralleldg.load_study(study).tables
    chains, curves = tables["chains"], tables["threshold_curves"]
    lone = chains[chains["id"] == "[corr]"]
    assert lone[["auc", "average_precision", "brier"]].isna().all(axis=None)
    assert lone["f1"].gt(0).all()
    last = tables["accuracy_vs_seconds"].query("share == 1")
    assert last["auc"].tolist() == chains["auc"].dropna().tolist()
    marked = tables["ROC_data"].query("curve_param == 'threshold'")
    both = marked.astype({"curve_vals": float}).merge(
        curves, left_on=["setting", "id", "curve_vals"], right_on=["setting", "series", "threshold"]
    )
    assert len(both) == 4
    for name in ("TPR_skel_median", "FPR_skel_mean"):
        assert both[f"{name}_x"].tolist() == pytest.approx(both[f"{name}_y"].tolist())
    figures = json.loads((study / "benchmarks/figures.json").read_text())["figures"]
    files = {figure["file"] for figure in figures}
    assert {"precision_recall/2.png", "accuracy_vs_n/1.png"} <= files
    assert "accuracy_vs_p/1.png" not in files


def test_users_text_stays_text_in_latex(study):
    ranking, paired = (
        (study / f"benchmarks/{name}.tex").read_text() for name in ("ranking", "pairwise")
    )
    assert ranking.count(r"{=50\% \& my gg} &") == ranking.count("{[corr]} &") == 2
    assert paired.count(r"\begin{tabular}") == 2
    if shutil.which("pdflatex"):
        Path("p.tex").write_text(
            rf"\documentclass{{article}}\begin{{document}}{ranking}{paired}\end{{document}}"
        )
        subprocess.run(["pdflatex", "-halt-on-error", "p.tex"], check=True, capture_output=True)


def test_a_budget_is_a_design_and_no_failure():
    rows = "printf 'index,score,added,removed\\n0,0,[0-1],[]\\n9,0,[],[]\\n'"
    external = {
        "stopped": ["sh", "-c", f"{rows}; sleep 99"],
        "stops itself": ["sh", "-c", f"sleep {{budget}}; {rows}"],
        "early": ["sh", "-c", rows],
        "silent": ["sleep", "99"],
    }
    common = {"budget": 0.5, "output": "trajectory", "stdout": True}
    algorithms = {
        "paralleldg": [
            {"id": name, "sampler": name, "budget": 0.5} for name in ("gg99", "tempered")
        ],
        "external": [{"id": name, "command": words} | common for name, words in external.items()],
    }
    config = small_config(algorithms)
    chains = run_in_process(config).chains
    assert chains["status"].tolist() == ["complete"] * 5 + ["failed"]
    assert Record(chains["chain_file"][1]).events > 100  # its thinning suits the steps that it took
    assert chains["seconds"][2:4].ge(0.5).all()
    (caution,) = cautions_of(run for run in Plan(config).reports[0].runs if run.ran_in)
    assert "chains of early ended well before" in caution


def test_a_budget_and_a_timeout_are_different_runs_and_exclude_each_other():
    def planned(**keys):
        return set(Plan(small_config({"corr_thresh": [{"id": "c", "thresh": 0.1, **keys}]})).jobs)

    assert planned(budget=5) != planned(timeout=5)
    with pytest.raises(InputError, match="Leave out the timeout"):
        planned(budget=5, timeout=9)
    released = {
        "id": "x",
        "command": "run {budget}",
        "output": "adjmat",
        "parameters": {"budget": "a"},
    }
    assert Plan(small_config({"external": [released]})).reports[0].runs[0].budget is None
