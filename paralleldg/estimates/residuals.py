"""Regressions of each variable on its neighbours in a graph, and what their residuals show.

A *basis* is a matrix with orthonormal columns, such as that of the intercept and the covariates.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.pairs import families_by_size
from paralleldg.models.augmented.margins import Intervals
from paralleldg.models.gaussian.prediction import truncated_normals

_SWEEPS = 15  # over the latent cells
_BLOCK = 1 << 20  # the pairs whose residuals are correlated at a time
_MOST_DENSE = 200  # variables, up to which dense products are quicker than sparse ones
_LARGEST = 0.9999  # a correlation


def span(columns: Array, basis: Array | None = None) -> Array:
    """Return orthonormal columns with the same span, less that of any `basis`."""
    scaled = columns / np.linalg.norm(columns, axis=0).clip(1e-300)
    scaled = scaled if basis is None else without(basis, scaled)
    sizes, directions = np.linalg.eigh(scaled.T @ scaled)
    return np.asarray(scaled @ (directions[:, sizes > 1e-9] / np.sqrt(sizes[sizes > 1e-9])))


def without(basis: Array, values: Array) -> Array:
    """Return the residuals of a regression on a basis."""
    return np.asarray(values - basis @ (basis.T @ values))


def completed(
    cells: Intervals, basis: Array, neighbours: Sequence[list[int]], rng: Generator
) -> Array:
    """Return a table's normal values, with its latent cells drawn given their neighbours."""
    normals = cells.guess.copy()
    rest = without(basis, normals)
    for vertex in np.tile(np.flatnonzero(cells.is_latent.any(axis=0)), _SWEEPS):
        residual = without(span(rest[:, neighbours[vertex]]), rest[:, vertex])
        freedom = len(basis) - basis.shape[1] - len(neighbours[vertex])
        spread = max(np.linalg.norm(residual) / np.sqrt(freedom), 1e-6)
        at = cells.is_latent[:, vertex], vertex
        mean = normals[at] - residual[at[0]]
        low, high = ((bound[at] - mean) / spread for bound in (cells.low, cells.high))
        normals[at] = mean + spread * truncated_normals(low, high, rng.random(len(mean)))[0]
        rest[:, vertex] = without(basis, normals[:, vertex])
    return normals


def fisher_z(correlations: Array) -> Array:
    """Return Fisher's z, the arctanh of each correlation, whose error is nearly normal."""
    return np.asarray(np.arctanh(correlations.clip(-_LARGEST, _LARGEST)))


class Regressions:
    """Estimates of partial correlations that use a graph to save rows, but are not shrunk by it.

    Each variable is regressed on its neighbours alone. A pair's partial correlation then follows
    from the correlation of its residuals and from its own two slopes. Errors in the slopes cancel
    to first order (Liu 2013, doi:10.1214/13-AOS1169), whether or not the pair is an edge.
    """

    def __init__(self, neighbours: Sequence[list[int]]) -> None:
        self._families = families_by_size(neighbours)
        self._rows = np.concatenate([each[:, 0].repeat(each.shape[1]) for each in self._families])
        self._columns = np.concatenate([each.ravel() for each in self._families])

    def _fit(self, observed: Array, guide: Array | None, damping: float) -> tuple[Array, Array]:
        """Return the weights that give each residual, and the residuals' standard deviations."""
        weights, spreads = [], np.empty(len(observed))
        for family in self._families:
            size, places = family.shape[1], (family[:, :, None], family[:, None, :])
            own = blocks = observed[places]
            if guide is not None:
                blocks = guide[places] + (own - guide[places]) / (1 + damping * size)
            rows = np.linalg.solve(blocks * (1 + 1e-9 * np.eye(size)), np.eye(size)[0])
            least = 0.05 / np.abs(rows[:, 0])  # `observed` need not be positive definite
            rows /= rows[:, :1]
            spreads[family[:, 0]] = np.einsum("ki,kij,kj->k", rows, own, rows).clip(least) ** 0.5
            weights.append(rows.ravel())
        return np.concatenate(weights), spreads

    def noise_factors(self, covariances: Array, noise: Array) -> Array:
        """Return the factor on each residual's variance, if each variable gains so much noise."""
        weights, spreads = self._fit(covariances, None, 0.0)
        return np.asarray(
            1 + np.bincount(self._rows, weights**2 * noise[self._columns]) / spreads**2
        )

    def partial_z(
        self, observed: Array, ends: Edges, guide: Array | None = None, damping: float = 0.0
    ) -> Array:
        """Return Fisher's z of each pair's partial correlation.

        Args:
            observed: The covariance matrix of the rows.
            ends: The pairs.
            guide: A steadier matrix of covariances, towards which the slopes are shrunk.
            damping: The weight of `guide` against `observed`, for each term of a regression.
        """
        from scipy.sparse import csr_array

        weights, spreads = self._fit(observed, guide, damping)
        weights /= spreads[self._rows]
        residuals = csr_array((weights, (self._rows, self._columns)), observed.shape)
        if len(observed) <= _MOST_DENSE:
            residuals = residuals.toarray()
        found, step = np.empty(len(ends)), max(1, _BLOCK // len(observed))
        for top in range(0, len(observed), step):
            chosen = np.flatnonzero((ends[:, 0] >= top) & (ends[:, 0] < top + step))
            if not len(chosen):
                continue
            one, other = ends[chosen].T
            shared = (residuals @ (residuals[top : top + step] @ observed).T)[other, one - top]
            slopes = residuals[one, other] * spreads[other] + residuals[other, one] * spreads[one]
            found[chosen] = fisher_z(shared) - 2 * fisher_z(slopes / 2)
        return found
