"""Samplers that go out to Benchpress: a newcomer's, any external entry, and our own."""

import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
from problems import correlated
from studies import run_in_process, run_job, small_config
from typer.testing import CliRunner

from paralleldg import InputError
from paralleldg.cli import app
from paralleldg.study.benchpress.folders import BENCHPRESS_MODULES
from paralleldg.study.benchpress.writing import TEMPLATES
from paralleldg.study.config.reading import load_config
from paralleldg.study.plan.plan import Plan

pytestmark = pytest.mark.usefixtures("in_scratch")
MODULES = Path("checkout", BENCHPRESS_MODULES)

# What Benchpress's own Snakefile does for a module, in brief.
SNAKEFILE = """
(module_name, (first, *_)), = config["resources"]["structure_learning_algorithms"].items()
keys = [key for key in first if key not in ("id", "mcmc_estimator", "threshold", "burnin_frac")]
pattern = "/".join(f"{key}={{{key}}}" for key in keys)
def alg_input_data(): return "data.csv"
def alg_output_seqgraph_path(name): return f"out/{pattern}/result.csv"
def alg_output_time_path(name): return f"out/{pattern}/time.txt"
def alg_output_ntests_path(name): return f"out/{pattern}/ntests.txt"
rule all:
    input: expand(alg_output_time_path(module_name), **{key: [first[key]] for key in keys})
include: f"workflow/rules/structure_learning_algorithms/{module_name}/rule.smk"
"""


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).output


def example_of(name):
    config = load_config(MODULES / name / "example_config.json")
    return config["resources"]["structure_learning_algorithms"][name][0]


def run_under_snakemake(name, *objects):
    Path("checkout/Snakefile").write_text(SNAKEFILE)
    pd.DataFrame(correlated(40, 3), columns=list("abc")).to_csv("checkout/data.csv", index=False)
    Path("checkout/c.json").write_text(json.dumps(small_config({name: list(objects)})))
    start = [sys.executable, "-m", "snakemake", "--cores", "1", "--configfile", "c.json"]
    return subprocess.run(start, cwd="checkout", capture_output=True, text=True, check=False)


def test_the_starter_passes_its_check_and_a_broken_one_fails_it():
    def error():
        for job in Plan(config).every_job().values():
            run_job(job)
        summary = pd.read_csv("results/output/mine/posterior_error/summary.csv")
        assert set(summary["reference"]) == {"enumeration"}
        verdicts = pd.read_csv("results/output/mine/posterior_error/bias_tests.csv")["verdict"]
        assert (verdicts[0] == "biased") == (summary["largest_error"][0] > 0.1)
        return summary["largest_error"][0]

    command("new-sampler", ".")
    with pytest.raises(InputError, match="exists"):
        command("new-sampler", ".")
    config = load_config("study.json")
    (setup,) = config["benchmark_setup"]
    setup["data"][0]["seed_range"] = [1, 1]
    del setup["evaluation"]["benchmarks"]
    (mine,) = config["resources"]["structure_learning_algorithms"]["external"]
    mine["mcmc_seed"], mine["parameters"]["steps"] = 1, 100_000
    assert error() < 0.05
    sampler = Path("sampler.py")
    sampler.write_text(sampler.read_text().replace("- penalty * len(earlier)", ""))
    assert error() > 0.1


def test_an_exported_sampler_runs_under_snakemake():
    command("new-sampler", ".")
    MODULES.mkdir(parents=True)
    assert "9.7.1" in command("benchpress", "export", "study.json", "mine", "checkout")
    Path("sampler.py").unlink()
    names = {path.name for path in (MODULES / "mine").iterdir()}
    assert {"rule.smk", "schema.json", "info.json", "docs.rst", "bibtex.bib"} < names
    assert f"numpy=={np.__version__}" in (MODULES / "mine/Dockerfile").read_text()
    example = example_of("mine")
    jsonschema.validate([example], json.loads((MODULES / "mine/schema.json").read_text()))
    done = run_under_snakemake("mine", example | {"steps": 200, "mcmc_seed": 1})
    assert done.returncode == 0, done.stderr
    trajectory = pd.read_csv(next(Path("checkout/out").rglob("result.csv")))
    assert trajectory["index"].iloc[[0, 1, 2, -1]].tolist() == [-2, -1, 0, 200]
    assert trajectory["added"][0] == trajectory["removed"][1] == "[a-b;a-c]"
    assert float(next(Path("checkout/out").rglob("time.txt")).read_text()) > 0


