"""A finished run survives signals, a full disk and a damaged cache, and so do a user's files."""

import errno
import json
import os
import re
import resource
import signal
import subprocess
import sys

import pytest
from commands import PLANTS

import paralleldg
from paralleldg.analysis.output import result_files
from paralleldg.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")


@pytest.fixture
def run(tmp_path, monkeypatch, interruptible):
    """Return a function that runs the command in this process, and returns its exit status."""
    monkeypatch.setattr(sys, "argv", ["paralleldg", "sample", str(PLANTS), f"--out={tmp_path}"])
    handler = signal.getsignal(signal.SIGTERM)

    def status():
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code

    yield status
    signal.signal(signal.SIGTERM, handler)


def before_the_report(monkeypatch, action):
    """Make something happen halfway through the writing of the results."""
    page = result_files.page
    monkeypatch.setattr(result_files, "page", lambda *parts: action() or page(*parts))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_waits_until_the_results_are_written(run, tmp_path, monkeypatch, capfd, number):
    before_the_report(
        monkeypatch, lambda: signal.raise_signal(number) or signal.raise_signal(number)
    )
    assert run() == 128 + number
    printed = capfd.readouterr()
    assert "Writing its results first" in printed.err
    assert "Results are in" in printed.out
    assert paralleldg.load(tmp_path).diagnostics.converged


def fill_the_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_a_full_disk_is_named_and_the_run_is_kept(
    run, tmp_path, tmp_path_factory, monkeypatch, capfd
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path_factory.mktemp("rescue")))
    before_the_report(monkeypatch, fill_the_disk)
    assert run() == 1
    printed = capfd.readouterr()
    assert f"no room left in {tmp_path}" in printed.err
    assert "The checks of convergence pass" in printed.out
    assert paralleldg.load(re.search(r"saved in (\S+)\. ", printed.out)[1]).diagnostics.converged
    assert list(tmp_path.iterdir()) == []


def test_a_full_temporary_folder_is_named(run, monkeypatch, capfd):
    monkeypatch.setattr("paralleldg.chains.driver.Chain.rest", lambda *_: fill_the_disk())
    assert run() == 1
    assert "set TMPDIR" in capfd.readouterr().err


def test_files_that_no_run_wrote_are_kept(tmp_path):
    posterior = paralleldg.sample(PLANTS)
    theirs = {"summary.json": "{}", "report.html": "<p>Mine</p>"}
    for name, text in theirs.items():
        (tmp_path / name).write_text(text)
    with pytest.warns(paralleldg.InputWarning, match="report.html is now report.old.html"):
        posterior.write(tmp_path)
    (tmp_path / "edges.csv").write_text("source,target,my notes\n")
    (tmp_path / "prior_edges.csv").write_text("source,target,probability\n")
    with pytest.warns(paralleldg.InputWarning, match="kept: edges.csv is now edges.old.csv[.]$"):
        posterior.write(tmp_path)
    assert {name: (tmp_path / name.replace(".", ".old.")).read_text() for name in theirs} == theirs
    assert (tmp_path / "prior_edges.csv").exists()
    assert json.loads((tmp_path / "summary.json").read_text())["input_file"] == "plants.csv"


KERNEL = """
from paralleldg.jit import kernel

@kernel
def twice(number):
    return 2 * number

print(twice(21))
"""


def run_kernel(folder, **options):
    environment = os.environ | {"PARALLELDG_CACHE_DIR": str(folder / "cache")}
    done = subprocess.run(
        [sys.executable, folder / "twice.py"],
        env=environment, capture_output=True, text=True, check=False, **options,
    )  # fmt: skip
    assert (done.returncode, done.stdout) == (0, "42\n"), done.stderr
    return done.stderr


def test_a_full_or_damaged_cache_stops_no_run(tmp_path):
    (tmp_path / "twice.py").write_text(KERNEL)
    no_room = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))}
    assert "Cannot save the compiled sampler" in run_kernel(tmp_path, **no_room)
    run_kernel(tmp_path)
    for suffix, damage in (
        ("nbi", lambda b: b[:30]),
        ("nbc", lambda b: b[:900] + bytes(50) + b[950:]),
    ):
        (path,) = tmp_path.rglob(f"*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        assert "is being rebuilt" in run_kernel(tmp_path)
    assert run_kernel(tmp_path) == ""
