"""Conversion between edges and pair indices.

The index of a pair of vertices is its position in `numpy.triu_indices(order, 1)`. An argument
named `pairs` is an array of such indices.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from paralleldg.arrays import Array, Edges


def pair_count(order: int) -> int:
    return order * (order - 1) // 2


def pair_index(low: Array, high: Array, order: int) -> Array:
    """Return the index of each pair of vertices (low, high), where low < high."""
    return np.asarray((low * (2 * order - low - 3) >> 1) + high - 1, np.intp)


def edges_at(pairs: Array, order: int) -> Edges:
    """Return the two vertices of each pair, lower vertex first. This inverts `pair_index`."""
    vertices = np.arange(order - 1)
    starts = pair_index(vertices, vertices + 1, order)
    low = np.searchsorted(starts, pairs, side="right") - 1
    return np.column_stack([low, pairs - starts[low] + low + 1])


def as_matrix(values: Array, order: int) -> Array:
    """Spread one value per pair over a symmetric matrix with a zero diagonal."""
    matrix = np.zeros((order, order), values.dtype)
    upper = ~np.tri(order, dtype=bool)
    matrix[upper] = matrix.T[upper] = values
    return matrix


def pairs_of(edges: Edges, order: int) -> Array:
    """Return the pair index of each edge. Each edge must have its lower vertex first."""
    return pair_index(edges[:, 0], edges[:, 1], order)


def places_among(known: Array, pairs: Array) -> Array:
    """Return each pair's position among the increasing `known` pairs, or -1 if it is not there."""
    places = np.searchsorted(known, pairs)
    return np.where(np.append(known, -1)[places] == pairs, places, -1)


def neighbourhoods(edges: Edges, order: int) -> list[list[int]]:
    """Return the list of neighbours of each vertex."""
    neighbours: list[list[int]] = [[] for _ in range(order)]
    for first, second in edges.tolist():
        neighbours[first].append(second)
        neighbours[second].append(first)
    return neighbours


def families_by_size(neighbours: Sequence[list[int]]) -> list[Array]:
    """Return one array for each degree, whose rows are a vertex and then its neighbours."""
    by_size = defaultdict(list)
    for vertex, others in enumerate(neighbours):
        by_size[len(others)].append([vertex, *others])
    return [np.array(listed) for listed in by_size.values()]


def labelled_ends(pairs: Array, labels: Sequence[str]) -> list[tuple[str, str]]:
    """Return the labels of the two vertices of each pair."""
    return [(labels[first], labels[second]) for first, second in edges_at(pairs, len(labels))]


def largest_above(pairs: Array, values: Array, limit: Array | float) -> tuple[Array, Array]:
    """Return the pairs whose values are above the limit, largest first, and those values."""
    above = np.flatnonzero(values > limit)
    above = above[np.argsort(-values[above], kind="stable")]
    return pairs[above], values[above]


def shared_neighbours(pairs: Edges, edges: Edges, order: int) -> list[list[int]]:
    """Return, for each pair, the vertices that `edges` join to both of its ends."""
    neighbours = list(map(set, neighbourhoods(edges, order)))
    return [sorted(neighbours[first] & neighbours[second]) for first, second in pairs.tolist()]


def require_edges(edges: Edges, order: int) -> None:
    """Raise `ValueError` unless every edge joins two different vertices in 0, ..., order - 1.

    This check is for edges that come from a stored file.
    """
    inside = edges.dtype.kind in "iu" and ((edges >= 0) & (edges < order)).all()
    if not (inside and edges.shape[1:] == (2,) and (edges[:, 0] != edges[:, 1]).all()):
        raise ValueError("an edge does not join two of the variables")
