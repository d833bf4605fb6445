"""The update of one variable's column of the precision: its neighbours, and then their entries.

It follows Wang (2015, doi:10.1214/14-BA916), with the exact zeros of Sulem, Jewson and Rossell.
Every change of neighbours is weighed with the column's entries integrated out, as
`neighbourhood.py` describes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array
from paralleldg.graphs.draws import accepts, below
from paralleldg.graphs.lists import item, length
from paralleldg.jit import inline, routine
from paralleldg.models.gaussian.score import GaussianScore
from paralleldg.models.priors import PriorTerms, edge_cost
from paralleldg.samplers.spike_slab.neighbourhood import (
    LINEAR,
    PIVOTS,
    Neighbourhood,
    begin_empty,
    flip,
    flip_gain,
    swept_entry,
)
from paralleldg.samplers.spike_slab.precision import (
    LEAST_PIVOT,
    Precision,
    attach,
    combine_read,
    detach,
    set_edge,
)

_LARGEST_EXPONENT = 300.0


class Column(NamedTuple):
    """What a column's update needs beside the precision."""

    near: Neighbourhood
    slab: float  # the prior standard deviation of an edge's entry, in the model's units
    similar: Array  # pairs of highly correlated variables, repeated by weight
    paired_flips: int  # tried for each column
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
        pivot = vectors[PIVOTS, at]
        odds = _odds(near, pivot, vectors[LINEAR, at], edge_cost(prior, vertex, other))
        chance = odds / (1 + odds)
        column.chances[np.uintp(vertex), at] += chance
        if (rng.random() < chance) == (pivot > 0):
            flip(near, precision, other)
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
        pivot, linear = vectors[PIVOTS, first], vectors[LINEAR, first]
        shared = swept_entry(near, precision, first, second)
        gain = flip_gain(near, pivot, linear, edge_cost(prior, vertex, first)) + flip_gain(
            near,
            vectors[PIVOTS, second] - shared * shared / pivot,
            vectors[LINEAR, second] - shared * linear / pivot,
            edge_cost(prior, vertex, second),
        )
        if accepts(rng, gain):
            flip(near, precision, first)
            flip(near, precision, second)
    near.scalars.work += column.paired_flips * (40 + near.scalars.size)


@inline
def _draw_entries(near: Neighbourhood, entries: Array, rng: Generator) -> None:
    """Draw the column's entry for each neighbour given the earlier ones, using up `near.swept`.

    The entries are normal with mean -U^-1 s and covariance U^-1 / m.
    """
    members, _, swept, vectors, scalars = near
    for slot in range(scalars.size):
        entries[slot] = -vectors[LINEAR, members[slot]]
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
    begin_empty(near, precision, score.posterior_scale, vertex, column.slab)
    for slot in range(length(precision.neighbours, vertex)):
        flip(near, precision, item(precision.neighbours, vertex, slot))
    _scan(column, precision, prior, vertex, rng)
    _flip_pairs(column, precision, prior, vertex, rng)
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
