"""Which stored results must be computed again, for reasons that Snakemake cannot see.

Snakemake repeats a job whose output is missing or is older than an input. It does not notice an
edited program, data replaced by an older file, a fault in the set-up that may have been mended,
or a deleted chain whose scores are still there.
"""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from paralleldg.chains.record import Record
from paralleldg.errors import InputError
from paralleldg.study.jobs.kinds import ChainJob, ImageJob, Job, Simulation
from paralleldg.study.jobs.program_files import IMAGE, PROGRAM, program_files
from paralleldg.study.jobs.receipts import Receipt, causes_of, read_receipt


def outdated_outputs(jobs: Mapping[str, Any]) -> set[str]:
    """Return the outputs that exist, but are out of date. `jobs` maps each output to its job."""
    stored = set(filter(os.path.exists, jobs))
    # A simulated input is left out: drawing it again would run every chain on it again.
    deleted = {path for path in jobs.keys() - stored if not isinstance(jobs[path], Simulation)}
    results = [jobs[path] for path in stored if not isinstance(jobs[path], ImageJob)]
    outdated = {job.output for job in results if deleted & set(job.inputs)}
    outdated.update(_changed_outputs(results))
    due = [jobs[path] for path in outdated | deleted]
    needed_images = {job.image_file for job in due if isinstance(job, ChainJob)}
    for path, job in jobs.items():
        if isinstance(job, ImageJob):
            absent = {file for file in job.images.values() if not os.path.exists(file)}
            if absent if job.must_succeed else absent & needed_images:
                outdated.add(path)
    return outdated


def _changed_outputs(jobs: list[Any]) -> Iterator[str]:
    """Yield the outputs of the jobs that asked to be tried again, or whose causes have changed."""
    receipts = {job.output: read_receipt(job.output) for job in jobs}
    stated = (cause for each in receipts.values() if each for cause in each.causes.items())
    written = {name for name, fingerprint in stated if fingerprint is None}
    for job in jobs:
        receipt = receipts[job.output]
        if receipt is None:
            has_changed = _seems_changed(job) if isinstance(job, Job) else True
        else:
            has_changed = receipt.try_again or bool(_differing(job, receipt) - written)
        if has_changed:
            yield job.output


def _differing(job: Any, receipt: Receipt) -> set[str]:
    """Name the causes of a job that are new, edited or deleted.

    A program that is not found at all does not count, so results can be read on another machine.
    """
    causes = causes_of(job)
    differing = {name for name, now in causes.items() if receipt.causes.get(name) != now}
    if causes.keys() - {PROGRAM, IMAGE, *job.inputs}:
        deleted = receipt.causes.keys() - causes.keys() - {PROGRAM, IMAGE}
        differing |= {name for name in deleted if not os.path.isabs(name)}
    return differing


def _seems_changed(job: Job) -> bool:
    """Guess from its files' dates whether an external run that has no receipt is out of date.

    The runs of version 1.1 have no receipts.
    """
    if not isinstance(job, ChainJob) or job.spec.command is None:
        return False
    try:
        if Record(job.output).footer.settings.get("failure") in ("error", "set-up"):
            return True  # version 1.1 stored a fault in the set-up as the method's own error
    except InputError:
        return True
    files = program_files(job.spec.command, job.image_file).values()
    return any(file.stat().st_mtime > os.path.getmtime(job.output) for file in files)
