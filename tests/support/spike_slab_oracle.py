"""The spike-and-slab posterior on four variables, by quasi-Monte Carlo integration of its density.

It shares no code with the package. A precision is written as F'F with F triangular. The entries of
F on the diagonal and the edges are free, and fix the others (Atay-Kayis and Massam 2005).
"""

import functools
import itertools

import numpy as np
from scipy import stats
from scipy.special import gammaln, logsumexp, softmax

PAIRS = list(itertools.combinations(range(4), 2))
GRAPHS = np.array(list(itertools.product([0, 1], repeat=len(PAIRS))))
DRAWS, DIMENSIONS = 1 << 17, 10


def shares(cells=0, seed=0):
    """Quasi-random points: the first ten coordinates are for the precision, the rest for cells."""
    return stats.qmc.Sobol(DIMENSIONS + cells, rng=seed).random(DRAWS).T


def _later_neighbours(edges):
    """Order the vertices so that few entries of F are not free. Give each its later neighbours."""

    def listed(order):
        return [
            (v, tuple(w for w in sorted(order[k:]) if {v, w} in edges)) for k, v in enumerate(order)
        ]

    def fill(rows):
        return sum(
            set(pair) not in edges for _, later in rows for pair in itertools.combinations(later, 2)
        )

    return min(map(listed, itertools.permutations(range(4))), key=fill)


def posterior(scatter, degrees, delta, scale, slab, odds, points, log_weights=0.0):
    """Return the edge probabilities, and the posterior mean of the first diagonal entry.

    `scatter` is one matrix, or one for each point if cells are latent, with their `log_weights`.
    """
    total = np.broadcast_to(scatter + np.diag(scale), (DRAWS, 4, 4))
    normals = stats.norm.ppf(points[4:DIMENSIONS])
    grid = np.linspace(1e-7, 1 - 1e-7, 5001)

    @functools.cache
    def drawn_row(vertex, later):
        """Draw the free entries of a row of F. Return it, and its log weight but for the trace."""
        block, freedom = [*later, vertex], degrees + delta + len(later)
        root = np.linalg.cholesky(total[:, block][:, :, block])
        chi = np.interp(points[vertex], grid, stats.chi.ppf(grid, freedom))
        white = np.array(
            [*(normals[PAIRS.index(tuple(sorted((vertex, w))))] for w in later), chi]
        ).T
        row = np.zeros((4, DRAWS))
        row[block] = np.linalg.solve(root.transpose(0, 2, 1), white[:, :, None])[:, :, 0].T
        pivots = np.log(np.einsum("nii->in", root))
        mass = gammaln(freedom / 2) + freedom / 2 * np.log(2) + len(later) / 2 * np.log(2 * np.pi)
        return row, mass - pivots.sum(axis=0) - (freedom - 1) * pivots[-1] + (white**2).sum(1) / 2

    masses, means, stacked = [], [], total.transpose(1, 2, 0).copy()
    for graph in GRAPHS:
        edges = [set(pair) for pair in itertools.compress(PAIRS, graph)]
        precision, terms, left = np.zeros((4, 4, DRAWS)), log_weights, set(range(4))
        for vertex, later in _later_neighbours(edges):
            row, weight = drawn_row(vertex, later)
            row, left = row.copy(), left - {vertex}
            for other in left - set(later):
                row[other] = -precision[vertex, other] / row[vertex]
            precision, terms = precision + row * row[:, None], terms + weight
        terms = terms - np.einsum("ijn,ijn->n", precision, stacked) / 2
        for (i, j), own in itertools.compress(zip(PAIRS, odds, strict=True), graph):
            spread = slab * delta / np.sqrt(scale[i] * scale[j])
            terms += np.log(own / spread / np.sqrt(2 * np.pi)) - (precision[i, j] / spread) ** 2 / 2
        masses.append(logsumexp(terms))
        means.append(np.exp(terms - masses[-1]) @ precision[0, 0])
    return softmax(masses) @ GRAPHS, softmax(masses) @ means
