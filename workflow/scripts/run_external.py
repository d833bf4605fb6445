"""Run another program on one data set. A failure is stored as the result."""

from paralleldg.study.jobs.kinds import ChainJob
from paralleldg.study.run.external import run_external
from paralleldg.study.run.failures import attempt


def main(job: ChainJob) -> bool:
    """Run the job's command or Benchpress module.

    Return True if a fault in the set-up spoiled the run, so that it is tried again.
    """
    return attempt(run_external, job)
