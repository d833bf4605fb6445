"""Chordality, cliques and separators, by maximum cardinality search.

Tarjan and Yannakakis (1984). Vertices are 0, ..., order - 1.
"""

from typing import NamedTuple

from paralleldg.arrays import Edges
from paralleldg.errors import InputError
from paralleldg.graphs.pairs import neighbourhoods


class CliqueSequence(NamedTuple):
    """Maximal cliques in a perfect order. Clique i > 0 hangs on clique parents[i - 1]."""

    cliques: list[list[int]]
    parents: list[int]

    @property
    def separators(self) -> list[list[int]]:
        """One per link, so with multiplicity, the empty ones included."""
        pairs = zip(self.cliques[1:], self.parents, strict=True)
        return [sorted(set(clique) & set(self.cliques[parent])) for clique, parent in pairs]


def search(edges: Edges, order: int) -> dict[int, list[int]]:
    """Map each vertex, in order of visit, to its earlier neighbours, in order of visit."""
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
    return all(
        set(before[:-1]) <= set(earlier[before[-1]]) for before in earlier.values() if before
    )


def is_chordal(edges: Edges, order: int) -> bool:
    return _is_perfect(search(edges, order))


def earlier_neighbours(edges: Edges, order: int) -> dict[int, list[int]]:
    """Like `search`, for a graph in which each vertex's earlier neighbours form a clique."""
    earlier = search(edges, order)
    if not _is_perfect(earlier):
        raise InputError(
            "The graph is not decomposable: it has a cycle of four or more vertices without a "
            "chord. Add chords, for example with networkx.complete_to_chordal_graph."
        )
    return earlier


def clique_sequence(edges: Edges, order: int) -> CliqueSequence:
    cliques: list[list[int]] = []
    parents: list[int] = []
    home: dict[int, int] = {}
    for vertex, before in earlier_neighbours(edges, order).items():
        if cliques and len(before) == len(cliques[-1]):
            cliques[-1].append(vertex)
        else:
            if cliques:
                parents.append(home[before[-1]] if before else len(cliques) - 1)
            cliques.append([*before, vertex])
        home[vertex] = len(cliques) - 1
    return CliqueSequence(cliques, parents)
