"""The row transform: the map from a table's cells to a continuous model's normal variables.

Prediction needs this map to put new rows on the model's scale. In this module a cell's *score* is
its value, or under the copula its place on the standard normal scale. Subtracting the column's
centre from the score, and converting to the model's units, gives the model's variable.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.models.augmented.margins import Intervals

_FAR = 9.0  # the score that stands for an infinite bound when interpolating
_LEAST_RISE = 1e-3  # of the score between two tied values, so that no value is impossible


class Margin(NamedTuple):
    """The increasing map from one column's values to scores, given at a list of values.

    A tied value, such as a level of an ordinal column, has a whole interval of scores. Any other
    value has a single score, which is both its low and its high.
    """

    values: Array  # in increasing order
    lows: Array  # the lowest score of each value
    highs: Array  # the highest score of each value

    @classmethod
    def rounding(cls, values: Array) -> "Margin":
        """Return the margin of a number that is rounded to the nearest of these values."""
        cuts = (values[1:] + values[:-1]) / 2
        return cls(values, np.append(-np.inf, cuts), np.append(cuts, np.inf))

    @property
    def has_levels(self) -> bool:
        """Whether every value has an interval of scores, as in an ordinal column."""
        return bool((self.lows < self.highs).all())

    @property
    def _curve(self) -> tuple[Array, Array]:
        """The corners of the piecewise linear map, as values and their finite scores."""
        scores = np.column_stack([self.lows, self.highs]).ravel().clip(-_FAR, _FAR)
        return self.values.repeat(2), scores

    def bounds(self, cells: Array) -> tuple[Array, Array, Array]:
        """Return the lower and upper bounds on each observed cell's score, and the map's log slope.

        The log slope is the cell's log Jacobian where the two bounds are equal, and zero elsewhere.
        In a column with levels, a cell takes the interval of the nearest level. A measurement is
        interpolated between the listed values. Beyond the first and the last of them, its score
        grows as a logarithm.
        """
        values, lows, highs = self
        nearest = np.searchsorted((values[1:] + values[:-1]) / 2, cells)
        if self.has_levels:
            return lows[nearest], highs[nearest], np.zeros(len(cells))
        inside = cells.clip(values[0], values[-1])
        piece = np.searchsorted(values[1:-1], inside)
        slopes = ((lows[1:] - highs[:-1]).clip(_LEAST_RISE) / np.diff(values))[piece]
        beyond = np.log1p(slopes * np.abs(cells - inside))
        scores = highs[piece] + slopes * (inside - values[piece]) + np.sign(cells - inside) * beyond
        is_tied = (lows < highs)[nearest] & (inside == values[nearest])
        return (
            np.where(is_tied, lows[nearest], scores),
            np.where(is_tied, highs[nearest], scores),
            np.where(is_tied, 0.0, np.log(slopes) - beyond),
        )

    def values_at(self, scores: Array) -> Array:
        """Convert scores back to the column's values, by linear interpolation."""
        return np.asarray(np.interp(scores, *self._curve[::-1]))

    def levels_at(self, scores: Array) -> Array:
        """Return the index of the level whose interval holds each score."""
        return np.searchsorted(self.highs[:-1], scores)


class RowTransform(NamedTuple):
    """The centres, fitted means and copula margins that put new rows on a model's scale.

    The *design* is the matrix of covariates. The *basis* is the orthonormal basis of the intercept
    and the design, on which the model regressed its variables.
    """

    centres: Array  # subtracted from each variable's scores
    coefficients: Array  # (variables, basis): the regression of the centred scores on the basis
    origin: Array  # the mean of each column of the design
    to_basis: Array  # from an intercept and the design, less its origin, to the orthonormal basis
    knots: Array  # for the copula: the (value, low, high) rows of all variables' margins
    starts: Array  # variable v has knots[starts[v] : starts[v + 1]]

    @classmethod
    def from_stored(cls, stored: Mapping[str, Array], order: int) -> "RowTransform":
        """Rebuild a transform from saved arrays. Raise `ValueError` if their shapes disagree."""
        transform = cls(**stored)
        if not (
            transform.centres.shape == (order,)
            and transform.coefficients.shape == (order, transform.to_basis.shape[1])
            and len(transform.to_basis) == len(transform.origin) + 1
            and (len(transform.starts), transform.starts[-1])
            in ((1, 0), (order + 1, len(transform.knots)))
        ):
            raise ValueError("its means do not fit the table")
        return transform

    def basis_at(self, design: Array) -> Array:
        """Return the basis at new rows, given their covariates."""
        return np.asarray(self.to_basis[0] + (design - self.origin) @ self.to_basis[1:])

    def margin(self, vertex: int) -> Margin | None:
        """Return a variable's margin under the copula, or None under the Gaussian model."""
        if not len(self.knots):
            return None
        return Margin(*self.knots[self.starts[vertex] : self.starts[vertex + 1]].T)


