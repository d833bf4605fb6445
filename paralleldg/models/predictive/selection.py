"""Covariance selection: the best-fitting precision on a graph that need not be decomposable."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from paralleldg.arrays import Edges, adjacency_of
from paralleldg.graphs.pairs import neighbourhoods
from paralleldg.models.gaussian.completion import refit_on_graph
from paralleldg.models.gaussian.model import GaussianModel

_MOST_SWEEPS, _SETTLED = 200, 1e-6


def fitted_precision(model: GaussianModel, edges: Edges) -> Any:
    """Return the sparse precision whose inverse matches the posterior's covariances on the graph.

    The covariances are matched on the edges and the diagonal, by regressing each variable on its
    neighbours in turn until the fit settles. The small entries that remain off the graph are set to
    zero, unless the matrix would then not be positive definite.
    """
    roots = np.sqrt(model.posterior_scale.diagonal())
    target = model.posterior_scale / roots / roots[:, None]
    fitted = target.copy()
    neighbours = neighbourhoods(edges, model.order)
    for _ in range(_MOST_SWEEPS):
        before = fitted.copy()
        refit_on_graph(fitted, target, neighbours)
        if np.abs(fitted - before).max() < _SETTLED:
            break
    precision = np.linalg.inv(fitted) * (model.delta + model.observations) / roots / roots[:, None]
    is_kept = adjacency_of(edges, model.order) | np.eye(model.order, dtype=bool)
    try:
        np.linalg.cholesky(precision * is_kept)
    except np.linalg.LinAlgError:  # nearly dependent columns, whose small entries still count
        return csr_array(precision)
    return csr_array(precision * is_kept)
