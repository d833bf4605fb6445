"""The direction and strength of the dependence along an edge."""

import numpy as np

from paralleldg.arrays import Array, Edges, adjacency_of
from paralleldg.models.base import Model
from paralleldg.models.discrete import DiscreteModel
from paralleldg.models.gaussian import GaussianModel


def partial_correlations(precision: Array) -> Array:
    roots = np.sqrt(precision.diagonal())
    correlations = 0.0 - precision / roots / roots[:, None]
    np.fill_diagonal(correlations, 1.0)
    return np.asarray(correlations)


def signs(model: Model, edges: Edges, averaged: Array | None, strong: Edges) -> list[int | None]:
    """Return 1 or -1 for each edge, or None where there is no direction.

    Gaussian: the sign of the averaged partial correlation or, for an edge too rare to be in
    that average, of the one given its ends' common neighbours among the `strong` edges.
    Discrete: the sign of the log odds ratio, if both variables have two levels.
    """
    if isinstance(model, DiscreteModel):
        values = [_cross_product(model, first, second) for first, second in edges]
    else:
        assert isinstance(model, GaussianModel)
        assert averaged is not None
        adjacency = adjacency_of(strong, model.order)
        values = [averaged[a, b] or _given_neighbours(model, adjacency, a, b) for a, b in edges]
    return [int(np.sign(value)) or None for value in values]


def _given_neighbours(model: GaussianModel, adjacency: Array, first: int, second: int) -> float:
    block = [first, second, *np.flatnonzero(adjacency[first] & adjacency[second])]
    return -float(np.linalg.inv(model.posterior_scale[np.ix_(block, block)])[0, 1])


def _cross_product(model: DiscreteModel, first: int, second: int) -> float:
    if model.levels[first] != 2 or model.levels[second] != 2:
        return 0.0
    cells = np.bincount(2 * model.codes[first] + model.codes[second], model.weights, 4)
    return float(cells[0] * cells[3] - cells[1] * cells[2])
