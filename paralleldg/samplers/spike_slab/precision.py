"""A sparse precision matrix K, held with its graph and its inverse, the covariance.

Every move changes the covariance by two outer products. Applied one at a time, those would wait on
memory. So they are queued, and applied together when the queue is full. A row that is read in the
meantime has the queued terms added to it.

*Detaching* a variable leaves the inverse of K without that variable's row and column, which is the
covariance of the others given it. *Attaching* the variable again takes its column of K.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, Scalars, fields, new_scalars
from paralleldg.graphs.bitsets import has_bit
from paralleldg.graphs.dynamic import build_graph, flip_edge
from paralleldg.graphs.lists import Lists, item, length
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
LEAST_PIVOT = 1e-9  # as a share of its diagonal entry; a smaller pivot is rounding error


class Covariance(NamedTuple):
    """A symmetric matrix: the lower triangle of `applied`, plus each queued left[k]' right[k]."""

    applied: Array
    left: Array
    right: Array
    diagonal: Array  # in row 0, with the queued terms included
    weights: Array  # scratch
    queue: Scalars
    order: int


def _new_covariance(order: int) -> Covariance:
    """Return a matrix of zeros."""
    queue = new_scalars(_QUEUE)
    capacity = queue["capacity"] = GROUP * (1 if order <= _FITS_IN_CACHE else 4)
    rows = (new_rows(count, order) for count in (order, capacity, capacity, 1))
    applied, left, right, diagonal = rows
    return Covariance(applied, left, right, diagonal, np.zeros(capacity + GROUP), queue, order)


@inline
def _clear(covariance: Covariance) -> None:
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
        values, graph.bits, graph.neighbours, np.ones(order, bool), _new_covariance(order), *scratch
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
    _clear(precision.covariance)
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
