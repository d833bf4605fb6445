"""A study under real Apptainer. `make test-container` builds paralleldg.sif and then runs this."""

import shutil
import subprocess
import sys

import pandas as pd
import psutil
import pytest
from problems import ROOT
from studies import bundled, planned_rules, run_study
from tables import assert_same_tables

pytestmark = pytest.mark.apptainer
OUR_IMAGE = str(ROOT / "paralleldg.sif")

# Their image holds a shell, awk and this program, which joins each variable to the next.
THEIR_PROGRAM = """#!/bin/sh
test -z "$PYTHONPATH" || exit 3
setsid sleep 86399 &
awk -F, 'NR == 1 { print; for (i = 1; i <= NF; i++) for (j = 1; j <= NF; j++)
    printf "%d%s", j == i + LAG, j < NF ? "," : "\\n" }' "$1"
"""


def build_their_image(folder, lag):
    """Build an image of the host's own shell tools, so that nothing is downloaded."""
    root = folder / f"root-{lag}"
    for name in ("sh", "awk", "setsid", "sleep"):
        (root / "bin").mkdir(parents=True, exist_ok=True)
        shutil.copy(shutil.which(name), root / "bin" / name)
        libraries = subprocess.check_output(["ldd", shutil.which(name)], text=True).split()
        for library in (word for word in libraries if word.startswith("/")):
            (copy := root / library.lstrip("/")).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(library, copy)
    program = root / "bin/their-sampler"
    program.write_text(THEIR_PROGRAM.replace("LAG", str(lag)))
    program.chmod(0o755)
    definition = folder / "theirs.def"
    definition.write_text(f"Bootstrap: scratch\n%setup\n    cp -a {root}/. $APPTAINER_ROOTFS\n")
    subprocess.run(["apptainer", "build", "--force", folder / "theirs.sif", definition], check=True)
    return program


def test_a_study_in_images_gives_the_hosts_tables(tmp_path, monkeypatch):
    program = build_their_image(tmp_path, lag=1)
    config = bundled("quick")
    theirs = {"id": "theirs", "command": "their-sampler {data}", "output": "adjmat", "stdout": True}
    theirs |= {"container": str(tmp_path / "theirs.sif"), "allow_host": True}
    config["resources"]["structure_learning_algorithms"]["external"] = [theirs]
    config["benchmark_setup"][0]["evaluation"]["benchmarks"]["ids"].append("theirs")
    on_host, in_images = tmp_path / "host", tmp_path / "images"
    with monkeypatch.context() as patch:
        (tools := tmp_path / "tools").mkdir()
        shutil.copy(program, tools)
        patch.setenv("PATH", str(tools), prepend=":")
        patch.delenv("PYTHONPATH", raising=False)
        run_study(on_host, config)

    # As `module load` would, this offers packages to every Python. They break any but the host's.
    (modules := in_images / "modules").mkdir(parents=True)
    trap = f"import os, sys\nif sys.prefix != {sys.prefix!r}: os._exit(3)"
    (modules / "sitecustomize.py").write_text(trap)
    monkeypatch.setenv("PYTHONPATH", str(modules))
    control = subprocess.run(["apptainer", "exec", OUR_IMAGE, "python", "-c", ""], cwd=in_images)
    assert control.returncode == 3

    config["container"] = OUR_IMAGE
    run_study(in_images, config, "--use-singularity")
    out = in_images / "results/output"
    assert pd.read_csv(out / "quick/failures.csv").empty
    about_the_place = "ran_in", "program", "container", "chain_file"  # its name hashes its image
    assert_same_tables(on_host / "results/output", out, but=about_the_place)
    jobs = pd.read_csv(out / "quick/jobs.csv")
    assert set(jobs.query("stage == 'external'")["ran_in"]) == {theirs["container"]}
    assert set(jobs.query("stage != 'external'")["ran_in"]) == {OUR_IMAGE}
    logs = [path.read_text() for path in in_images.glob("results/logs/**/*") if path.is_file()]
    assert len(logs) >= len(jobs)
    assert not any("Compiling" in log for log in logs)
    assert [path.name for path in in_images.glob(".*")] == [".snakemake"]
    assert not any(
        each.info["cmdline"] == ["sleep", "86399"] for each in psutil.process_iter(["cmdline"])
    )

    assert planned_rules(in_images, config, "--use-singularity") == []
    build_their_image(tmp_path, lag=2)
    planned = planned_rules(in_images, config, "--use-singularity")
    assert planned == ["all", "benchmarks", *["external"] * 4, "report", *["score"] * 4, "summary"]

    config["container"] = theirs["container"]
    printed = run_study(in_images, config, "--use-singularity", "--dry-run", fails=True)
    assert "holds other paralleldg code" in printed
