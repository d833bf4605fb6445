"""The copula on skewed, ordinal and binary columns with gaps, beside BDgraph's."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import paralleldg
from benchmarks.accuracy import has_r_package, run_bdgraph
from benchmarks.problems import Problem, make_problem
from benchmarks.speed import Rows

EDGE_PRIOR = 1 / (1 + math.e)  # the odds of our default penalty
MARGINS = (
    np.exp,
    lambda normal: np.digitize(normal, [-1.2, -0.5, 0.2, 1.0]),
    lambda normal: normal > 0.4,
)


def mixed_problem(folder: Path, family: str, order: int, rows: int) -> Problem:
    """A third of the columns are of each kind, and a tenth of the cells are missing."""
    latent = make_problem(folder, family, order, rows=rows)
    normals = pd.read_csv(latent.path)
    columns = enumerate((normals / normals.std()).items())
    seen = pd.DataFrame({label: MARGINS[k % 3](column) * 1.0 for k, (label, column) in columns})
    path = latent.path.with_suffix(".mixed.csv")
    seen.mask(np.random.default_rng(0).random(seen.shape) < 0.1).to_csv(path, index=False)
    return latent._replace(path=path)


def _ours(problem: Problem, **options: Any) -> dict[str, Any]:
    posterior = paralleldg.sample(problem.path, **options)
    summary = posterior.summary()
    accuracy = problem.accuracy(posterior.edge_probabilities.to_numpy())
    passed = summary["diagnostics"]["converged"]
    return {"seconds": summary["sampling_seconds"], **accuracy, "passed": passed}


def mixed(folder: Path) -> Rows:
    for family, order in (("ar", 30), ("cta", 30), ("lattice", 30), ("cubic", 20)):
        problem = mixed_problem(folder, family, order, 400)
        found = {
            "paralleldg, 100,000 steps": _ours(problem, steps=100_000, warm_steps=100_000),
            "paralleldg": _ours(problem),
        }
        for iterations in (1_000, 10_000) if has_r_package("BDgraph") else ():
            length = iterations, 1
            found[f"gcgm, {iterations:,} iterations"] = run_bdgraph(
                problem, "gcgm", length, EDGE_PRIOR
            )
        yield from ({"data": problem.name, "method": name, **row} for name, row in found.items())


def mixed_rows(folder: Path) -> Rows:
    """The time of one sweep with its graph moves, on one core."""
    for rows in (400, 4_000, 40_000):
        problem = mixed_problem(folder, "ar", 30, rows)
        posterior = paralleldg.sample(problem.path, steps=1000 * rows, warm_steps=0, chains=1)
        (record,), metadata = posterior._contents.records, posterior._contents.metadata
        sweep = record.footer.seconds * metadata.steps_per_sweep / record.steps
        yield {"rows": rows, "ms_per_sweep": 1e3 * sweep, "us_per_row": 1e6 * sweep / rows}
