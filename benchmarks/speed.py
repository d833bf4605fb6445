"""Our own samplers: cost per step, mixing, threads, memory and start-up."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import paralleldg
from benchmarks.problems import Cases, Rows, make_problem
from benchmarks.processes import PARALLELDG, measure
from paralleldg.samplers.registry import SAMPLERS

EXAMPLE = Path(__file__).parent.parent / "examples/plants.csv"
FIRST_RUN = "example table, first run"
# A run's name, its variables (None for the example table), its options, and its repeats.
WHOLE_RUNS = (
    ("example table", None, (), 5),
    (FIRST_RUN, None, (), 1),
    ("p = 200, four chains on one thread", 200, ("--steps", 5_000_000, "--threads", 1), 3),
    ("p = 200, four chains on two threads", 200, ("--steps", 5_000_000, "--threads", 2), 3),
    ("p = 200, ten times the steps", 200, ("--steps", 50_000_000), 1),
)


def steps(
    folder: Path,
    orders: Sequence[int] = (50, 200, 1000, 2000),
    samplers: Sequence[str] = tuple(SAMPLERS),
    seconds: float = 1,
) -> Rows:
    """One second of every sampler, from the true AR graph, with its default settings."""
    for kind in ("gaussian", "discrete"):
        for order in orders:
            path = make_problem(folder, "ar", order, kind).path
            for sampler in samplers:
                if kind == "discrete" and SAMPLERS[sampler].target.has_precision:
                    continue
                done = measure(
                    [sys.executable, "-m", "benchmarks.one_chain", path, sampler, seconds]
                )
                found = json.loads(done.output)
                overhead = done.seconds - found.pop("sampling_seconds")
                row = {"model": kind, "p": order, "sampler": sampler, **found}
                yield row | {"peak_mb": done.megabytes, "start_up_seconds": overhead}


def mixing(folder: Path, cases: Cases = ((200, 8), (1000, 15))) -> Rows:
    """`local` and `gg99` on one posterior, for equal times, from one well-fitting graph."""
    for order, seconds in cases:
        table = paralleldg.read_table(make_problem(folder, "ar", order).path)
        (start,) = paralleldg.sample(table, sampler="local", chains=1, steps=10_000 * order).draws(
            1
        )
        for sampler in ("local", "gg99"):
            options = {"prior": "edge-penalty:1", "steps": 10**10, "time_limit": seconds}
            posterior = paralleldg.sample(table, sampler=sampler, start=start, **options)
            found, spent = posterior.diagnostics, posterior.summary()["sampling_seconds"]
            rates = {f"ess_{name}_per_second": size / spent for name, size in found.ess.items()}
            yield {
                "p": order,
                "sampler": sampler,
                **rates,
                "edges_in_disagreement": len(found.disagreements),
            }


def whole_runs(folder: Path, cases: Cases = WHOLE_RUNS) -> Rows:
    """`paralleldg sample` as a user runs it. A first run has an empty cache, and so compiles."""
    out = folder / "out"
    for name, order, options, repeats in cases:
        data = make_problem(folder, "ar", order).path if order else EXAMPLE
        cache = {"PARALLELDG_CACHE_DIR": str(folder / "cache")} if name == FIRST_RUN else {}
        runs, sampling = [], []
        for _ in range(repeats):
            runs.append(measure([*PARALLELDG, "sample", data, "--out", out, *options], **cache))
            sampling.append(json.loads((out / "summary.json").read_text())["sampling_seconds"])
        yield {
            "run": name,
            "seconds": median(run.seconds for run in runs),
            "sampling_seconds": median(sampling),
            "peak_mb": max(run.megabytes for run in runs),
        }
