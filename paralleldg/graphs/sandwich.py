"""A decomposable graph that has some edges and lacks others, by searching elimination orders."""

from collections.abc import Iterator
from itertools import combinations

from numpy.random import Generator

from paralleldg.arrays import Edges, Pair, edge_array

Adjacency = dict[int, frozenset[int]]
_MOST_CHOICES = 20_000


def chordal_between(
    required: set[Pair], forbidden: set[Pair], largest: int, rng: Generator
) -> Edges | None:
    """Return one with cliques of at most `largest`, or None if the search finds none.

    Eliminating a vertex joins its neighbours, and every such graph holds the result of some order.
    """
    neighbours: dict[int, set[int]] = {}
    for first, second in sorted(required):
        neighbours.setdefault(first, set()).add(second)
        neighbours.setdefault(second, set()).add(first)
    start = {vertex: frozenset(others) for vertex, others in neighbours.items()}
    stack = [iter([(start, frozenset(required))])]
    seen = set[frozenset[int]]()
    while stack and len(seen) < _MOST_CHOICES:
        if (found := next(stack[-1], None)) is None:
            stack.pop()
            continue
        graph = _without_simplicial(found[0], largest)
        edges = found[1]
        if not graph:
            return edge_array(edges)
        if frozenset(graph) not in seen:
            seen.add(frozenset(graph))
            stack.append(_choices(graph, edges, forbidden, largest, rng))
    return None


def _fill(graph: Adjacency, vertex: int) -> set[Pair]:
    return {(a, b) for a, b in combinations(sorted(graph[vertex]), 2) if b not in graph[a]}


def _eliminate(graph: Adjacency, vertex: int) -> frozenset[int]:
    others = graph.pop(vertex)
    for other in others:
        graph[other] = (graph[other] | others) - {other, vertex}
    return others


def _without_simplicial(graph: Adjacency, largest: int) -> Adjacency:
    """Eliminating a vertex whose neighbours are already joined is never a mistake."""
    waiting = list(graph)
    while waiting:
        vertex = waiting.pop()
        if vertex in graph and len(graph[vertex]) < largest and not _fill(graph, vertex):
            waiting += _eliminate(graph, vertex)
    return graph


def _choices(
    graph: Adjacency, edges: frozenset[Pair], forbidden: set[Pair], largest: int, rng: Generator
) -> Iterator[tuple[Adjacency, frozenset[Pair]]]:
    """Those that add the fewest edges come first, and ties fall at random."""
    fills = {
        vertex: _fill(graph, vertex) for vertex in sorted(graph) if len(graph[vertex]) < largest
    }
    for vertex in sorted(fills, key=lambda vertex: len(fills[vertex]) + rng.random()):
        if fills[vertex].isdisjoint(forbidden):
            rest = dict(graph)
            _eliminate(rest, vertex)
            yield rest, edges | fills[vertex]
