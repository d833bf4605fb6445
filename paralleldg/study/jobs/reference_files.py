"""A reference posterior, and its file."""

import json
from pathlib import Path
from typing import NamedTuple

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.files import PathLike, write_json
from paralleldg.study.jobs.sparse import packed, unpacked

FORMAT_VERSION = 1


class Reference(NamedTuple):
    kind: str  # "enumeration", "long run" or "unsettled"
    probabilities: Array  # of every pair
    largest_error: float = 0.0  # Monte Carlo standard errors, over all pairs
    mean_error: float = 0.0


def write_reference(path: PathLike, reference: Reference) -> None:
    sparse = packed(reference.probabilities)
    write_json(path, {"format": FORMAT_VERSION} | reference._asdict() | sparse)


def read_reference(path: PathLike, order: int) -> Reference:
    stored = json.loads(Path(path).read_text(encoding="utf-8"))
    if (version := stored["format"]) != FORMAT_VERSION:
        raise InputError(f"{path} has format {version}. Upgrade paralleldg to read it.")
    errors = stored["largest_error"], stored["mean_error"]
    return Reference(stored["kind"], unpacked(stored, order), *errors)
