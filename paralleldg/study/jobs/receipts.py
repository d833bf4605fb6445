"""Receipts: each job's note of where it ran, and of what its result depends on.

A result's name is a hash of its settings. Some causes of a result have no place in that name,
such as an external program or a user's data. The receipt holds a fingerprint of each, which is a
short hash, so that the next run of the study can tell that one has changed.
"""

import functools
import hashlib
import json
import os
import shutil
import subprocess
import sys
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from paralleldg.errors import InputError
from paralleldg.files import write_json
from paralleldg.study.jobs.chains import Command
from paralleldg.study.jobs.job import Job, as_json
from paralleldg.study.jobs.names import digest
from paralleldg.study.jobs.paths import RESULTS
from paralleldg.study.jobs.program_files import IMAGE, host_path, program_files

FORMAT_VERSION = 1
UNSTEADY = "changed during the run"  # in place of a fingerprint, so the job runs once more
_PLACES = {"image_file", "image_flags", "depends_on", "module"}
LIBRARIES = "<libraries>"  # a cause of a failure on the host, but not of a result
# What makes each interpreter print the folders that hold its libraries.
_PRINT_FOLDERS = {
    "python": ["-c", "import sys; print(*sys.path, sep='\\n')"],
    "Rscript": ["--vanilla", "-e", "writeLines(.libPaths())"],
}
_ENDS_OF_IMAGE = 1 << 20  # bytes; an image's header holds an id that is new with each build


@dataclass(frozen=True)
class Receipt:
    """What one finished job says about itself."""

    ran_in: str  # the image's file, or "host"
    machine: str
    version: str
    causes: dict[str, str | None]  # fingerprints; None for a file that the program itself writes
    try_again: bool  # whether the next run of the study should repeat the job
    code: str = ""  # a hash of the package, which decides how `arguments` are spelt
    arguments: dict[str, str] = field(default_factory=dict)  # from `hashed_arguments`


def watched_files(job: Job) -> dict[str, Path]:
    """Name the files that decide a job's result, other than the results of other jobs."""
    files = {path: Path(path) for path in job.inputs if is_source_file(path)}
    return files | (program_files(job.command) if job.command else {})


def is_source_file(path: str) -> bool:
    """Whether an input is a file that no job writes."""
    return not path.startswith(f"{RESULTS}/") and os.path.isfile(path)


def causes_of(job: Job) -> dict[str, str]:
    """Fingerprint each of a job's watched files."""
    return {name: fingerprint(path, name == IMAGE) for name, path in watched_files(job).items()}


def hashed_arguments(job: Job) -> dict[str, str]:
    """Hash each of a job's arguments, so that a command that was edited by hand is noticed.

    The parts of a command that say where its files are on this machine are left out.
    """

    def without_places(fields: dict[str, Any]) -> dict[str, Any]:
        return {name: fields[name] for name in sorted(fields.keys() - _PLACES)}

    return {
        name: digest(json.loads(as_json(value), object_hook=without_places, parse_int=float))
        for name, value in job.arguments.items()
    }


def libraries_of(command: Command) -> str:
    """Fingerprint the libraries of Python and R that a command would find on the host."""
    is_ours = "{python}" in command.template
    return _libraries(
        host_path(command), (command.interpreter or sys.executable) if is_ours else "python"
    )


@functools.cache
def _libraries(path: str, python: str) -> str:
    """Hash the names and dates of the libraries of the interpreters that are on this PATH."""
    listing = []
    for language, words in _PRINT_FOLDERS.items():
        if program := shutil.which(python if language == "python" else language, path=path):
            asked = subprocess.run(
                [program, *words], capture_output=True, text=True, stdin=subprocess.DEVNULL
            )
            for folder in filter(os.path.isabs, asked.stdout.splitlines()):
                # Each library has a folder that is new when it is installed.
                marks = [*Path(folder).glob("*.dist-info"), *Path(folder).glob("*/DESCRIPTION")]
                listing += [(str(mark), mark.stat().st_mtime_ns) for mark in sorted(marks)]
    return hashlib.sha256(repr(listing).encode()).hexdigest()[:16]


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


def fingerprint(path: Path, is_image: bool = False) -> str:
    """Hash a file's content. Of an image, which is large, hash only the size and both ends."""
    status = path.stat()
    return _hash_of(path.resolve(), is_image, status.st_size, status.st_ctime_ns)


@functools.cache
def _hash_of(path: Path, is_image: bool, size: int, changed: int) -> str:
    """Hash a file or an image. `changed` only keys the cache, as many jobs share a file."""
    if path.is_dir():  # an image that was built with --sandbox
        files = sorted(Path(folder, name) for folder, _, names in os.walk(path) for name in names)
        listing = [(status.st_size, status.st_mtime_ns) for status in map(os.lstat, files)]
        return hashlib.sha256(repr(listing).encode()).hexdigest()[:16]
    if not os.access(path, os.R_OK):  # a program that may be run, but not read
        return f"{size} bytes of {path.stat().st_mtime_ns}"
    with path.open("rb") as stream:
        if not is_image:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:16]
        head = stream.read(_ENDS_OF_IMAGE)
        stream.seek(max(0, size - _ENDS_OF_IMAGE))
        return hashlib.sha256(b"%d %b %b" % (size, head, stream.read())).hexdigest()[:16]
