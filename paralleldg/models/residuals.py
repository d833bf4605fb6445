"""Dependence that a graph leaves unexplained: between one variable's residual and another."""

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.models.gaussian import GaussianModel

_BLOCK = 1 << 22  # pairs at a time


def overlooked_pairs(model: GaussianModel, edges: Edges, least: float) -> tuple[Edges, Array]:
    """Return the absent edges whose correlation is so many standard errors, and those numbers.

    Two variables that nearly cancel can predict a third although neither does alone. No marginal
    correlation shows that, but the residual of one given the other does.
    """
    precision, scale = model.sparse_mean_precision([edges]), model.posterior_scale
    pairs, sizes, rows = [], [], max(1, _BLOCK // model.order)
    for first in range(0, model.order, rows):
        weights = precision[first : first + rows]
        products = weights @ scale
        variances = (weights * products).sum(axis=1)[:, None] * scale.diagonal()
        errors = np.abs(products) * np.sqrt(model.observations / variances)
        errors[weights.nonzero()] = 0
        found = np.argwhere(errors > least)
        sizes.append(errors[tuple(found.T)])
        pairs.append(found + np.array([first, 0]))
    return np.vstack(pairs), np.concatenate(sizes)
