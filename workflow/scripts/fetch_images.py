"""Download the container images of other programs, unless they are on disk already."""

import os

from paralleldg.errors import InputError
from paralleldg.files import write_text
from paralleldg.study.jobs.kinds import ImageJob
from paralleldg.study.run.images import fetch_image


def main(job: ImageJob) -> None:
    """Fetch each missing image. A failure stops the job only if the job `must_succeed`."""
    for address, file in job.images.items():
        try:
            if not os.path.exists(file):
                fetch_image(address, file)
        except InputError as error:
            if job.must_succeed:
                raise
            print(error)  # the runs that need the image will be listed as failed
    write_text(job.output, "")
