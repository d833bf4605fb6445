"""The headline: seconds until `paralleldg sample`, with no options, has a settled answer."""

import json
from pathlib import Path

import numpy as np

from benchmarks.problems import make_problem
from benchmarks.processes import PARALLELDG, measure
from benchmarks.speed import Rows

CASES = (
    ("cubic", 12, 1000),
    ("cubic", 24, 1000),
    ("ar", 25, None),
    ("ar", 100, None),
    ("cta", 100, None),
    ("lattice", 100, 700),
    ("ar", 200, None),
    ("cta", 200, None),
    ("ar", 1000, None),
)


def settling(folder: Path) -> Rows:
    """Two seeds of each case, from start to exit, and how far apart they are."""
    for family, order, rows in CASES:
        problem, out, runs = make_problem(folder, family, order, rows=rows), folder / "out", []
        for seed in (1, 2):
            done = measure([*PARALLELDG, "sample", problem.path, "--out", out, "--seed", seed])
            matrix = np.loadtxt(out / "edge_probabilities.csv", delimiter=",", skiprows=1)
            runs.append((done, json.loads((out / "summary.json").read_text()), matrix))
        finished, summaries, matrices = zip(*runs, strict=True)
        verdicts = [summary["diagnostics"] for summary in summaries]
        yield {
            "data": problem.name,
            "seconds": np.mean([done.seconds for done in finished]),
            "passed": sum(verdict["converged"] for verdict in verdicts),
            "rungs": max(summary["search"]["rungs"] for summary in summaries),
            "largest_gap": np.abs(np.subtract(*matrices)).max(),
            **{key: verdicts[0][key] for key in ("settled_edges", "unsettled_edges")},
            "peak_mb": max(done.megabytes for done in finished),
            "folder_mb": sum(path.stat().st_size for path in out.iterdir()) / 2**20,
            **problem.accuracy(matrices[0]),
        }
