"""The update of one variable's column of the precision: its neighbours, and then their entries.

It follows Wang (2015, doi:10.1214/14-BA916), with the exact zeros of Sulem, Jewson and Rossell.
Every change of neighbours is weighed with the column's entries integrated out.

Write A for the covariance of the other variables given this one, M for the posterior scale, m for
this variable's diagonal entry of M, and w for the slab's standard deviation. For a set z of
neighbours, let U = A[z, z] + I / (m w^2) and s = M[z, vertex] / m. Then z has the log weight

    (m s'U^-1 s - log|U| - |z| log(m w^2)) / 2 - the prior's costs of its edges.

The matrix over all variables is held *swept* on z (Goodnight 1979, doi:10.2307/2683825). Weighing a
change then takes a few operations, and making one takes about 2 |z| p.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Scalars, fields, new_scalars
from paralleldg.graphs.draws import accepts, below
from paralleldg.graphs.lists import item, length
from paralleldg.jit import inline, routine, vectorised
from paralleldg.models.gaussian.score import GaussianScore
from paralleldg.models.priors import PriorTerms, edge_cost
from paralleldg.samplers.spike_slab.precision import (
    LEAST_PIVOT,
    Precision,
    attach,
    combine_read,
    detach,
    entry,
    read_row,
    set_edge,
)
from paralleldg.samplers.spike_slab.rows import add_rows, new_rows, set_row, spread_row

_PIVOTS, _LINEAR, _ROW, _FREED, _EXPONENTS = range(5)
_SCALARS = fields(size="i8", squares="f8", ridge="f8", work="i8")  # |z|, m and 1 / (m w^2)
_LARGEST_EXPONENT = 300.0
_MOST_SWAPS = 20  # in one step, so that a hub stays cheap


class Neighbourhood(NamedTuple):
    """The swept matrix. A *slot* is a neighbour's position in `members`, `swept` and `read`."""

    members: Array
    slots: Array  # for each variable, its slot, or -1 if it is no neighbour
    swept: Array  # the neighbours' rows; their own block is -U^-1
    vectors: Array  # rows: the swept diagonal, the swept s, and three of scratch
    scalars: Scalars


def new_neighbourhood(order: int) -> Neighbourhood:
    """Allocate the scratch space for `order` variables."""
    rows = new_rows(order, order), new_rows(5, order)
    return Neighbourhood(np.zeros(order, int), np.full(order, -1), *rows, new_scalars(_SCALARS))


@vectorised
def _fill(vectors: Array, diagonal: Array, scale: Array, vertex: int, ridge: float) -> None:
    """Write the diagonal and s as they are before any sweep."""
    row = np.uintp(vertex)
    shrink = 1 / scale[row, row]
    for other in range(np.uintp(len(scale))):
        vectors[_PIVOTS, other] = max(diagonal[0, other], 0.0) + ridge
        vectors[_LINEAR, other] = scale[row, other] * shrink


