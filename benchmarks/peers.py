"""Time per step beside the authors' own programs: same data, same steps, from the empty graph.

A peer's start-up, measured by a run of a few steps, is subtracted. Ours writes its record;
the Java programs write nothing, and the original writes its trajectory, as it must.
"""

import importlib.util
import os
import shlex
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.problems import Cases, Problem, Rows, make_problem
from benchmarks.processes import measure
from paralleldg.chains.driver import scratch_chain
from paralleldg.formats.data import read_data
from paralleldg.samplers.registry import resolve
from paralleldg.study.run.trilearn_sampler import run_pgibbs

# Each holds the command that starts the program; the benchmark appends its flags.
ORIGINAL, JAVA = "PARALLELDG_ORIGINAL", "PARALLELDG_JAVA"
_REPEATS = 3  # of each peer, since the times of single runs differ by up to twofold
JAVA_SAMPLERS = "gg99", "gt13-s", "gt13-m"  # in the order of the program's flag -s
# The peer, our sampler, the variables and the steps.
RACES = (
    *(("parallelDG", name, p, 20_000) for name in ("parallel", "single-move") for p in (50, 200)),
    *(("Java", name, *size) for name in JAVA_SAMPLERS for size in ((50, 300_000), (200, 100_000))),
    ("trilearn", "o19", 50, 4),
)


def _original(sampler: str, problem: Problem, steps: int) -> float:
    def seconds(length: int) -> float:
        flags: list[Any] = ["-f", problem.path, "-M", length, "-R", 100, "-p", "uniform", "-s", 1]
        flags += ["-t", "benchpress", "-o", problem.path.parent, "-F", "original.csv"]
        flags += ["--parallel"] * (sampler == "parallel")
        return measure([*shlex.split(os.environ[ORIGINAL]), *flags]).seconds

    return seconds(steps + 20) - seconds(20)


def _java(sampler: str, problem: Problem, steps: int) -> float:
    def seconds(length: int) -> float:
        flags = ["-n", length, "-s", JAVA_SAMPLERS.index(sampler), "-a", 0, "-r", 1, "-b"]
        return measure([*shlex.split(os.environ[JAVA]), *flags], stdin=problem.path).seconds

    return seconds(steps + 1) - seconds(1)


def _trilearn(sampler: str, problem: Problem, steps: int) -> float:
    settings = resolve(sampler, problem.order, steps=steps)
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


def peers(folder: Path, cases: Cases = RACES) -> Rows:
    """Time each of our samplers, and its author's program if that is installed."""
    programs = {
        "parallelDG": (ORIGINAL in os.environ, _original),
        "Java": (JAVA in os.environ, _java),
        "trilearn": (importlib.util.find_spec("trilearn") is not None, _trilearn),
    }
    for peer, sampler, order, steps in cases:
        problem, (is_present, theirs) = make_problem(folder, "ar", order), programs[peer]
        ours = _ours(sampler, problem, steps)
        row = {"sampler": sampler, "p": order, "steps": steps, "us_per_step": 1e6 * ours / steps}
        if is_present:
            seconds = median(theirs(sampler, problem, steps) for _ in range(_REPEATS))
            timed = {"peer_us_per_step": 1e6 * seconds / steps, "ratio": seconds / ours}
            yield row | {"peer": peer} | timed
        else:
            yield row | {"peer": f"{peer} (absent)"}
