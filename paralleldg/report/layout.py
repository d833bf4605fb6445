"""Choosing where to draw the vertices of a graph, and how to bend its edges.

NetworkX's ForceAtlas2 places each connected component, and the components are packed in rows. In a
small graph the vertices are then moved clear of the edges that are not their own, because a line
that passes under a vertex would read as two edges of that vertex.
"""

from typing import Any

import networkx as nx
import numpy as np

from paralleldg.arrays import Array, Edges, edge_array
from paralleldg.graphs.convert import edges_to_networkx

_PIVOTS = 40  # about so many vertices give the distances for a component's first positions
_GRAVITY = 0.1  # the pull to the centre, which folds a long chain to fill the page
# A round of forces takes a time in the square of a component's vertices. So a component beyond the
# first size gets half the rounds, and one beyond the second keeps its first positions.
_ROUNDS, _SMALL, _LARGE = 100, 300, 1_500
# Beyond this many vertices, or edges per vertex, vertices cannot be kept clear of lines.
_MOST_CLEARED, _SPARSE = 60, 3

# In clearing, a position is a complex number, and the unit of length is the gap in an even grid.
_CLEAR = 0.22  # the distance wanted between a vertex and a line
_APART = 0.45  # the distance wanted between two vertices
_REACH = 0.75  # the longest move
_COST_OF_MOVING, _SWEEPS = 0.1, 3
_TURNS = np.exp(2j * np.pi * np.arange(16) / 16)
_BENDS = np.array([0, 1.5, -1.5, 2.5, -2.5, 4, -4])  # in units of the distance wanted
_MOVES = np.append(0, np.outer([1 / 6, 1 / 3, 2 / 3, 1], _TURNS)) * _REACH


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
    if len(points) <= _MOST_CLEARED and len(graph.edges) <= _SPARSE * len(points):
        points = _cleared(_in_square(points), edge_array(graph.edges))
    return _in_square(points)


def _in_square(points: Array) -> Array:
    """Shift and scale the points to fit the unit square, keeping their proportions."""
    return np.asarray((points - points.min(axis=0)) / max(np.ptp(points, axis=0).max(), 1e-9))


def _place(graph: nx.Graph, vertices: list[int]) -> Array:
    """Return positions in [-1, 1] for the vertices of one connected component.

    Strong edges are short, and the longer side of the picture lies across the page.
    """
    count = len(vertices)
    if count < 3:
        return np.array([[0.0, 0.0]] if count == 1 else [[-1.0, -0.5], [1.0, 0.5]])
    weights = nx.to_scipy_sparse_array(graph, vertices, float)
    weights /= np.average(weights.data, weights=weights.data)
    points = _first_positions(weights)
    if count <= _LARGE:
        moved = nx.forceatlas2_layout(
            nx.from_scipy_sparse_array(weights),
            dict(enumerate(nx.rescale_layout(points, 3 * np.sqrt(count)))),
            max_iter=_ROUNDS if count <= _SMALL else _ROUNDS // 2,
            gravity=_GRAVITY,
            strong_gravity=True,
            weight="weight",
        )
        points = np.array(list(moved.values()))
    points -= points.mean(axis=0)
    axes = np.linalg.svd(points, full_matrices=False)[2]
    points = points @ axes.T
    points *= np.where(points[0] > 0, -1, 1) / np.ptp(points, axis=0) ** 0.3  # fill the page
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    return np.asarray(points / np.abs(points).max())


def _first_positions(weights: Any) -> Array:
    """Return positions whose gaps resemble the distances in the graph, by classical scaling.

    `weights` is the graph's sparse matrix. A random start would leave the graph tangled, and
    NetworkX's spectral layout of a large graph differs from call to call. A little noise parts the
    vertices that would coincide.
    """
    from scipy.sparse.csgraph import shortest_path

    count = weights.shape[0]
    pivots = np.arange(0, count, max(count // _PIVOTS, 1))
    lengths = weights.copy()
    lengths.data **= -0.5
    squared = shortest_path(lengths, indices=pivots).T ** 2
    squared -= squared.mean(axis=0)
    squared -= squared.mean(axis=1, keepdims=True)
    axes, sizes, _ = np.linalg.svd(squared, full_matrices=False)
    noise = np.random.default_rng(0).normal(0, 0.2, (count, 2))
    return np.asarray(axes[:, :2] * np.sqrt(sizes[:2]) + noise)


def _cleared(points: Array, edges: Edges) -> Array:
    """Return the points, each moved a little to clear other vertices and their edges.

    The given points must lie in the unit square. Each vertex in turn takes the cheapest of a fixed
    set of moves, one of which is to stay.
    """
    grid = np.sqrt(len(points))
    places = (points[:, 0] + 1j * points[:, 1]) * grid
    for vertex in np.tile(np.arange(len(points)), _SWEEPS):
        options = places[vertex] + _MOVES
        costs = _crowding(options, vertex, places, edges) + _COST_OF_MOVING * np.abs(_MOVES)
        places[vertex] = options[costs.argmin()]
    return np.column_stack([places.real / grid, places.imag / grid])


def _crowding(options: Array, vertex: int, places: Array, edges: Edges) -> Array:
    """Return the cost of each position in `options` for one vertex.

    The cost grows as the vertex nears other edges or other vertices, and as its own edges pass near
    other vertices. `places` has the present position of every vertex.
    """
    is_own = (edges == vertex).any(axis=1)
    here = options[:, None]
    others = np.delete(np.arange(len(places)), vertex)
    costs = _shortfall(_gaps(here, *places[edges[~is_own]].T), _CLEAR)
    costs += 2 * _shortfall(np.abs(here - places[others]), _APART)
    for neighbour in edges[is_own].sum(axis=1) - vertex:
        passed = places[others[others != neighbour]]
        costs += _shortfall(_gaps(passed, here, places[neighbour]), _CLEAR)
    return costs


def _shortfall(gaps: Array, wanted: float) -> Array:
    """Sum, along each row, the squared fractions by which the gaps fall short of `wanted`."""
    return np.asarray(((1 - gaps / wanted).clip(0) ** 2).sum(axis=1))


def _gaps(points: Array, starts: Array, ends: Array) -> Array:
    """Return the distances from points to line segments, all given as complex numbers."""
    along = ends - starts + 1e-12
    return np.asarray(np.abs(starts + ((points - starts) / along).real.clip(0, 1) * along - points))


def bends(points: Array, edges: Edges, wanted: float) -> Array:
    """Return how far to bend each edge, so that it passes other vertices at a distance of `wanted`.

    An edge is a parabola. Its bend is how far its middle lies to one side of the straight line, as
    a share of that line's length. The least bend that is clear is chosen, or zero if none is.
    """
    places = points[:, 0] + 1j * points[:, 1]
    starts, ends = places[edges].T[:, :, None]
    lengths = np.abs(ends - starts) + 1e-9
    local = (places - starts) / (ends - starts + 1e-9)  # along the edge from 0 to 1, and across it
    is_other = (np.arange(len(points)) != edges[:, :, None]).all(axis=1)
    is_between = is_other & (local.real > 0) & (local.real < 1)
    options = _BENDS[:, None, None] * wanted / lengths
    gaps = np.abs(local.imag - 4 * options * local.real * (1 - local.real)) * lengths
    is_clear = ((gaps >= wanted) | ~is_between).all(axis=2)
    return np.asarray(options[is_clear.argmax(axis=0), np.arange(len(edges)), 0])
