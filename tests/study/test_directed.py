"""Studies of directed graphs, with modules that take an input algorithm or edge constraints."""

import json
import shutil
import venv
from pathlib import Path

import pandas as pd
import pytest
from studies import jobs_in, run_in_process, run_study, small_config

import paralleldg
from paralleldg import InputError
from paralleldg.study.evaluation.mishaps import mishaps_of
from paralleldg.study.jobs.receipts import _libraries
from paralleldg.study.plan.outdated import outdated_outputs
from paralleldg.study.plan.plan import Plan

pytestmark = pytest.mark.usefixtures("in_scratch")

ALGORITHM = """rule:
    name: module_name
    input:
        data=alg_input_data(),
        start=input_algorithm,
        constraints=edge_constraints_pcalg
    output:
        adjmat=alg_output_adjmat_path(module_name),
        time=alg_output_time_path(module_name)
    container: None
    script: "script.py"
"""
# It keeps the edges of its input that point forwards, and drops the arrow that is forbidden.
ORIENT = """import csv
labels, *graph = csv.reader(open(snakemake.input["start"]))
banned = open(snakemake.input["constraints"]).read().split() if snakemake.input.constraints else []
rows = [[int(i < j and cell == "1" and [labels[i], labels[j]] != banned)
         for j, cell in enumerate(row)] for i, row in enumerate(graph)]
csv.writer(open(snakemake.output["adjmat"], "w")).writerows([labels, *rows])
open(snakemake.output["time"], "w").write("100")
"""
CONVERT = """stopifnot(snakemake@params[["package"]] == "pcalg")
text <- readLines(snakemake@input[["edgeConstraints"]], warn = FALSE)
writeLines(gsub("[^0-9]+", " ", text), snakemake@output[["edgeConstraints_in_format"]])
"""
COLLIDER = """rule collider:
    output:
        adjmat="{output_dir}/adjmat/" + pattern_strings["collider"] + "/seed={seed}.csv"
    container: None
    shell: "printf '1,2,3,4\\n0,0,1,0\\n0,0,1,0\\n0,0,0,1\\n0,0,0,0\\n' > {output.adjmat}"
"""
STRONG = {"sem_params": [{"id": "w", "min": 0.8, "max": 1}]}


def write_module(kind, name, rule, script=None):
    (folder := Path("checkout/workflow/rules", kind, name)).mkdir(parents=True)
    (folder / "rule.smk").write_text(rule)
    keys = {name: {} for name in ("input_algorithm_id", "edgeConstraints", "p", "DAG")}
    (folder / "schema.json").write_text(json.dumps({"items": {"properties": keys}}))
    if script:
        (folder / "script.py").write_text(script)
        (folder / "info.json").write_text('{"graph_types": ["DAG"]}')


def directed_config(**orient):
    """The truth is 1 -> 3 <- 2 and 3 -> 4, drawn by a module."""
    write_module("graph", "collider", COLLIDER)
    write_module("structure_learning_algorithms", "orient", ALGORITHM, ORIENT)
    algorithms = {
        "paralleldg": [{"id": "ours", "sampler": "gg99", "M": 5000}],
        "orient": [{"id": "oriented", "input_algorithm_id": "ours"} | orient],
    }
    config = small_config(algorithms) | {"benchpress_modules": [str(Path("checkout").resolve())]}
    config["resources"] |= {
        "graph": {"collider": [{"id": "g", "p": 4, "DAG": True}], "unused": [{"id": "x"}]},
        "parameters": STRONG,
        "data": {"iid": [{"id": "d", "n": 3000}]},
    }
    return config


def test_a_directed_study_runs_to_its_report_and_says_which_truth_it_uses():
    run_study(Path.cwd(), directed_config())
    folder = Path("results/output/t/benchmarks")
    plain, moral = (
        pd.read_csv(folder / part / "joint_benchmarks.csv").set_index("id")
        for part in ("", "moral_graph")
    )
    # Our sampler finds the moral graph, whose edge 1-2 is no arrow of the truth.
    assert plain.loc["ours", ["TP_skel", "FP_skel", "TP_pattern"]].tolist() == [3, 1, 2]
    assert moral.loc["ours", ["TP_skel", "FP_skel"]].tolist() == [4, 0]
    assert plain.loc["oriented", ["graph_type", "SHD_cpdag"]].tolist() == ["dag", 4]
    assert plain.loc["oriented", "time"] == pytest.approx(100 + plain.loc["ours", "time"])
    page = Path("results/output/t/report.html").read_text()
    assert "counts as its moral graph" in page
    assert "counts as its skeleton" in page


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_edge_constraints_reach_a_module_and_rerun_it():
    config = directed_config(edgeConstraints="c.json")
    (converter := Path("checkout/workflow/scripts/utils")).mkdir(parents=True)
    (converter / "convert_edge_constraints_all.R").write_text(CONVERT)
    (note,) = Plan(config).reports[0].notes
    assert note.startswith("'oriented' is left out of the study")
    (constraints := Path("resources/constraints/c.json")).parent.mkdir(parents=True)
    constraints.write_text(json.dumps({"forbidden_edges": [["1", "2"]]}))
    estimates = run_in_process(config).estimates.set_index("id")
    assert estimates.loc["oriented", ["SHD_cpdag", "SHD_pattern"]].tolist() == [0, 0]
    assert not outdated_outputs(Plan(config).jobs)
    constraints.write_text("{}")
    assert outdated_outputs(Plan(config).jobs)


