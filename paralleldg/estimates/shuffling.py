"""The partial correlations of several groups, as observed and with the rows shuffled among them.

If the groups share one network, their rows can be exchanged once each group's own means, scales and
covariates are taken out (Freedman and Lane 1983). Under the copula, it is the latent normals that
are exchanged. They are drawn given the common network, and after each shuffle are cut into the
levels that their new group has. So groups may answer differently without seeming to differ.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from paralleldg.arrays import Array, Edges
from paralleldg.estimates.residuals import Regressions, completed, without
from paralleldg.graphs.pairs import edges_at, neighbourhoods, pair_count
from paralleldg.models.augmented.margins import Intervals, normal_intervals
from paralleldg.models.kinds import ModelData
from paralleldg.models.row_transform import design_basis

_TERMS = 40  # of Mehler's series
_ROWS_PER_SLOPE = 10  # with so many, a group's own slopes weigh as much as the common ones


class _Group:
    """One group, which can take any rows of normals and see them as it saw its own."""

    def __init__(self, cells: Intervals, basis: Array, normals: Array, is_ranked: bool) -> None:
        self._basis = basis
        residuals = without(basis, normals)
        spreads = np.linalg.norm(residuals, axis=0) / np.sqrt(len(basis) - basis.shape[1])
        self._fitted = (normals - residuals) / spreads
        self.residuals = residuals / spreads
        self._scores = np.sort(_scores(cells, normals).T) if is_ranked else None
        self.rows = float(len(basis) - basis.shape[1])  # or their worth, once cut into levels
        self._shift: Array | float = 0.0
        self._factor: Array | float = 1.0

    def linearise(self, common: Array) -> None:
        """Learn how latent correlations near `common` follow from those of the normal scores.

        By Mehler's formula, the latter are a power series in the former.
        """
        if self._scores is None:
            return
        terms = _hermite_terms(self._scores)
        value, slope = np.zeros((2, *common.shape))
        for power, term in enumerate(terms, 1):
            product = np.outer(term, term) * common ** (power - 1)
            value, slope = value + product * common, slope + product * power
        self._factor = 1 / slope.clip(0.05)
        self._shift = common - value * self._factor
        self.rows *= np.mean(terms[0] ** 2) ** 2

    def correlations(self, residuals: Array) -> Array:
        """Return the latent correlations that the group would show, if it had these rows."""
        if self._scores is not None:
            ranked = np.argsort((self._fitted + residuals).T.astype(np.float32, order="C"))
            scores = np.empty(self._scores.shape)
            np.put_along_axis(scores, ranked, self._scores, 1)
            residuals = scores.T
        found = self._shift + self._factor * _correlations(without(self._basis, residuals))
        np.fill_diagonal(found, 1.0)
        return np.asarray(found.clip(-1, 1))


def _correlations(residuals: Array) -> Array:
    products = residuals.T @ residuals
    roots = np.sqrt(products.diagonal()).clip(1e-12)
    return np.asarray(products / roots / roots[:, None])


def _scores(cells: Intervals, normals: Array) -> Array:
    """Return each cell's normal score. A gap gets that of the level in which its draw fell."""
    scores = cells.guess.copy()
    for column, is_gap in enumerate((np.isinf(cells.low) & np.isinf(cells.high)).T):
        lows, places = np.unique(cells.low[~is_gap, column], return_index=True)
        levels = np.searchsorted(lows, normals[is_gap, column]) - 1
        scores[is_gap, column] = cells.guess[~is_gap, column][places[levels]]
    return scores


def _hermite_terms(scores: Array) -> Array:
    """Expand each variable's standardised score in Hermite polynomials of its latent normal.

    `scores` has a sorted row for each variable. The result has a row for each degree from 1.
    """
    cuts = ndtri(np.arange(1, scores.shape[1]) / scores.shape[1])
    jumps = np.diff(scores) / scores.std(axis=1, keepdims=True)
    before, current, terms = 0 * cuts, np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi), []
    for degree in range(1, _TERMS + 1):
        terms.append(jumps @ current / np.sqrt(degree))
        before, current = current, (cuts * current - np.sqrt(degree - 1) * before) / np.sqrt(degree)
    return np.array(terms)


class Shuffler:
    """The groups of one table, ready to have their rows shuffled.

    Args:
        groups: Each group's data, with one row for each observation.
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
        self._groups = [
            _Group(*each, is_ranked) for each in zip(cells, bases, normals, strict=True)
        ]
        self._residuals = np.vstack([group.residuals for group in self._groups])
        self._common = _correlations(self._residuals)
        for group in self._groups:
            group.linearise(self._common)

    def _neighbours(self, edges: Edges) -> list[list[int]]:
        return [each[: self._freedom // 3] for each in neighbourhoods(edges, self._order)]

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
