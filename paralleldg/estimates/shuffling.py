"""The partial correlations of several groups, as observed and with the rows shuffled among them.

If the groups share one network, their rows can be exchanged once each group's own means, scales and
covariates are taken out (Freedman and Lane 1983). Gaps are drawn given the common network, and each
group then hides the cells that it lacked.

Under the copula, groups may answer a question differently without differing in their networks. For
such a column, it is the latent normals that are drawn and exchanged. After each shuffle they are
cut into the levels that their new group has. Other columns keep their answers, since real answers
vary more than the copula expects, and cutting them afresh would hide that from the shuffles.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import chdtrc, ndtri

from paralleldg.arrays import Array, Edges
from paralleldg.estimates.residuals import Regressions, completed, without
from paralleldg.graphs.pairs import edges_at, neighbourhoods, pair_count
from paralleldg.models.augmented.margins import Intervals, normal_intervals
from paralleldg.models.kinds import ModelData
from paralleldg.models.row_transform import design_basis

_TERMS, _NEWTON_STEPS, _LARGEST = 12, 3, 0.99  # for Mehler's series, and its correlations
_UNLIKE = 0.005  # the p-value below which a column's margins count as different
_ROWS_PER_SLOPE = 10  # with so many, a group's own slopes weigh as much as the common ones


class _Shared(NamedTuple):
    """The copula's margins over all the groups."""

    is_alike: Array  # flags the columns whose margins do not clearly differ between the groups
    scores: Array  # the normal scores of one group's cells
    terms: Array  # each column's, from `_hermite_terms`


class _Group:
    """One group, which can take any rows of normals and see them as it saw its own."""

    def __init__(
        self, cells: Intervals, basis: Array, normals: Array, shared: _Shared | None
    ) -> None:
        """`shared` is None under the Gaussian model, which has no levels."""
        self._basis = basis
        self._is_seen = np.isfinite(cells.low) | np.isfinite(cells.high) | ~cells.is_latent
        self._solvers = np.linalg.pinv([basis[seen].T @ basis[seen] for seen in self._is_seen.T])
        residuals = without(basis, normals)
        # A standard deviation would shrink a small group's outliers, which the shuffles must keep.
        spreads = abs(residuals).mean(axis=0) / np.sqrt(1 - basis.shape[1] / len(basis))
        self.latent, values = residuals / spreads, normals / spreads
        kept, self._terms = self._is_seen.mean(axis=0), None
        if shared:
            self._recut = np.flatnonzero(~shared.is_alike)
            values = np.where(
                shared.is_alike, np.where(self._is_seen, shared.scores, normals), values
            )
            scores = np.sort(np.where(self._is_seen, cells.guess, np.inf).T[self._recut])
            self._scores, self._terms = np.where(np.isinf(scores), 0.0, scores), shared.terms.copy()
            for column, row in zip(self._recut, scores, strict=True):
                self._terms[:, column] = _hermite_terms(row[row < np.inf])
            kept = kept * self._terms[0] ** 2
        self.residuals = without(basis, values)
        self._fitted = values - self.residuals
        self.noise = 1 / kept - 1  # the variance that gaps and levels add to each normal, in effect
        self.rows = (len(basis) - basis.shape[1]) * kept.mean() ** 2  # what its rows are worth

    def correlations(self, residuals: Array) -> Array:
        """Return the latent correlations that the group would show, if it had these rows."""
        values, is_seen = self._fitted + residuals, self._is_seen
        if self._terms is not None:
            latent = np.where(is_seen.T[self._recut], values.T[self._recut], np.inf)
            values.T[self._recut[:, None], np.argsort(latent.astype(np.float32))] = self._scores
        values *= is_seen
        values -= self._basis @ np.einsum("jab,bj->aj", self._solvers, self._basis.T @ values)
        found = _correlations(values) if is_seen.all() else _pairwise(values * is_seen, is_seen)
        return found if self._terms is None else _latent_correlations(found, self._terms)


def _shared_margins(groups: Sequence[ModelData]) -> list[_Shared]:
    """Score the cells of all groups together, and test each column for unlike means or spreads."""
    values = np.vstack([each.values for each in groups]) * 1.0
    scores = normal_intervals(values, groups[0].is_ordinal, design_basis(None, len(values))).guess
    sizes = [len(each.values) for each in groups]
    owners, is_alike, terms = np.repeat(np.arange(len(groups)), sizes), [], []
    for column, is_seen in zip(scores.T, ~np.isnan(values.T), strict=True):
        own, counts = column[is_seen] - column[is_seen].mean(), np.bincount(owners[is_seen])
        squares = [
            np.sum(np.bincount(owners[is_seen], each - each.mean()) ** 2 / counts)
            / max(each.var(), 1e-9)
            for each in (own, own**2)
        ]
        is_alike.append(chdtrc(len(groups) - 1, max(squares)) > _UNLIKE)
        terms.append(_hermite_terms(np.sort(own)))
    parts = np.split(scores, np.cumsum(sizes)[:-1])
    return [_Shared(np.array(is_alike), part, np.column_stack(terms)) for part in parts]


