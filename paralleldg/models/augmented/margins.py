"""Work out what each cell says about its latent normal: a value, an interval, or nothing.

A *gap* is a missing cell. The *basis* is an orthonormal basis of the intercept and the covariates.

If a column's gaps depend on other columns, its observed cells are not a fair sample, so the shares
of their values are corrected by EM. Each round regresses the column's normal scores on a few other
columns, and counts each gap by its predicted law.
"""

from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array

# A measured value becomes an interval if this share of the observed cells, and this many, have it.
_LEAST_TIED_SHARE, _FEWEST_TIED = 0.05, 3
# A column that is tied at both ends counts as binary unless the cells between its ends, which set
# its scale, outnumber the basis's columns by more than this.
_SPARE_CELLS = 2

# The correction of the shares
_STANDARD_ERRORS = 4.0  # how strongly some column, or its square, must predict the gaps
_PREDICTORS, _ROUNDS, _FEWEST_OBSERVED = 5, 40, 30
_GRID = np.linspace(-5, 5, 201)  # normal scores at which the gaps' predicted law is evaluated
_MOST_GAPS = 1000  # a column with more gaps is represented by evenly spaced ones


class Intervals(NamedTuple):
    """What is known about the normal value of every cell in a table.

    The first four arrays have the table's shape. The last two have one entry for each column.
    """

    guess: Array  # the cell's normal value, or a starting value if the cell is latent
    is_latent: Array  # the cell is missing, or known only to lie in an interval
    low: Array  # the lower bound of a latent cell
    high: Array  # the upper bound of a latent cell
    is_unscaled: Array  # the column is binary and split at zero, so the data give it no scale
    units: Array  # one unit of `guess`, in the units of the data

    @classmethod
    def of_gaps(cls, values: Array, basis: Array, standardise: bool) -> "Intervals":
        """Return the intervals for the Gaussian model, in which only the gaps are latent.

        A gap is unbounded, and starts at its fitted value from the column's regression on the
        basis. With `standardise`, each column gets unit residual variance over its observed cells.
        """
        gaps = np.isnan(values)
        guess = values.astype(float)
        units = np.ones(values.shape[1])
        for index, (column, gap) in enumerate(zip(guess.T, gaps.T, strict=True)):
            column -= column[~gap].mean() * bool(basis.shape[1])
            fit, _, rank, _ = np.linalg.lstsq(basis[~gap], column[~gap])
            column[gap] = basis[gap] @ fit
            spread = np.abs(column).max()
            residual = np.linalg.norm((column - basis @ fit) / spread)
            if standardise:
                deviation = residual / np.sqrt(max((~gap).sum() - rank, 1))
                units[index] = spread * (deviation if deviation > 1e-8 else 1)
        bounds = (np.broadcast_to(bound, values.shape) for bound in (-np.inf, np.inf))
        return cls(guess / units, gaps, *bounds, np.zeros(len(units), bool), units)  # type: ignore[call-arg]


def normal_intervals(values: Array, ordinal: Array, basis: Array) -> Intervals:
    """Return the copula's intervals, by cutting the normal scale at each column's quantiles.

    An ordinal cell lies between two cuts. A measurement is held at its normal score, unless many
    rows share its value. A column with gaps is cut a second time, since the other columns may show
    that its observed cells are not a fair sample.
    """
    covariates = basis.shape[1]
    pairs = list(zip(values.T, ordinal, strict=True))
    columns = [_column(column, is_ordinal, covariates) for column, is_ordinal in pairs]
    scores = np.column_stack([*(column[0] for column in columns), basis[:, 1:]])
    for index in np.flatnonzero(np.isnan(values).any(axis=0)):
        columns[index] = _column(*pairs[index], covariates, np.delete(scores, index, axis=1))
    guess, is_latent, low, high, is_unscaled = (
        np.array(part).T for part in zip(*columns, strict=True)
    )
    return Intervals(guess, is_latent, low, high, is_unscaled, np.ones(len(ordinal)))


def _column(
    column: Array, is_ordinal: bool, covariates: int, others: Array | None = None
) -> tuple[Array, Array, Array, Array, bool]:
    """Return one column's `guess`, `is_latent`, `low`, `high` and `is_unscaled` for the copula.

    Args:
        column: The values, with NaN for a gap.
        is_ordinal: Whether every value has an interval, however few cells share it.
        covariates: The number of columns in the basis.
        others: The other columns' normal scores, and the covariates. If given, they are used to
            correct the cuts for gaps that depend on them.
    """
    from scipy.special import ndtri

    gap = np.isnan(column)
    _, places, counts = np.unique(column[~gap], return_inverse=True, return_counts=True)
    is_tied = is_ordinal | (counts >= max(_FEWEST_TIED, _LEAST_TIED_SHARE * len(places)))
    is_unscaled = (
        bool(is_tied[0] and is_tied[-1]) and counts[1:-1].sum() <= covariates + _SPARE_CELLS
    )
    if is_unscaled and len(counts) > 2:  # the few middle cells join the rarer end
        places = (places > 0 if counts[-1] < counts[0] else places == len(counts) - 1).astype(int)
        counts = np.bincount(places)
        is_tied = np.ones(2, bool)
    shares = np.append(0, np.cumsum(counts)) / len(places)
    if others is not None and not is_unscaled:
        shares = _corrected_shares(shares, places, gap, others)
    cuts = ndtri(shares)
    middles = ndtri((shares[1:] + shares[:-1]) / 2)
    origin = cuts[1] if is_unscaled else 0.0
    guess, low, high = (np.full(len(column), value) for value in (0.0, -np.inf, np.inf))
    guess[~gap], low[~gap], high[~gap] = middles[places], cuts[places], cuts[places + 1]
    is_latent = gap.copy()
    is_latent[~gap] = is_tied[places]
    return guess - origin, is_latent, low - origin, high - origin, is_unscaled


def _corrected_shares(shares: Array, places: Array, gap: Array, others: Array) -> Array:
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
