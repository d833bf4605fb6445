"""Choosing where to draw the vertices of a graph.

Each connected component is placed by itself: by classical scaling, then by stress majorisation, and
then by simulated forces. Large components skip the costlier stages. Pivots are the vertices from
which distances are measured: all of a small component, and about 40 of a large one.
"""

import networkx as nx
import numpy as np

from paralleldg.arrays import Array, Edges, edge_array
from paralleldg.graphs.convert import edges_to_networkx
from paralleldg.report.clearance import cleared

_MOST_RELAXED = 1_500  # vertices of a component, beyond which only classical scaling places it
_PIVOTS = 40
_SMALL = 300  # vertices, beyond which stress majorisation and `_parted` are skipped
_ROUNDS = 200  # of forces on a small component; the other loops take a fraction of this
# Beyond this many vertices, or edges per vertex, vertices cannot be kept clear of lines.
_MOST_CLEARED, _SPARSE = 60, 3
_GRAVITY = 1.0
_LEAST_GAP = 0.42  # between vertices, as a fraction of the gap in an even grid


def layout(edges: Edges, order: int) -> Array:
    """Return a position in the unit square for each of the `order` vertices of a graph."""
    return weighted_layout(edges_to_networkx(edges, range(order)))


def weighted_layout(graph: nx.Graph) -> Array:
    """Return a position in the unit square for each vertex of a graph with weighted edges.

    The vertices must be 0, 1, and so on. Each component is placed by itself, and the components are
    then packed in rows, the largest first.
    """
    parts = sorted(map(sorted, nx.connected_components(graph)), key=len, reverse=True)
    sides = [len(part) ** 0.65 for part in parts]
    width = max(sides[0], float(np.linalg.norm(sides)))
    points = np.zeros((len(graph), 2))
    corner = np.zeros(2)
    row_height = 0.0
    for part, side in zip(parts, sides, strict=True):
        if corner[0] + side > width * 1.05:
            corner = np.array([0.0, corner[1] + row_height])
            row_height = 0.0
        placed = _place(graph, part) * (side - 0.7) / 2
        points[part] = corner + 0.35 + placed - placed.min(axis=0)
        corner = corner + np.array([side, 0])
        row_height = max(row_height, np.ptp(placed[:, 1]) + 0.9)
    if len(points) <= _SMALL:
        points = _parted(_in_square(points))
    if len(points) <= _MOST_CLEARED and len(graph.edges) <= _SPARSE * len(points):
        points = cleared(_in_square(points), edge_array(graph.edges))
    return _in_square(points)


def _in_square(points: Array) -> Array:
    """Shift and scale the points to fit the unit square, keeping their proportions."""
    return np.asarray((points - points.min(axis=0)) / max(np.ptp(points, axis=0).max(), 1e-9))


def _parted(points: Array) -> Array:
    """Push apart the vertices whose circles would touch."""
    for _ in range(_ROUNDS // 10):
        push = (_LEAST_GAP / np.sqrt(len(points) * _squared_gaps(points)) - 1).clip(0) / 3
        points = points + push.sum(axis=1, keepdims=True) * points - push @ points
    return points


def _place(graph: nx.Graph, vertices: list[int]) -> Array:
    """Return positions in [-1, 1] for the vertices of one connected component.

    Strong edges are short, and the longer side of the picture lies across the page.
    """
    from scipy.sparse.csgraph import shortest_path

    count = len(vertices)
    if count < 3:
        return np.array([[0.0, 0.0]] if count == 1 else [[-1.0, -0.5], [1.0, 0.5]])
    weights = nx.to_scipy_sparse_array(graph, vertices, float)
    weights /= np.average(weights.data, weights=weights.data)
    pivots = np.arange(count)[:: 1 if count <= _SMALL else count // _PIVOTS]
    lengths = weights.copy()
    lengths.data **= -0.5
    distances = shortest_path(lengths, indices=pivots).T
    points = _scaled(distances) + np.random.default_rng(0).normal(0, 0.2, (count, 2))
    if count <= _SMALL:
        points = _unstressed(points, distances)
    if count <= _MOST_RELAXED:
        points = _relaxed(points, weights)
    points -= points.mean(axis=0)
    axes = np.linalg.svd(points, full_matrices=False)[2]
    points = points @ axes.T
    points *= np.where(points[0] > 0, -1, 1) / np.ptp(points, axis=0) ** 0.3  # fill the page
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    return np.asarray(points / np.abs(points).max())


def _scaled(distances: Array) -> Array:
    """Return first positions by classical scaling, from each vertex's distances to the pivots."""
    squared = distances**2 - (distances**2).mean(axis=0)
    axes, sizes, _ = np.linalg.svd(
        squared - squared.mean(axis=1, keepdims=True), full_matrices=False
    )
    return np.asarray(axes[:, :2] * np.sqrt(sizes[:2]))


def _unstressed(points: Array, distances: Array) -> Array:
    """Move the points so that their gaps approach the distances in the graph.

    The method is stress majorisation, which undoes folds.
    """
    pull = 1 / (distances + np.diag(np.full(len(points), np.inf))) ** 2
    for _ in range(_ROUNDS // 3):
        push = pull * distances / np.sqrt(_squared_gaps(points))
        moved = (pull - push) @ points + push.sum(axis=1, keepdims=True) * points
        points = (points + moved / pull.sum(axis=1, keepdims=True)) / 2
    return points


def _squared_gaps(points: Array) -> Array:
    """Return the matrix of squared distances between points, plus a little so that none is zero."""
    across, down = (
        np.subtract.outer(axis, axis) for axis in np.array(points.T, np.float32, order="C")
    )
    return np.asarray(across * across + down * down + 1e-6)


def _relaxed(points: Array, weights: Array) -> Array:
    """Move the points by Fruchterman and Reingold's forces: edges pull, and vertices repel.

    A pull to the centre keeps the picture round. Hubs push harder, which opens up dense parts.
    """
    from scipy.sparse import coo_array

    count, springs = len(points), coo_array(weights)
    masses = np.sqrt(weights.sum(axis=1) / weights.sum() * count)
    points = (points - points.mean(axis=0)) * np.sqrt(count) / points.std() / 2
    products = np.outer(masses, masses).astype(np.float32)
    for limit in np.geomspace(0.5, 0.01, _ROUNDS if count <= _SMALL else _ROUNDS // 2):
        push = products / _squared_gaps(points)
        np.fill_diagonal(push, 0)
        forces = (push.sum(axis=1, keepdims=True) - _GRAVITY) * points - push @ points.astype(
            np.float32
        )
        gaps = points[springs.col] - points[springs.row]
        np.add.at(forces, springs.row, gaps * (springs.data**2 * np.hypot(*gaps.T))[:, None])
        points = points + forces * limit / np.hypot(*forces.T).clip(min=1)[:, None]
    return np.asarray(points)
