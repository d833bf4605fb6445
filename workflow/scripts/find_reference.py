"""Find the edge probabilities that `posterior_error` judges chains by."""

from paralleldg.study.jobs.kinds import ReferenceJob
from paralleldg.study.jobs.reference_files import write_reference
from paralleldg.study.run.references import find_reference


def main(job: ReferenceJob) -> None:
    write_reference(job.output, find_reference(job))
