"""A decomposable graph that gains and loses one edge at a time.

To toggle a pair of vertices u and v is to add their edge if it is absent, or else to delete it.
Let S be their common neighbours. Deleting the edge keeps the graph decomposable iff S is
complete. Adding the edge does so iff S separates u from v (Giudici and Green 1999,
doi:10.1093/biomet/86.4.785).

A bridge is an edge whose deletion splits a connected component. In a decomposable graph, the
bridges are the edges whose S is empty.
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
    """The connected components of a graph, each known by a label.

    Two vertices with no common neighbour can be joined iff their labels differ, so that case
    needs no search.
    """

    label: Array  # per vertex, the label of its component
    size: Array  # per label, the number of vertices that have it
    unused: Array  # a stack of the free labels; the last cell holds its height
    queues: Array  # scratch, one row for each of two searches
    marks: Array  # scratch, over vertices: which search has reached each


class Graph(NamedTuple):
    """A graph held both as bit sets and as neighbour lists, with its connected components."""

    bits: Array  # row v is the bit set of the neighbours of v
    neighbours: Lists
    components: Components
    words: Array  # scratch: the non-zero words of a set of vertices


def build_graph(edges: Edges, order: int, is_chordal: bool = True) -> Graph:
    """Build the `Graph` with these edges.

    With `is_chordal`, a graph that is not decomposable raises `InputError`. Without it any graph
    is accepted, but the result may be changed only by `flip_edge`.
    """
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
    """Write the common neighbours of two vertices to `found`, and return their number.

    The function scans the bit sets or the neighbour list of `first`, whichever is shorter. Bit
    sets of up to eight words are always preferred.
    """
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
    """Tell whether the first `count` of `vertices` are all adjacent to each other."""
    complete = True
    for later in range(1, count):
        for earlier in range(later):
            complete &= has_bit(bits, wide(vertices[later]), wide(vertices[earlier]))
        if not complete:
            break
    return complete


@inline
def separates(graph: Graph, common: Array, count: int, first: int, second: int) -> bool:
    """Tell whether the common neighbours of two non-adjacent vertices separate them.

    The common neighbours are the first `count` entries of `common`, and there must be at least
    one. A shortest path that avoids them closes a cycle with each of them. Chordality then makes
    every vertex of the path adjacent to all of them, so the search enters no other vertex.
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
    """Tell whether toggling a pair keeps the graph decomposable.

    The pair's common neighbours are the first `count` entries of `common`.
    """
    if has_bit(graph.bits, first, second):
        return is_complete(graph.bits, common, count)
    if count:
        return separates(graph, common, count, first, second)
    return bool(graph.components.label[first] != graph.components.label[second])


@inline
def flip_edge(bits: Array, neighbours: Lists, first: int, second: int) -> None:
    """Add or delete an edge in the bit sets and the neighbour lists.

    The components are not updated. For a bridge, the caller also joins or splits them.
    """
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
    """Take one step of a breadth-first search, and return the new length of its queue.

    The queue is row `side` of `components.queues`, and has length `tail`. The vertex at `head`
    passes its mark to the neighbours that lack it, and they join the queue.
    """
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
    """Find the smaller of the components of two vertices that no path joins.

    Two searches take steps in turn, one from each vertex, until one exhausts its component.
    Return the row of `components.queues` that lists that component, and the component's size.
    Its vertices are left with the same mark.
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
    """Join the components of the two ends of a bridge, or split the component that they share.

    The bridge must be absent from `neighbours`: call this before adding it, or after deleting it.
    Only the vertices of the smaller side get a new label.
    """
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
    """Add or delete an edge, and keep the components up to date.

    `is_bridge` says that the two ends have no common neighbour. The caller checks that the
    graph stays decomposable.
    """
    adding = not has_bit(graph.bits, first, second)
    if is_bridge and adding:
        update_components(graph.neighbours, graph.components, first, second)
    flip_edge(graph.bits, graph.neighbours, first, second)
    if is_bridge and not adding:
        update_components(graph.neighbours, graph.components, first, second)
