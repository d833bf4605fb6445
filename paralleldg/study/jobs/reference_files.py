"""Writes and reads references: the edge probabilities that `posterior_error` compares with."""

import json
from pathlib import Path
from typing import NamedTuple

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.files import PathLike, write_json
from paralleldg.study.jobs.sparse import packed, unpacked

FORMAT_VERSION = 1


class Reference(NamedTuple):
    """The edge probabilities of one posterior, with their source and their precision."""

    kind: str  # "enumeration", "long run" or "unsettled"
    probabilities: Array  # of every pair
    largest_error: float = 0.0  # Monte Carlo standard errors, over all pairs
    mean_error: float = 0.0


def write_reference(path: PathLike, reference: Reference) -> None:
    """Write a reference as JSON, without its zero probabilities."""
    sparse = packed(reference.probabilities)
    write_json(path, {"format": FORMAT_VERSION} | reference._asdict() | sparse)


def read_reference(path: PathLike, order: int) -> Reference:
    """Read a reference for `order` vertices from the file that `write_reference` wrote."""
    stored = json.loads(Path(path).read_text(encoding="utf-8"))
    if (version := stored["format"]) != FORMAT_VERSION:
        raise InputError(f"{path} has format {version}. Upgrade paralleldg to read it.")
    errors = stored["largest_error"], stored["mean_error"]
    return Reference(stored["kind"], unpacked(stored, order), *errors)
