"""Draw the Ising model, which gives yes-or-no data with pairwise dependence on any graph.

The *coupling* of two variables is their log odds ratio given all the others. Each variable is 0 or
1 with equal chances. So the probability of a row is proportional to the exponential of half the
sum of the couplings of those edges whose two ends agree.
"""

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, edges_of
from paralleldg.errors import InputError

_FEWEST_SWEEPS, _MOST_SWEEPS = 25, 3200
_DRIFT = 2.0  # standard errors, within which the rows' mean log probability counts as settled


def couplings(edges: Edges, order: int, rng: Generator, min: float, max: float) -> Array:
    """Draw a symmetric matrix of couplings, of uniform size from `min` to `max` and random sign."""
    upper = np.zeros((order, order))
    upper[tuple(edges.T)] = rng.uniform(min, max, len(edges)) * rng.choice([-1, 1], len(edges))
    return upper + upper.T


def draw_ising(coupling: Array, rows: int, rng: Generator) -> Array:
    """Draw independent rows of 0 and 1, each as the end of a Markov chain of its own.

    The chains' length is doubled until that no longer changes the rows' mean log probability.
    """
    edges = edges_of(coupling != 0)
    strengths = coupling[tuple(edges.T)] / 2
    spins = rng.choice([-1.0, 1.0], (rows, len(coupling)))
    sweeps, before = _FEWEST_SWEEPS, None
    while sweeps <= _MOST_SWEEPS:
        for _ in range(sweeps):
            _flip_clusters(spins, edges, strengths, rng)
            for vertex, row in enumerate(coupling):
                near = np.flatnonzero(row)
                log_odds = spins[:, near] @ row[near] / 2
                spins[:, vertex] = np.where(rng.logistic(size=rows) < log_odds, 1, -1)
        now = spins[:, edges[:, 0]] * spins[:, edges[:, 1]] @ strengths
        if (
            before is not None
            and np.mean(now - before) <= _DRIFT * np.std(now - before) / rows**0.5
        ):
            return (spins > 0).astype(np.int64)
        sweeps, before = sweeps * (1 if before is None else 2), now
    raise InputError("The Ising model is too slow to sample. Lower max, or use a sparser graph.")


def _flip_clusters(spins: Array, edges: Edges, strengths: Array, rng: Generator) -> None:
    """Take one step of Swendsen and Wang (1987) in every row. On a forest that is an exact draw.

    An edge whose ends are as its coupling prefers may bind them, and each bound cluster is then
    flipped or not at random. So strongly coupled variables change together.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    gains = spins[:, edges[:, 0]] * spins[:, edges[:, 1]] * strengths
    row, edge = np.nonzero(rng.exponential(size=gains.shape) < gains)
    ends = (edges[edge] + row[:, None] * spins.shape[1]).T
    bonds = coo_array((np.ones(len(row), bool), tuple(ends)), (spins.size, spins.size))
    count, cluster = connected_components(bonds, directed=False)
    spins *= rng.choice([-1.0, 1.0], count)[cluster].reshape(spins.shape)
