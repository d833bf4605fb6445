"""Run one of our samplers, or a baseline, on one data set. A failure is stored as the result."""

from pathlib import Path

from paralleldg.study.jobs.chains import ChainSpec
from paralleldg.study.run.failures import attempt
from paralleldg.study.run.samplers import run_baseline, run_sampler


def main(data: Path, algorithm: ChainSpec, output: Path) -> bool:
    """Return True if a fault in the set-up spoiled the run, so that it is tried again."""
    print(algorithm, flush=True)
    if algorithm.as_table:
        from paralleldg.study.run.as_table import run_as_table  # slow to import

        return attempt(run_as_table, algorithm, data, output)
    return attempt(run_sampler if algorithm.settings else run_baseline, algorithm, data, output)
