"""Converts edge probabilities to and from their form in JSON, which leaves out the zeros."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.graphs.pairs import pair_count


def packed(probabilities: Array) -> dict[str, list[Any]]:
    """Return the indices of the pairs whose probability is not zero, and those probabilities."""
    pairs = np.flatnonzero(probabilities)
    return {"pairs": pairs.tolist(), "probabilities": probabilities[pairs].tolist()}


def unpacked(stored: Mapping[str, Any], order: int) -> Array:
    """Rebuild the probabilities of all pairs of `order` vertices from the result of `packed`."""
    probabilities = np.zeros(pair_count(order))
    probabilities[stored["pairs"]] = stored["probabilities"]
    return probabilities
