"""Accuracy against seconds, beside methods that allow any graph. No time includes start-up."""

import importlib.util
import math
import shutil
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np

import paralleldg
from benchmarks.problems import Problem, make_problem
from benchmarks.processes import measure
from benchmarks.speed import Rows

# BDgraph's updates of edges, and how many it makes from one computation of its rates.
BDGRAPH_LENGTHS = {50: (50_000, 10), 100: (50_000, 50)}
MPL_LENGTH = 150_000, 1


def sparse_prior(order: int) -> tuple[float, str]:
    """Return an edge's prior probability, and our prior with the same odds."""
    return 5 / order, f"edge-penalty:{math.log(order / 5 - 1)}"


def run_ours(problem: Problem, steps: int | None = None, **options: Any) -> dict[str, Any]:
    """`steps` are per variable, and bound the burn-in too unless `warm_steps` is given."""
    length = steps and steps * problem.order
    options.setdefault("warm_steps", length)
    posterior = paralleldg.sample(problem.path, steps=length, **options)
    seconds = posterior.summary()["sampling_seconds"]
    return {"seconds": seconds, **problem.accuracy(posterior.edge_probabilities.to_numpy())}


def has_r_package(name: str) -> bool:
    probe = ["Rscript", "-e", f"library({name})"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(probe, capture_output=True, check=False).returncode
    )


def run_r_script(problem: Problem, script: str, *arguments: Any) -> dict[str, Any]:
    """Run a peer's script, which writes probabilities to a last argument and prints seconds."""
    output = problem.path.with_name("peer.csv")
    command = ["Rscript", Path(__file__).with_name(script), *arguments, output]
    done = measure(command, OPENBLAS_NUM_THREADS="1")  # its threads would fight with BDgraph's
    matrix = np.loadtxt(output, delimiter=",", skiprows=1)
    return {"seconds": float(done.output.split()[-1]), **problem.accuracy(matrix)}


def run_bdgraph(
    problem: Problem, method: str, length: tuple[int, int], edge_prior: float
) -> dict[str, Any]:
    """`length` is BDgraph's `iter` and `jump`."""
    return run_r_script(problem, "bdgraph.R", method, problem.path, *length, edge_prior)


def _lasso(problem: Problem) -> dict[str, Any]:
    """Edges rank by their absolute partial correlation; F1 is that of the support."""
    from sklearn.covariance import GraphicalLassoCV

    data = np.loadtxt(problem.path, delimiter=",", skiprows=1)
    began = time.perf_counter()
    precision = GraphicalLassoCV(n_jobs=2).fit((data - data.mean(0)) / data.std(0)).precision_
    seconds = time.perf_counter() - began
    strength = np.abs(precision) / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
    return {"seconds": seconds, **problem.accuracy((strength > 0) * (1 + strength) / 2)}


def accuracy(folder: Path) -> Rows:
    has_r, has_lasso = has_r_package("BDgraph"), importlib.util.find_spec("sklearn") is not None
    for family, order in (("ar", 50), ("cta", 50), ("ar", 100), ("cta", 100)):
        problem, (chance, prior) = make_problem(folder, family, order), sparse_prior(order)
        found = {
            "paralleldg, no options": run_ours(problem),
            "paralleldg": run_ours(problem, prior=prior),
            "paralleldg, 1,000 p steps": run_ours(problem, 1_000, prior=prior),
            "mpl": run_ours(problem, sampler="mpl", prior=prior),
            "bdgraph": has_r and run_bdgraph(problem, "bdgraph", BDGRAPH_LENGTHS[order], chance),
            "bdgraph.mpl": has_r and run_bdgraph(problem, "bdgraph.mpl", MPL_LENGTH, chance),
            "GraphicalLassoCV": has_lasso and _lasso(problem),
        }
        for method, row in found.items():
            yield {
                "data": problem.name,
                "method": method if row else f"{method} (absent)",
                **(row or {}),
            }
