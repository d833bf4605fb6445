"""Results follow their causes: what runs again after an edit, a deletion or a corrected release."""

import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from problems import correlated
from studies import (
    command_of,
    jobs_in,
    planned_rules,
    run_in_process,
    run_job,
    run_study,
    small_config,
)

from paralleldg.samplers.registry import SAMPLERS
from paralleldg.study.evaluation import posterior_error
from paralleldg.study.evaluation.registry import EVALUATIONS
from paralleldg.study.evaluation.scoring import metrics
from paralleldg.study.jobs.chains import Command
from paralleldg.study.jobs.program_files import program_files
from paralleldg.study.modules import registry
from paralleldg.study.plan.outdated import outdated_outputs
from paralleldg.study.plan.plan import Plan
from paralleldg.study.run.scripts import run_script

pytestmark = pytest.mark.usefixtures("in_scratch")

SAMPLER = """import sys
from helper import EDGES
open(sys.argv[1], "w").write(f"index,score,added,removed\\n0,0,{EDGES},[]\\n9,0,[],[]\\n")
"""


def users_sampler(edges="[0-1]", **keys):
    """Write a sampler of two files, and return its entry in a config."""
    Path("mine").mkdir(exist_ok=True)
    Path("mine/sampler.py").write_text(SAMPLER)
    Path("mine/helper.py").write_text(f"EDGES = '{edges}'\n")
    command = ["{python}", "mine/sampler.py", "{output}"]
    return {"id": "mine", "command": command, "output": "trajectory"} | keys


def folders(paths):
    return sorted({Path(path).parent.name for path in paths})


def outdated(config):
    """Name the folders that hold a result which is out of date."""
    return folders(outdated_outputs(Plan(config).jobs))


def test_an_edit_or_a_deletion_reaches_the_tables(tmp_path):
    def true_edges():
        run_study(tmp_path, config)
        table = pd.read_csv("results/output/t/calibration/calibration.csv")
        return table.query("series == 'mine' and stated == 1")["true_edges"].item()

    algorithms = {"external": [users_sampler()], "paralleldg": [{"id": "p", "M": 99}]}
    config = small_config(algorithms, calibration={"ids": ["mine", "p"]})
    for job in Plan(config).jobs.values():
        run_job(job)
    assert true_edges() == 1
    ours = {path: path.stat().st_mtime_ns for path in Path("results/chains").iterdir()}
    users_sampler("[0-1;1-2]")
    assert true_edges() == 2
    assert ours == {path: path.stat().st_mtime_ns for path in ours}
    assert planned_rules(tmp_path, config) == []
    shutil.rmtree("results/chains")
    after_the_chain = {"score", "calibration", "report", "summary", "all"}
    assert planned_rules(tmp_path, config) == sorted({"chain", *after_the_chain})


@pytest.mark.parametrize(
    ("command", "edited"),
    [
        (["{python}", "mine/sampler.py", "{output}"], "mine/sampler.py"),
        (["{python}", "mine/sampler.py", "{output}"], "mine/helper.py"),
        (["./start.sh", "{output}"], "start.sh"),
        (["./start.sh", "{output}"], "mine/helper.py"),
        (["sh", "-c", "./start.sh $0", "{output}"], "mine/sampler.py"),
        (["./start.sh", "{output}", "--tuning=tuning.txt"], "tuning.txt"),
        (["./start.sh", "{output}"], "library/weights.bin"),
    ],
)
def test_editing_any_part_of_a_program_runs_it_again(command, edited):
    Path("start.sh").write_text(f'#!/bin/sh\nexec {sys.executable} mine/sampler.py "$1"\n')
    Path("start.sh").chmod(0o755)
    Path("library").mkdir()
    for name in ("tuning.txt", "library/weights.bin", "unrelated.py"):
        Path(name).write_text("1")
    config = small_config({"external": [users_sampler(command=command, depends_on=["library"])]})
    assert run_in_process(config).chains["status"].tolist() == ["complete"]
    Path("unrelated.py").write_text("2")
    os.utime(edited)  # as a checkout or a copy does
    assert outdated(config) == []
    before = os.stat(edited)
    Path(edited).write_text(Path(edited).read_text() + "\n")
    os.utime(edited, ns=(before.st_atime_ns, before.st_mtime_ns))  # as `cp -p` does
    assert outdated(config) == ["external"]


