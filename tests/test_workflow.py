"""The workflow, end to end and in miniature."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from problems import ROOT, correlated
from studies import bundled, run_study, small_config, snakemake_command
from tables import assert_same_tables

from paralleldg.chains.record import Record
from paralleldg.estimates.replay import pair_probabilities
from paralleldg.io.benchmark_data import read_data
from paralleldg.io.trajectory import read_trajectory

BENCHPRESS_COLUMNS = """TP_pattern FP_pattern FN_pattern TPR_pattern FPR_pattern FPRn_pattern
SHD_pattern SHD_cpdag FPR_skel FNR_skel TP_skel FN_skel FP_skel TN_skel n_nodes true_n_edges_skel
true_n_non_edges_skel graph_type seed algorithm adjmat parameters data time ntests id"""


def test_quick_study_in_miniature(tmp_path):
    config = bundled("quick")
    resources = config["resources"]
    resources["graph"]["trilearn_cta"][0]["order"] = 8
    (setup,) = config["benchmark_setup"]
    setup["data"] = [setup["data"][-1] | {"seed_range": [1, 1]}]
    for entries in resources["structure_learning_algorithms"].values():
        for entry in entries:
            length = "M" if "M" in entry else "num_samples"
            entry[length] = max(100, entry[length] // 100)
    log = run_study(tmp_path, config, "--use-singularity", "--verbose")
    assert "results/output/quick/report.html" in log
    wakings = log.count("Resources before job selection")
    assert 0 < wakings <= log.count("Finished jobid") + 1  # the scheduler sleeps between jobs
    out = tmp_path / "results/output/quick/benchmarks"
    table = pd.read_csv(out / "paralleldg.csv")
    assert list(table)[:26] == BENCHPRESS_COLUMNS.split()
    assert (table["TP_skel"] + table["FN_skel"] == table["true_n_edges_skel"]).all()
    assert (table.query("threshold == 1")["TP_skel"] == 0).all()
    assert (
        len(pd.read_csv(out / "joint_benchmarks.csv"))
        == len(pd.read_csv(out / "ROC_data.csv"))
        == 110
    )
    assert set(pd.read_csv(out / "athomas_jtsamplers.csv")["sampler"]) == {0, 1, 2}
    chains = pd.read_csv(out / "chains.csv")
    assert chains["method"].nunique() == 10
    assert chains["auc"].mean() > 0.75
    for name in ("FPR_TPR_skel/1.png", "acceptance_rate.png", "time_per_1000_steps.png"):
        assert (out / name).read_bytes().startswith(b"\x89PNG")
    for path in tmp_path.glob(".snakemake/metadata/*"):  # as the first release left them
        stored = json.loads(path.read_text()) | {"code": '"../scripts/run_chain.py"'}
        if stored["rule"] == "chain":
            path.write_text(json.dumps(stored | {"params": ["'1.0.0'", "False"]}))
    assert "Nothing to be done" in run_study(tmp_path, config)
    assert "results/output/quick/report.html" in run_study(tmp_path, config, "--summary")
    resources["structure_learning_algorithms"]["athomas_jtsamplers"][0]["threshold"] = [0.25, 0.5]
    planned = [
        line.split()[1]
        for line in run_study(tmp_path, config, "-n").splitlines()
        if line.startswith("rule ")
    ]
    assert sorted(name.split("_")[0].rstrip(":") for name in planned) == [
        "all",
        "benchmarks",
        "report",
        "score",
    ]


@pytest.mark.long
def test_every_module_with_discrete_and_fixed_data(tmp_path):
    per_chain = [{"id": "p", "burn_in": 0.5}, {"id": "undefined", "burn_in": 0.5}]
    slow = {
        "id": "slow",
        "sampler": 0,
        "num_samples": 10**10,
        "timeout": 0.1,
        "mcmc_estimator": "map",
    }
    config = small_config(
        {
            "paralleldg": [{"id": "p", "M": 2000, "mcmc_estimator": "map"}],
            "athomas_jtsamplers": [slow],
        },
        benchmarks={"ids": ["p", "slow"], "filename_prefix": "mine/"},
        graph_true_plots=True,
        graph_true_stats=True,
        ggally_ggpairs=True,
        graph_plots=["p"],
        graph_estimation={
            "ids": ["p"],
            "convert_to": ["skeleton"],
            "graphs": False,
            "adjmats": False,
        },
        mcmc_heatmaps=per_chain,
        mcmc_traj_plots=[per_chain[0] | {"thinning": 10, "functional": "size"}],
        mcmc_autocorr_plots=[per_chain[0] | {"thinning": 2, "lags": 30}],
        seven_vertex_distributions={"M": 200_000, "dim": 4, "rho": [0.4]},
    )
    config["resources"]["parameters"] = {
        "trilearn_hyper-dir": [{"id": "w", "n_levels": 2, "pseudo_obs": 20}]
    }
    fixed = {"graph_id": None, "parameters_id": None, "data_id": "own.csv", "seed_range": None}
    config["benchmark_setup"][0]["data"].append(fixed)
    (folder := tmp_path / "resources/data/mydatasets").mkdir(parents=True)
    pd.DataFrame(correlated(40, 3), columns=["$a", "=b", "c"]).to_csv(folder / "own.csv", sep=";")
    run_study(tmp_path, config)
    out = tmp_path / "results/output/t"
    for name in (
        "graph_true_plots/adjmat_true_1.png",
        "graph_true_stats/graph_properties_plot.png",
        "ggally_ggpairs/pairs_2.png",
        "graph_plots/graphvizcompare/compare_1.pdf",
        "graph_estimation/graph_id=g_parameters_id=w_data_id=d_seed=1/graph_type=skeleton/csvs/paralleldg/paralleldg_skeleton_1.csv",
        "mcmc_heatmaps/heatgraphs/heatgraph_2.png",
        "mcmc_traj_plots/single_param_settings/2.png",
        "mcmc_autocorr_plots/induvidual/mcmc_autocorr_2.png",
    ):
        assert (out / name).stat().st_size > 0
    assert not (out / "graph_plots/graphvizcompare/compare_2.pdf").exists()
    assert pd.read_csv(out / "graph_true_stats/joint_stats.csv")["n_inedges"].tolist() == [9]
    assert (
        pd.read_csv(out / "mcmc_traj_plots/mcmc_filled_trajs.csv")["sample"].tolist()
        == [*range(1000, 2000, 10)] * 2
    )
    assert (
        pd.read_csv(out / "mcmc_autocorr_plots/joined_autocorr.csv")["sample"].tolist()
        == [*range(2, 61, 2)] * 2
    )
    assert (
        pd.read_csv(out / "seven_vertex_distributions/distances.csv")["largest_gap"][:2].max()
        < 0.02
    )
    joint = pd.read_csv(out / "benchmarks/mine/joint_benchmarks.csv")
    assert joint["status"].tolist() == ["complete", "complete", "timeout", "timeout"]
    assert joint["TP_skel"].notna().tolist() == [True, False, True, False]
    assert pd.read_csv(out / "benchmarks/mine/ROC_data.csv")["n_timed_out"].tolist() == [0, 0, 1, 1]
    page = (out / "report.html").read_text()
    assert "skipped, as in Benchpress" in page
    assert ">Timed out<" in page
    assert ">Failed<" not in page


@pytest.mark.long
def test_external_commands(tmp_path):
    hostile, lasso = (
        "$(touch hacked); `touch hacked` {data}",
        str(ROOT / "examples/graphical_lasso.py"),
    )
    partial = "print('index,score,added,removed\\n0,1,[],[]\\n4,2,[0-1],[]\\n9,2,[],[]'"
    partial += "'\\n10,2,[0-', end='', flush=True)"
    original = [
        sys.executable,
        "-c",
        "from paralleldg.cli.original import ggm_sample; ggm_sample()",
    ]
    flags = "-f {data} -M 500 -R 50 -s 1 -o {output_dir} -F {output_name}"
    commands = {
        "lasso": {
            "command": ["{python}", lasso, "{data}", "{output}", "--alpha", "{alpha}"],
            "parameters": {"alpha": 0.2},
        },
        "chain": {"command": [*original, *flags.split()], "output": "trajectory"},
        "fails": {
            "command": ["{python}", "-c", "import sys; sys.exit(sys.argv[1])", "{text}"],
            "parameters": {"text": hostile},
        },
        "absent": {"command": "no-such-program {data}"},
        "overruns": {
            "command": ["{python}", "-c", f"{partial}; import time; time.sleep(99)"],
            "output": "trajectory",
            "stdout": True,
            "timeout": 3,
        },
    }
    external = [{"id": name, "output": "adjmat"} | keys for name, keys in commands.items()]
    run_study(tmp_path, small_config({"external": external}) | {"write_trajectories": True})
    rows = pd.read_csv(tmp_path / "results/output/t/benchmarks/external.csv").set_index("id")
    assert rows["status"].tolist() == ["complete", "complete", "failed", "failed", "timeout"]
    assert rows["TP_skel"].isna().tolist() == [False, False, True, True, False]
    assert rows.loc["overruns", "TP_skel"] == 1
    logs = "".join(path.read_text() for path in tmp_path.glob("results/logs/external/*"))
    assert all(
        text in logs
        for text in (f"\n{hostile}\n", "Cannot start 'no-such-program'", "past its timeout")
    )
    assert not (tmp_path / "hacked").exists()
    labels = read_data(next(tmp_path.glob("results/data/*.csv")), None).labels
    for path in tmp_path.glob("results/external/*.pdg"):
        again = read_trajectory(
            tmp_path / f"results/trajectories/{path.stem}.csv", labels, tmp_path / "again.pdg"
        )
        assert np.array_equal(pair_probabilities(again, 0.5), pair_probabilities(Record(path), 0.5))


@pytest.mark.long
def test_a_killed_study_restarts_to_the_same_tables(tmp_path):
    config = small_config({"paralleldg": [{"id": "p", "M": 3_000_000, "mcmc_seed": [1, 2]}]})
    broken, whole = tmp_path / "broken", tmp_path / "whole"
    run_study(whole, config, cores=1)
    study = subprocess.Popen(
        snakemake_command(broken, config),
        cwd=broken,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    while not list(broken.glob("results/chains/.*.pdg")):
        assert study.poll() is None
        time.sleep(0.02)
    os.killpg(study.pid, signal.SIGKILL)
    study.wait()
    run_study(broken, config, "--unlock")
    run_study(broken, config, "--rerun-incomplete")
    assert_same_tables(whole / "results/output", broken / "results/output")
