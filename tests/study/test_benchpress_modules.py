"""Benchpress's modules in our studies, with small modules written here in its manner."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from studies import run_in_process, run_job, small_config

from paralleldg import InputError
from paralleldg.study.benchpress.folders import BENCHPRESS_MODULES
from paralleldg.study.evaluation.mishaps import mishaps_of
from paralleldg.study.plan.outdated import outdated_outputs
from paralleldg.study.plan.plan import Plan
from paralleldg.study.run.images import Containers

pytestmark = pytest.mark.usefixtures("in_scratch")

RULE = (
    """rule:
    """
    + '"""A remark."""'
    + """
    name: module_name
    input:
        data = alg_input_data(),  # a comment
        constraints=edge_constraints_pcalg
    output:
        result=alg_output_{kind}_path(module_name),
        time=alg_output_time_path(module_name),
        ntests=touch(alg_output_ntests_path(module_name))
    params:
        twice=lambda wildcards: 2 * int(wildcards.lag)
    container:
        {container!r}
    {action}"""
)
SCHEMA = {
    "type": "array",
    "items": {
        "properties": {
            "lag": {"$ref": "#/$defs/flexnatnum"},
            "timeout": {"$ref": "../x.schema.json#/definitions/flexnonnegnumnull", "default": None},
        },
        "required": ["id", "lag"],
    },
}
# Each joins every variable to the one that is `lag` places on, with the help of a shared file.
HELPERS = {
    "band.py": "def band(p, lag): return [[j == i + lag for j in range(p)] for i in range(p)]",
    "band.R": "band <- function(p, lag) outer(1:p, 1:p, function(i, j) abs(i - j) == lag)",
    "band.sh": 'edges() { for i in $(seq 0 $((5 - $1))); do printf "$i-$((i + $1));"; done; }',
}
SCRIPTS = {
    "script.py": """sys.path.append("workflow/scripts/utils")
from band import *
import time
keys = snakemake.wildcards
assert (keys["seed"], snakemake.params.twice) == ("1", 2 * int(keys.lag))
if keys["timeout"] != "None":
    time.sleep(int(keys["timeout"]))
    open(snakemake.output["result"], "w")
    sys.exit()
header = open(snakemake.input["data"]).readline()
rows = [",".join(map(str, row)) for row in band(6, int(keys["lag"]))]
open(snakemake.output[0], "w").write(header + "\\n".join(rows))
open(snakemake.output.time, "w").write("123")
""",
    "script.R": """source("workflow/scripts/utils/band.R")
lag <- as.integer(snakemake@wildcards[["lag"]])
stopifnot(snakemake@wildcards[["timeout"]] == "None", snakemake@params[["twice"]] == 2 * lag)
stopifnot(length(snakemake@input[["constraints"]]) == 0)
graph <- band(6, lag)
colnames(graph) <- names(read.csv(snakemake@input[["data"]], check.names = FALSE))
write.csv(graph, snakemake@output[["result"]], row.names = FALSE)
write(123, snakemake@output[["time"]])
""",
    "script.sh": """source workflow/scripts/utils/band.sh
test -s "${snakemake_input[data]}" && test "${snakemake_wildcards[timeout]}" = None || exit 1
printf "index,score,added,removed\\n0,0,[$(edges ${snakemake_wildcards[lag]})],[]\\n9,0,[],[]\\n" \\
    > "${snakemake_output[result]}"
echo 123 > "${snakemake_output[time]}"
""",
}
SHELL = r"""shell:
        "source workflow/scripts/utils/band.sh; test -s {input.data:q}; echo 123 > {output.time}; "
        "printf \"index,score,added,removed\\n0,0,[$(edges {wildcards.lag})],[]\\n\" "
        "> {output.result}; echo '9,0,[],[]' >> {output.result}"
"""


def module(script="script.py", name="band", container=None):
    """Write a checkout with one module, whose path has a space, and return the module's folder."""
    (utils := Path("a checkout/workflow/scripts/utils")).mkdir(parents=True, exist_ok=True)
    for helper, text in HELPERS.items():
        (utils / helper).write_text(text)
    (folder := Path("a checkout", BENCHPRESS_MODULES, name)).mkdir(parents=True)
    kind = "adjmat" if script in ("script.py", "script.R") else "seqgraph"
    action = f'script:\n        "{script}"' if script in SCRIPTS else SHELL
    (folder / "rule.smk").write_text(RULE.format(kind=kind, container=container, action=action))
    (folder / "schema.json").write_text(json.dumps(SCHEMA))
    if script in SCRIPTS:
        (folder / script).write_text(SCRIPTS[script])
    return folder


def config_of(*objects, name="band", listed=("a checkout",), **evaluation):
    objects = objects or [{"id": "b", "lag": [1, 3]}]
    return small_config({name: list(objects)}, **evaluation) | {"benchpress_modules": list(listed)}


