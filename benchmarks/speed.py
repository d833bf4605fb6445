"""Our own samplers: cost per step, mixing, threads, memory and start-up."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import paralleldg
from benchmarks.problems import make_problem
from benchmarks.processes import PARALLELDG, measure
from paralleldg.samplers.registry import SAMPLERS

Rows = Iterator[dict[str, Any]]
EXAMPLE = Path(__file__).parent.parent / "examples/plants.csv"


def steps(folder: Path) -> Rows:
    """One second of every sampler, from the true AR graph, with its default settings."""
    for kind in ("gaussian", "discrete"):
        for order in (50, 200, 1000, 2000):
            path = make_problem(folder, "ar", order, kind).path
            for sampler, declared in SAMPLERS.items():
                if kind == "discrete" and declared.target.has_precision:
                    continue
                done = measure([sys.executable, "-m", "benchmarks.one_chain", path, sampler, 1])
                found = json.loads(done.output)
                overhead = done.seconds - found.pop("sampling_seconds")
                row = {"model": kind, "p": order, "sampler": sampler, **found}
                yield row | {"peak_mb": done.megabytes, "start_up_seconds": overhead}


def mixing(folder: Path) -> Rows:
    """`local` and `gg99` on one posterior, for equal times, from one well-fitting graph."""
    for order, seconds in ((200, 8), (1000, 15)):
        table = paralleldg.read_table(make_problem(folder, "ar", order).path)
        start = paralleldg.sample(table, sampler="local", chains=1, steps=10_000 * order).draws(1)[
            0
        ]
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


def whole_runs(folder: Path) -> Rows:
    """`paralleldg sample` as a user runs it."""

    def sample(
        name: str, data: Path, *options: Any, repeats: int = 1, **variables: str
    ) -> dict[str, Any]:
        runs, sampling = [], []
        for _ in range(repeats):
            runs.append(measure([*PARALLELDG, "sample", data, "--out", out, *options], **variables))
            sampling.append(json.loads((out / "summary.json").read_text())["sampling_seconds"])
        row = {"run": name, "seconds": median(run.seconds for run in runs)}
        return row | {
            "sampling_seconds": median(sampling),
            "peak_mb": max(r.megabytes for r in runs),
        }

    out = folder / "out"
    yield {
        "run": "paralleldg --help",
        "seconds": median(measure([*PARALLELDG, "--help"]).seconds for _ in range(5)),
    }
    yield sample("example table", EXAMPLE, repeats=5)
    with tempfile.TemporaryDirectory() as cache:
        yield sample("example table, first run", EXAMPLE, PARALLELDG_CACHE_DIR=cache)
    path = make_problem(folder, "ar", 200).path
    for threads in (1, 2):
        options = "--steps", 5_000_000, "--threads", threads
        yield sample(f"p = 200, four chains on {threads} thread(s)", path, *options, repeats=3)
    yield sample("p = 200, ten times the steps", path, "--steps", 50_000_000)
