"""Time per step beside the authors' own programs: same data, same steps, from the empty graph.

A peer's start-up, measured by a run of a few steps, is subtracted. Ours writes its record;
the Java programs write nothing, and the original writes its trajectory, as it must.
"""

import importlib.util
import os
import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.problems import Problem, make_problem
from benchmarks.processes import measure
from benchmarks.speed import Rows
from paralleldg.chains.driver import scratch_chain
from paralleldg.formats.data import read_data
from paralleldg.samplers.registry import resolve
from paralleldg.study.run.trilearn_sampler import run_pgibbs

# Each holds the command that starts the program; the benchmark appends its flags.
ORIGINAL, JAVA = "PARALLELDG_ORIGINAL", "PARALLELDG_JAVA"
_REPEATS = 3  # of each peer, since the times of single runs differ by up to twofold


def _original(sampler: str, problem: Problem, steps: int) -> float:
    def seconds(length: int) -> float:
        flags: list[Any] = ["-f", problem.path, "-M", length, "-R", 100, "-p", "uniform", "-s", 1]
        flags += ["-t", "benchpress", "-o", problem.path.parent, "-F", "original.csv"]
        flags += ["--parallel"] * (sampler == "parallel")
        return measure([*shlex.split(os.environ[ORIGINAL]), *flags]).seconds

    return seconds(steps + 20) - seconds(20)


def _java(index: int, problem: Problem, steps: int) -> float:
    def seconds(length: int) -> float:
        flags = ["-n", length, "-s", index, "-a", 0, "-r", 1, "-b"]
        return measure([*shlex.split(os.environ[JAVA]), *flags], stdin=problem.path).seconds

    return seconds(steps + 1) - seconds(1)


def _trilearn(problem: Problem, steps: int) -> float:
    settings = resolve("o19", problem.order, steps=steps)
    record = run_pgibbs(
        read_data(problem.path, None), settings, problem.path.with_suffix(".pdg"), seed=1
    )
    return record.footer.seconds


def _ours(sampler: str, problem: Problem, steps: int) -> float:
    model = read_data(problem.path, None).model(raw=True)
    interval = 100 if sampler in ("parallel", "single-move") else None
    settings, times = (
        resolve(sampler, problem.order, steps=steps, refresh_interval=interval),
        [],
    )
    for seed in range(5):
        with scratch_chain(model, settings, seed) as record:
            times.append(record.footer.seconds - record.footer.checkpoints[0][1])
    return median(times)


def peers(folder: Path) -> Rows:
    present = {
        "parallelDG": ORIGINAL in os.environ,
        "Java": JAVA in os.environ,
        "trilearn": importlib.util.find_spec("trilearn") is not None,
    }
    races: list[tuple[str, str, Callable[[Problem, int], float], dict[int, int]]] = [
        *(
            ("parallelDG", name, partial(_original, name), {50: 20_000, 200: 20_000})
            for name in ("parallel", "single-move")
        ),
        *(
            ("Java", name, partial(_java, index), {50: 300_000, 200: 100_000})
            for index, name in enumerate(("gg99", "gt13-s", "gt13-m"))
        ),
        ("trilearn", "o19", _trilearn, {50: 4}),
    ]
    for peer, sampler, theirs, lengths in races:
        for order, steps in lengths.items():
            problem = make_problem(folder, "ar", order)
            ours = _ours(sampler, problem, steps)
            row = {
                "sampler": sampler,
                "p": order,
                "steps": steps,
                "us_per_step": 1e6 * ours / steps,
            }
            if present[peer]:
                seconds = median(theirs(problem, steps) for _ in range(_REPEATS))
                yield row | {
                    "peer": peer,
                    "peer_us_per_step": 1e6 * seconds / steps,
                    "ratio": seconds / ours,
                }
            else:
                yield row | {"peer": f"{peer} (absent)"}
