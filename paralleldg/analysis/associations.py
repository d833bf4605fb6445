"""The direction and strength of the dependence along an edge."""

from typing import Any

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.models.discrete import DiscreteModel
from paralleldg.models.gaussian import GaussianModel


def partial_correlations(precision: Array) -> Array:
    roots = np.sqrt(precision.diagonal())
    correlations = 0.0 - precision / roots / roots[:, None]
    np.fill_diagonal(correlations, 1.0)
    return np.asarray(correlations)


def partial_correlations_of(precision: Any, edges: Edges) -> Array:
    """The same, for some pairs of a sparse matrix."""
    if not len(edges):
        return np.empty(0)
    roots, (first, second) = np.sqrt(precision.diagonal()), edges.T
    return np.asarray(0.0 - precision[first, second] / roots[first] / roots[second])


def gaussian_signs(model: GaussianModel, edges: Edges, averaged: Array, strong: Edges) -> Array:
    """Return the sign of each averaged partial correlation.

    For an edge too rare to be in that average, it is that given its ends' common neighbours
    among the `strong` edges.
    """
    neighbours: list[set[int]] = [set() for _ in range(model.order)]
    for first, second in strong.tolist():
        neighbours[first].add(second)
        neighbours[second].add(first)
    values = averaged.copy()
    for row in np.flatnonzero(averaged == 0):
        first, second = edges[row]
        block = [first, second, *neighbours[first] & neighbours[second]]
        values[row] = -np.linalg.inv(model.posterior_scale[np.ix_(block, block)])[0, 1]
    return np.asarray(np.sign(values))


def discrete_signs(model: DiscreteModel, edges: Edges) -> Array:
    """Return the sign of each log odds ratio, or 0 unless both variables have two levels."""
    return np.asarray(np.sign([_cross_product(model, first, second) for first, second in edges]))


def _cross_product(model: DiscreteModel, first: int, second: int) -> float:
    if model.levels[first] != 2 or model.levels[second] != 2:
        return 0.0
    cells = np.bincount(2 * model.codes[first] + model.codes[second], model.weights, 4)
    return float(cells[0] * cells[3] - cells[1] * cells[2])
