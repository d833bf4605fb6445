"""Descriptions: JSON files with the arguments that are too long for a command line.

An evaluation or a report is about many runs, so its job is given a file that lists them.
"""

import json
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter

from paralleldg.files import write_text
from paralleldg.study.jobs.job import as_json
from paralleldg.study.jobs.names import digest
from paralleldg.study.jobs.paths import WORKING_FILES
from paralleldg.study.jobs.receipts import fingerprint, is_source_file
from paralleldg.study.jobs.requests import Report, Request
from paralleldg.version import __version__

FORMAT_VERSION = 1
Described = TypeVar("Described", Request, Report)


def write_description(subject: Request | Report) -> Path:
    """Write a request or a report to a file that is named by a hash of its content.

    The content includes the version, and a fingerprint of each of the user's files that the job
    reads. So a change in any of those gives the job another file, and it runs again.
    """
    files = {path: fingerprint(Path(path)) for path in subject.inputs if is_source_file(path)}
    header = {"format": FORMAT_VERSION, "version": __version__, "files": files}
    text = as_json(header | {"of": subject})
    path = Path(WORKING_FILES, "descriptions", f"{digest(text)}.json")
    if not path.exists():
        write_text(path, text)
    return path


def read_description(path: Path, kind: type[Described]) -> Described:
    """Read the request or the report that `write_description` wrote."""
    return TypeAdapter(kind).validate_python(json.loads(path.read_text(encoding="utf-8"))["of"])
