"""Which stored results must be computed again, for reasons that Snakemake cannot see.

Snakemake repeats a job whose output is missing or is older than an input. It does not notice an
edited program, a fault in the set-up that may have been mended, or a deleted chain whose scores
are still there.
"""

import os
from collections.abc import Mapping
from typing import Any

from paralleldg.chains.record import Record
from paralleldg.errors import InputError
from paralleldg.study.jobs.kinds import ChainJob, ImageJob, Simulation
from paralleldg.study.jobs.program_files import program_files
from paralleldg.study.jobs.receipts import causes_of, read_receipt


def outdated_outputs(jobs: Mapping[str, Any]) -> set[str]:
    """Return the outputs that exist, but are out of date. `jobs` maps each output to its job."""
    stored = set(filter(os.path.exists, jobs))
    # A simulated input is left out: drawing it again would run every chain on it again.
    deleted = {path for path in jobs.keys() - stored if not isinstance(jobs[path], Simulation)}
    results = [jobs[path] for path in stored if not isinstance(jobs[path], ImageJob)]
    outdated = {job.output for job in results if deleted & set(job.inputs) or _has_changed(job)}
    due = [jobs[path] for path in outdated | deleted]
    needed_images = {job.image_file for job in due if isinstance(job, ChainJob)}
    for path, job in jobs.items():
        if isinstance(job, ImageJob):
            absent = {file for file in job.images.values() if not os.path.exists(file)}
            if absent if job.must_succeed else absent & needed_images:
                outdated.add(path)
    return outdated


def _has_changed(job: Any) -> bool:
    """Whether a job asked to be tried again, or something that its result depends on has changed.

    A program that is no longer found does not count, so results can be read on another machine.
    """
    receipt, causes = read_receipt(job.output), causes_of(job)
    if receipt is None:
        return _seems_changed(job) if isinstance(job, ChainJob) else bool(causes)
    return receipt.try_again or any(
        receipt.causes.get(name, "") not in (fingerprint, None)
        for name, fingerprint in causes.items()
    )


def _seems_changed(job: ChainJob) -> bool:
    """Judge a run that has no receipt, as those of version 1.1 have none, by its files' dates."""
    if job.spec.command is None:
        return False
    try:
        if Record(job.output).footer.settings.get("failure") in ("error", "set-up"):
            return True  # version 1.1 stored a fault in the set-up as the method's own error
    except InputError:
        return True
    files = program_files(job.spec.command, job.image_file).values()
    return any(file.stat().st_mtime > os.path.getmtime(job.output) for file in files)