def test_a_file_that_the_program_writes_is_no_cause():
    entry = users_sampler()
    entry["command"] = ["sh", "-c", 'echo ran >> $0; "$@"', "own.log", *entry["command"]]
    config = small_config({"external": [entry | {"mcmc_seed": [1, 2]}]})
    run_in_process(config)
    assert Path("own.log").read_text() == "ran\nran\n"
    assert outdated(config) == []


@pytest.mark.parametrize(
    ("script", "text", "part"),
    [
        ("a.py", "from model import *", "model.py"),
        ("a.py", "sys.path.insert(0, folder); from moves import P", "lib/moves.py"),
        ("a.py", "import results_io", "results_io.py"),
        ("a.py", "json.load(open('settings.json'))", "settings.json"),
        ("a.R", 'source(file.path("rr", "R", "prior.R"))', "rr/R/prior.R"),
        ("a.R", 'for (f in list.files("R")) source(f)', "R/prior.R"),
        ("a.sh", "./sampler $1", "sampler"),
        ("a.sh", "python -m pkg.main", "pkg/moves.py"),
        ("a.sh", "cd x && python main.py", "x/main.py"),
        ("a.cpp", '#include "k.h"', "k.h"),
    ],
)
def test_the_ways_in_which_a_script_names_its_parts(script, text, part):
    for name in (script, part, "lib/other.py", "notes.txt"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"# see notes.txt\n{text}" if name == script else "")
    command = Command(("no-such-interpreter", script), {}, "adjmat", None, False, False)
    assert program_files(command).keys() == {script, part}


@pytest.mark.parametrize(("flag", "found"), [("-m", True), ("-um", True), ("--format", False)])
def test_only_a_modules_name_is_sought_in_subfolders(flag, found):
    Path("src/tool").mkdir(parents=True)
    Path("src/tool/moves.py").write_text("")
    command = Command(("no-such-interpreter", flag, "tool"), {}, "adjmat", None, False, False)
    assert list(program_files(command)) == ["src/tool/moves.py"] * found


def test_a_package_is_listed_once_however_many_files_import_it(monkeypatch):
    Path("pkg").mkdir()
    for name in ("__init__", *"abcdefgh"):
        Path(f"pkg/{name}.py").write_text("from pkg import a, b")
    Path("main.py").write_text("import pkg")
    walked, walk = [], os.walk
    monkeypatch.setattr(os, "walk", lambda path: walked.append(str(path)) or walk(path))
    command = Command(("no-such-interpreter", "main.py"), {}, "adjmat", None, False, False)
    assert len(program_files(command)) == 10
    assert walked.count("pkg") == 1


def test_deleting_a_part_is_a_change_but_an_absent_program_is_none():
    config = small_config({"external": [users_sampler()]})
    run_in_process(config)
    Path("mine/helper.py").unlink()
    assert outdated(config) == ["external"]
    shutil.rmtree("mine")
    assert outdated(config) == []


def test_settings_that_are_edited_during_a_run_stay_watched():
    entry = users_sampler()
    edit_once = 'test -e .done || echo 2 > $0; touch .done; "$@"'
    entry["command"] = ["sh", "-c", edit_once, "settings.txt", *entry["command"]]
    Path("settings.txt").write_text("1")
    config = small_config({"external": [entry]})
    for expected in (["external"], []):
        run_in_process(config)
        assert outdated(config) == expected
    Path("settings.txt").write_text("3")
    assert outdated(config) == ["external"]


def test_fixed_data_that_are_replaced_by_an_older_file_are_noticed():
    (data := Path("resources/data/mydatasets/d.csv")).parent.mkdir(parents=True)
    pd.DataFrame(correlated(30, 3), columns=list("abc")).to_csv(data, index=False)
    config = small_config()
    config["benchmark_setup"][0]["data"][0].update(
        graph_id=None, parameters_id=None, data_id="d.csv"
    )
    run_in_process(config)
    assert outdated(config) == []
    pd.DataFrame(correlated(30, 3, seed=1), columns=list("abc")).to_csv(data, index=False)
    os.utime(data, (0, 0))
    assert outdated(config) == ["chains"]


def test_a_command_that_was_changed_by_hand_is_run_again():
    config = small_config()
    run_in_process(config)
    (job,) = jobs_in("chains", config)
    script, flags = command_of(job)
    run_script(script, [word.replace('"steps": 2000', '"steps": 50') for word in flags])
    assert outdated(config) == ["chains"]


