"""Chordality, cliques and separators, by maximum cardinality search.

The search (Tarjan and Yannakakis 1984) always visits next a vertex with the most visited
neighbours. A vertex's earlier neighbours are those visited before it. The graph is chordal, or
decomposable, iff the earlier neighbours of every vertex form a clique.

Vertices are 0, ..., order - 1.
"""

from typing import NamedTuple

from paralleldg.arrays import Edges
from paralleldg.errors import InputError
from paralleldg.graphs.pairs import neighbourhoods


class CliqueSequence(NamedTuple):
    """The maximal cliques of a decomposable graph, with the links of a junction tree on them.

    The cliques are in a perfect order: all that a clique shares with the earlier cliques lies in
    one of them, its parent. Clique i > 0 is linked to clique parents[i - 1].
    """

    cliques: list[list[int]]
    parents: list[int]

    @property
    def separators(self) -> list[list[int]]:
        """The vertices that each clique after the first shares with its parent.

        There is one separator per link, so repeated and empty separators are included.
        """
        pairs = zip(self.cliques[1:], self.parents, strict=True)
        return [sorted(set(clique) & set(self.cliques[parent])) for clique, parent in pairs]


def search(edges: Edges, order: int) -> dict[int, list[int]]:
    """Run maximum cardinality search, and map each vertex to its earlier neighbours.

    Both the keys and each list are in order of visit. The graph need not be chordal.
    """
    neighbours = neighbourhoods(edges, order)
    earlier: list[list[int]] = [[] for _ in range(order)]
    visited: dict[int, list[int]] = {}
    # buckets[k] lists the vertices that once had k visited neighbours.
    buckets = [list(reversed(range(order)))]
    while len(visited) < order:
        while not buckets[-1]:
            buckets.pop()
        vertex = buckets[-1].pop()
        if vertex in visited:
            continue
        visited[vertex] = earlier[vertex]
        for other in neighbours[vertex]:
            if other not in visited:
                earlier[other].append(vertex)
                buckets.extend([] for _ in range(len(earlier[other]) + 1 - len(buckets)))
                buckets[len(earlier[other])].append(other)
    return visited


def _is_perfect(earlier: dict[int, list[int]]) -> bool:
    """Tell whether the earlier neighbours of every vertex form a clique.

    It is enough to check that the last of them is adjacent to all the others.
    """
    return all(
        set(before[:-1]) <= set(earlier[before[-1]]) for before in earlier.values() if before
    )


def is_chordal(edges: Edges, order: int) -> bool:
    """Tell whether every cycle of four or more vertices has a chord."""
    return _is_perfect(search(edges, order))


def earlier_neighbours(edges: Edges, order: int) -> dict[int, list[int]]:
    """Map each vertex of a decomposable graph to its earlier neighbours, which form a clique.

    The result is that of `search`. A graph that is not decomposable raises `InputError`.
    """
    earlier = search(edges, order)
    if not _is_perfect(earlier):
        raise InputError(
            "The graph is not decomposable: it has a cycle of four or more vertices without a "
            "chord. Add chords, for example with networkx.complete_to_chordal_graph."
        )
    return earlier


def clique_sequence(edges: Edges, order: int) -> CliqueSequence:
    """Find the maximal cliques of a decomposable graph, and the parent of each.

    A graph that is not decomposable raises `InputError`.
    """
    cliques: list[list[int]] = []
    parents: list[int] = []
    home: dict[int, int] = {}  # the first clique that holds each vertex
    for vertex, before in earlier_neighbours(edges, order).items():
        if cliques and len(before) == len(cliques[-1]):
            cliques[-1].append(vertex)
        else:
            if cliques:
                parents.append(home[before[-1]] if before else len(cliques) - 1)
            cliques.append([*before, vertex])
        home[vertex] = len(cliques) - 1
    return CliqueSequence(cliques, parents)