@pytest.mark.parametrize("script", [*SCRIPTS, "shell"])
def test_a_module_runs_unchanged_and_follows_its_files(script):
    if script == "script.R" and not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    module(script)
    before, config = sorted(Path("a checkout").rglob("*")), config_of()
    estimates, chains, *_ = run_in_process(config)
    assert not mishaps_of(Plan(config).reports[0].runs)
    assert estimates[["lag", "TP_skel", "FP_skel"]].to_numpy().tolist() == [[1, 5, 0], [3, 0, 3]]
    assert set(zip(chains["engine"], chains["seconds"], strict=True)) == {("benchpress", 123)}
    assert sorted(Path("a checkout").rglob("*")) == before
    assert not outdated_outputs(Plan(config).jobs)
    for helper in HELPERS:
        Path("a checkout/workflow/scripts/utils", helper).write_text("edited")
    assert outdated_outputs(Plan(config).jobs) == set(chains["chain_file"])


def test_a_module_gets_every_evaluation_and_can_share_our_name():
    module("script.sh", name="athomas_jtsamplers")
    theirs = {"id": "theirs", "engine": "benchpress", "lag": 1, "method": "m", "mcmc_seed": [1, 2]}
    ours = {"id": "ours", "sampler": 0, "num_samples": 99}
    ids = {"ids": ["theirs", "ours"]}
    errors = ids | {"same_target": {"theirs": "ours"}}
    config = config_of(
        theirs, ours, name="athomas_jtsamplers", benchmarks=ids, posterior_error=errors
    )
    plan = Plan(config)
    assert "'method', which the module athomas_jtsamplers does not seem" in plan.reports[0].notes[0]
    assert "[1] runs our own athomas_jtsamplers" in plan.reports[0].notes[1]
    for job in plan.every_job().values():
        run_job(job)
    rows = pd.read_csv("results/output/t/benchmarks/athomas_jtsamplers.csv")
    assert rows["engine"].tolist() == ["benchpress", "benchpress", "paralleldg"]
    assert rows["key_method"][0] == "m"
    summary = pd.read_csv("results/output/t/posterior_error/summary.csv").set_index("series")
    assert summary.loc["theirs", "largest_disagreement"] == 0 < summary.loc["theirs", "mean_error"]

    name = "athomas_jtsamplers"
    confirmed = Plan(config_of(ours | {"engine": "paralleldg"}, name=name))
    assert not confirmed.reports[0].notes
    assert confirmed.jobs == Plan(small_config({name: [ours]})).jobs


def test_a_module_that_keeps_to_its_timeout_is_listed_as_timed_out():
    module()
    config = config_of({"id": "b", "lag": 1, "timeout": 1})
    run_in_process(config)
    assert "past its timeout of 1 s" in mishaps_of(Plan(config).reports[0].runs)[0].reason


def test_a_folder_by_itself_borrows_the_helpers_of_a_checkout():
    shutil.move(module(), "elsewhere")
    with pytest.raises(InputError, match="needs Benchpress's file workflow/scripts/utils"):
        Plan(config_of(name="elsewhere", listed=["elsewhere"]))
    chains = run_in_process(config_of(name="elsewhere", listed=["elsewhere", "a checkout"])).chains
    assert set(chains["status"]) == {"complete"}


def test_where_a_module_runs():
    def place(containers, **keys):
        return Plan(config_of({"id": "b", "lag": 1} | keys), containers).reports[0].runs[0].ran_in

    module(container="docker://their/image")
    assert place(Containers()) == place(Containers(), allow_host=True) == "docker://their/image"
    assert place(Containers(), container="local.sif") == "local.sif"
    assert place(None, allow_host=True) == place(Containers(), container=None) == "host"
    with pytest.raises(InputError, match="Pass --use-singularity"):
        place(None)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lag": [1, 0]}, r"band\[0\].lag is \[1, 0\]. Give a whole number of at least 1"),
        ({"lag": 1, "timeout": "soon"}, "Give a number of at least 0, or null"),
        ({"lga": 1}, "lacks 'lag'"),
        ({"lag": 1, "edgeConstraints": "c.json"}, "no file in resources/constraints"),
    ],
)
def test_wrong_keys_are_refused_before_any_job(keys, message):
    module()
    with pytest.raises(InputError, match=message):
        Plan(config_of({"id": "b"} | keys))


def test_what_is_missing_is_named():
    with pytest.raises(InputError, match=r"'bdgraph'.*clone .*benchpress.*\"benchpress_modules\""):
        Plan(small_config({"bdgraph": [{"id": "b"}]}))
    with pytest.raises(InputError, match="'a checkout', which does not exist"):
        Plan(config_of())
    folder = module()
    with pytest.raises(InputError, match="Did you mean 'band'"):
        Plan(config_of(name="bnad"))
    (folder / "script.py").write_text("cut = snakemake.wildcards['threshold']")
    with pytest.raises(InputError, match="reads the key 'threshold', which no script is given"):
        Plan(config_of())
    (folder / "script.py").unlink()
    with pytest.raises(InputError, match=r"script\.py, which does not exist"):
        Plan(config_of())
    (folder / "rule.smk").write_text("rule:\n    run:\n        pass\n")
    with pytest.raises(InputError, match="must have a `script` or a `shell`"):
        Plan(config_of())
