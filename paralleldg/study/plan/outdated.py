"""Which stored results must be computed again, for reasons that their dates do not show.

Those are an edited program, data replaced by an older file, new settings of an evaluation, a
command that was changed and run by hand, and a fault in the set-up that may have been mended.
`profiles/default/config.yaml` says why Snakemake's own triggers are not used for this.
"""

import os
from collections.abc import Mapping

from paralleldg.chains.record import Record
from paralleldg.errors import InputError
from paralleldg.provenance import code_digest
from paralleldg.study.jobs.job import Job
from paralleldg.study.jobs.program_files import IMAGE, PROGRAM
from paralleldg.study.jobs.receipts import (
    LIBRARIES,
    Receipt,
    causes_of,
    hashed_arguments,
    libraries_of,
    read_receipt,
    watched_files,
)


def outdated_outputs(jobs: Mapping[str, Job]) -> set[str]:
    """Return the stored outputs whose jobs asked to be tried again, or whose causes changed."""
    receipts = {output: read_receipt(output) for output in jobs if os.path.exists(output)}
    stated = (cause for each in receipts.values() if each for cause in each.causes.items())
    written = {name for name, fingerprint in stated if fingerprint is None}

    def is_outdated(job: Job, receipt: Receipt | None) -> bool:
        if receipt is None:
            return _seems_changed(job)
        is_edited = (
            receipt.code == code_digest()
            and not hashed_arguments(job).items() <= receipt.arguments.items()
        )
        return receipt.try_again or is_edited or bool(_differing(job, receipt) - written)

    return {output for output, receipt in receipts.items() if is_outdated(jobs[output], receipt)}


def _differing(job: Job, receipt: Receipt) -> set[str]:
    """Name the causes of a job that are new, edited or deleted.

    A program that is not found at all does not count, so results can be read on another machine.
    """
    causes = causes_of(job)
    if job.command and LIBRARIES in receipt.causes:
        causes[LIBRARIES] = libraries_of(job.command)
    differing = {name for name, now in causes.items() if receipt.causes.get(name) != now}
    if causes.keys() - {PROGRAM, IMAGE, LIBRARIES, *job.inputs}:
        deleted = receipt.causes.keys() - causes.keys() - {PROGRAM, IMAGE}
        differing |= {name for name in deleted if not os.path.isabs(name)}
    return differing


def _seems_changed(job: Job) -> bool:
    """Guess from its files' dates whether a result that has no receipt is out of date.

    The results of version 1.1 have no receipts.
    """
    try:
        is_external = job.output.endswith(".pdg") and job.command
        if is_external and Record(job.output).footer.settings.get("failure") in ("error", "set-up"):
            return True  # version 1.1 stored a fault in the set-up as the method's own error
    except InputError:
        return True
    files = watched_files(job).values()
    return any(file.stat().st_mtime > os.path.getmtime(job.output) for file in files)
