"""Run one of our samplers, or a baseline, on one data set. A failure is stored as the result."""

from paralleldg.study.jobs.kinds import ChainJob
from paralleldg.study.run.failures import attempt
from paralleldg.study.run.samplers import run_sampler


def main(job: ChainJob) -> bool:
    """Run the job's sampler or baseline.

    Return True if a fault in the set-up spoiled the run, so that it is tried again.
    """
    print(job, flush=True)
    if job.spec.settings:
        return attempt(run_sampler, job)
    from paralleldg.study.run.baselines import run_baseline  # samplers need none of its imports

    return attempt(run_baseline, job)
