"""Receipts: each job's note of where it ran, and of what its result depends on.

A result's name is a hash of its settings. Some causes of a result have no place in that name,
such as an external program or a user's data. The receipt holds a fingerprint of each, so that the
next run of the study can tell that one has changed.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from paralleldg.errors import InputError
from paralleldg.files import write_json
from paralleldg.study.jobs.fingerprints import fingerprint
from paralleldg.study.jobs.handover import as_json
from paralleldg.study.jobs.kinds import ChainJob
from paralleldg.study.jobs.names import digest
from paralleldg.study.jobs.paths import RESULTS
from paralleldg.study.jobs.program_files import IMAGE, program_files
from paralleldg.study.jobs.requests import Report, Request, Summary
from paralleldg.version import __version__

FORMAT_VERSION = 1
UNSTEADY = "changed during the run"  # in place of a fingerprint, so the job runs once more


@dataclass(frozen=True)
class Receipt:
    """What one finished job says about itself."""

    ran_in: str  # the image's file, or "host"
    machine: str
    version: str
    causes: dict[str, str | None]  # fingerprints; None for a file that the program itself writes
    try_again: bool  # whether the next run of the study should repeat the job


def causes_of(job: Any) -> dict[str, str]:
    """Fingerprint what decides a job's result, beyond its name and the results of other jobs."""
    own_files = (Path(path) for path in job.inputs if not path.startswith(f"{RESULTS}/"))
    causes = {str(path): fingerprint(path) for path in own_files if path.is_file()}
    if isinstance(job, Request | Report | Summary):
        causes["settings"] = digest(as_json(job), __version__)
    if isinstance(job, ChainJob) and job.spec.command:
        parts = program_files(job.spec.command, job.image_file)
        causes |= {name: fingerprint(path, name == IMAGE) for name, path in parts.items()}
    return causes


def receipt_path(output: str) -> Path:
    """Return the file that holds the receipt of the job with this output."""
    return Path(RESULTS, "receipts", f"{output.removeprefix(f'{RESULTS}/')}.json")


def write_receipt(output: str, receipt: Receipt) -> None:
    write_json(receipt_path(output), {"format": FORMAT_VERSION} | asdict(receipt))


def read_receipt(output: str) -> Receipt | None:
    """Return the receipt of a result, or None if it is lost or its release wrote none."""
    path = receipt_path(output)
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    if (version := stored.pop("format")) != FORMAT_VERSION:
        raise InputError(f"{path} has format {version}. Upgrade paralleldg to read it.")
    return Receipt(**stored)
