"""Small configs, and running the workflow on them."""

import json
import subprocess
import sys

from problems import ROOT

from paralleldg.study.evaluation.tables import collect
from paralleldg.study.plan import Plan
from paralleldg.study.stages import run_job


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


def run_study(folder, config, *options, cores=2):
    command = snakemake_command(folder, config, *options, cores=cores)
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    logs = (path.read_text() for path in folder.glob("results/logs/*/*.log"))
    assert done.returncode == 0, "\n".join(
        [done.stderr[-2000:], *(log for log in logs if "Error" in log)]
    )
    return done.stdout + done.stderr


def run_in_process(config, evaluate=False):
    """Run a study's jobs here, in the order of its plan; return the rows of its benchmark."""
    plan = Plan(config)
    for job in (plan.every_job() if evaluate else plan.jobs).values():
        run_job(job)
    return collect(plan.reports[0].requests[0].runs)
