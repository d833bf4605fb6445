"""Enumeration of every decomposable graph on up to seven vertices.

A graph is known by its code: an integer with bit i set iff the graph has the i-th pair of
`numpy.triu_indices` as an edge. A perfect order is an order of the vertices in which the earlier
neighbours of each vertex form a clique.
"""

import functools
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges, wide
from paralleldg.errors import InputError
from paralleldg.graphs.lists import append, length
from paralleldg.graphs.separators import Pieces, log_table, log_tree_count, new_pieces
from paralleldg.graphs.tree import Tree, add_link, add_node, build_tree, reduce_tree
from paralleldg.jit import inline, kernel

MAX_ENUMERATED = 7


class Catalogue(NamedTuple):
    """All the decomposable graphs on some number of vertices, each with a perfect order."""

    codes: Array  # the code of each graph, in increasing order
    parents: Array  # (graphs, vertices): each vertex's earlier neighbours, as a bit mask
    ranks: Array  # (graphs, vertices): each vertex's place in a perfect order


def edges_of_code(code: int, order: int) -> Edges:
    """Return the edges of the graph with this code."""
    pairs = np.column_stack(np.triu_indices(order, 1))
    return np.asarray(pairs[(int(code) >> np.arange(len(pairs))) & 1 == 1])


@functools.cache
def decomposable_graphs(order: int) -> Catalogue:
    """Return the catalogue of all decomposable graphs on `order` vertices.

    The result is cached, so callers must not change its arrays.
    """
    if not 1 <= order <= MAX_ENUMERATED:
        raise InputError(
            f"Enumeration takes at most {MAX_ENUMERATED} variables, not {order}. "
            "Select fewer columns, or sample."
        )
    graphs = 1 << (order * (order - 1) // 2)
    parents, ranks = np.zeros((2, graphs, order), np.uint8)
    codes = np.flatnonzero(_eliminate_all(parents, ranks))
    return Catalogue(codes, parents[codes], ranks[codes])


def junction_tree_counts(order: int) -> Array:
    """Return the number of junction trees of each graph in `decomposable_graphs`."""
    catalogue = decomposable_graphs(order)
    work = build_tree([], [], order), new_pieces(order), log_table(order)
    return np.exp(_count_all(catalogue.parents, catalogue.ranks, *work)).round().astype(np.int64)


@inline
def _simplicial(rows: Array, left: int) -> int:
    """Return a remaining vertex whose remaining neighbours form a clique, or -1 if there is none.

    `rows` holds the neighbours of each vertex and `left` the remaining vertices, as bit masks.
    """
    for vertex in range(len(rows)):
        near = rows[vertex] & left
        simplicial = left >> vertex & 1 == 1
        for other in range(len(rows)):
            simplicial &= near >> other & 1 == 0 or near & ~rows[other] == 1 << other
        if simplicial:
            return vertex
    return -1


@kernel
def _eliminate_all(parents: Array, ranks: Array) -> Array:
    """Test every code for decomposability, and return one boolean per code.

    A graph is decomposable iff its vertices can be removed one by one, each when its remaining
    neighbours form a clique. The reverse of that order is perfect, and is written to the graph's
    rows of `parents` and `ranks`, as in `Catalogue`.
    """
    graphs, order = parents.shape
    decomposable, rows = np.ones(graphs, np.bool_), np.zeros(order, np.int64)
    for code in range(graphs):
        rows[:], bit = 0, 0
        for first in range(order):
            for second in range(first + 1, order):
                rows[first] |= (code >> bit & 1) << second
                rows[second] |= (code >> bit & 1) << first
                bit += 1
        left = (1 << order) - 1
        for rank in range(order - 1, -1, -1):
            vertex = _simplicial(rows, left)
            if vertex < 0:
                decomposable[code] = False
                break
            left ^= 1 << vertex
            parents[code, vertex], ranks[code, vertex] = rows[vertex] & left, rank
    return decomposable


@inline
def _fill_tree(tree: Tree, parents: Array, ranks: Array) -> None:
    """Overwrite `tree` with a junction tree of one graph of the catalogue.

    Each vertex gets a node that holds it and its earlier neighbours. That node is linked to the
    node of the latest of those neighbours, or to node 0 if there are none.
    """
    tree.size.nodes = tree.size.links = 0
    for _ in range(len(parents)):
        add_node(tree)
    for vertex in range(len(parents)):
        node = wide(ranks[vertex])
        latest = 0
        for other in range(len(parents)):
            if parents[vertex] >> other & 1:
                append(tree.members, node, other)
                latest = max(latest, wide(ranks[other]))
        if node:
            add_link(tree, node, latest, length(tree.members, node))
        append(tree.members, node, vertex)


@kernel
def _count_all(parents: Array, ranks: Array, tree: Tree, work: Pieces, logs: Array) -> Array:
    """Return the log of the number of junction trees of each graph of the catalogue."""
    counts = np.zeros(len(parents))
    for graph in range(len(parents)):
        _fill_tree(tree, parents[graph], ranks[graph])
        reduce_tree(tree)
        counts[graph] = log_tree_count(tree, work, logs)
    return counts
