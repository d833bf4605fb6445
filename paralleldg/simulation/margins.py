"""Turn normal columns into the kinds that people bring. The graph stays that of the normal ones."""

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array

MARGINS = "normal", "skewed", "heavy-tailed", "ratings", "binary"
_TAIL_FREEDOM = 3  # of the t distribution


def with_margins(
    normals: Array, margins: list[str], levels: int, shift: float, rng: Generator
) -> Array:
    """Transform standard normal columns by increasing functions. They take the margins in turn.

    A skewed column is log-normal, and a heavy-tailed one has a t distribution. Ratings have
    `levels` codes from 0, and binary answers have two. The cuts between codes give equal shares.
    All those of a column are then moved by a normal draw whose standard deviation is `shift`.
    """
    from scipy.special import ndtr, ndtri, stdtrit

    columns = []
    for place, column in enumerate(normals.T):
        margin = margins[place % len(margins)]
        if margin == "skewed":
            column = np.exp(column)
        elif margin == "heavy-tailed":
            column = -np.sign(column) * stdtrit(_TAIL_FREEDOM, ndtr(-np.abs(column)))
        elif margin != "normal":
            count = 2 if margin == "binary" else levels
            column = np.digitize(column, ndtri(np.arange(1, count) / count) + rng.normal(0, shift))
        columns.append(column)
    return np.column_stack(columns).astype(float)
