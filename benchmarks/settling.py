"""Seconds until `paralleldg sample` or `learn`, with no options, has a settled answer."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.problems import FIELD, Cases, Rows, make_problem
from benchmarks.processes import PARALLELDG, Finished, measure
from paralleldg.chains.driver import DEFAULT_TOLERANCE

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
# The graphs' family, the variables, the rows, the kind of data, and how many tables.
LEARNED = (
    *((family, 100, rows, "gaussian", 3) for family in FIELD for rows in (40, 700)),
    ("random", 20, 2500, "binary", 3),
    ("random", 25, 2500, "ratings", 3),
    ("random", 1000, 400, "gaussian", 2),
)
RIVALS = "local", "gg99"
PATIENCE = 120  # seconds for a rival, or twice the default's if that is more


class Outcome(NamedTuple):
    process: Finished
    summary: dict[str, Any]
    matrix: np.ndarray

    @property
    def verdict(self) -> dict[str, Any]:
        return self.summary["diagnostics"]


def _run(out: Path, *arguments: Any) -> Outcome:
    process = measure([*PARALLELDG, *arguments, "--out", out])
    matrix = np.loadtxt(out / "edge_probabilities.csv", delimiter=",", skiprows=1)
    return Outcome(process, json.loads((out / "summary.json").read_text()), matrix)


def _rival(sampler: str, data: Path, out: Path, limit: float, ours: np.ndarray) -> dict[str, Any]:
    """The same target, checks and tolerance. It is resumed past its cap while time remains."""
    options = "--sampler", sampler, "--prior", "edge-penalty:1", "--tolerance", DEFAULT_TOLERANCE
    found = _run(out, "sample", data, *options, "--seed", 1, "--time-limit", limit)
    seconds = found.process.seconds
    while found.verdict["largest_error"] > DEFAULT_TOLERANCE and seconds < 0.9 * limit:
        found = _run(out, "resume", out, "--time-limit", limit - seconds)
        seconds += found.process.seconds
    return {
        f"{sampler}_seconds": seconds,
        f"{sampler}_passed": found.verdict["converged"],
        f"{sampler}_error": found.verdict["largest_error"],
        f"{sampler}_gap": np.abs(found.matrix - ours).max(),
    }


def settling(folder: Path, cases: Cases = CASES, rivals: Sequence[str] = RIVALS) -> Rows:
    """Two seeds of each case, from start to exit, and how far apart they are; then the rivals."""
    for family, order, rows in cases:
        problem, out = make_problem(folder, family, order, rows=rows), folder / "out"
        first, second = runs = [_run(out, "sample", problem.path, "--seed", k) for k in (1, 2)]
        row = {
            "data": problem.name,
            "seconds": np.mean([run.process.seconds for run in runs]),
            "passed": sum(run.verdict["converged"] for run in runs),
            "rungs": max(run.summary["search"]["rungs"] for run in runs),
            "largest_error": max(run.verdict["largest_error"] for run in runs),
            "largest_gap": np.abs(first.matrix - second.matrix).max(),
            **{key: first.verdict[key] for key in ("settled_edges", "unsettled_edges")},
            "peak_mb": max(run.process.megabytes for run in runs),
            "folder_mb": sum(path.stat().st_size for path in out.iterdir()) / 2**20,
            **problem.accuracy(first.matrix),
        }
        limit, pooled = max(PATIENCE, 2 * row["seconds"]), (first.matrix + second.matrix) / 2
        for sampler in rivals:
            row |= _rival(sampler, problem.path, out, limit, pooled)
        yield row


def learning(folder: Path, cases: Cases = LEARNED) -> Rows:
    """`paralleldg learn` from start to exit, with the trials by which it chooses."""
    for family, order, rows, kind, tables in cases:
        for seed in range(1, tables + 1):
            problem = make_problem(folder, family, order, kind, rows, seed)
            run = _run(folder / "out", "learn", problem.path)
            yield {
                "data": problem.name,
                "rows": rows,
                "kind": kind,
                "seed": seed,
                "sampler": run.summary["settings"]["sampler"],
                "seconds": run.process.seconds,
                "passed": run.verdict["converged"],
                "largest_error": run.verdict["largest_error"],
                "peak_mb": run.process.megabytes,
                **problem.accuracy(run.matrix),
            }
