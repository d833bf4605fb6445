"""Run one of our samplers, or a baseline, on one data set. A failure is stored as the result."""

from pathlib import Path

from paralleldg.study.jobs.chains import ChainSpec
from paralleldg.study.run.failures import attempt
from paralleldg.study.run.samplers import run_baseline, run_sampler


def main(data: Path, algorithm: ChainSpec, output: Path) -> bool:
    """Return True if a fault in the set-up spoiled the run, so that it is tried again."""
    print(algorithm, flush=True)
    return attempt(run_sampler if algorithm.settings else run_baseline, algorithm, data, output)
