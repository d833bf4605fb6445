"""Finds the directions that a graph's Markov equivalence class fixes (Meek 1995).

A graph is a Boolean matrix: i -> j sets [i, j] alone, and i - j sets both. Its skeleton is the
graph without directions. A v-structure is i -> k <- j, where i and j are not adjacent. The pattern
directs only the edges of v-structures. The CPDAG (completed partially directed acyclic graph) also
directs every edge whose direction follows from those.
"""

import networkx as nx
import numpy as np

from paralleldg.arrays import Array, edges_of
from paralleldg.graphs.chordal import is_chordal


def pattern(graph: Array) -> Array:
    """Return a graph's pattern: its skeleton, with directions on the v-structures alone."""
    skeleton = graph | graph.T
    arrows = graph & ~graph.T
    result = skeleton.copy()
    for child in np.flatnonzero(arrows.sum(axis=0) > 1):
        parents = np.flatnonzero(arrows[:, child])
        unmarried = (~skeleton[np.ix_(parents, parents)]).sum(axis=1) > 1
        result[child, parents[unmarried]] = False
    return result


def completed(graph: Array) -> Array:
    """Return the CPDAG: the pattern, and every direction that follows from it."""
    result = pattern(graph)
    skeleton = graph | graph.T
    changed = bool((result != result.T).any())
    while changed:
        changed = False
        for tail, head in np.argwhere(result & result.T):
            if result[tail, head] and _is_forced(result, skeleton, tail, head):
                result[head, tail], changed = False, True
    return result


def _is_forced(graph: Array, skeleton: Array, tail: int, head: int) -> bool:
    """Return whether an undirected edge must point from `tail` to `head`.

    By Meek's three rules, it must if head -> tail would make a new v-structure or a cycle.
    """
    into_tail, into_head = graph[:, tail] & ~graph[tail], graph[:, head] & ~graph[head]
    out_of_tail = graph[tail] & ~graph[:, tail]
    beside_tail = graph[tail] & graph[:, tail]
    between = np.flatnonzero(beside_tail & into_head)
    return bool(
        (into_tail & ~skeleton[head]).any()
        or (out_of_tail & into_head).any()
        or (~skeleton[np.ix_(between, between)]).sum() > len(between)
    )


def directed_type(graph: Array) -> str:
    """Return Benchpress's `graph_type` for a graph that has some arrows."""
    arrows = graph & ~graph.T
    if not nx.is_directed_acyclic_graph(nx.DiGraph(np.argwhere(arrows).tolist())):
        return "unknown"
    lines = edges_of(graph & graph.T)
    if (completed(graph) == graph).all() and is_chordal(lines, len(graph)):
        return "cpdag"
    return "dag" if (arrows == graph).all() else "unknown"


def misdirected(first: Array, second: Array) -> int:
    """Count the edges that both graphs have, but not with the same direction."""
    differs = (first != second) & (first | first.T) & (second | second.T)
    return int((differs | differs.T).sum()) // 2


def moral(graph: Array) -> Array:
    """Return the moral graph: the skeleton, with every two parents of a child joined."""
    arrows = graph & ~graph.T
    joined = graph | graph.T
    for parents in map(np.flatnonzero, arrows.T):
        joined[np.ix_(parents, parents)] = True
    np.fill_diagonal(joined, False)
    return np.asarray(joined)
