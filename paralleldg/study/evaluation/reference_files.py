"""A reference posterior, and its file."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.files import PathLike, write_json
from paralleldg.graphs.pairs import pair_count

FORMAT_VERSION = 1


class Reference(NamedTuple):
    kind: str  # "enumeration", "long run" or "unsettled"
    probabilities: Array  # of every pair
    largest_error: float = 0.0  # Monte Carlo standard errors, over all pairs
    mean_error: float = 0.0


def write_reference(path: PathLike, reference: Reference) -> None:
    pairs = np.flatnonzero(reference.probabilities)
    sparse = {"pairs": pairs.tolist(), "probabilities": reference.probabilities[pairs].tolist()}
    write_json(path, {"format": FORMAT_VERSION} | reference._asdict() | sparse)


def read_reference(path: PathLike, order: int) -> Reference:
    stored = json.loads(Path(path).read_text(encoding="utf-8"))
    if (version := stored.pop("format")) != FORMAT_VERSION:
        raise InputError(f"{path} has format {version}. Upgrade paralleldg to read it.")
    probabilities = np.zeros(pair_count(order))
    probabilities[stored.pop("pairs")] = stored["probabilities"]
    return Reference(**stored | {"probabilities": probabilities})
