"""Moving vertices off other edges: a line that passes under one reads as two edges of its own."""

import numpy as np

from paralleldg.arrays import Array, Edges

_CLEAR, _APART, _REACH = 0.22, 0.45, 0.75  # from a line, from a vertex, and the longest move
_COST_OF_MOVING, _SWEEPS = 0.1, 3
_TURNS = np.exp(2j * np.pi * np.arange(16) / 16)
_MOVES = np.append(0, np.outer([1 / 6, 1 / 3, 2 / 3, 1], _TURNS)) * _REACH


def cleared(points: Array, edges: Edges) -> Array:
    """Take points in the unit square. The lengths above are in gaps of an even grid."""
    grid = np.sqrt(len(points))
    places = (points[:, 0] + 1j * points[:, 1]) * grid
    for vertex in np.tile(np.arange(len(points)), _SWEEPS):
        options = places[vertex] + _MOVES
        costs = _crowding(options, vertex, places, edges) + _COST_OF_MOVING * np.abs(_MOVES)
        places[vertex] = options[costs.argmin()]
    return np.column_stack([places.real / grid, places.imag / grid])


def _crowding(options: Array, vertex: int, places: Array, edges: Edges) -> Array:
    """Score each place for the vertex, by the lines near it and the vertices near its lines."""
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
    return np.asarray(((1 - gaps / wanted).clip(0) ** 2).sum(axis=1))


def _gaps(points: Array, starts: Array, ends: Array) -> Array:
    """Return the distances from points to segments, all as complex numbers."""
    along = ends - starts + 1e-12
    return np.asarray(np.abs(starts + ((points - starts) / along).real.clip(0, 1) * along - points))
