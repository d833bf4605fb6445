"""Studies in containers, against a stand-in for Apptainer."""

import hashlib
import os
import sys

import pandas as pd
import pytest
from studies import run_study, small_config

from paralleldg import InputError
from paralleldg.study import handover
from paralleldg.study.plan import Plan

# Its images hold this Python, but no Snakemake that can be imported.
STAND_IN = """#!{python}
import os, sys
words = [word for word in sys.argv[1:] if word not in ("--quiet", "--silent")]
with open("{folder}/calls", "a") as calls:
    print(*words, file=calls)
if words[0] == "--version":
    print("apptainer version 1.3.0")
elif words[0] == "pull":
    open(words[1], "w").close()
else:
    image = next(i for i, word in enumerate(words) if word.endswith((".simg", ".sif")))
    assert os.path.exists(words[image])
    os.environ["PATH"] = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    os.environ["PYTHONPATH"] = "{folder}"
    os.execvp(words[image + 1], words[image + 1 :])
"""


@pytest.fixture
def calls(tmp_path, monkeypatch):
    (folder := tmp_path / "runtime").mkdir()
    for name in ("apptainer", "singularity"):
        (folder / name).write_text(STAND_IN.format(python=sys.executable, folder=folder))
        (folder / name).chmod(0o755)
    (folder / "snakemake.py").write_text("raise ImportError('another version')")
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return lambda verb: [
        line for line in (folder / "calls").read_text().splitlines() if line.startswith(verb)
    ]


@pytest.mark.long
def test_an_external_image_is_fetched_once_and_takes_the_flags(tmp_path, calls):
    image, script = "docker://an/image", "print('index,score,added,removed\\n9,1,[0-1],[]')"
    external = {"id": "x", "command": ["{python}", "-c", script], "output": "trajectory"}
    external |= {"stdout": True, "container": image, "mcmc_seed": [1, 2]}
    flags = "--use-singularity", "--apptainer-prefix", "kept", "--apptainer-args", "--bind '/a b'"
    config = small_config({"external": [external]})
    run_study(tmp_path, config, *flags, "--", "images")
    assert not calls("exec")
    run_study(tmp_path, config, *flags)
    assert "rule image_" not in run_study(tmp_path, config, *flags, "--forceall", "--dry-run")
    stored = tmp_path / "kept" / f"{hashlib.md5(image.encode()).hexdigest()}.simg"
    assert len(calls("pull")) == 1
    assert calls("exec") == [f"exec --home {tmp_path} --bind /a b {stored} python -c {script}"] * 2
    rows = pd.read_csv(tmp_path / "results/output/t/benchmarks/external.csv")
    assert rows[["ran_in", "status"]].to_numpy().tolist() == [[image, "complete"]] * 2


@pytest.mark.long
def test_our_jobs_need_no_snakemake_in_the_image(tmp_path, calls):
    (tmp_path / "ours.sif").touch()
    config = small_config(graph_true_stats=True) | {"container": "ours.sif"}
    run_study(tmp_path, config, "--use-singularity")
    assert len(calls("exec")) == 3
    assert (tmp_path / "results/output/t/report.html").exists()


def test_an_image_of_another_version_is_refused(tmp_path, monkeypatch):
    jobs = Plan(small_config()).every_job()
    path = handover.write_jobs(jobs, tmp_path)
    assert {output: handover.read_job(path, output) for output in jobs} == jobs
    monkeypatch.setattr(handover, "__version__", "0.1")
    with pytest.raises(InputError, match="Build the image"):
        handover.read_job(path, next(iter(jobs)))
