"""The covariance matrix, which is the inverse of a chain's precision, with its updates delayed.

Every move changes the covariance by two outer products. Applied one at a time, those would wait on
memory. So they are queued, and applied together when the queue is full. A row that is read in the
meantime has the queued terms added to it.
"""

from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Scalars, fields, new_scalars
from paralleldg.jit import inline, routine
from paralleldg.samplers.spike_slab.rows import (
    GROUP,
    add_outer_products,
    add_rows,
    add_squares,
    new_rows,
    set_row,
)

_QUEUE = fields(length="i8", capacity="i8")
_FITS_IN_CACHE = 256  # variables; a larger matrix is slow to reach, and worth a longer queue


class Covariance(NamedTuple):
    """A symmetric matrix: the lower triangle of `applied`, plus each queued left[k]' right[k]."""

    applied: Array
    left: Array
    right: Array
    diagonal: Array  # in row 0, with the queued terms included
    weights: Array  # scratch
    queue: Scalars
    order: int


def new_covariance(order: int) -> Covariance:
    """Return a matrix of zeros."""
    queue = new_scalars(_QUEUE)
    capacity = queue["capacity"] = GROUP * (1 if order <= _FITS_IN_CACHE else 4)
    rows = (new_rows(count, order) for count in (order, capacity, capacity, 1))
    applied, left, right, diagonal = rows
    return Covariance(applied, left, right, diagonal, np.zeros(capacity + GROUP), queue, order)


@inline
def clear(covariance: Covariance) -> None:
    """Set the matrix to zero."""
    covariance.queue.length = 0
    for row in range(np.uintp(covariance.order)):
        covariance.diagonal[0, row] = 0.0
        for column in range(np.uintp(covariance.applied.shape[1])):
            covariance.applied[row, column] = 0.0


@routine
def add_term(covariance: Covariance, weight: float, rows: Array, row: int) -> None:
    """Add the outer product of `rows[row]` with itself, times `weight`."""
    applied, left, right, diagonal, _, queue, order = covariance
    set_row(left, queue.length, weight, rows, row)
    set_row(right, queue.length, 1.0, rows, row)
    add_squares(diagonal, weight, rows, row)
    queue.length += 1
    if queue.length == queue.capacity:
        add_outer_products(applied, order, left, right, queue.length)
        queue.length = 0


@routine
def read_row(covariance: Covariance, vertex: int, target: Array, row: int) -> None:
    """Write the covariances of `vertex` with every variable into `target[row]`."""
    applied, left, right, _, weights, queue, order = covariance
    set_row(target, row, 1.0, applied, vertex)
    for other in range(np.uintp(vertex + 1), np.uintp(order)):
        target[np.uintp(row), other] = applied[other, np.uintp(vertex)]
    if queue.length:
        for term in range(queue.length):
            weights[term] = left[term, vertex]
        add_rows(target, row, right, weights, queue.length)


@inline
def entry(covariance: Covariance, first: int, second: int) -> float:
    """Return the covariance of two variables."""
    value: float = covariance.applied[max(first, second), min(first, second)]
    for term in range(np.uintp(covariance.queue.length)):
        value += covariance.left[term, first] * covariance.right[term, second]
    return value
