"""Accuracy against seconds, beside methods that allow any graph. No time includes start-up."""

import importlib.util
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

# Iterations, and edges updated in each. At p = 200 the default 5,000 single updates would take
# ten minutes and barely reach the true number of edges.
BDGRAPH_LENGTHS = {50: (5000, 1), 200: (1000, 10)}
MPL_LENGTHS = {50: (5000, 1), 200: (5000, 2)}


def run_ours(problem: Problem, steps: int | None = None, **options: Any) -> dict[str, Any]:
    """`steps` are per variable, in the burn-in and again after it."""
    length = steps and steps * problem.order
    posterior = paralleldg.sample(problem.path, steps=length, warm_steps=length, **options)
    seconds = posterior.summary()["sampling_seconds"]
    return {"seconds": seconds, **problem.accuracy(posterior.edge_probabilities.to_numpy())}


def has_bdgraph() -> bool:
    probe = ["Rscript", "-e", "library(BDgraph)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(probe, capture_output=True, check=False).returncode
    )


def run_bdgraph(
    problem: Problem, method: str, length: tuple[int, int], edge_prior: float = 0.2
) -> dict[str, Any]:
    """`length` is the iterations, and the edges that each updates."""
    output = problem.path.with_name("bdgraph.csv")
    script = Path(__file__).with_name("bdgraph.R")
    done = measure(["Rscript", script, method, problem.path, *length, edge_prior, output])
    matrix = np.loadtxt(output, delimiter=",", skiprows=1)
    return {"seconds": float(done.output.split()[-1]), **problem.accuracy(matrix)}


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
    has_r, has_lasso = has_bdgraph(), importlib.util.find_spec("sklearn") is not None
    for family, order in (("ar", 50), ("cta", 50), ("lattice", 50), ("ar", 200), ("cta", 200)):
        problem = make_problem(folder, family, order)
        found = {
            "paralleldg, 1,000 p steps": run_ours(problem, 1_000),
            "paralleldg, 10,000 p steps": run_ours(problem, 10_000),
            "paralleldg": run_ours(problem),
            "bdgraph": has_r and run_bdgraph(problem, "bdgraph", BDGRAPH_LENGTHS[order]),
            "bdgraph.mpl": has_r and run_bdgraph(problem, "bdgraph.mpl", MPL_LENGTHS[order]),
            "GraphicalLassoCV": has_lasso and _lasso(problem),
        }
        for method, row in found.items():
            yield {
                "data": problem.name,
                "method": method if row else f"{method} (absent)",
                **(row or {}),
            }