WRITER = """import sys
import numpy as np, pandas as pd
assert sys.argv[2:] == ["it's {2} $HOME", ""], sys.argv
labels = np.array(sys.stdin.readline().strip().split(","))[[3, 0, 5, 1, 2, 4]]
matrix = pd.DataFrame(np.triu(np.random.default_rng(0).random((6, 6))), labels, labels)
if sys.argv[1] == "trajectory":
    print('"added","index","removed","score"\\r\\n"[0-1;4-5]",20,[],1\\r\\n[1-2],90,[0-1],2\\r')
else:
    print((matrix > 0.5 if sys.argv[1] == "adjmat" else matrix).to_csv())
"""


@pytest.mark.parametrize("output", ["adjmat", "probabilities", "trajectory"])
def test_an_exported_module_gives_the_entrys_results(output):
    Path("writer.py").write_text(WRITER)
    entry = {"id": "My writer", "output": output, "stdin": True, "stdout": True, "threshold": 0.3}
    entry["command"] = [
        "{python}",
        str(Path("writer.py").absolute()),
        output,
        "it's {{{k}}} $HOME",
        "",
    ]
    entry["parameters"] = {"k": 2}
    if output == "trajectory":
        entry["chain_length"] = 150
    config = small_config({"external": [entry]})
    Path("c.json").write_text(json.dumps(config))
    direct = run_in_process(config).estimates
    command("benchpress", "export", "c.json", "My writer", MODULES)
    Path("writer.py").unlink()
    again = small_config({"my_writer": [example_of("my_writer")]})
    exported = run_in_process(again | {"benchpress_modules": ["checkout"]}).estimates
    columns = ["status", "TP_skel", "FP_skel"]
    assert direct["TP_skel"].item() > 0
    assert exported[columns].equals(direct[columns])


@pytest.mark.parametrize("row", ["0,NA", "0,7", "0 1"])
def test_an_exported_module_makes_no_result_of_wrong_probabilities(row):
    Path("m.csv").write_text(f"a,b\n{row}\n0,0\n")
    awk = ["awk", "-f", TEMPLATES / "exported/convert.awk", "-v", "kind=probabilities"]
    done = subprocess.run([*awk, "m.csv", "m.csv"], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (1, "")
    assert "no usable probabilities" in done.stderr


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"id": "other"}, "no `external` entry with the id 'x'"),
        ({"parameters": {"path": "a/b"}}, "puts values in the paths"),
        ({"parameters": {"config": 1}}, "cannot take a key called 'config'"),
        ({"command": "{python} gone.py"}, "gone.py, which is not here"),
        ({"command": "./gone"}, "gone, which is not here"),
        ({"container": "gone.sif"}, r"gone\.sif does not exist"),
    ],
)
def test_what_cannot_be_exported_is_refused(keys, message):
    entry = {"id": "x", "command": "true", "output": "adjmat"} | keys
    Path("c.json").write_text(json.dumps(small_config({"external": [entry]})))
    with pytest.raises(InputError, match=message):
        command("benchpress", "export", "c.json", "x", "out")
    assert not Path("out/x").exists()


def test_installing_our_module_keeps_the_old_one_and_checks_the_image():
    with pytest.raises(InputError, match="root of a Benchpress checkout"):
        command("benchpress", "install", "checkout")
    (module := MODULES / "paralleldg").mkdir(parents=True)
    (module / "rule.smk").write_text("theirs")
    with pytest.raises(InputError, match="Pass --force"):
        command("benchpress", "install", "checkout")
    install = "benchpress", "install", "checkout", "--force", "--image", "ours.sif"
    with pytest.raises(InputError, match=r"ours\.sif does not exist"):
        command(*install)
    assert (module / "rule.smk").read_text() == "theirs"
    Path("ours.sif").touch()
    command(*install)
    assert Path("checkout/paralleldg-module-backup-1/rule.smk").read_text() == "theirs"
    assert repr(str(Path("ours.sif").absolute())) in (module / "rule.smk").read_text()
    assert "FROM" in (module / "Dockerfile").read_text()


@pytest.mark.long
def test_our_module_refuses_keys_that_would_be_lost():
    MODULES.mkdir(parents=True)
    command("benchpress", "install", "checkout")
    schema = json.loads((MODULES / "paralleldg/schema.json").read_text())
    example = example_of("paralleldg")
    jsonschema.validate([example, example | {"sampler": None, "delta": None}], schema)
    assert all(key["description"] for key in schema["items"]["properties"].values())
    for wrong in ({"smapler": "local"}, {"sampler": "other"}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate([example | wrong], schema)
    done = run_under_snakemake("paralleldg", example, example | {"id": "second", "delta": 3})
    assert "'second' has the key 'delta', but the first object" in done.stderr
    done = run_under_snakemake("paralleldg", example | {"M": 500})
    assert done.returncode == 0, done.stderr
    assert pd.read_csv(next(Path("checkout/out").rglob("result.csv")))["index"].iloc[-1] == 500
