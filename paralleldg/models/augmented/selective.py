"""Estimate a column's margin over all rows, when its missing cells depend on other columns.

The observed cells are then not a fair sample, so the shares of their values are corrected by EM.
Each round regresses the column's normal scores on a few other columns, and counts each missing
cell, or *gap*, by its predicted law.
"""

import numpy as np

from paralleldg.arrays import Array

_STANDARD_ERRORS = 4.0  # how strongly some column, or its square, must predict the gaps
_PREDICTORS, _ROUNDS, _FEWEST_OBSERVED = 5, 40, 30
_GRID = np.linspace(-5, 5, 201)  # normal scores at which the gaps' predicted law is evaluated
_MOST_GAPS = 1000  # a column with more gaps is represented by evenly spaced ones


def corrected_shares(shares: Array, places: Array, gap: Array, others: Array) -> Array:
    """Return the cumulative shares of a column's values over all rows, including its gaps.

    The shares are unchanged if few cells are observed, or if nothing clearly predicts the gaps.

    Args:
        shares: The cumulative shares of the distinct values among the observed cells, from 0 to 1.
        places: For each observed cell, the index of its value among the distinct values.
        gap: For each row, whether the column's cell is missing.
        others: The normal scores of the other columns, and the covariates.
    """
    from scipy.special import ndtr, ndtri

    if len(places) < _FEWEST_OBSERVED or not gap.any():
        return shares
    selecting = np.maximum(_evidence(gap * 1.0, others), _evidence(gap * 1.0, others**2))
    if selecting.max(initial=0) < _STANDARD_ERRORS:
        return shares
    related = _evidence(ndtri((shares[1:] + shares[:-1]) / 2)[places], others[~gap])
    chosen = np.union1d(np.argsort(-related)[:_PREDICTORS], selecting.argmax())
    design = np.column_stack([np.ones(len(gap)), others[:, chosen]])
    solver = np.linalg.pinv(design[~gap])
    unseen = design[gap][:: gap.sum() // _MOST_GAPS + 1]
    corrected = shares.copy()
    for _ in range(_ROUNDS):
        middles = ndtri((corrected[1:] + corrected[:-1]) / 2)
        slopes = solver @ middles[places]
        within = 1 - np.diff(corrected) @ middles**2
        variance = np.var(middles[places] - design[~gap] @ slopes) + max(within, 1e-4)
        law = ndtr((_GRID[:, None] - unseen @ slopes) / np.sqrt(variance)).mean(axis=1)
        predicted = np.interp(ndtri(corrected[1:-1]), _GRID, law)
        corrected[1:-1] = shares[1:-1] + gap.mean() * (predicted - shares[1:-1])
    return corrected


def _evidence(column: Array, others: Array) -> Array:
    """Return the column's absolute correlation with each of `others`, in standard errors."""
    centred = (column - column.mean()) / column.std()
    return np.asarray(
        np.abs(centred @ others) / np.sqrt(len(column)) / others.std(axis=0).clip(1e-9)
    )
