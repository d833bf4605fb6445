"""Make covariance matrices whose inverse is zero off a graph, and draw Gaussian data from them."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, adjacency_of
from paralleldg.errors import InputError
from paralleldg.graphs.chordal import earlier_neighbours, is_chordal
from paralleldg.models.gaussian.completion import refit_on_graph

_MAX_SWEEPS = 10_000


def _from_regressions(
    edges: Edges, order: int, regress: Callable[[int], tuple[Array, float]]
) -> Array:
    """Build a covariance matrix on a decomposable graph, one vertex at a time.

    `regress(k)` gives the coefficients of a vertex on its k earlier neighbours in a perfect order,
    and its residual variance.
    """
    covariance = np.zeros((order, order))
    for vertex, before in earlier_neighbours(edges, order).items():
        coefficients, variance = regress(len(before))
        covariance[vertex] = covariance[:, vertex] = coefficients @ covariance[before]
        covariance[vertex, vertex] = variance + coefficients @ covariance[before, vertex]
    return covariance


def hyper_inverse_wishart(edges: Edges, order: int, rng: Generator, delta: float) -> Array:
    """Draw a covariance matrix exactly from the hyper-inverse Wishart law on a decomposable graph.

    The block of each clique C is inverse Wishart(delta + |C| - 1, I).
    """

    def regress(parents: int) -> tuple[Array, float]:
        variance = 1 / rng.chisquare(delta + parents)
        return np.sqrt(variance) * rng.standard_normal(parents), variance

    return _from_regressions(edges, order, regress)


def g_wishart(edges: Edges, order: int, rng: Generator, b: float, threshold_conv: float) -> Array:
    """Draw a G-Wishart(b, I) precision matrix and return its inverse, the covariance.

    On a graph that is not decomposable, a draw on the complete graph is completed iteratively, as
    BDgraph does (Lenkoski 2013, doi:10.1002/sta4.23). The iteration may stop once a sweep changes
    the entries by at most `threshold_conv` on average.
    """
    if is_chordal(edges, order):
        return hyper_inverse_wishart(edges, order, rng, b)
    full = hyper_inverse_wishart(np.column_stack(np.triu_indices(order, 1)), order, rng, b)
    adjacency = adjacency_of(edges, order)
    covariance = full.copy()
    for _ in range(_MAX_SWEEPS):
        previous = covariance.copy()
        refit_on_graph(covariance, full, map(np.flatnonzero, adjacency))
        if np.abs(covariance - previous).mean() <= threshold_conv:
            precision = np.linalg.inv(covariance) * (adjacency | np.eye(order, dtype=bool))
            if np.linalg.eigvalsh(precision)[0] > 0:
                return np.linalg.inv(precision)
    raise InputError(f"The G-Wishart draw did not reach {threshold_conv}. Raise threshold_conv.")


def g_inverse_wishart(edges: Edges, order: int, rng: Generator, dof: float) -> Array:
    """Draw a hyper-inverse Wishart covariance matrix with delta equal to `order + dof`."""
    return hyper_inverse_wishart(edges, order, rng, order + dof)


def intra_class(edges: Edges, order: int, rng: Generator, rho: float, sigma2: float) -> Array:
    """Return the covariance with `sigma2` on the diagonal and `rho * sigma2` on the edges.

    The graph must be decomposable. The other entries are those that make the inverse zero off the
    graph. `rng` is unused.
    """

    def regress(parents: int) -> tuple[Array, float]:
        coefficient = rho / (1 + (parents - 1) * rho)
        return np.full(parents, coefficient), sigma2 * (1 - parents * rho * coefficient)

    return _from_regressions(edges, order, regress)


def draw_gaussian(
    covariance: Array, rows: int, rng: Generator, standardized: bool = False
) -> Array:
    """Draw independent normal rows with mean zero and this covariance.

    With `standardized`, each column is then centred and scaled to unit sample variance.
    """
    data = rng.standard_normal((rows, len(covariance))) @ np.linalg.cholesky(covariance).T
    return standardised(data) if standardized else data


def standardised(data: Array) -> Array:
    """Centre each column and scale it to unit sample variance. Missing cells stay missing."""
    return np.asarray((data - np.nanmean(data, axis=0)) / np.nanstd(data, axis=0, ddof=1))