@inline
def _begin_empty(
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
def _flip_gain(near: Neighbourhood, pivot: float, linear: float, cost: float) -> float:
    """Return the change in log weight if a variable joins or leaves, given its swept entries.

    A neighbour has a negative pivot. `cost` is the prior's cost of the variable's edge.
    """
    fit = near.scalars.squares * linear * linear / (2 * pivot)
    if pivot > 0:
        return float(fit - math.log(pivot / near.scalars.ridge) / 2 - cost)
    return float(fit - math.log(-pivot * near.scalars.ridge) / 2 + cost)


@inline
def _swept_entry(near: Neighbourhood, precision: Precision, first: int, second: int) -> float:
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
        vectors[_PIVOTS, other] -= ratio * vectors[_ROW, other]
        vectors[_LINEAR, other] -= ratio * linear


@routine
def _flip(near: Neighbourhood, precision: Precision, other: int) -> None:
    """Make a variable a neighbour if it is none, or else remove it."""
    members, slots, swept, vectors, scalars = near
    weights, read = precision.weights, precision.read
    pivot, linear = vectors[_PIVOTS, other], vectors[_LINEAR, other]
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
    vectors[_PIVOTS, other], vectors[_LINEAR, other] = -1 / pivot, linear / abs(pivot)
    if joins:
        set_row(swept, size, 1 / pivot, vectors, _ROW)
        swept[size, other] = -1 / pivot
        members[size], slots[other] = other, size
    scalars.size = size + joins
    scalars.work += 60 + (size + 8) * (6 + swept.shape[1] // 4)


class Column(NamedTuple):
    """What a column's update needs beside the precision."""

    near: Neighbourhood
    slab: float  # the prior standard deviation of an edge's entry, in the model's units
    similar: Array  # pairs of highly correlated variables, repeated by weight
    paired_flips: int  # tried for each column
    swaps: float  # tried for each of a column's neighbours
    chances: Array  # (variables, variables): the sums of each pair's conditional probabilities


@inline
def _odds(near: Neighbourhood, pivot: float, linear: float, cost: float) -> float:
    """Return the conditional odds that a variable is a neighbour, given its swept entries."""
    scalars = near.scalars
    inverse = 1 / pivot
    exponent = scalars.squares * linear * linear * abs(inverse) / 2 - cost
    width = math.sqrt(scalars.ridge * (inverse if pivot > 0 else -pivot))
    return math.exp(min(exponent, _LARGEST_EXPONENT)) * width


@routine
def _scan(
    column: Column, precision: Precision, prior: PriorTerms, vertex: int, rng: Generator
) -> None:
    """Draw, for each variable in turn, whether it is a neighbour: a Gibbs scan."""
    near, vectors = column.near, column.near.vectors
    for other in range(len(near.slots)):
        if other == vertex:
            continue
        at = np.uintp(other)
        pivot = vectors[_PIVOTS, at]
        odds = _odds(near, pivot, vectors[_LINEAR, at], edge_cost(prior, vertex, other))
        chance = odds / (1 + odds)
        column.chances[np.uintp(vertex), at] += chance
        if (rng.random() < chance) == (pivot > 0):
            _flip(near, precision, other)
    near.scalars.work += 12 * len(near.slots)


@routine
def _flip_pairs(
    column: Column, precision: Precision, prior: PriorTerms, vertex: int, rng: Generator
) -> None:
    """Offer to flip two highly correlated variables at once, a few times.

    Two such variables may stand in for each other. Or their difference may predict this variable
    although neither does alone.
    """
    near, vectors = column.near, column.near.vectors
    for _ in range(column.paired_flips):
        row = below(rng, len(column.similar))
        first, second = column.similar[row, 0], column.similar[row, 1]
        if first == vertex or second == vertex:
            continue
        pivot, linear = vectors[_PIVOTS, first], vectors[_LINEAR, first]
        shared = _swept_entry(near, precision, first, second)
        gain = _flip_gain(near, pivot, linear, edge_cost(prior, vertex, first)) + _flip_gain(
            near,
            vectors[_PIVOTS, second] - shared * shared / pivot,
            vectors[_LINEAR, second] - shared * linear / pivot,
            edge_cost(prior, vertex, second),
        )
        if accepts(rng, gain):
            _flip(near, precision, first)
            _flip(near, precision, second)
    near.scalars.work += column.paired_flips * (40 + near.scalars.size)


@vectorised
def _exponents_without(near: Neighbourhood, prior: PriorTerms, vertex: int, slot: int) -> None:
    """Write each variable's pivot, and its log odds but for that, if one neighbour were removed."""
    vectors, swept, row, old = near.vectors, near.swept, np.uintp(slot), near.members[slot]
    shrink, linear, half = (
        1 / vectors[_PIVOTS, old],
        vectors[_LINEAR, old],
        near.scalars.squares / 2,
    )
    for at in range(np.uintp(len(near.slots))):
        ratio = swept[row, at] * shrink
        left, pivot = (
            vectors[_LINEAR, at] - ratio * linear,
            vectors[_PIVOTS, at] - ratio * swept[row, at],
        )
        vectors[_FREED, at] = abs(pivot)
        vectors[_EXPONENTS, at] = half * left * left / abs(pivot) - edge_cost(prior, vertex, at)
    for each in range(near.scalars.size):
        vectors[_EXPONENTS, near.members[each]] = -math.inf
    vectors[_FREED, old], vectors[_EXPONENTS, vertex], vectors[_FREED, vertex] = (
        -shrink,
        -math.inf,
        1.0,
    )
    vectors[_EXPONENTS, old] = -half * linear * linear * shrink - edge_cost(prior, vertex, old)


@inline
def _rough_exp(exponent: float) -> float:
    """Return (1 - x / 64)^-64, which is a little above exp(x) for x up to 0, and far quicker."""
    value = 1 / (1 - exponent / 64)
    value = (value * value) * (value * value)  # written out, since a power is not vectorised
    value = (value * value) * (value * value)
    return (value * value) * (value * value)


@vectorised
def _rough_odds(vectors: Array, order: int, highest: float) -> None:
    """Write each variable's rough odds into `vectors[_ROW]`, up to a common factor."""
    for at in range(np.uintp(order)):
        vectors[_ROW, at] = _rough_exp(vectors[_EXPONENTS, at] - highest) / math.sqrt(
            vectors[_FREED, at]
        )


@routine
def _swap(
    near: Neighbourhood, precision: Precision, prior: PriorTerms, vertex: int, rng: Generator
) -> None:
    """Remove a random neighbour, and draw who takes its place from all variables, itself included.

    Two rivals that explain the same thing could otherwise change places only through a graph with
    both or with neither. The draw uses rough odds, and a Metropolis step corrects for them.
    """
    vectors, order, slot = near.vectors, len(near.slots), below(rng, near.scalars.size)
    old, highest, total = near.members[slot], -math.inf, 0.0
    _exponents_without(near, prior, vertex, slot)
    for at in range(np.uintp(order)):
        highest = max(highest, vectors[_EXPONENTS, at])
    _rough_odds(vectors, order, highest)
    for at in range(np.uintp(order)):
        total += vectors[_ROW, at]
    near.scalars.work += 80 + 4 * order
    left, new = total * rng.random() - vectors[_ROW, old], -1
    if not left > 0:  # the neighbour stays, as one that the prior requires always does
        return
    vectors[_ROW, old] = 0.0
    while left > 0 and new < order - 1:
        new += 1
        left -= vectors[_ROW, new]
    joining, leaving = vectors[_EXPONENTS, new] - highest, vectors[_EXPONENTS, old] - highest
    gain = joining - leaving + 64 * math.log((64 - joining) / (64 - leaving))
    if vectors[_ROW, new] > 0 and accepts(rng, gain):
        _flip(near, precision, old)
        _flip(near, precision, new)


@inline
def _draw_entries(near: Neighbourhood, entries: Array, rng: Generator) -> None:
    """Draw the column's entry for each neighbour given the earlier ones, using up `near.swept`.

    The entries are normal with mean -U^-1 s and covariance U^-1 / m.
    """
    members, _, swept, vectors, scalars = near
    for slot in range(scalars.size):
        entries[slot] = -vectors[_LINEAR, members[slot]]
    for slot in range(scalars.size):
        pivot = swept[slot, members[slot]]
        deviation = math.sqrt(abs(pivot) / scalars.squares) * rng.standard_normal()
        entries[slot] += deviation
        for later in range(slot + 1, scalars.size):
            ratio = swept[slot, members[later]] / pivot
            entries[later] += ratio * deviation
            for rest in range(np.uintp(later), np.uintp(scalars.size)):
                at = np.uintp(members[rest])
                swept[np.uintp(later), at] -= ratio * swept[np.uintp(slot), at]


@inline
def _adopt(near: Neighbourhood, precision: Precision, vertex: int) -> int:
    """Give the vertex the neighbours in `near`, and return the number of edges that change."""
    changes = 0
    for slot in range(length(precision.neighbours, vertex) - 1, -1, -1):
        other = item(precision.neighbours, vertex, slot)
        changes += set_edge(precision, vertex, other, near.slots[other] >= 0)
    for slot in range(near.scalars.size):
        changes += set_edge(precision, vertex, near.members[slot], True)
    return changes


@routine
def update_column(
    column: Column,
    precision: Precision,
    score: GaussianScore,
    prior: PriorTerms,
    vertex: int,
    rng: Generator,
) -> int:
    """Redraw a variable's neighbours and column, and return the number of edges that change."""
    near, values, entries = column.near, precision.values, precision.weights
    detach(precision, vertex)
    _begin_empty(near, precision, score.posterior_scale, vertex, column.slab)
    for slot in range(length(precision.neighbours, vertex)):
        _flip(near, precision, item(precision.neighbours, vertex, slot))
    _scan(column, precision, prior, vertex, rng)
    _flip_pairs(column, precision, prior, vertex, rng)
    for _ in range(min(math.ceil(column.swaps * near.scalars.size), _MOST_SWAPS)):
        _swap(near, precision, prior, vertex, rng)
    _draw_entries(near, entries, rng)
    size = near.scalars.size
    combine_read(precision, size)
    pivot = 2 * rng.standard_gamma(score.degrees / 2) / near.scalars.squares
    explained = 0.0
    for slot in range(size):
        other = near.members[slot]
        values[vertex, other] = values[other, vertex] = entries[slot]
        explained += entries[slot] * precision.vectors[0, other]
    pivot = max(pivot, LEAST_PIVOT * (explained + 1 / near.scalars.squares))
    values[vertex, vertex] = pivot + explained
    attach(precision, vertex, pivot)
    near.scalars.work += 200 + len(values) ** 2 // 10 + size**3 // 6
    return _adopt(near, precision, vertex)