@pytest.mark.parametrize(("name", "message"), [("oriented", "not need this"), ("our", "'ours'")])
def test_an_input_algorithm_must_be_another_one(name, message):
    with pytest.raises(InputError, match=message):
        Plan(directed_config(input_algorithm_id=name))


def test_a_run_that_failed_is_tried_again_when_its_interpreters_libraries_change():
    venv.create("own")
    config = directed_config(interpreter="own/bin/python")
    script = Path("checkout/workflow/rules/structure_learning_algorithms/orient/script.py")
    script.write_text(f"import old\nold.removed_function()\n{ORIENT}")
    (libraries,) = Path("own/lib").glob("*/site-packages")
    (libraries / "old.py").touch()
    run_in_process(config)
    (mishap,) = mishaps_of(Plan(config).reports[0].runs)
    assert "removed_function" in mishap.reason
    assert not planned_afresh(config)
    (libraries / "old.py").write_text("def removed_function(): pass")
    (libraries / "old-1.0.dist-info").mkdir()
    assert planned_afresh(config) == [mishap.chain_file]
    assert set(run_in_process(config).chains["status"]) == {"complete"}


def planned_afresh(config):
    """List the outdated results as a new study would, which has not yet looked at any library."""
    _libraries.cache_clear()
    return sorted(outdated_outputs(Plan(config).jobs))


def test_ratings_with_gaps_are_learned_as_a_users_table_is():
    algorithms = {
        "paralleldg": [
            {"id": "learn", "sampler": "auto"},
            {"id": "chain", "sampler": "tempered", "M": 20_000},
        ]
    }
    config = small_config(algorithms)
    config["resources"] |= {
        "graph": {"trilearn_bandmat": [{"id": "g", "dim": 4, "bandwidth": 1}]},
        "parameters": {"trilearn_intra-class": [{"id": "w", "rho": 0.6, "sigma2": 4}]},
        "data": {"iid": [{"id": "d", "n": 400, "levels": 4, "missing": 0.1}]},
    }
    chains = run_in_process(config, evaluate=True).chains
    assert chains["f1"].tolist() == [1, 1]
    assert chains["chosen"].str.endswith("copula").all()
    run = paralleldg.load_study("results/output/t").runs[0]
    alone = paralleldg.learn(jobs_in("data", config)[0].output, header=True).edge_probabilities
    assert run.edge_probabilities.to_numpy() == pytest.approx(alone.to_numpy())


def test_any_program_can_be_a_generator():
    def printing(text, **keys):
        return {"external": [{"command": ["printf", text], "stdout": True} | keys]}

    draw = (
        "import sys, numpy, pandas; m = pandas.read_csv(sys.argv[1]); c = numpy.linalg.inv(m); "
        "rows = numpy.random.default_rng({seed}).multivariate_normal([0] * 3, c, {n}); "
        "pandas.DataFrame(rows, columns=m.columns).iloc[:, ::-1].to_csv(sys.argv[2], index=False)"
    )
    command = ["{python}", "-c", draw, "{parameters}", "{output}"]
    config = small_config({"corr_thresh": [{"id": "c", "thresh": 0.3}]})
    config["resources"] |= {
        "graph": printing(r"a,b,c\n0,1,0\n1,0,0\n0,0,0\n", id="g", variables=3),
        "parameters": printing(r"a,b,c\n2,1,0\n1,2,0\n0,0,1\n", id="w", output="precision"),
        "data": {"external": [{"id": "d", "command": command, "parameters": {"n": 500}}]},
    }
    for generator in (config["resources"]["data"], {"iid": [{"id": "d", "n": 500}]}):
        config["resources"]["data"] = generator
        assert run_in_process(config).estimates["F1_skel"].tolist() == [1]
        data = pd.read_csv(Plan(config).reports[0].runs[0].dataset.data_path)
        assert data.corr().loc["a", "b"] == pytest.approx(-0.5, abs=0.1)
    cycle = r"a,b,c\n0,1,0\n0,0,1\n1,0,0\n"
    for keys, message in (
        ({"variables": 4}, "on 3 vertices, and not on 4"),
        ({"variables": 3}, "drew arrows"),
        ({"variables": 3, "directed": True}, "make a cycle"),
    ):
        config["resources"]["graph"] = printing(cycle, id="g", **keys)
        with pytest.raises(InputError, match=message):
            run_in_process(config)


def test_a_job_reserves_what_it_states_and_outlives_its_timeout():
    def reserved(**keys):
        (job,) = jobs_in("external", directed_config(**keys))
        shutil.rmtree("checkout")
        return job.megabytes, job.minutes

    assert reserved(mem_mb=9000, runtime=7) == (9000, 7)
    assert reserved(timeout=3600)[1] > 121  # a module is stopped after twice that, and a minute
    with pytest.raises(InputError, match="runtime is 60 minutes"):
        reserved(timeout=3600, runtime=60)
    sharing = [{"id": "a", "M": 9, "mem_mb": 9000}, {"id": "b", "M": 9, "threshold": 0.1}]
    assert [job.megabytes for job in jobs_in("chains", small_config({"paralleldg": sharing}))] == [
        9000
    ]
