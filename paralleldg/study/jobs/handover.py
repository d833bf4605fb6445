"""Passes jobs from the workflow to the processes that run them, in one JSON file for each plan.

Such a process may be in a container with another Python and another Snakemake, or with none.
"""

import json
from collections.abc import Mapping
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from paralleldg.errors import InputError
from paralleldg.files import write_text
from paralleldg.provenance import code_digest
from paralleldg.study.jobs import chains, command, kinds, requests
from paralleldg.study.jobs.names import digest
from paralleldg.version import __version__

FORMAT_VERSION = 2

# What JSON has no type for is written as {"its type": content}.
_CLASSES: dict[str, Any] = {
    name: value
    for module in (chains, command, kinds, requests)
    for name, value in vars(module).items()
    if is_dataclass(value)
}


def as_json(job: Any) -> str:
    """Write a job as text. Equal jobs give equal text."""
    return json.dumps(_encoded(job), default=str)


def _encoded(value: Any) -> Any:
    """Convert a value for JSON, tagging each dataclass, dictionary and tuple with its type."""
    if is_dataclass(value):
        return {type(value).__name__: [_encoded(field) for field in vars(value).values()]}
    if isinstance(value, dict):
        return {"dict": [[key, _encoded(item)] for key, item in value.items()]}
    if isinstance(value, tuple):
        return {"tuple": [_encoded(item) for item in value]}
    return [_encoded(item) for item in value] if isinstance(value, list) else value


def _decoded(tagged: dict[str, list[Any]]) -> Any:
    """Rebuild the dataclass, dictionary or tuple that `_encoded` tagged."""
    ((kind, content),) = tagged.items()
    if kind in _CLASSES:
        return _CLASSES[kind](*content)
    return dict(content) if kind == "dict" else tuple(content)


def write_jobs(jobs: Mapping[str, Any], folder: Path = Path(".snakemake/plans")) -> Path:
    """Write the jobs, each under its first output, and return the file."""
    header = {"format": FORMAT_VERSION, "version": __version__, "code": code_digest()}
    text = json.dumps(header | {"jobs": {output: as_json(job) for output, job in jobs.items()}})
    path = folder / f"{digest(text)}.json"
    if not path.exists():
        write_text(path, text)
    return path


def read_job(path: str | Path, output: str, image: str | None = None) -> Any:
    """Read from a plan's file the job that writes `output`.

    The version of paralleldg must be the one that made the plan. If this process is in an `image`,
    the source code must be the same too.
    """
    plan = json.loads(Path(path).read_text(encoding="utf-8"))
    if (plan["format"], plan["version"]) != (FORMAT_VERSION, __version__):
        raise InputError(
            f"paralleldg {plan['version']} planned this study, but the job has {__version__}. "
            "Build the image from the version that is on the host."
        )
    if image and plan["code"] != code_digest():
        raise other_code_error(image)
    if output not in plan["jobs"]:
        raise InputError(
            f"The study has no job that writes {output}. If the workflow is a module of another, "
            "leave out its `prefix`, and use Snakemake's --directory to move the results."
        )
    return json.loads(plan["jobs"][output], object_hook=_decoded)


def other_code_error(image: str) -> InputError:
    """Return the error for an image that was built from other code than the host's."""
    return InputError(
        f"The image {image} holds other paralleldg code than the host, so its results could "
        "differ. Build the image again, with `make paralleldg.sif`."
    )
