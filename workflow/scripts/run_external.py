"""Run a command or a Benchpress module on one data set. A failure is stored as the result."""

from functools import partial
from pathlib import Path

from paralleldg.study.jobs.chains import ChainSpec
from paralleldg.study.jobs.requests import Estimator
from paralleldg.study.run.external import run_external
from paralleldg.study.run.failures import attempt


def main(
    data: Path,
    algorithm: ChainSpec,
    output: Path,
    constraints: Path | None = None,
    input: Path | None = None,
    input_estimator: Estimator | None = None,
) -> bool:
    """Return True if a fault in the set-up spoiled the run, so that it is tried again.

    A module may also take edge constraints, and the graph that an estimator makes of an input run.
    """
    start = (input, input_estimator) if input and input_estimator else None
    return attempt(
        partial(run_external, constraints=constraints, start=start), algorithm, data, output
    )
