"""A finished run survives signals, a full disk and a damaged cache, and so do a user's files."""

import errno
import hashlib
import json
import os
import re
import resource
import signal
import subprocess
import sys
import time
import zipfile

import pytest
from commands import PLANTS
from problems import ROOT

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


MANIFEST = "paralleldg-manifest.json"


@pytest.fixture(scope="module")
def two_runs():
    return [paralleldg.sample(PLANTS, steps=500, chains=2, seed=seed) for seed in (1, 2)]


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def test_the_manifest_and_the_manual_list_every_file(two_runs, tmp_path):
    two_runs[0].write(tmp_path, trajectories=True)
    manifest = json.loads((tmp_path / MANIFEST).read_text())
    assert (manifest["format"], {MANIFEST, *manifest["files"]}) == (1, names_in(tmp_path))
    for name, entry in manifest["files"].items():
        assert entry["sha256"] == hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()
    manual = (ROOT / "docs/tables.md").read_text()
    assert [name for name in result_files.result_names() if f"| `{name}` |" not in manual] == []


def test_a_result_that_its_owner_edited_or_replaced_is_kept(two_runs, tmp_path):
    two_runs[0].write(tmp_path, trajectories=True)
    edited = {}
    for name in ("edges.csv", "trajectory_1.csv"):
        edited[name] = (tmp_path / name).read_text() + "my own row\n"
        (tmp_path / name).write_text(edited[name])
    (tmp_path / "report.html").rename(tmp_path / "mine.html")
    (tmp_path / "report.html").symlink_to("mine.html")
    with pytest.warns(paralleldg.InputWarning, match="report.old.html, edges.csv is now edges.old"):
        two_runs[1].write(tmp_path)
    assert (tmp_path / "edges.old.csv").read_text() == edited["edges.csv"]
    assert (tmp_path / "trajectory_1.csv").read_text() == edited["trajectory_1.csv"]
    assert (tmp_path / "report.old.html").is_symlink()
    assert "trajectory_0.csv" not in names_in(tmp_path)


@pytest.mark.parametrize("text", ["", "[]", '{"format": 2}', '{"format": 1, "files": 5}'])
def test_a_manifest_that_cannot_be_read_loses_no_file(two_runs, tmp_path, text):
    two_runs[0].write(tmp_path)
    (tmp_path / MANIFEST).write_text(text)
    before = {path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.warns(paralleldg.InputWarning, match="were kept"):
        two_runs[1].write(tmp_path)
    assert before == {path.read_bytes() for path in tmp_path.glob("*.old.*")}


@pytest.mark.filterwarnings("error::paralleldg.InputWarning")
def test_a_run_keeps_its_own_saved_posterior_and_the_next_run_replaces_it(two_runs, tmp_path):
    two_runs[0].write(tmp_path)
    paralleldg.load(tmp_path).write(tmp_path, chains=False)
    assert "posterior.zip" in names_in(tmp_path)
    two_runs[1].write(tmp_path, chains=False)
    assert "posterior.zip" not in names_in(tmp_path)


def test_a_folder_from_before_manifests_is_known_by_its_content(two_runs, tmp_path):
    with zipfile.ZipFile(ROOT / "tests/stored/folder-1.2.zip") as archive:
        archive.extractall(tmp_path)
    (tmp_path / "report.html").write_text("<p>Mine</p>")
    os.utime(tmp_path / "edges.csv", (time.time() + 60,) * 2)  # as if it was edited later
    with pytest.warns(paralleldg.InputWarning):
        two_runs[1].write(tmp_path, chains=False)
    written = json.loads((tmp_path / MANIFEST).read_text())["files"]
    assert names_in(tmp_path) == {MANIFEST, *written, "report.old.html", "edges.old.csv"}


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
