"""Running one of the scripts in `workflow/scripts/` on a job, and writing the job's receipt."""

import os
import runpy
from pathlib import Path
from typing import Any

from paralleldg.files import PathLike
from paralleldg.study.jobs.command import HOST
from paralleldg.study.jobs.kinds import ChainJob, ImageJob
from paralleldg.study.jobs.program_files import IMAGE, PROGRAM, declared_files, is_code, short_name
from paralleldg.study.jobs.receipts import (
    UNSTEADY,
    Receipt,
    causes_of,
    read_receipt,
    receipt_path,
    write_receipt,
)
from paralleldg.study.run.environment import current_image
from paralleldg.version import __version__


def run_script(script: PathLike, job: Any) -> None:
    """Call the `main` of a workflow script with the job, and write the job's receipt.

    `main` returns True if the next run of the study should repeat the job.
    """
    main = runpy.run_path(os.fspath(script))["main"]
    if isinstance(job, ImageJob):  # an image is no result, so it has no receipt
        main(job)
        return
    earlier = read_receipt(job.output)
    receipt_path(job.output).unlink(missing_ok=True)
    before = causes_of(job)
    try_again = bool(main(job))
    causes = before | _changed_meanwhile(job, before, earlier.causes if earlier else {})
    place = getattr(job, "image_file", None) or current_image() or HOST
    write_receipt(job.output, Receipt(place, os.uname().nodename, __version__, causes, try_again))


def _changed_meanwhile(
    job: Any, before: dict[str, str], earlier: dict[str, str | None]
) -> dict[str, str | None]:
    """Return marks, in place of fingerprints, for the files that changed while a program ran.

    A file that the program itself writes, such as its own log, is no cause of the result, and is
    marked None. Such a file is new, or is not code and changes during two runs in a row. A single
    change may be a user's edit, so it is marked `UNSTEADY`.

    `before` has the fingerprints from the start of this run, and `earlier` those from the previous
    receipt.
    """
    if not (isinstance(job, ChainJob) and job.spec.command):
        return {}
    inputs = {PROGRAM, IMAGE, *job.inputs, *map(short_name, declared_files(job.spec.command))}
    marks: dict[str, str | None] = {}
    for name, now in causes_of(job).items():
        was_written = name in earlier and earlier[name] is None
        if was_written or (now != before.get(name) and name not in inputs):
            is_new = name not in before
            if was_written or is_new or (earlier.get(name) == UNSTEADY and not is_code(Path(name))):
                marks[name] = None
            else:
                marks[name] = UNSTEADY
    return marks
