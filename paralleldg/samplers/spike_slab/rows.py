"""Sums of matrix rows, which are the long loops of `spike-slab` and use vector instructions.

Every matrix here has the same padded width, so that no loop ends in a slow scalar remainder.
"""

import numpy as np

from paralleldg.arrays import Array
from paralleldg.jit import vectorised

LANES = 8  # a row's length is a multiple of this
GROUP = 4  # rows that one pass over a target adds up


def new_rows(count: int, order: int) -> Array:
    """Return at least `count` rows of zeros, with room for `order` columns and the padding."""
    width = -(-order // LANES) * LANES
    width += LANES * (width % 64 == 0)  # or the entries of a column would share a few cache sets
    rows = count + GROUP
    numbers = np.zeros(rows * width + LANES)
    first = -numbers.ctypes.data // numbers.itemsize % LANES  # a row starts a cache line
    return numbers[first : first + rows * width].reshape(rows, width)


@vectorised
def add_rows(target: Array, row: int, source: Array, weights: Array, count: int) -> None:
    """Add to `target[row]` the first `count` rows of `source`, each times its weight.

    `weights` must have room for `GROUP` more entries, which are overwritten.
    """
    for spare in range(GROUP):
        weights[count + spare] = 0.0
    into = np.uintp(row)
    for first in range(0, count, GROUP):
        a, b, c, d = np.uintp(first), np.uintp(first + 1), np.uintp(first + 2), np.uintp(first + 3)
        wa, wb, wc, wd = weights[a], weights[b], weights[c], weights[d]
        for column in range(np.uintp(target.shape[1])):
            target[into, column] += (wa * source[a, column] + wb * source[b, column]) + (
                wc * source[c, column] + wd * source[d, column]
            )


@vectorised
def spread_row(target: Array, count: int, weights: Array, source: Array, row: int) -> None:
    """Add `source[row]`, times a weight of its own, to each of the first `count` rows of target."""
    for into in range(np.uintp(count)):
        weight = weights[into]
        for column in range(np.uintp(target.shape[1])):
            target[into, column] += weight * source[np.uintp(row), column]


@vectorised
def add_squares(target: Array, weight: float, source: Array, row: int) -> None:
    """Add to `target[0]` the squares of the entries of `source[row]`, times `weight`."""
    for column in range(np.uintp(target.shape[1])):
        value = source[np.uintp(row), column]
        target[0, column] += weight * value * value


@vectorised
def set_row(target: Array, row: int, weight: float, source: Array, other: int) -> None:
    """Set `target[row]` to `source[other]` times `weight`. The two must be different rows."""
    for column in range(np.uintp(target.shape[1])):
        target[np.uintp(row), column] = weight * source[np.uintp(other), column]


@vectorised
def add_outer_products(matrix: Array, order: int, left: Array, right: Array, count: int) -> None:
    """Add left[k]' right[k], for each k below `count`, to the lower triangle of `matrix`.

    `count` must be a multiple of `GROUP`. Some entries just above the diagonal change too. Two rows
    are updated at once, so that each number that is loaded from `right` is used twice.
    """
    for top in range(0, order, 2):
        i, j = np.uintp(top), np.uintp(top + 1)
        end = np.uintp((top // LANES + 1) * LANES)
        for first in range(0, count, GROUP):
            a, b, c, d = (
                np.uintp(first),
                np.uintp(first + 1),
                np.uintp(first + 2),
                np.uintp(first + 3),
            )
            ia, ib, ic, id_ = left[a, i], left[b, i], left[c, i], left[d, i]
            ja, jb, jc, jd = left[a, j], left[b, j], left[c, j], left[d, j]
            if not (ia or ib or ic or id_ or ja or jb or jc or jd):
                continue
            for column in range(end):
                ra, rb, rc, rd = (
                    right[a, column],
                    right[b, column],
                    right[c, column],
                    right[d, column],
                )
                matrix[i, column] += (ia * ra + ib * rb) + (ic * rc + id_ * rd)
                matrix[j, column] += (ja * ra + jb * rb) + (jc * rc + jd * rd)
