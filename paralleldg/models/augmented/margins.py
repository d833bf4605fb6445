"""What each cell says about its latent normal: a value, an interval, or nothing."""

from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.models.augmented.selective import corrected_shares

_LEAST_TIED_SHARE, _FEWEST_TIED = 0.05, 3  # ties of a measurement that make an interval
_SPARE_CELLS = 2  # beyond the covariates, that must be bounded on both sides to set a scale


class Intervals(NamedTuple):
    """The arrays have the table's shape, but for the last two, which are by column."""

    guess: Array  # the value itself, unless the cell is latent
    is_latent: Array
    low: Array
    high: Array
    is_unscaled: Array  # split at zero, so that the data say nothing of its scale
    units: Array  # one unit of `guess`, in the units of the data

    @classmethod
    def of_gaps(cls, values: Array, basis: Array, standardise: bool) -> "Intervals":
        """A gap starts at its fitted value. Columns get unit residual variance where observed."""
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
    """Cut the normal scale at the shares of each column's values.

    A measurement is held at its normal score, unless many rows share it.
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
        shares = corrected_shares(shares, places, gap, others)
    cuts = ndtri(shares)
    middles = ndtri((shares[1:] + shares[:-1]) / 2)
    origin = cuts[1] if is_unscaled else 0.0
    guess, low, high = (np.full(len(column), value) for value in (0.0, -np.inf, np.inf))
    guess[~gap], low[~gap], high[~gap] = middles[places], cuts[places], cuts[places + 1]
    is_latent = gap.copy()
    is_latent[~gap] = is_tied[places]
    return guess - origin, is_latent, low - origin, high - origin, is_unscaled
