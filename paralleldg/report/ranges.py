"""Estimates with their intervals, one to a row, as plain data for a page or a figure."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array


class Ranges(NamedTuple):
    """A dot plot. Each row has a label, a dot for its estimate and a line for its interval."""

    title: str
    axis: str  # names the quantity
    labels: Sequence[str]
    estimates: Array
    lower: Array
    upper: Array
    colours: Sequence[str]
    is_hollow: Sequence[bool]  # for each dot; an edge's is hollow unless it is present
    key: Sequence[str]  # to the labels that were cut; see `labels.py`
    guides: Sequence[float] = (0.0,)  # values that are marked by a line, and always in view

    @property
    def limits(self) -> tuple[float, float]:
        """The ends of the axis, which are round numbers."""
        values = np.concatenate([self.lower, self.upper, self.guides])
        low, high = np.floor(np.nanmin(values) * 10) / 10, np.ceil(np.nanmax(values) * 10) / 10
        return float(low), float(max(high, low + 0.1))

    def percent(self, value: float) -> float:
        """Return how far along the axis a value lies."""
        low, high = self.limits
        return round(100 * (value - low) / (high - low), 1)
