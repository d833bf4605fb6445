"""Run a command or a Benchpress module on one data set. A failure is stored as the result."""

from pathlib import Path

from paralleldg.study.jobs.chains import ChainSpec
from paralleldg.study.run.external import run_external
from paralleldg.study.run.failures import attempt


def main(data: Path, algorithm: ChainSpec, output: Path) -> bool:
    """Return True if a fault in the set-up spoiled the run, so that it is tried again."""
    return attempt(run_external, algorithm, data, output)
