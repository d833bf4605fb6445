"""A column's margin over all rows, when its gaps depend on other columns.

The observed cells are then no fair sample. Their shares are corrected by EM: regress the column's
normal scores on a few others, and count each gap by its predicted law.
"""

import numpy as np

from paralleldg.arrays import Array

_STANDARD_ERRORS = 4.0  # by which a column must predict the gaps, or its square must
_PREDICTORS, _ROUNDS, _FEWEST_OBSERVED = 5, 40, 30
_GRID = np.linspace(-5, 5, 201)
_MOST_GAPS = 1000  # that stand for all of a column's


def corrected_shares(shares: Array, places: Array, gap: Array, others: Array) -> Array:
    """`shares` bound the observed values, and `places` says which each observed cell has.

    `others` has the normal scores of the other columns, and the covariates.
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
    """Return the size of its correlation with each of the others, in standard errors."""
    centred = (column - column.mean()) / column.std()
    return np.asarray(
        np.abs(centred @ others) / np.sqrt(len(column)) / others.std(axis=0).clip(1e-9)
    )
