"""Studies in containers, with a stand-in for Apptainer. `make test-container` uses the real one."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from studies import command_of, planned_rules, run_in_process, run_job, run_study, small_config

from paralleldg import InputError
from paralleldg.provenance import code_digest
from paralleldg.study.plan.outdated import outdated_outputs
from paralleldg.study.plan.plan import Plan
from paralleldg.study.run.images import Containers
from paralleldg.study.workflow import Study

pytestmark = pytest.mark.usefixtures("in_scratch")

# Like Apptainer, it passes the host's variables on, and makes the study's folder the home.
STAND_IN = """#!{python} -I
import os, sys
words = [word for word in sys.argv[1:] if word not in ("--quiet", "--silent")]
with open("{folder}/calls", "a") as calls:
    print(*words, "| binds:", os.environ.get("APPTAINER_BIND"), file=calls)
if words[0] == "--version":
    print("apptainer version 1.3.0")
elif words[0] == "pull":
    open(words[1], "w").close()
else:
    image = next(i for i, word in enumerate(words) if word.endswith((".simg", ".sif")))
    assert os.path.exists(words[image])
    os.environ["PATH"] = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    os.environ.update(APPTAINER_CONTAINER=words[image], HOME=os.getcwd())
    os.execvp(words[image + 1], words[image + 1 :])
"""
TRAJECTORY = "print('index,score,added,removed\\n9,1,[0-1],[]')"


@pytest.fixture
def calls(tmp_path_factory, monkeypatch):
    """Put the stand-in on the path. Return a function that lists its calls with one verb."""
    folder = tmp_path_factory.mktemp("runtime")
    for name in ("apptainer", "singularity"):
        (folder / name).write_text(STAND_IN.format(python=sys.executable, folder=folder))
        (folder / name).chmod(0o755)
    (folder / "calls").touch()
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return lambda verb: [
        line for line in (folder / "calls").read_text().splitlines() if line.startswith(verb)
    ]


def in_image(image, script=TRAJECTORY, **keys):
    entry = {"id": "x", "command": ["{python}", "-c", script], "output": "trajectory"}
    return {"external": [entry | {"stdout": True, "container": image} | keys]}


@pytest.mark.long
def test_nothing_of_the_hosts_python_gets_into_an_image(tmp_path, calls, monkeypatch):
    (modules := tmp_path / "modules").mkdir()
    spy = "import os\nif 'APPTAINER_CONTAINER' in os.environ: os._exit(3)"
    (modules / "sitecustomize.py").write_text(spy)
    monkeypatch.setenv("PYTHONPATH", str(modules))
    monkeypatch.setenv("PARALLELDG_CACHE_DIR", str(tmp_path / "kernels"))
    for name in ("ours.sif", "theirs.sif"):
        Path(name).touch()
    config = small_config(in_image("theirs.sif"), calibration={"ids": ["x"]})
    run_study(tmp_path, config | {"container": "ours.sif"}, "--use-singularity")
    assert pd.read_csv("results/output/t/failures.csv").empty
    places = pd.read_csv("results/output/t/jobs.csv").set_index("stage")["ran_in"].to_dict()
    assert places == dict.fromkeys(["adjmat", "parameters", "data", "output"], "ours.sif") | {
        "external": "theirs.sif"
    }
    assert calls("exec")[-1].endswith(f"binds: {tmp_path / 'kernels'}")
    assert [path.name for path in tmp_path.glob(".*")] == [".snakemake"]


@pytest.mark.long
def test_an_external_image_is_fetched_once_and_takes_the_flags(tmp_path, calls):
    image = "docker://an/image"
    flags = "--use-singularity", "--apptainer-prefix", "kept", "--apptainer-args", "--bind '/a b'"
    config = small_config(in_image(image, mcmc_seed=[1, 2]))
    assert {"image", "external", "report"} <= set(planned_rules(tmp_path, config, *flags))
    assert "report.html" not in run_study(tmp_path, config, *flags, "--", "images")
    assert not calls("exec")
    run_study(tmp_path, config, *flags, "--forceall", "--until", "external")
    stored = tmp_path / "kept" / f"{hashlib.md5(image.encode()).hexdigest()}.simg"
    assert len(calls("pull")) == 1
    start = f"exec --home {tmp_path} --bind /a b {stored} "
    assert [line.startswith(start) and TRAJECTORY in line for line in calls("exec")] == [True] * 2


@pytest.mark.usefixtures("calls")
def test_a_rebuilt_image_runs_its_command_again():
    Path("theirs.sif").write_text("first build")
    config = small_config(in_image("theirs.sif"))
    chains = run_in_process(config, containers=Containers()).chains
    assert chains[["ran_in", "status"]].to_numpy().tolist() == [["theirs.sif", "complete"]]
    assert not outdated_outputs(Plan(config, Containers()).jobs)
    Path("theirs.sif").write_text("later build")
    assert outdated_outputs(Plan(config, Containers()).jobs) == {chains["chain_file"].item()}


@pytest.mark.usefixtures("calls")
def test_our_image_must_be_there_and_hold_the_hosts_code(monkeypatch):
    config = small_config() | {"container": "ours.sif"}
    with pytest.raises(InputError, match=r"ours\.sif, which is not there"):
        Study(config, Containers(), is_main=True)
    Path("ours.sif").touch()
    Study(config, Containers(), is_main=True)
    monkeypatch.setattr("paralleldg.study.run.images.code_digest", lambda: "edited")
    with pytest.raises(InputError, match="holds other paralleldg code"):
        Study(config, Containers(), is_main=True)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="neither apptainer nor singularity"):
        Study(config, Containers(), is_main=True)


def test_each_job_refuses_an_image_of_other_code():
    job = next(iter(Plan(small_config()).jobs.values()))
    script, flags = command_of(job)
    for code, is_refused in ("edited", True), (code_digest(), False):
        command = [sys.executable, "-m", "paralleldg.study", "--code", code, script, *flags]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert ("Build the image" in done.stderr) == is_refused != Path(job.output).exists()


def test_an_image_that_was_not_used_is_not_claimed(capsys):
    config = small_config(graph_true_stats=True) | {"container": "ours.sif"}
    for job in Plan(config).every_job().values():
        run_job(job)
    assert set(pd.read_csv("results/output/t/jobs.csv")["ran_in"]) == {"host"}
    assert "They run on the host" in capsys.readouterr().out
    assert "They run on the host" in Path("results/output/t/report.html").read_text()
