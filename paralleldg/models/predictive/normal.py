"""Rows of a normal law whose cells are known exactly, to an interval, or not at all.

The exact cells are conditioned on. The intervals are drawn in turn, each given those before,
and the product of their probabilities weights the particle, as in the GHK simulator.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import splu
from scipy.special import log_ndtr, logsumexp, ndtri, ndtri_exp, softmax

from paralleldg.arrays import Array

_MOST_NUMBERS = 20_000_000  # in one array of a block of rows


class Law(NamedTuple):
    precision: Any  # sparse
    coefficients: Array  # (variables, basis)


class Rows(NamedTuple):
    lows: Array  # (rows, variables); equal to `highs` where a cell is exact
    highs: Array
    basis: Array
    spreads: Array  # by which the uncertainty of its mean widens a row's law

    @property
    def is_missing(self) -> Array:
        return np.asarray(np.isneginf(self.lows) & np.isposinf(self.highs))

    def at(self, chosen: Array) -> "Rows":
        return Rows(*(part[chosen] for part in self))


class Particles(NamedTuple):
    """For the missing cells of some rows, in row order. Each is (cells, particles)."""

    values: Array
    means: Array  # given the particle's parameters and intervals
    weights: Array  # which sum to 1


def blocks_of(rows: Rows, particles: int) -> Iterator[Array]:
    """Yield rows that have about as many unknown cells, and few enough to fit in memory."""
    unknown = (rows.lows < rows.highs).sum(axis=1)
    costs = unknown**2 + particles * (1 + rows.is_missing.sum(axis=1)) + 4 * rows.lows.shape[1]
    left = np.argsort(-unknown, kind="stable")
    while len(left):
        alike = left[2 * unknown[left] + 8 >= unknown[left[0]]]
        size = min(len(alike), max(1, _MOST_NUMBERS // costs[alike].max()))
        yield left[:size]
        left = left[size:]


class Block:
    """Each row's unknown cells are listed: the missing ones, the intervals, and then padding."""

    def __init__(self, rows: Rows, laws: Sequence[Law], each: int) -> None:
        """`each` is the number of particles for one law."""
        self._rows = rows
        self._laws = laws
        self._each = each
        self._is_exact = rows.lows == rows.highs
        kinds = np.where(self._is_exact, 2, 1 - rows.is_missing)
        self._listed = np.argsort(kinds, kind="stable")[:, : (~self._is_exact).sum(axis=1).max()]
        self._is_missing, self._is_interval, self._is_padding = (
            self._list(kinds) == kind for kind in range(3)
        )
        self._shares = _stratified(self._listed.shape[1], len(laws), each)

    def _list(self, cells: Array) -> Array:
        return np.take_along_axis(cells, self._listed, 1)

    def particles(self) -> Particles:
        found = []
        (owners, _) = np.nonzero(self._is_missing)
        for law, shares in zip(self._laws, self._shares, strict=True):
            values, means, log_weights, _ = self._simulate(law, shares)
            found.append((values[self._is_missing], means[self._is_missing], log_weights))
        values, means, log_weights = map(np.hstack, zip(*found, strict=True))
        return Particles(values, means, softmax(log_weights, axis=1)[owners])

    def log_scores(self) -> Array:
        """Return each row's log density, and probability of its intervals, averaged over laws."""
        found = []
        exact = self._is_exact.sum(axis=1)
        for law, shares in zip(self._laws, self._shares, strict=True):
            *_, log_weights, log_density = self._simulate(law, shares)
            log_determinant = np.log(np.abs(splu(law.precision.tocsc()).U.diagonal())).sum()
            found.append(log_weights + (log_density + log_determinant / 2)[:, None])
        constant = exact * np.log(self._rows.spreads * math.sqrt(2 * math.pi))
        return np.asarray(logsumexp(np.hstack(found), 1, 1 / (len(found) * self._each)) - constant)

    def _simulate(self, law: Law, shares: Array) -> tuple[Array, Array, Array, Array]:
        rows = self._rows
        spreads = self._rows.spreads[:, None]
        centres = rows.basis @ law.coefficients.T
        lows, highs = (rows.lows - centres) / spreads, (rows.highs - centres) / spreads
        exact = np.where(self._is_exact, lows, 0.0)
        pulls = exact @ law.precision
        factors = np.linalg.cholesky(self._unknown_precisions(law.precision))
        listed_pulls = np.where(self._is_padding, 0.0, self._list(pulls))
        shifts = -np.linalg.solve(factors, listed_pulls[..., None])
        squares = (exact * pulls).sum(axis=1) - (shifts**2).sum(axis=(1, 2))
        log_density = -squares / 2 - np.log(np.diagonal(factors, 0, 1, 2)).sum(axis=1)
        drawn, log_weights = self._draw(
            factors, shifts, self._list(lows), self._list(highs), shares
        )
        values, means = self._list(centres)[..., None] + spreads[..., None] * drawn
        return values, means, log_weights, log_density

    def _unknown_precisions(self, precision: Any) -> Array:
        used, places = np.unique(self._listed, return_inverse=True)
        blocks = precision[used][:, used].toarray()[places[:, :, None], places[:, None, :]]
        is_padding = self._is_padding[:, :, None] | self._is_padding[:, None, :]
        return np.where(is_padding, np.eye(self._listed.shape[1]), blocks)

    def _draw(
        self, factors: Array, shifts: Array, lows: Array, highs: Array, shares: Array
    ) -> tuple[Array, Array]:
        """Solve factor' x = shift + noise from the end, with and without the gaps' noise."""
        count, width = self._listed.shape
        drawn = np.zeros((2, count, width, self._each))
        log_weights = np.zeros((count, self._each))
        for cell in reversed(range(width)):
            root = factors[:, cell, cell, None]
            bounded = self._is_interval[:, cell]
            later = factors[:, None, cell + 1 :, cell] @ drawn[:, :, cell + 1 :]
            offsets = shifts[:, cell] - later[:, :, 0]
            noise = np.tile(ndtri(shares[cell]), (count, 1))
            low, high = ((root * end[:, cell, None] - offsets[0])[bounded] for end in (lows, highs))
            noise[bounded], log_masses = _truncated(low, high, shares[cell])
            log_weights[bounded] += log_masses
            drawn[:, :, cell] = (offsets + np.array([noise, noise * bounded[:, None]])) / root
        return drawn, log_weights


def _stratified(cells: int, laws: int, each: int) -> Array:
    """Return a Latin hypercube. All rows share it, so none depends on which others are given."""
    rng = np.random.default_rng(0)
    shares = np.empty((laws, cells, each))
    for cell in range(cells):
        shares[:, cell] = (rng.permutation(laws * each).reshape(laws, each) + 0.5) / (laws * each)
    return shares


def _truncated(lows: Array, highs: Array, shares: Array) -> tuple[Array, Array]:
    """Return quantiles of the standard normal within bounds, and the bounds' log probabilities."""
    signs = np.where(lows > -highs, -1.0, 1.0)  # the lower tail keeps its digits
    lower, upper = log_ndtr(np.sort([signs * lows, signs * highs], axis=0))
    inside = (-np.expm1(lower - upper)).clip(1e-300)
    return signs * ndtri_exp(upper + np.log1p(-inside * shares)), upper + np.log(inside)
