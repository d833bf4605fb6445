"""Prediction for normal rows whose cells are known exactly, to an interval, or not at all.

The exact cells are conditioned on. The cells with intervals are drawn in turn, each given those
before, and the missing cells are drawn last. One such draw of a row is a *particle*. Its weight is
the product of the intervals' probabilities, as in the Geweke-Hajivassiliou-Keane (GHK) simulator.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu
from scipy.special import log_ndtr, logsumexp, ndtri, ndtri_exp, softmax

from paralleldg.arrays import Array, Edges, adjacency_of
from paralleldg.graphs.pairs import neighbourhoods
from paralleldg.models.gaussian.completion import refit_on_graph
from paralleldg.models.gaussian.model import GaussianModel

_MOST_NUMBERS = 20_000_000  # roughly the most that a block of rows may hold in one array
_MOST_SWEEPS, _SETTLED = 200, 1e-6  # of the fit on a graph that need not be decomposable


class Law(NamedTuple):
    """One normal distribution for new rows, whose mean depends on their covariates."""

    precision: Any  # a sparse matrix
    coefficients: Array  # (variables, basis): the mean's coefficients on the covariates' basis


class Rows(NamedTuple):
    """New rows in the model's units, with a lower and an upper bound for every cell."""

    lows: Array  # (rows, variables); equal to `highs` where a cell is exact
    highs: Array
    basis: Array  # (rows, basis): the intercept and the covariates, in the model's basis
    spreads: Array  # the factor by which uncertainty about a row's mean widens its law

    @property
    def is_missing(self) -> Array:
        """Whether each cell is missing, which is shown by infinite bounds on both sides."""
        return np.asarray(np.isneginf(self.lows) & np.isposinf(self.highs))

    def at(self, chosen: Array) -> "Rows":
        """Return only the chosen rows."""
        return Rows(*(part[chosen] for part in self))


class Particles(NamedTuple):
    """Weighted draws of the missing cells of some rows.

    Each array has shape (cells, particles), with the cells in row order.
    """

    values: Array
    means: Array  # the cell's mean, given the particle's law and its draws within the intervals
    weights: Array  # each cell's weights sum to 1


def blocks_of(rows: Rows, particles: int) -> Iterator[Array]:
    """Split the rows into blocks that fit in memory, and yield each block's row indices.

    The rows of a block have similar numbers of unknown cells, so that little padding is needed.
    """
    unknown = (rows.lows < rows.highs).sum(axis=1)
    costs = unknown**2 + particles * (1 + rows.is_missing.sum(axis=1)) + 4 * rows.lows.shape[1]
    left = np.argsort(-unknown, kind="stable")
    while len(left):
        alike = left[2 * unknown[left] + 8 >= unknown[left[0]]]
        size = min(len(alike), max(1, _MOST_NUMBERS // costs[alike].max()))
        yield left[:size]
        left = left[size:]


class Block:
    """A group of rows whose unknown cells are simulated together, under each of several laws.

    Each row's unknown cells are listed: first the missing ones, and then those with intervals.
    Exact cells pad the lists to a common length.
    """

    def __init__(self, rows: Rows, laws: Sequence[Law], each: int) -> None:
        """List the unknown cells of the rows. `each` is the number of particles for one law."""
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
        """Pick each row's listed cells, in order, from an array of shape (rows, variables)."""
        return np.take_along_axis(cells, self._listed, 1)

    def particles(self) -> Particles:
        """Draw the missing cells under every law, and normalise the weights within each row."""
        by_law = []
        owners, _ = np.nonzero(self._is_missing)
        for law, shares in zip(self._laws, self._shares, strict=True):
            values, means, log_weights, _ = self._simulate(law, shares)
            by_law.append((values[self._is_missing], means[self._is_missing], log_weights))
        values, means, log_weights = map(np.hstack, zip(*by_law, strict=True))
        return Particles(values, means, softmax(log_weights, axis=1)[owners])

    def log_scores(self) -> Array:
        """Return the log of each row's predictive density, averaged over the laws.

        A row's density is that of its exact cells, times the probability of its intervals given
        them.
        """
        by_law = []
        exact = self._is_exact.sum(axis=1)
        for law, shares in zip(self._laws, self._shares, strict=True):
            *_, log_weights, log_density = self._simulate(law, shares)
            log_determinant = np.log(np.abs(splu(law.precision.tocsc()).U.diagonal())).sum()
            by_law.append(log_weights + (log_density + log_determinant / 2)[:, None])
        constant = exact * np.log(self._rows.spreads * math.sqrt(2 * math.pi))
        return np.asarray(
            logsumexp(np.hstack(by_law), 1, 1 / (len(by_law) * self._each)) - constant
        )

    def _simulate(self, law: Law, shares: Array) -> tuple[Array, Array, Array, Array]:
        """Draw the particles of every row under one law, from the uniform numbers in `shares`.

        Return the listed cells' values, their means, the particles' log weights, and the log
        density of each row's exact cells. That density lacks the precision's determinant and the
        constant, which `log_scores` supplies.
        """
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
        """Return the precision's block on each row's listed cells, with the identity as padding."""
        used, places = np.unique(self._listed, return_inverse=True)
        blocks = precision[used][:, used].toarray()[places[:, :, None], places[:, None, :]]
        is_padding = self._is_padding[:, :, None] | self._is_padding[:, None, :]
        return np.where(is_padding, np.eye(self._listed.shape[1]), blocks)

    def _draw(
        self, factors: Array, shifts: Array, lows: Array, highs: Array, shares: Array
    ) -> tuple[Array, Array]:
        """Draw the listed cells from last to first, and return them with the log weights.

        The draws solve factor' x = shift + noise by back substitution, with the noise truncated to
        keep each cell in its interval. The system is solved twice: with the missing cells' noise,
        which gives the values, and without it, which gives the means.
        """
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
            noise[bounded], log_masses = truncated_normals(low, high, shares[cell])
            log_weights[bounded] += log_masses
            drawn[:, :, cell] = (offsets + np.array([noise, noise * bounded[:, None]])) / root
        return drawn, log_weights


def _stratified(cells: int, laws: int, each: int) -> Array:
    """Return a Latin hypercube of uniform numbers, with shape (laws, cells, each).

    The seed is fixed and all rows share the numbers, so no row's result depends on which other rows
    are given.
    """
    rng = np.random.default_rng(0)
    shares = np.empty((laws, cells, each))
    for cell in range(cells):
        shares[:, cell] = (rng.permutation(laws * each).reshape(laws, each) + 0.5) / (laws * each)
    return shares


def truncated_normals(lows: Array, highs: Array, shares: Array) -> tuple[Array, Array]:
    """Turn uniform `shares` into standard normal values within the bounds, by inversion.

    Also return the log probability of each interval.
    """
    signs = np.where(lows > -highs, -1.0, 1.0)  # the lower tail keeps its digits
    lower, upper = log_ndtr(np.sort([signs * lows, signs * highs], axis=0))
    inside = (-np.expm1(lower - upper)).clip(1e-300)
    return signs * ndtri_exp(upper + np.log1p(-inside * shares)), upper + np.log(inside)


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
