"""Where to draw the vertices of a graph."""

import networkx as nx
import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.convert import edges_to_networkx


def layout(edges: Edges, order: int) -> Array:
    """Place the vertices in [0, 1] squared: each component by its distances, then in rows."""
    graph = edges_to_networkx(edges, range(order))
    parts = sorted(map(sorted, nx.connected_components(graph)), key=len, reverse=True)
    sides = [len(part) ** 0.7 for part in parts]
    width = max(sides[0], float(np.linalg.norm(sides)))
    points, corner, row_height = np.zeros((order, 2)), np.zeros(2), 0.0
    for part, side in zip(parts, sides, strict=True):
        if corner[0] + side > width * 1.05:
            corner, row_height = np.array([0.0, corner[1] + row_height]), 0.0
        points[part] = corner + side / 2 + _place(graph, part) * (side - 0.7) / 2
        corner, row_height = corner + np.array([side, 0]), max(row_height, side)
    return np.asarray((points - points.min(axis=0)) / max(np.ptp(points, axis=0).max(), 1e-9))


def _place(graph: nx.Graph, vertices: list[int]) -> Array:
    """Return positions in [-1, 1] that follow graph distances: classical scaling on a few
    pivots, then stress majorisation if the component is small."""
    count = len(vertices)
    if count < 3:
        return np.array([[0.0, 0.0]] if count == 1 else [[-1.0, -0.5], [1.0, 0.5]])
    pivots = vertices[:: 1 if count <= 300 else count // 40]
    reach = (nx.single_source_shortest_path_length(graph, pivot) for pivot in pivots)
    distances = np.array([[lengths[vertex] for vertex in vertices] for lengths in reach], float).T
    squared = distances**2 - (distances**2).mean(axis=0)
    axes, sizes, _ = np.linalg.svd(
        squared - squared.mean(axis=1, keepdims=True), full_matrices=False
    )
    points = axes[:, :2] * np.sqrt(sizes[:2]) + np.random.default_rng(0).normal(0, 0.2, (count, 2))
    if len(pivots) == count:
        pull = 1 / (distances + np.diag(np.full(count, np.inf))) ** 2
        for _ in range(150):
            spots = points @ [1, 1j]
            push = pull * distances / np.abs(spots[:, None] - spots).clip(1e-9)
            moved = (pull - push) @ points + push.sum(axis=1, keepdims=True) * points
            points = (points + moved / pull.sum(axis=1, keepdims=True)) / 2
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    return np.asarray(points / np.abs(points).max())
