"""The workflow, end to end and in miniature."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import yaml
from problems import ROOT, correlated
from studies import (
    DISCRETE_PARAMETERS,
    bundled,
    jobs_in,
    planned_rules,
    run_job,
    run_study,
    small_config,
    snakemake_command,
)
from tables import assert_same_tables

from paralleldg.study.evaluation.registry import EVALUATIONS
from paralleldg.study.plan.plan import Plan

BENCHPRESS_COLUMNS = """TP_pattern FP_pattern FN_pattern TPR_pattern FPR_pattern FPRn_pattern
SHD_pattern SHD_cpdag FPR_skel FNR_skel TP_skel FN_skel FP_skel TN_skel n_nodes true_n_edges_skel
true_n_non_edges_skel graph_type seed algorithm adjmat parameters data time ntests id"""


def miniature_quick_study():
    config = bundled("quick")
    resources = config["resources"]
    resources["graph"]["trilearn_cta"][0]["order"] = 8
    (setup,) = config["benchmark_setup"]
    setup["data"] = [setup["data"][-1] | {"seed_range": [1, 1]}]
    algorithms = resources["structure_learning_algorithms"]
    dropped = [entry["id"] for entry in algorithms["paralleldg"][2:]]  # each costs two processes
    del algorithms["paralleldg"][2:]
    chosen = setup["evaluation"]["benchmarks"]
    chosen["ids"] = [name for name in chosen["ids"] if name not in dropped]
    for entries in algorithms.values():
        for entry in entries:
            length = "M" if "M" in entry else "num_samples"
            entry[length] = max(100, entry[length] // 100)
    return config


def test_quick_study_in_miniature(tmp_path):
    config = miniature_quick_study()
    assert "results/output/quick/report.html" in run_study(tmp_path, config, "--use-singularity")
    out = tmp_path / "results/output/quick/benchmarks"
    table = pd.read_csv(out / "paralleldg.csv")
    assert list(table)[:26] == BENCHPRESS_COLUMNS.split()
    assert (table["TP_skel"] + table["FN_skel"] == table["true_n_edges_skel"]).all()
    assert (table.query("threshold == 1")["TP_skel"] == 0).all()
    assert (
        len(pd.read_csv(out / "joint_benchmarks.csv"))
        == len(pd.read_csv(out / "ROC_data.csv"))
        == 66
    )
    assert set(pd.read_csv(out / "athomas_jtsamplers.csv")["sampler"]) == {0, 1, 2}
    chains = pd.read_csv(out / "chains.csv")
    assert chains["method"].nunique() == 6
    assert chains["auc"].mean() > 0.75
    for name in ("FPR_TPR_skel/1.png", "acceptance_rate.png", "time_per_1000_steps.png"):
        assert (out / name).read_bytes().startswith(b"\x89PNG")
        assert (out / name).with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    page = (out.parent / "report.html").read_text()
    assert page.index("has the highest mean AUC") < page.index("<img") < page.index("<table")
    assert "Christmas tree algorithm" in page

    for path in tmp_path.glob(".snakemake/metadata/*"):  # as the first release left them
        stored = json.loads(path.read_text()) | {"code": '"../scripts/run_chain.py"'}
        if stored["rule"] == "chain":
            path.write_text(json.dumps(stored | {"params": ["'1.0.0'", "False"]}))
    assert "Nothing to be done" in run_study(tmp_path, config)
    assert planned_rules(tmp_path, config, "--rerun-triggers", "code").count("chain") == 6
    algorithms = config["resources"]["structure_learning_algorithms"]
    algorithms["athomas_jtsamplers"][0]["threshold"] = [0.25, 0.5]
    assert planned_rules(tmp_path, config) == ["all", "benchmarks", "report", "score", "summary"]


def every_module():
    """A config with every evaluation, on simulated discrete data and on a user's file."""
    per_chain = [{"id": "p", "burn_in": 0.5}, {"id": "undefined", "burn_in": 0.5}]
    config = small_config(
        {"paralleldg": [{"id": "p", "M": 2000, "mcmc_estimator": "map"}]},
        benchmarks={"ids": ["p"], "filename_prefix": "mine/"},
        posterior_error={"ids": ["p"]},
        calibration={"ids": ["p"]},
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
    config["resources"]["graph"]["trilearn_bandmat"][0]["dim"] = 4
    config["resources"]["parameters"] = DISCRETE_PARAMETERS
    fixed = {"graph_id": None, "parameters_id": None, "data_id": "own.csv", "seed_range": None}
    config["benchmark_setup"][0]["data"].append(fixed)
    return config | {"write_trajectories": True}


def kill_once_a_chain_is_done(folder, config):
    study = subprocess.Popen(
        snakemake_command(folder, config),
        cwd=folder,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    while not list(folder.glob("results/chains/[!.]*.pdg")):
        assert study.poll() is None
        time.sleep(0.02)
    os.killpg(study.pid, signal.SIGKILL)
    study.wait()


def write_own_table(study):
    (folder := study / "resources/data/mydatasets").mkdir(parents=True)
    pd.DataFrame(correlated(40, 3), columns=["$a", "=b", "c"]).to_csv(folder / "own.csv", sep=";")


def run_every_job(study, config, monkeypatch):
    """Run a study's jobs one at a time, without Snakemake."""
    write_own_table(study)
    monkeypatch.chdir(study)
    for job in Plan(config).every_job().values():
        run_job(job)


def test_every_evaluation_writes_its_files(tmp_path, monkeypatch):
    config = every_module()
    assert config["benchmark_setup"][0]["evaluation"].keys() == EVALUATIONS.keys()
    run_every_job(tmp_path, config, monkeypatch)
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
    assert pd.read_csv(out / "graph_true_stats/joint_stats.csv")["n_inedges"].tolist() == [5]
    traces = pd.read_csv(out / "mcmc_traj_plots/mcmc_filled_trajs.csv")
    assert traces["sample"].tolist() == [*range(1000, 2000, 10)] * 2
    lags = pd.read_csv(out / "mcmc_autocorr_plots/joined_autocorr.csv")
    assert lags["sample"].tolist() == [*range(2, 61, 2)] * 2
    distances = pd.read_csv(out / "seven_vertex_distributions/distances.csv")
    assert distances["largest_gap"][:2].max() < 0.02
    joint = pd.read_csv(out / "benchmarks/mine/joint_benchmarks.csv")
    assert joint["TP_skel"].notna().tolist() == [True, False]
    assert "skipped, as in Benchpress" in (out / "report.html").read_text()


def few_modules():
    """A config that is small, but needs every rule that a host can run."""
    config = small_config(posterior_error={"ids": ["p"]}, benchmarks={"ids": ["p"]})
    config["resources"]["structure_learning_algorithms"]["paralleldg"][0]["sampler"] = "gg99"
    return config | {"write_trajectories": True}


@pytest.mark.parametrize("make", [few_modules, pytest.param(every_module, marks=pytest.mark.long)])
def test_a_study_that_is_killed_and_resumed_gives_the_same_tables(tmp_path, monkeypatch, make):
    config, broken, whole = make(), tmp_path / "broken", tmp_path / "whole"
    write_own_table(broken)
    monkeypatch.chdir(broken)
    kill_once_a_chain_is_done(broken, config)
    assert not (broken / "results/output/t/report.html").exists()
    run_study(broken, config, "--unlock")
    run_study(broken, config, "--rerun-incomplete")
    assert len(list(broken.glob("results/trajectories/*.csv"))) == len(jobs_in("chains", config))
    run_every_job(whole, config, monkeypatch)
    assert_same_tables(whole / "results/output", broken / "results/output")


@pytest.mark.long
def test_snakemakes_own_report_gathers_the_results(tmp_path):
    run_study(tmp_path, small_config())
    run_study(tmp_path, small_config(), "--report", "snakemake.zip")
    with zipfile.ZipFile(tmp_path / "snakemake.zip") as archive:
        assert {"report.html", "ROC_data.csv"} <= {
            Path(name).name for name in archive.namelist() if "/data/" in name
        }
        assert "ROC curves of the" in archive.read("snakemake/report.html").decode()


@pytest.mark.long
def test_the_printed_commands_make_what_a_users_own_rule_reads(tmp_path):
    """The rule is the one in workflow/README.md, and a shell runs our commands."""
    guide = (ROOT / "workflow/README.md").read_text()
    own = re.search(r"```python\n(.*?)```", guide, re.S)[1]
    (tmp_path / "mine.smk").write_text(own.replace('"Snakefile"', repr(str(ROOT / "Snakefile"))))
    config, options = small_config(), ["--snakefile", "mine.smk", "--", "results/output/t/best.txt"]
    printed = run_study(tmp_path, config, "--dry-run", "--printshellcmds", *options)
    commands = re.findall(r"^(?:Shell command: )?(.* -m paralleldg\.study .*) > ", printed, re.M)
    assert len(commands) == 6
    for command in commands:
        subprocess.run(command, shell=True, cwd=tmp_path, check=True)
    assert "rule chain" not in run_study(tmp_path, config, *options)
    assert (tmp_path / "results/output/t/best.txt").read_text().split() == ["p"]


@pytest.mark.long
def test_the_workflow_is_a_module_of_another_and_takes_yaml(tmp_path):
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump({"study": small_config()}))
    (tmp_path / "Snakefile").write_text(f"""from paralleldg.study.plan.plan import Plan
configfile: "mine.yaml"
rule mine:
    input: next(iter(Plan(config["study"]).jobs))
    output: touch("mine.done")
module benchmark:
    snakefile: "{ROOT / "Snakefile"}"
    config: config["study"]
use rule * from benchmark as benchmark_*
""")
    command = [sys.executable, "-m", "snakemake", "--cores", "1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "mine.done").exists()
    assert len(list(tmp_path.glob("results/adjmat/*.csv"))) == 1


@pytest.mark.long
def test_a_partial_run_promises_no_report(tmp_path):
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(small_config()))
    command = [sys.executable, "-m", "paralleldg", "study", "mine.yaml", "--until", "graph"]
    printed = subprocess.check_output(command, cwd=tmp_path, stderr=subprocess.STDOUT, text=True)
    assert len(list(tmp_path.glob("results/adjmat/*.csv"))) == 1
    assert "report.html" not in printed


@pytest.mark.long
def test_the_linter_finds_only_the_rules_that_must_run_on_the_host(tmp_path):
    config = small_config() | {"container": "paralleldg.sif"}
    printed = run_study(tmp_path, config, "--lint", fails=True)
    assert sorted(re.findall(r"^Lints for \w+ (\S+)", printed, re.M)) == [
        "external",
        "generate",
        "image",
        "images",
        "summary",
    ]
    assert re.findall(r"^    \* (\w+ a conda)?", printed, re.M) == ["Specify a conda"] * 5
