"""The probabilities of all pairs as JSON holds them, which is without the zeros."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.graphs.pairs import pair_count


def packed(probabilities: Array) -> dict[str, list[Any]]:
    pairs = np.flatnonzero(probabilities)
    return {"pairs": pairs.tolist(), "probabilities": probabilities[pairs].tolist()}


def unpacked(stored: Mapping[str, Any], order: int) -> Array:
    probabilities = np.zeros(pair_count(order))
    probabilities[stored["pairs"]] = stored["probabilities"]
    return probabilities
