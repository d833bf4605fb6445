"""A sparse precision matrix K, held with its graph and its inverse.

*Detaching* a variable leaves the inverse of K without that variable's row and column, which is the
covariance of the others given it. *Attaching* the variable again takes its column of K.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.bitsets import has_bit
from paralleldg.graphs.dynamic import build_graph, flip_edge
from paralleldg.graphs.lists import Lists, item, length
from paralleldg.jit import inline, routine
from paralleldg.samplers.spike_slab.covariance import (
    Covariance,
    add_term,
    clear,
    new_covariance,
    read_row,
)
from paralleldg.samplers.spike_slab.rows import GROUP, add_rows, new_rows, set_row

LEAST_PIVOT = 1e-9  # as a share of its diagonal entry; a smaller pivot is rounding error


class Precision(NamedTuple):
    """A positive definite matrix that is zero off a graph."""

    values: Array  # only the diagonal and the graph's edges are kept up to date
    bits: Array  # row v is the bit set of the neighbours of v
    neighbours: Lists
    has_changed: Array  # flags the vertices whose neighbours have changed since they were scored
    covariance: Covariance
    read: Array  # scratch: the rows of the covariance that a move has read
    vectors: Array  # scratch: the row that updates the covariance, and a row of zeros
    weights: Array  # scratch: one for each row of `read`


def new_precision(values: Array, edges: Edges) -> Precision:
    """Wrap a matrix whose graph has these edges. Call `invert` before the first move."""
    order = len(values)
    graph = build_graph(edges, order, is_chordal=False)
    scratch = new_rows(order, order), new_rows(2, order), np.zeros(order + GROUP)
    return Precision(
        values, graph.bits, graph.neighbours, np.ones(order, bool), new_covariance(order), *scratch
    )


@inline
def set_edge(precision: Precision, first: int, second: int, is_present: bool) -> bool:
    """Make a pair an edge, or no edge, and return whether that changed the graph."""
    changes = has_bit(precision.bits, first, second) != is_present
    if changes:
        flip_edge(precision.bits, precision.neighbours, first, second)
        precision.has_changed[first] = precision.has_changed[second] = True
    return changes


@routine
def combine_read(precision: Precision, count: int) -> None:
    """Set `vectors[0]` to the sum of the first `count` rows of `read`, with `weights`."""
    set_row(precision.vectors, 0, 0.0, precision.vectors, 1)
    add_rows(precision.vectors, 0, precision.read, precision.weights, count)


@inline
def detach(precision: Precision, vertex: int) -> None:
    """Condition the covariance on one variable."""
    read_row(precision.covariance, vertex, precision.vectors, 0)
    add_term(precision.covariance, -1 / precision.vectors[0, vertex], precision.vectors, 0)


@inline
def attach(precision: Precision, vertex: int, pivot: float) -> None:
    """Bring a detached variable back into the covariance.

    With u its column of K and A the covariance, `vectors[0]` must hold A u. `pivot` is its diagonal
    entry less u'A u, which is one over the variable's variance.
    """
    precision.vectors[0, vertex] = -1.0
    add_term(precision.covariance, 1 / pivot, precision.vectors, 0)


@routine
def invert(precision: Precision, noise: Array, rng: Generator) -> None:
    """Compute the covariance afresh, by attaching the variables one at a time.

    That writes the covariance as a sum of squares. So each column of `noise` is filled, at little
    cost, with a normal draw that has mean zero and this covariance.
    """
    values, neighbours, vectors = precision.values, precision.neighbours, precision.vectors
    clear(precision.covariance)
    for vertex in range(len(values)):
        count = 0
        for slot in range(length(neighbours, vertex)):
            other = item(neighbours, vertex, slot)
            if other < vertex:
                read_row(precision.covariance, other, precision.read, count)
                precision.weights[count] = values[vertex, other]
                count += 1
        combine_read(precision, count)
        explained = 0.0
        for slot in range(length(neighbours, vertex)):
            other = item(neighbours, vertex, slot)
            explained += values[vertex, other] * vectors[0, other]  # zero for later vertices
        values[vertex, vertex] = max(values[vertex, vertex], explained * (1 + LEAST_PIVOT))
        pivot = values[vertex, vertex] - explained
        attach(precision, vertex, pivot)
        for column in range(noise.shape[1]):
            size = rng.standard_normal() / math.sqrt(pivot)
            noise[vertex, column] = 0.0
            for other in range(vertex + 1):
                noise[other, column] += size * vectors[0, other]
