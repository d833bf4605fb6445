"""A perfect order of a decomposable graph, by maximum cardinality search in linear time."""

from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.graphs.lists import Lists, item, length
from paralleldg.jit import inline, routine


class PerfectOrder(NamedTuple):
    """A vertex's parents are its neighbours at later places, and they form a clique."""

    vertices: Array
    places: Array
    weights: Array  # scratch: how many of a vertex's neighbours are placed
    starts: Array  # scratch: the unplaced vertices are sorted by weight, and each begins here


def new_perfect_order(order: int) -> PerfectOrder:
    return PerfectOrder(*(np.zeros(size, np.int64) for size in (order, order, order, order + 1)))


@routine
def find_perfect_order(neighbours: Lists, perfect: PerfectOrder) -> None:
    vertices, places, weights, starts = perfect
    for vertex in range(len(vertices)):
        vertices[vertex] = places[vertex] = vertex
        weights[vertex], starts[vertex + 1] = 0, len(vertices)
    for place in range(len(vertices) - 1, 0, -1):
        vertex = vertices[place]
        for slot in range(length(neighbours, vertex)):
            other = item(neighbours, vertex, slot)
            if places[other] < place:  # move it to the end of its weight, and then up
                weights[other] += 1
                last = starts[weights[other]] = min(starts[weights[other]], place) - 1
                displaced = vertices[last]
                vertices[places[other]], places[displaced] = displaced, places[other]
                vertices[last], places[other] = other, last


@inline
def list_parents(neighbours: Lists, perfect: PerfectOrder, vertex: int, family: Array) -> int:
    """Write the parents and then the vertex. Return the number of parents."""
    size = 0
    for slot in range(length(neighbours, vertex)):
        other = item(neighbours, vertex, slot)
        family[size] = other
        size += perfect.places[other] > perfect.places[vertex]
    family[size] = vertex
    return size
