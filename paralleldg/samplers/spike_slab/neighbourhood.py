"""A detached variable's set of neighbours, with the weight of every set one change away.

Write A for the covariance of the other variables given this one, M for the posterior scale, m for
this variable's diagonal entry of M, and w for the slab's standard deviation. For a set z, let
U = A[z, z] + I / (m w^2) and s = M[z, vertex] / m. With the variable's column of the precision
integrated out, z has the log weight

    (m s'U^-1 s - log|U| - |z| log(m w^2)) / 2 - the prior's costs of its edges.

The matrix over all variables is held *swept* on z (Goodnight 1979, doi:10.2307/2683825). Weighing a
change then takes a few operations, and making one takes about 2 |z| p.
"""

import math
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Scalars, fields, new_scalars
from paralleldg.jit import inline, routine, vectorised
from paralleldg.samplers.spike_slab.covariance import entry, read_row
from paralleldg.samplers.spike_slab.precision import Precision
from paralleldg.samplers.spike_slab.rows import add_rows, new_rows, set_row, spread_row

PIVOTS, LINEAR, _ROW = 0, 1, 2
_SCALARS = fields(size="i8", squares="f8", ridge="f8", work="i8")  # |z|, m and 1 / (m w^2)


class Neighbourhood(NamedTuple):
    """The swept matrix. A *slot* is a neighbour's position in `members`, `swept` and `read`."""

    members: Array
    slots: Array  # for each variable, its slot, or -1 if it is no neighbour
    swept: Array  # the neighbours' rows; their own block is -U^-1
    vectors: Array  # rows: the swept diagonal, the swept s, and scratch
    scalars: Scalars


def new_neighbourhood(order: int) -> Neighbourhood:
    """Allocate the scratch space for `order` variables."""
    rows = new_rows(order, order), new_rows(3, order)
    return Neighbourhood(np.zeros(order, int), np.full(order, -1), *rows, new_scalars(_SCALARS))


@vectorised
def _fill(vectors: Array, diagonal: Array, scale: Array, vertex: int, ridge: float) -> None:
    """Write the diagonal and s as they are before any sweep."""
    row = np.uintp(vertex)
    shrink = 1 / scale[row, row]
    for other in range(np.uintp(len(scale))):
        vectors[PIVOTS, other] = max(diagonal[0, other], 0.0) + ridge
        vectors[LINEAR, other] = scale[row, other] * shrink


@inline
def begin_empty(
    near: Neighbourhood, precision: Precision, scale: Array, vertex: int, slab: float
) -> None:
    """Start from no neighbours, for a vertex that is detached. `slab` is w."""
    scalars = near.scalars
    for slot in range(scalars.size):
        near.slots[near.members[slot]] = -1
    scalars.size, scalars.squares = 0, scale[vertex, vertex]
    scalars.ridge = 1 / (scalars.squares * slab * slab)
    _fill(near.vectors, precision.covariance.diagonal, scale, vertex, scalars.ridge)


@inline
def flip_gain(near: Neighbourhood, pivot: float, linear: float, cost: float) -> float:
    """Return the change in log weight if a variable joins or leaves, given its swept entries.

    A neighbour has a negative pivot. `cost` is the prior's cost of the variable's edge.
    """
    fit = near.scalars.squares * linear * linear / (2 * pivot)
    if pivot > 0:
        return float(fit - math.log(pivot / near.scalars.ridge) / 2 - cost)
    return float(fit - math.log(-pivot * near.scalars.ridge) / 2 + cost)


@inline
def swept_entry(near: Neighbourhood, precision: Precision, first: int, second: int) -> float:
    """Return the swept matrix's entry for two different variables."""
    if near.slots[first] >= 0:
        return float(near.swept[near.slots[first], second])
    if near.slots[second] >= 0:
        return float(near.swept[near.slots[second], first])
    value = entry(precision.covariance, first, second)
    for slot in range(np.uintp(near.scalars.size)):
        value -= precision.read[slot, first] * near.swept[slot, second]
    return value


@vectorised
def _sweep_vectors(vectors: Array, pivot: float, linear: float) -> None:
    """Update the diagonal and s for a sweep on the row in `vectors[_ROW]`."""
    shrink = 1 / pivot
    for other in range(np.uintp(vectors.shape[1])):
        ratio = vectors[_ROW, other] * shrink
        vectors[PIVOTS, other] -= ratio * vectors[_ROW, other]
        vectors[LINEAR, other] -= ratio * linear


@routine
def flip(near: Neighbourhood, precision: Precision, other: int) -> None:
    """Make a variable a neighbour if it is none, or else remove it."""
    members, slots, swept, vectors, scalars = near
    weights, read = precision.weights, precision.read
    pivot, linear = vectors[PIVOTS, other], vectors[LINEAR, other]
    slot, size = slots[other], scalars.size
    joins = slot < 0
    if joins:
        read_row(precision.covariance, other, read, size)
        set_row(vectors, _ROW, 1.0, read, size)
        for each in range(size):
            weights[each] = -read[size, members[each]]
        add_rows(vectors, _ROW, swept, weights, size)
        for each in range(size):
            vectors[_ROW, members[each]] = swept[each, other]
    else:
        set_row(vectors, _ROW, 1.0, swept, slot)
        size -= 1
        if slot < size:  # the last neighbour takes its slot
            set_row(swept, slot, 1.0, swept, size)
            set_row(read, slot, 1.0, read, size)
        members[slot], slots[members[size]] = members[size], slot
        slots[other] = -1
    for each in range(size):
        weights[each] = -swept[each, other] / pivot
    spread_row(swept, size, weights, vectors, _ROW)
    for each in range(size):
        swept[each, other] = -weights[each] if joins else weights[each]
    _sweep_vectors(vectors, pivot, linear)
    vectors[PIVOTS, other], vectors[LINEAR, other] = -1 / pivot, linear / abs(pivot)
    if joins:
        set_row(swept, size, 1 / pivot, vectors, _ROW)
        swept[size, other] = -1 / pivot
        members[size], slots[other] = other, size
    scalars.size = size + joins
    scalars.work += 60 + (size + 8) * (6 + swept.shape[1] // 4)
