"""How a table's cells stand to a continuous model's normals, which new rows need.

A cell's *score* is its value, or under the copula its place on the normal scale. Less its centre,
and in the model's units, that is the model's variable.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.models.augmented.margins import Intervals

_FAR = 9.0  # on the normal scale, for an open end
_LEAST_RISE = 1e-3  # between two tied values, so that no value is impossible


class Margin(NamedTuple):
    """Increasing values, each with an interval of scores, or with one score twice."""

    values: Array
    lows: Array
    highs: Array

    @classmethod
    def rounding(cls, values: Array) -> "Margin":
        """Return that of a number which is rounded to the nearest of these."""
        cuts = (values[1:] + values[:-1]) / 2
        return cls(values, np.append(-np.inf, cuts), np.append(cuts, np.inf))

    @property
    def has_levels(self) -> bool:
        return bool((self.lows < self.highs).all())

    @property
    def _curve(self) -> tuple[Array, Array]:
        scores = np.column_stack([self.lows, self.highs]).ravel().clip(-_FAR, _FAR)
        return self.values.repeat(2), scores

    def bounds(self, cells: Array) -> tuple[Array, Array, Array]:
        """Return the bounds on each observed cell's score, and the log slope where they are equal.

        A measurement is interpolated. Beyond the ends its score grows as a logarithm.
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
        return np.asarray(np.interp(scores, *self._curve[::-1]))

    def levels_at(self, scores: Array) -> Array:
        return np.searchsorted(self.highs[:-1], scores)


class RowTransform(NamedTuple):
    centres: Array
    coefficients: Array  # (variables, basis): of the centred scores' mean
    origin: Array  # of the design
    to_basis: Array  # from an intercept and the design, less its origin, to the orthonormal basis
    knots: Array  # for the copula: the rows of each variable's margin
    starts: Array  # variable v has knots[starts[v] : starts[v + 1]]

    @classmethod
    def from_stored(cls, stored: Mapping[str, Array], order: int) -> "RowTransform":
        link = cls(**stored)
        if not (
            link.centres.shape == (order,)
            and link.coefficients.shape == (order, link.to_basis.shape[1])
            and len(link.to_basis) == len(link.origin) + 1
            and (len(link.starts), link.starts[-1]) in ((1, 0), (order + 1, len(link.knots)))
        ):
            raise ValueError("its means do not fit the table")
        return link

    def basis_at(self, design: Array) -> Array:
        return np.asarray(self.to_basis[0] + (design - self.origin) @ self.to_basis[1:])

    def margin(self, vertex: int) -> Margin | None:
        """Return None unless the model is the copula."""
        if not len(self.knots):
            return None
        return Margin(*self.knots[self.starts[vertex] : self.starts[vertex + 1]].T)


def transform_of(values: Array, design: Array | None, basis: Array, roots: Array) -> RowTransform:
    """Return the Gaussian model's. The basis has its rows multiplied by `roots`."""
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
    link: RowTransform, values: Array, intervals: Intervals, basis: Array
) -> RowTransform:
    """Return the copula's."""
    lows, highs = (
        np.where(intervals.is_latent, bound, intervals.guess).T
        for bound in (intervals.low, intervals.high)
    )
    knots = list(map(_knots, values.T, lows, highs))
    return link._replace(
        centres=np.zeros(len(knots)),
        coefficients=intervals.guess.T @ basis,
        knots=np.vstack(knots),
        starts=np.cumsum([0, *map(len, knots)]),
    )


def _knots(column: Array, lows: Array, highs: Array) -> Array:
    """Keep the tied values, and so few others that the density between them is not noise."""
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
