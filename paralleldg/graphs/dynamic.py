"""A decomposable graph that gains and loses one edge at a time.

With S the common neighbours of u and v, deleting the edge keeps the graph decomposable
iff S is complete, and adding it iff S separates u from v (Giudici and Green 1999,
doi:10.1093/biomet/86.4.785).
"""

from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges, fields, wide
from paralleldg.graphs.bitsets import flip_bit, has_bit, lowest_bit, new_bitsets
from paralleldg.graphs.chordal import earlier_neighbours, search
from paralleldg.graphs.lists import (
    Lists,
    append,
    fresh_stamp,
    item,
    length,
    new_lists,
    new_marks,
    remove,
)
from paralleldg.jit import inline, routine

_WORD = fields(index="i8", bits="i8")


class Components(NamedTuple):
    """Connected components, so that an empty S needs no search."""

    label: Array  # per vertex
    size: Array  # per label
    unused: Array  # a stack of labels; the last cell holds its height
    queues: Array  # scratch, one row for each of two searches
    marks: Array


class Graph(NamedTuple):
    bits: Array
    neighbours: Lists
    components: Components
    words: Array  # scratch: the non-zero words of a set of vertices


def build_graph(edges: Edges, order: int, is_chordal: bool = True) -> Graph:
    """One that need not be chordal may change only by `flip_edge`."""
    label = np.arange(order)
    for vertex, before in (earlier_neighbours if is_chordal else search)(edges, order).items():
        label[vertex] = label[before[0]] if before else vertex
    size = np.bincount(label, minlength=order)
    free = np.flatnonzero(size == 0)
    unused = np.zeros(order + 1, np.int64)
    unused[: len(free)], unused[-1] = free, len(free)
    components = Components(label, size, unused, np.zeros((2, order), np.int64), new_marks(order))
    bits = new_bitsets(order, order)
    graph = Graph(bits, new_lists(order, order), components, np.zeros(bits.shape[1], _WORD))
    for vertex, other in np.vstack([edges, edges[:, ::-1]]).tolist():
        bits.view(np.uint64)[vertex, other >> 6] |= np.uint64(1 << (other & 63))
        append(graph.neighbours, vertex, other)
    return graph


@inline
def common_neighbours(graph: Graph, first: int, second: int, found: Array) -> int:
    """List them in `found`, through the bit sets or a list, whichever is shorter."""
    bits = graph.bits
    count = 0
    if bits.shape[1] <= 8 or bits.shape[1] < length(graph.neighbours, first):
        for index in range(bits.shape[1]):
            word = bits[first, index] & bits[second, index]
            while word:
                found[count] = 64 * index + lowest_bit(word)
                count += 1
                word &= word - 1
    else:
        for slot in range(length(graph.neighbours, first)):
            other = item(graph.neighbours, first, slot)
            found[count] = other
            count += has_bit(bits, second, other)
    return count


@inline
def is_complete(bits: Array, vertices: Array, count: int) -> bool:
    complete = True
    for later in range(1, count):
        for earlier in range(later):
            complete &= has_bit(bits, wide(vertices[later]), wide(vertices[earlier]))
        if not complete:
            break
    return complete


@inline
def separates(graph: Graph, common: Array, count: int, first: int, second: int) -> bool:
    """Tell whether the common neighbours, at least one, separate two non-adjacent vertices.

    A shortest path around them closes a cycle with each, so chordality makes all its
    vertices adjacent to all of them. The search enters no other vertex.
    """
    bits = graph.bits
    words = graph.words
    stack = graph.components.queues
    live = 0
    for index in range(bits.shape[1]):
        word = bits[common[0], index]
        for position in range(1, count):
            word &= bits[common[position], index]
        words[live].index, words[live].bits = index, word
        live += word != 0
    stack[0, 0], height = first, 1
    while height:
        height -= 1
        vertex = stack[0, height]
        for position in range(live):
            index = words[position].index
            word = words[position].bits & bits[vertex, index]
            if word & bits[second, index]:
                return False
            words[position].bits ^= word
            while word:
                stack[0, height] = 64 * index + lowest_bit(word)
                height += 1
                word &= word - 1
    return True


@inline
def is_legal(graph: Graph, common: Array, count: int, first: int, second: int) -> bool:
    """Tell whether toggling a pair with these common neighbours keeps the graph decomposable."""
    if has_bit(graph.bits, first, second):
        return is_complete(graph.bits, common, count)
    if count:
        return separates(graph, common, count, first, second)
    return bool(graph.components.label[first] != graph.components.label[second])


@inline
def flip_edge(bits: Array, neighbours: Lists, first: int, second: int) -> None:
    """Add or delete an edge. For a bridge, the caller also joins or splits components."""
    if has_bit(bits, first, second):
        remove(neighbours, first, second)
        remove(neighbours, second, first)
    else:
        append(neighbours, first, second)
        append(neighbours, second, first)
    flip_bit(bits, first, second)
    flip_bit(bits, second, first)


@inline
def _visit(neighbours: Lists, components: Components, side: int, head: int, tail: int) -> int:
    vertex = components.queues[side, head]
    stamp = components.marks[vertex]
    for slot in range(length(neighbours, vertex)):
        other = item(neighbours, vertex, slot)
        components.queues[side, tail] = other
        tail += components.marks[other] != stamp
        components.marks[other] = stamp
    return tail


@routine
def smaller_side(
    neighbours: Lists, components: Components, first: int, second: int
) -> tuple[int, int]:
    """Search from two disconnected vertices in turn, until one component is exhausted.

    Return its row in `components.queues` and its size. Its vertices share a mark.
    """
    components.queues[0, 0], components.queues[1, 0] = first, second
    components.marks[first] = fresh_stamp(components.marks)
    components.marks[second] = fresh_stamp(components.marks)
    head, first_tail, second_tail = 0, 1, 1
    while head < first_tail and head < second_tail:
        first_tail = _visit(neighbours, components, 0, head, first_tail)
        second_tail = _visit(neighbours, components, 1, head, second_tail)
        head += 1
    return (0 if head == first_tail else 1), head


@routine
def update_components(neighbours: Lists, components: Components, first: int, second: int) -> None:
    """Join the components of the ends of an absent bridge, or split the one that they share."""
    label, unused = components.label, components.unused
    side, count = smaller_side(neighbours, components, first, second)
    old = label[components.queues[side, 0]]
    if label[first] == label[second]:
        unused[-1] -= 1
        new = unused[unused[-1]]
    else:
        new = label[components.queues[1 - side, 0]]
        unused[unused[-1]] = old
        unused[-1] += 1
    for position in range(count):
        label[components.queues[side, position]] = new
    components.size[old] -= count
    components.size[new] += count


@inline
def toggle_edge(graph: Graph, first: int, second: int, is_bridge: bool) -> None:
    """Add or delete an edge, and keep the components."""
    adding = not has_bit(graph.bits, first, second)
    if is_bridge and adding:
        update_components(graph.neighbours, graph.components, first, second)
    flip_edge(graph.bits, graph.neighbours, first, second)
    if is_bridge and not adding:
        update_components(graph.neighbours, graph.components, first, second)
