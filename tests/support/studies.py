"""Small configs, and running the workflow on them."""

import json
import re
import subprocess
import sys

from problems import ROOT

from paralleldg.study.evaluation.benchmarks.tables import collect
from paralleldg.study.jobs.job import as_words
from paralleldg.study.plan.plan import Plan
from paralleldg.study.run.scripts import run_script

DISCRETE_PARAMETERS = {"trilearn_hyper-dir": [{"id": "w", "n_levels": 2, "pseudo_obs": 20}]}
SCRIPT_OF_FOLDER = {
    "adjmat": "simulate_graph",
    "parameters": "simulate_parameters",
    "data": "simulate_data",
    "generated": "generate",
    "chains": "run_chain",
    "external": "run_external",
    "references": "find_reference",
    "scores": "score",
    "summaries": "summarise",
    "output": "evaluate",
}


def bundled(name):
    return json.loads((ROOT / "config" / f"{name}.json").read_text())


def small_config(algorithms=None, **evaluation):
    """One data set on six variables; every algorithm is benchmarked unless `evaluation` says."""
    algorithms = algorithms or {"paralleldg": [{"id": "p", "M": 2000, "threshold": [0.2, 0.5]}]}
    ids = [entry["id"] for entries in algorithms.values() for entry in entries]
    data = [{"graph_id": "g", "parameters_id": "w", "data_id": "d", "seed_range": [1, 1]}]
    return {
        "benchmark_setup": [
            {"title": "t", "data": data, "evaluation": evaluation or {"benchmarks": {"ids": ids}}}
        ],
        "resources": {
            "graph": {"trilearn_bandmat": [{"id": "g", "dim": 6, "bandwidth": 2}]},
            "parameters": {"bdgraph_rgwish": [{"id": "w", "b": 5, "threshold_conv": 1e-4}]},
            "data": {"iid": [{"id": "d", "n": 50, "standardized": False}]},
            "structure_learning_algorithms": algorithms,
        },
    }


def snakemake_command(folder, config, *options, cores=2):
    folder.mkdir(exist_ok=True)
    (folder / "config.json").write_text(json.dumps(config))
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]
    return [*command, "--configfile", "config.json", "--cores", str(cores), *options]


def run_study(folder, config, *options, cores=2, fails=False):
    """Run Snakemake, and return all that it printed."""
    command = snakemake_command(folder, config, *options, cores=cores)
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert bool(done.returncode) == fails, done.stderr[-4000:]
    return done.stdout + done.stderr


def planned_rules(folder, config, *options):
    """List the rule of each job that a dry run plans."""
    printed = run_study(folder, config, "--dry-run", *options)
    return sorted(re.findall(r"^(?:local)?rule (\w+)", printed, re.MULTILINE))


def command_of(job):
    """Return the script that a job's rule would run, and its flags."""
    is_report = job.output.endswith("report.html")
    name = "write_report" if is_report else SCRIPT_OF_FOLDER[job.output.split("/")[1]]
    arguments = job.arguments | {"output": job.output}
    flags = [[f"--{key.replace('_', '-')}", *as_words(value)] for key, value in arguments.items()]
    return ROOT / "workflow/scripts" / f"{name}.py", [word for flag in flags for word in flag]


def run_job(job):
    """Run one job here, without Snakemake."""
    run_script(*command_of(job))


def jobs_in(folder, config):
    """Return the jobs of a config that write to one folder of results."""
    return [job for job in Plan(config).jobs.values() if job.output.split("/")[1] == folder]


def run_in_process(config, evaluate=False, containers=None):
    """Run a study's jobs here, in the order of its plan; return the rows of its benchmark."""
    plan = Plan(config, containers)
    for job in (plan.every_job() if evaluate else plan.jobs).values():
        run_job(job)
    return collect(plan.reports[0].requests[0].runs)
