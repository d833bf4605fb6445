"""The search for a decomposable graph that has some given edges and lacks others.

This is the chordal sandwich problem. To eliminate a vertex is to join all its neighbours to each
other and then remove it. The edges that this adds are its fill. Eliminating every vertex, in any
order, gives a fill that makes the graph decomposable.
"""

from collections.abc import Iterator
from itertools import combinations

from numpy.random import Generator

from paralleldg.arrays import Edges, Pair, edge_array

Adjacency = dict[int, frozenset[int]]  # the neighbours of each vertex not yet eliminated
_MOST_CHOICES = 20_000


def chordal_between(
    required: set[Pair], forbidden: set[Pair], largest: int, rng: Generator
) -> Edges | None:
    """Search for a decomposable graph with all the required edges and none of the forbidden ones.

    The search is depth-first, over orders of elimination. Every graph that qualifies contains the
    result of some order, so no other graphs need to be tried.

    Args:
        required: The edges that the graph must have, lower vertex first.
        forbidden: The pairs that must not be added to them, lower vertex first.
        largest: The most vertices that a clique may have.
        rng: Breaks ties between vertices to eliminate.

    Returns:
        The graph's edges, or None if the search finds no graph. The search gives up after
        `_MOST_CHOICES` sets of remaining vertices, so None does not prove that there is none.
    """
    neighbours: dict[int, set[int]] = {}
    for first, second in sorted(required):
        neighbours.setdefault(first, set()).add(second)
        neighbours.setdefault(second, set()).add(first)
    start = {vertex: frozenset(others) for vertex, others in neighbours.items()}
    stack = [iter([(start, frozenset(required))])]
    seen = set[frozenset[int]]()
    while stack and len(seen) < _MOST_CHOICES:
        if (choice := next(stack[-1], None)) is None:
            stack.pop()
            continue
        remaining, edges = choice
        graph = _without_simplicial(remaining, largest)
        if not graph:
            return edge_array(edges)
        if frozenset(graph) not in seen:
            seen.add(frozenset(graph))
            stack.append(_choices(graph, edges, forbidden, largest, rng))
    return None


def _fill(graph: Adjacency, vertex: int) -> set[Pair]:
    """Return the edges that eliminating a vertex would add between its neighbours."""
    return {(a, b) for a, b in combinations(sorted(graph[vertex]), 2) if b not in graph[a]}


def _eliminate(graph: Adjacency, vertex: int) -> frozenset[int]:
    """Remove a vertex from `graph` in place, join its neighbours, and return those neighbours."""
    others = graph.pop(vertex)
    for other in others:
        graph[other] = (graph[other] | others) - {other, vertex}
    return others


def _without_simplicial(graph: Adjacency, largest: int) -> Adjacency:
    """Eliminate, in place, vertices whose neighbours are already joined. Return the graph.

    Such a vertex is called simplicial. It adds no edge, so eliminating it is never a mistake. A
    vertex stays if it and its neighbours would form a clique of more than `largest` vertices.
    """
    waiting = list(graph)
    while waiting:
        vertex = waiting.pop()
        if vertex in graph and len(graph[vertex]) < largest and not _fill(graph, vertex):
            waiting += _eliminate(graph, vertex)
    return graph


def _choices(
    graph: Adjacency, edges: frozenset[Pair], forbidden: set[Pair], largest: int, rng: Generator
) -> Iterator[tuple[Adjacency, frozenset[Pair]]]:
    """Yield the remaining graph and the edges so far, for each vertex that can be eliminated next.

    A vertex qualifies if it adds no forbidden edge and makes no clique larger than `largest`.
    Vertices that add the fewest edges come first, and ties fall at random.
    """
    fills = {
        vertex: _fill(graph, vertex) for vertex in sorted(graph) if len(graph[vertex]) < largest
    }
    for vertex in sorted(fills, key=lambda vertex: len(fills[vertex]) + rng.random()):
        if fills[vertex].isdisjoint(forbidden):
            rest = dict(graph)
            _eliminate(rest, vertex)
            yield rest, edges | fills[vertex]
