"""Completing a covariance matrix, so that its inverse is zero off a graph."""

from collections.abc import Iterable, Sequence

import numpy as np

from paralleldg.arrays import Array


def refit_on_graph(
    fitted: Array, target: Array, neighbours: Iterable[Sequence[int] | Array]
) -> None:
    """Move `fitted`, in place, towards the completion that equals `target` on the graph.

    Each variable in turn is regressed on its neighbours, and its covariances with all the others
    are set to those that the regression implies (Hastie, Tibshirani and Friedman 2009, 17.3.1).
    """
    for vertex, near in enumerate(neighbours):
        slopes = np.linalg.solve(fitted[near][:, near], target[near, vertex])
        fitted[vertex] = fitted[:, vertex] = slopes @ fitted[near]
        fitted[vertex, vertex] = target[vertex, vertex]
