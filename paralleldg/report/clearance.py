"""Keeping a drawing's vertices clear of edges that are not their own, by moves and by bends.

A line that passes under a vertex would read as two edges of that vertex. Inside this module, a
position is a complex number, and the unit of length is the gap between vertices on an even grid.
"""

import numpy as np

from paralleldg.arrays import Array, Edges

_CLEAR = 0.22  # the distance wanted between a vertex and a line
_APART = 0.45  # the distance wanted between two vertices
_REACH = 0.75  # the longest move
_COST_OF_MOVING, _SWEEPS = 0.1, 3
_TURNS = np.exp(2j * np.pi * np.arange(16) / 16)
_BENDS = np.array([0, 1.5, -1.5, 2.5, -2.5, 4, -4])  # in units of the distance wanted
_MOVES = np.append(0, np.outer([1 / 6, 1 / 3, 2 / 3, 1], _TURNS)) * _REACH


def cleared(points: Array, edges: Edges) -> Array:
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
