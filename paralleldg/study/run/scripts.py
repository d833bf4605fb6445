"""Running one of the scripts in `workflow/scripts/` on a job, and writing the job's receipt."""

import os
import runpy
from typing import Any

from paralleldg.files import PathLike
from paralleldg.study.jobs.command import HOST
from paralleldg.study.jobs.kinds import ImageJob
from paralleldg.study.jobs.program_files import is_code
from paralleldg.study.jobs.receipts import Receipt, causes_of, receipt_path, write_receipt
from paralleldg.study.run.environment import current_image
from paralleldg.version import __version__


def run_script(script: PathLike, job: Any) -> None:
    """Call the script's `main` with the job. It returns True if the next run should repeat it."""
    main = runpy.run_path(os.fspath(script))["main"]
    if isinstance(job, ImageJob):  # an image is no result, so it has no receipt
        main(job)
        return
    receipt_path(job.output).unlink(missing_ok=True)
    before = causes_of(job)
    try_again = bool(main(job))
    # A file that the arguments name may be one that the program writes, such as its own log.
    written = [
        name
        for name, fingerprint in causes_of(job).items()
        if fingerprint != before.get(name) and not is_code(name)
    ]
    causes = before | dict.fromkeys(written)
    place = getattr(job, "image_file", None) or current_image() or HOST
    write_receipt(job.output, Receipt(place, os.uname().nodename, __version__, causes, try_again))