def _correlations(residuals: Array) -> Array:
    """Return the correlation matrix of columns that are already centred."""
    products = residuals.T @ residuals
    roots = np.sqrt(products.diagonal()).clip(1e-12)
    return np.asarray(products / roots / roots[:, None])


def _pairwise(values: Array, is_seen: Array) -> Array:
    """Return each pair's correlation over the rows that have both. `values` is zero at the gaps."""
    seen = is_seen * 1.0
    counts, sums = (seen.T @ seen).clip(1), values.T @ seen
    squares = ((values**2).T @ seen - sums**2 / counts).clip(1e-9)
    return np.asarray((values.T @ values - sums * sums.T / counts) / np.sqrt(squares * squares.T))


def _latent_correlations(observed: Array, terms: Array) -> Array:
    """Return the latent correlations at which normal scores have the observed ones.

    By Mehler's formula, the latter are a power series in the former. Newton's method inverts it.
    """
    products, latent = terms[::-1, :, None] * terms[::-1, None, :], observed
    for _ in range(_NEWTON_STEPS):
        value, slope = np.zeros((2, *observed.shape))
        for product in products:
            value += product
            slope = slope * latent + value
            value *= latent
        latent = (latent + (observed - value) / slope.clip(0.1)).clip(-_LARGEST, _LARGEST)
    np.fill_diagonal(latent, 1.0)
    return latent


def _hermite_terms(scores: Array) -> Array:
    """Expand a variable's sorted scores, standardised, in Hermite polynomials of its latent normal.

    The result has a coefficient for each degree from 1.
    """
    cuts, jumps = ndtri(np.arange(1, len(scores)) / len(scores)), np.diff(scores) / scores.std()
    before, current, terms = 0 * cuts, np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi), []
    for degree in range(1, _TERMS + 1):
        terms.append(jumps @ current / np.sqrt(degree))
        before, current = current, (cuts * current - np.sqrt(degree - 1) * before) / np.sqrt(degree)
    return np.array(terms)


class Shuffler:
    """The groups of one table, ready to have their rows shuffled.

    Args:
        groups: Each group's data, coded alike, with one row for each observation.
        is_ranked: Whether the model is the copula.
        edges: The likely edges of the common network.
        rng: The source of randomness.
    """

    def __init__(
        self, groups: Sequence[ModelData], is_ranked: bool, edges: Edges, rng: Generator
    ) -> None:
        from scipy.linalg import block_diag

        bases = [design_basis(each.design, len(each.values)) for each in groups]
        cells = [
            normal_intervals(each.values * 1.0, each.is_ordinal, basis)
            if is_ranked
            else Intervals.of_gaps(each.values * 1.0, basis, standardise=True)
            for each, basis in zip(groups, bases, strict=True)
        ]
        basis = block_diag(*bases)
        self._rng, self._freedom = rng, len(basis) - basis.shape[1]
        self._order = groups[0].values.shape[1]
        self._bounds = np.cumsum([len(each) for each in bases])[:-1]
        stacked = Intervals._make(map(np.concatenate, zip(*cells, strict=True)))
        normals = np.split(completed(stacked, basis, self._neighbours(edges), rng), self._bounds)
        margins = _shared_margins(groups) if is_ranked else [None] * len(groups)
        self._groups = list(map(_Group, cells, bases, normals, margins))
        self._residuals = np.vstack([group.residuals for group in self._groups])
        self._common = _correlations(np.vstack([group.latent for group in self._groups]))

    def _neighbours(self, edges: Edges) -> list[list[int]]:
        return [each[: self._freedom // 3] for each in neighbourhoods(edges, self._order)]

    def inflations(self, edges: Edges) -> Array:
        """Return, by group and pair, the factor by which the shuffles understate a variance.

        Cutting into levels hides more of a variable that its neighbours predict well. So a group
        with stronger edges than the common network has noisier estimates than its shuffled rows.
        """
        regressions, found = Regressions(self._neighbours(edges)), []
        for group in self._groups:
            own, damping = group.correlations(group.residuals), _ROWS_PER_SLOPE / group.rows
            steady = self._common + (own - self._common) / (1 + damping)
            ours, common = (
                regressions.noise_factors(each, group.noise) for each in (steady, self._common)
            )
            found.append(np.outer(ours / common, ours / common)[np.triu_indices(self._order, 1)])
        return np.array(found)

    def partial_z(self, edges: Edges, shuffles: int) -> Array:
        """Return Fisher's z of each pair's partial correlation, given the neighbours in a graph.

        The shape is (1 + shuffles, groups, pairs), with the groups as they were observed first.
        """
        regressions = Regressions(self._neighbours(edges))
        ends = edges_at(np.arange(pair_count(self._order)), self._order)
        found = np.empty((1 + shuffles, len(self._groups), len(ends)), np.float32)
        rows = np.arange(len(self._residuals))
        for results in found:
            for result, group, own in zip(
                results, self._groups, np.split(rows, self._bounds), strict=True
            ):
                observed = group.correlations(self._residuals[own])
                damping = _ROWS_PER_SLOPE / group.rows
                result[:] = regressions.partial_z(observed, ends, self._common, damping)
            self._rng.shuffle(rows)
        return found
