"""Giving centred log-ratios back the one dimension that centring takes from them.

A row's log-ratios are its parts' log amounts less their mean, which is unknown. They sum to zero,
so each is an exact function of the others, and a graph would join them all. The model is therefore
given log amounts again.

The log-ratios fix the precision of the log amounts only up to a term b b', for a vector b that is
here called the *loadings*. They are chosen so that most pairs of parts are conditionally
independent. The unknown mean then has a normal law given the log-ratios, and is filled in from it.
"""

import numpy as np

from paralleldg.arrays import Array
from paralleldg.models.row_transform import design_basis

_LEAST_SHARE = 0.2  # of a log-ratio's variance, that is put down to its own part
_ROWS_PER_PART = 3  # that are needed to estimate the log-ratios' precision
_EDGE = 3.0  # standard errors, around which a pair stops counting as independent
_ROUNDS = 100
_SEED = 0x1095A710  # unusual, so that the noise is not a column of someone's simulated table


def as_log_amounts(values: Array, is_part: Array, design: Array | None, whole: int = 0) -> Array:
    """Return a table in which the flagged columns, which are centred log-ratios, are log amounts.

    The unknown mean is a weighted sum of the log-ratios, plus a noise. That noise is made exactly
    uncorrelated with every column, so the Gaussian model does not depend on how it was drawn. A
    table with too few rows for that needs no noise: no clique could show the sum to be zero.
    Each of several wholes gets other noise, by its number `whole`.
    """
    rows = len(values)
    ratios = values[:, is_part]
    basis = design_basis(design, rows)
    freedom = rows - basis.shape[1]
    residuals = ratios - basis @ (basis.T @ ratios)
    loadings = _loadings_if_independent((residuals**2).sum(axis=0) / freedom)
    if freedom >= _ROWS_PER_PART * len(loadings):
        loadings = _sparsest_loadings(residuals, freedom, loadings)
    mean = -ratios @ loadings / loadings.sum()
    if freedom > values.shape[1]:
        filled = np.nan_to_num(values - np.nanmean(values, axis=0))
        taken = np.linalg.qr(np.hstack([basis, filled]))[0]
        noise = np.random.default_rng(_SEED + whole).normal(size=rows)
        noise -= taken @ (taken.T @ noise)
        mean += noise * np.sqrt(freedom / (noise @ noise)) / loadings.sum()
    return np.where(is_part, values + mean[:, None], values)


def _loadings_if_independent(variances: Array) -> Array:
    """Return the loadings of independent parts whose log-ratios have these variances."""
    parts = len(variances)
    own = (variances - variances.mean() / max(parts - 1, 1)) * parts / max(parts - 2, 1)
    precisions = 1 / np.maximum(own, _LEAST_SHARE * variances)
    return np.asarray(precisions / np.sqrt(precisions.sum()))


def _sparsest_loadings(residuals: Array, freedom: int, start: Array) -> Array:
    """Refine the loadings, by a robust fit that brings most of the precision's entries to zero.

    A weak prior keeps them near `start`, for the tables with few parts or few rows.
    """
    parts = len(start)
    known = np.linalg.pinv(residuals.T @ residuals, 1e-10, hermitian=True) * (freedom - parts)
    prior = 1 / start**2
    loadings = start
    for _ in range(_ROUNDS):
        precision = known + np.outer(loadings, loadings)
        weights = freedom / np.outer(precision.diagonal(), precision.diagonal())
        weights /= (1 + weights * (precision / _EDGE) ** 2) ** 2
        np.fill_diagonal(weights, 0)
        fitted = (prior * start - (weights * known) @ loadings) / (prior + weights @ loadings**2)
        loadings = (loadings + fitted) / 2
    return loadings if loadings.sum() > start.sum() / 10 else start
