"""The direction and strength of the dependence along an edge.

Several functions condition on a pair's neighbours in a graph of `strong` edges. Callers pass the
median graph, which has the edges of probability above 0.5.
"""

from typing import Any

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.pairs import neighbourhoods
from paralleldg.models.discrete.information import odds_sign
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.gaussian.model import GaussianModel


def partial_correlations(precision: Array) -> Array:
    """Return the matrix of partial correlations of a dense precision matrix."""
    roots = np.sqrt(precision.diagonal())
    correlations = 0.0 - precision / roots / roots[:, None]
    np.fill_diagonal(correlations, 1.0)
    return np.asarray(correlations)


def partial_correlations_of(precision: Any, edges: Edges) -> Array:
    """Return the partial correlations of some pairs, from a sparse precision matrix."""
    if not len(edges):
        return np.empty(0)
    roots = np.sqrt(precision.diagonal())
    first, second = edges.T
    return np.asarray(0.0 - precision[first, second] / roots[first] / roots[second])


def gaussian_signs(model: GaussianModel, edges: Edges, averaged: Array, strong: Edges) -> Array:
    """Return the sign of each edge's partial correlation.

    `averaged` has the partial correlations averaged over graphs, and is zero for an edge too rare
    to be in that average. Such an edge gets the sign of its partial correlation given its ends'
    common neighbours among the `strong` edges.
    """
    values = averaged.copy()
    rare = np.flatnonzero(averaged == 0)
    for row, given in zip(rare, shared_neighbours(edges[rare], strong, model.order), strict=True):
        block = [*edges[row], *given]
        values[row] = -np.linalg.inv(model.posterior_scale[np.ix_(block, block)])[0, 1]
    return np.asarray(np.sign(values))


def local_correlations(model: GaussianModel, edges: Edges, strong: Edges) -> Array:
    """Return each pair's partial correlation given its ends' neighbours among `strong` edges."""
    neighbours = neighbourhoods(strong, model.order)
    values = []
    for first, second in edges.tolist():
        block = [first, second, *{*neighbours[first], *neighbours[second]} - {first, second}]
        precision = np.linalg.inv(model.posterior_scale[np.ix_(block, block)])
        values.append(partial_correlations(precision)[0, 1])
    return np.array(values)


def shared_neighbours(edges: Edges, strong: Edges, order: int) -> list[list[int]]:
    """Return, for each edge, the vertices that the `strong` edges join to both of its ends."""
    neighbours = list(map(set, neighbourhoods(strong, order)))
    return [sorted(neighbours[first] & neighbours[second]) for first, second in edges.tolist()]


def discrete_signs(model: DiscreteModel, edges: Edges, strong: Edges) -> Array:
    """Return the sign of each edge's log odds ratio, given the neighbours that its ends share.

    The sign is 0 unless both ends have two levels.
    """
    given = shared_neighbours(edges, strong, model.order)
    return np.array([odds_sign(model, *each) for each in zip(edges.tolist(), given, strict=True)])
