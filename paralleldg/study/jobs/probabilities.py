"""Edge probabilities in JSON, as a reference's file and an external run's record hold them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.files import PathLike, write_json
from paralleldg.graphs.pairs import pair_count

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


def packed(probabilities: Array) -> dict[str, list[Any]]:
    """Return the indices of the pairs whose probability is not zero, and those probabilities."""
    pairs = np.flatnonzero(probabilities)
    return {"pairs": pairs.tolist(), "probabilities": probabilities[pairs].tolist()}


def unpacked(stored: Mapping[str, Any], order: int) -> Array:
    """Rebuild the probabilities of all pairs of `order` vertices from the result of `packed`."""
    probabilities = np.zeros(pair_count(order))
    probabilities[stored["pairs"]] = stored["probabilities"]
    return probabilities