def test_results_without_receipts_are_judged_by_their_dates():
    config = small_config({"external": [users_sampler()], "paralleldg": [{"id": "p", "M": 99}]})
    run_in_process(config)
    shutil.rmtree("results/receipts")  # version 1.1 wrote none
    assert outdated(config) == []
    users_sampler("[1-2]")
    assert outdated(config) == ["external"]


EVERY_STAGE = small_config(
    {
        "paralleldg": [{"id": name, "sampler": name, "M": 9} for name in ("gg99", "mpl")],
        "corr_thresh": [{"id": "corr", "thresh": 0.2}],
    },
    benchmarks={"ids": ["gg99", "mpl", "corr"]},
    posterior_error={"ids": ["gg99"]},
)
AFTER_PARAMETERS = "data corr_thresh gg99 mpl references scores"


def renamed_by(correct):
    """Name the kinds of job that get new names when `correct` raises a revision."""
    before = set(Plan(EVERY_STAGE).jobs)
    correct()
    new = [Path(path) for path in set(Plan(EVERY_STAGE).jobs) - before]
    chains = [path.name.split("-")[0] for path in new if path.parent.name == "chains"]
    return {*folders(new), *chains} - {"chains"}


@pytest.mark.parametrize(
    ("modules", "name", "renamed"),
    [
        (registry.GRAPHS, "trilearn_bandmat", f"adjmat parameters {AFTER_PARAMETERS}"),
        (registry.PARAMETERS, "bdgraph_rgwish", f"parameters {AFTER_PARAMETERS}"),
        (registry.DATA, "iid", AFTER_PARAMETERS),
        (registry.GRAPHS, "trilearn_cta", ""),
        (registry.ALGORITHMS, "corr_thresh", "corr_thresh scores"),
        (SAMPLERS, "gg99", "gg99 scores"),
        (SAMPLERS, "mpl", "mpl scores"),
        (SAMPLERS, "tempered", "mpl references scores"),
    ],
)
def test_a_correction_renames_what_follows_from_it(monkeypatch, modules, name, renamed):
    corrected = replace(modules[name], revision=modules[name].revision + 1)
    assert renamed_by(lambda: monkeypatch.setitem(modules, name, corrected)) == set(renamed.split())


def test_corrected_metrics_and_references_rename_no_chain(monkeypatch):
    assert renamed_by(lambda: monkeypatch.setattr(metrics, "REVISION", 99)) == {"scores"}
    assert renamed_by(lambda: monkeypatch.setattr(posterior_error, "REFERENCE_REVISION", 99)) == {
        "references"
    }


def test_a_new_metric_is_one_line_and_reaches_every_table(monkeypatch):
    config = small_config()
    run_in_process(config)
    total = metrics.Accuracy("Sum of the true", lambda truth, stated: float(stated[truth].sum()))
    assert renamed_by(lambda: monkeypatch.setitem(metrics.ACCURACY, "total", total)) == {"scores"}
    monkeypatch.setitem(metrics.OF_CHAIN, "order", lambda chain: chain.record.order)
    monkeypatch.setitem(metrics.OF_GRAPH, "size", lambda truth, estimate: int(estimate.sum()))
    run_in_process(config, evaluate=True)
    chains, ranking, progress, joint = (
        pd.read_csv(f"results/output/t/benchmarks/{name}.csv")
        for name in ("chains", "ranking", "accuracy_vs_seconds", "joint_benchmarks")
    )
    assert 0 < chains["total"].item() == ranking["total_mean"].item()
    assert progress["total"].iloc[-1] == pytest.approx(chains["total"].item())
    assert chains["order"].item() == 6
    assert joint["size"].tolist() == (joint["TP_skel"] + joint["FP_skel"]).tolist()
    assert "Sum of the true" in Path("results/output/t/report.html").read_text()


def test_an_evaluation_follows_its_revision_and_its_settings(monkeypatch):
    def due():
        return folders(outdated_outputs(Plan(config).every_job()))

    config = small_config(calibration={"ids": ["p"]})
    for job in Plan(config).every_job().values():
        run_job(job)
    assert due() == []
    with monkeypatch.context() as patch:
        patch.setitem(EVALUATIONS, "calibration", replace(EVALUATIONS["calibration"], revision=9))
        assert due() == ["calibration", "summaries", "t"]
    config["resources"]["structure_learning_algorithms"]["paralleldg"][0]["burnin_frac"] = 0.1
    assert "calibration" in due()
