"""A perfect order of a decomposable graph, found in compiled code and in linear time.

A vertex's parents are its neighbours at later places in the order. The order is perfect if the
parents of every vertex form a clique.
"""

from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.graphs.lists import Lists, item, length
from paralleldg.jit import inline, routine


class PerfectOrder(NamedTuple):
    """A perfect order of the vertices, with the scratch space for finding it."""

    vertices: Array  # the vertex at each place
    places: Array  # the place of each vertex
    weights: Array  # scratch: how many of a vertex's neighbours are placed
    starts: Array  # scratch: where each weight begins among the unplaced, sorted by weight


def new_perfect_order(order: int) -> PerfectOrder:
    """Allocate a `PerfectOrder`, for `find_perfect_order` to fill."""
    return PerfectOrder(*(np.zeros(size, np.int64) for size in (order, order, order, order + 1)))


@routine
def find_perfect_order(neighbours: Lists, perfect: PerfectOrder) -> None:
    """Write a perfect order of a decomposable graph to `perfect`, by maximum cardinality search.

    Places are filled from the last to the first. Each goes to an unplaced vertex of the greatest
    weight, which is the number of its neighbours already placed.
    """
    vertices, places, weights, starts = perfect
    for vertex in range(len(vertices)):
        vertices[vertex] = places[vertex] = vertex
        weights[vertex], starts[vertex + 1] = 0, len(vertices)
    for place in range(len(vertices) - 1, 0, -1):
        vertex = vertices[place]
        for slot in range(length(neighbours, vertex)):
            other = item(neighbours, vertex, slot)
            if places[other] < place:  # unplaced: swap it to the end of its weight, then raise it
                weights[other] += 1
                last = starts[weights[other]] = min(starts[weights[other]], place) - 1
                displaced = vertices[last]
                vertices[places[other]], places[displaced] = displaced, places[other]
                vertices[last], places[other] = other, last


@inline
def list_parents(neighbours: Lists, perfect: PerfectOrder, vertex: int, family: Array) -> int:
    """Write a vertex's parents and then the vertex to `family`. Return the number of parents."""
    size = 0
    for slot in range(length(neighbours, vertex)):
        other = item(neighbours, vertex, slot)
        family[size] = other
        size += perfect.places[other] > perfect.places[vertex]
    family[size] = vertex
    return size