def transform_of(values: Array, design: Array | None, basis: Array, roots: Array) -> RowTransform:
    """Return the row transform of the Gaussian model, which has no margins.

    `roots` are the square roots of the rows' weights. The rows of `basis` are already multiplied by
    them.
    """
    centres = np.nanmean(values, axis=0) * bool(basis.shape[1])
    design = np.empty((len(values), 0)) if design is None else design
    origin = design.mean(axis=0)
    spans = np.append(1, np.ptp(design, axis=0).clip(1e-300))
    terms = np.column_stack([np.ones(len(values)), design - origin]) / spans
    to_basis = np.linalg.lstsq(terms, basis / roots[:, None], rcond=1e-9)[0] / spans[:, None]
    coefficients = np.nan_to_num(values - centres, copy=False).T @ (basis * roots[:, None])
    return RowTransform(
        centres, coefficients, origin, to_basis, np.empty((0, 3)), np.zeros(1, np.int64)
    )


def with_margins(
    transform: RowTransform, values: Array, intervals: Intervals, basis: Array
) -> RowTransform:
    """Return the copula's row transform, by adding each column's margin to the Gaussian one.

    The centres become zero, and the mean is fitted again to the normal scores.
    """
    lows, highs = (
        np.where(intervals.is_latent, bound, intervals.guess).T
        for bound in (intervals.low, intervals.high)
    )
    knots = list(map(_knots, values.T, lows, highs))
    return transform._replace(
        centres=np.zeros(len(knots)),
        coefficients=intervals.guess.T @ basis,
        knots=np.vstack(knots),
        starts=np.cumsum([0, *map(len, knots)]),
    )


def _knots(column: Array, lows: Array, highs: Array) -> Array:
    """Return the (value, low, high) rows that define one column's margin.

    Every tied value is kept, except that the commonest stands for any values that share an
    interval. Few untied values are kept, so that the density between them is not noise.
    """
    known = ~np.isnan(column)
    values, first, counts = np.unique(column[known], return_index=True, return_counts=True)
    knots = np.column_stack([values, lows[known][first], highs[known][first]])
    commonest = np.argsort(-counts, kind="stable")  # of the values that share an interval
    knots = knots[commonest[np.unique(knots[commonest, 1], return_index=True)[1]]]
    is_kept = knots[:, 1] < knots[:, 2]
    if len(points := np.flatnonzero(~is_kept)):
        scores = knots[points, 1]
        spaced = np.linspace(scores[0], scores[-1], 2 + int(len(points) ** (1 / 3)))
        is_kept[points[np.searchsorted(scores, spaced).clip(max=len(points) - 1)]] = True
    return np.asarray(knots[is_kept])


def design_basis(design: Array | None, rows: int, roots: Array | None = None) -> Array:
    """Return orthonormal columns that span the intercept and the covariates in `design`.

    The intercept is the first column. Covariates that are constant or linearly dependent add no
    column. `roots` are the square roots of the rows' weights, and multiply the rows.
    """
    roots = np.ones(rows) if roots is None else roots
    intercept = (roots / np.linalg.norm(roots))[:, None]
    if design is None or not design.shape[1]:
        return np.asarray(intercept)
    centred = (design - design[0]) * roots[:, None]
    centred -= intercept @ (intercept.T @ centred)
    lengths = np.linalg.norm(centred, axis=0)
    directions, sizes, _ = np.linalg.svd(
        centred / np.where(lengths, lengths, 1), full_matrices=False
    )
    return np.hstack([intercept, directions[:, sizes > 1e-8]])
