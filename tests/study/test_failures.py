"""Failed runs are listed with their reasons, and no program outlives its job."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
import psutil
import pytest
from studies import command_of, run_in_process, run_job, run_study, small_config

from paralleldg.study.evaluation.mishaps import mishaps_of
from paralleldg.study.modules.registry import ALGORITHMS
from paralleldg.study.plan.outdated import outdated_outputs
from paralleldg.study.plan.plan import Plan
from paralleldg.study.run.images import Containers

pytestmark = pytest.mark.usefixtures("in_scratch")
WRITES_A_GRAPH = "printf 'index,score,added,removed\\n0,0,[0-1],[]\\n9,0,[],[]\\n'"


def command(name, *arguments, **keys):
    return {"id": name, "command": list(arguments), "output": "trajectory", "stdout": True} | keys


def tried_again(config, containers=None):
    """Name the runs that the next study would repeat."""
    plan = Plan(config, containers)
    due = outdated_outputs(plan.jobs)
    return [run.id for run in plan.reports[0].runs if run.chain_path in due]


def test_every_mishap_is_listed_with_its_reason_and_its_log(capsys):
    hostile = "<b>$(touch hacked); `touch hacked` {data}"
    crash = "import sys; sys.exit(sys.argv[1])"
    external = [
        command("works", "sh", "-c", WRITES_A_GRAPH),
        command("crashes", "{python}", "-c", crash, "{text}", parameters={"text": hostile}),
        command("absent", "no-such-program"),
        command("no_library", "{python}", "-c", "import no_such_library"),
        command("swallows", "sh", "-c", "echo 'No module named it' >&2", stdout=False),
        command("silent", "true", stdout=False),
        command("overruns", "sh", "-c", f"{WRITES_A_GRAPH}; sleep 99", timeout=0.5),
    ]
    ids = {"ids": [entry["id"] for entry in external]}
    config = small_config({"external": external}, calibration=ids)
    for job in Plan(config).every_job().values():
        run_job(job)
    failures = pd.read_csv("results/output/t/failures.csv").set_index("series")
    assert failures["status"].to_dict() == {
        **dict.fromkeys(["crashes", "absent", "no_library", "swallows", "silent"], "failed"),
        "overruns": "timeout",
    }
    reasons = [
        hostile,
        "Cannot start 'no-such-program'",
        "no_such_library",
        *["without writing"] * 2,
    ]
    terminal, page = capsys.readouterr().out, Path("results/output/t/report.html").read_text()
    assert "6 of 7 runs did not complete" in terminal
    for reason, row in zip([*reasons, "timeout at step 9"], failures.itertuples(), strict=True):
        assert reason in row.reason
        assert row.reason in terminal
        assert row.log in terminal
        assert row.log in page
    assert "&lt;b&gt;$(touch hacked)" in page
    assert not Path("hacked").exists()
    assert tried_again(config) == ["absent", "no_library", "swallows"]


@pytest.mark.long
def test_a_study_in_which_every_run_failed_fails_until_it_is_mended(tmp_path, monkeypatch):
    config = small_config({"external": [command("x", "my-sampler")]}, calibration={"ids": ["x"]})
    printed = run_study(tmp_path, config, fails=True)
    assert "Cannot start 'my-sampler'" in printed
    assert "Every run failed" in printed
    assert "Results are in" not in printed
    (log,) = pd.read_csv("results/output/t/failures.csv")["log"]
    assert "Cannot start 'my-sampler'" in Path(log).read_text()
    Path("my-sampler").write_text(f"#!/bin/sh\n{WRITES_A_GRAPH}")
    Path("my-sampler").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert "Results are in" in run_study(tmp_path, config)
    assert pd.read_csv("results/output/t/failures.csv").empty


def test_a_missing_runtime_or_image_is_tried_again(monkeypatch, capsys):
    config = small_config({"external": [command("x", "true", container="mine.sif")]})
    monkeypatch.setenv("PATH", os.getcwd())
    for reason in ("Neither apptainer nor singularity", "The image mine.sif is not there"):
        run_in_process(config, containers=Containers())
        assert reason in capsys.readouterr().err
        assert tried_again(config, Containers()) == ["x"]
        Path("apptainer").touch(0o755)


@pytest.mark.parametrize(
    ("estimate", "reason"),
    [
        (lambda *_, **keys: 1 / 0, "ZeroDivisionError"),
        (lambda *_, **keys: time.sleep(9), "timeout"),
    ],
)
def test_a_baseline_that_fails_or_overruns_is_a_failed_run(monkeypatch, estimate, reason):
    faulty = replace(ALGORITHMS["corr_thresh"], estimate=estimate)
    monkeypatch.setitem(ALGORITHMS, "corr_thresh", faulty)
    config = small_config({"corr_thresh": [{"id": "x", "thresh": 0.1, "timeout": 0.5}]})
    assert run_in_process(config).chains["status"].tolist() == ["failed"]
    assert reason in mishaps_of(Plan(config).reports[0].runs)[0].reason
    assert tried_again(config) == []


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("stop", ["SIGHUP", "SIGINT", "SIGTERM", "SIGKILL", "finishes"])
def test_no_program_outlives_its_job(stop):
    program = f"""import os, subprocess, time
detached = subprocess.Popen(["sleep", "99"], start_new_session=True)
open("pids.part", "w").write(str(os.getpid()) + " " + str(detached.pid))
os.rename("pids.part", "pids")
time.sleep({0 if stop == "finishes" else 99})"""
    jobs = Plan(small_config({"external": [command("x", "{python}", "-c", program)]})).jobs
    *simulations, chain, _ = jobs.values()
    for simulation in simulations:
        run_job(simulation)
    script, flags = command_of(chain)
    job = subprocess.Popen(
        [sys.executable, "-m", "paralleldg.study", script, *flags],
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # even under nohup
    )
    wait_until(Path("pids").exists)
    if stop != "finishes":
        job.send_signal(getattr(signal, stop))
    assert (job.wait() == 0) == (stop == "finishes")
    wait_until(lambda: not any(map(is_alive, map(int, Path("pids").read_text().split()))))
    kept = [Path(chain.output)] if stop == "finishes" else []
    wait_until(lambda: list(Path("results/external").iterdir()) == kept)
