"""How a job gets from the workflow to the process that runs it: as JSON, in one file a plan.

That process may be in a container with another Python and another Snakemake, or with none.
"""

import functools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from paralleldg.errors import InputError
from paralleldg.files import write_text
from paralleldg.study.jobs import KINDS
from paralleldg.study.names import digest
from paralleldg.version import __version__

FORMAT_VERSION = 1


@functools.cache
def _adapter(kind: str) -> TypeAdapter[Any]:
    return TypeAdapter(KINDS[kind])


def write_jobs(jobs: Mapping[str, Any], folder: Path = Path(".snakemake/plans")) -> Path:
    """Write the jobs, each under its first output, and return the file."""
    entries = {
        output: [type(job).__name__, _adapter(type(job).__name__).dump_json(job).decode()]
        for output, job in jobs.items()
    }
    text = json.dumps({"format": FORMAT_VERSION, "version": __version__, "jobs": entries})
    path = folder / f"{digest(text)}.json"
    if not path.exists():
        write_text(path, text)
    return path


def read_job(path: str | Path, output: str) -> Any:
    content = json.loads(Path(path).read_text(encoding="utf-8"))
    if (content["format"], content["version"]) != (FORMAT_VERSION, __version__):
        raise InputError(
            f"paralleldg {content['version']} planned this study, but the job has {__version__}. "
            "Build the image from the version that is on the host."
        )
    kind, text = content["jobs"][output]
    return _adapter(kind).validate_json(text)
