"""The marginal pseudo-likelihood, and other uses of each variable's regression on its neighbours.

These regressions exist on any graph, so nothing here needs a decomposable one.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.dynamic import build_graph
from paralleldg.graphs.lists import Lists, list_others
from paralleldg.graphs.pairs import neighbourhoods
from paralleldg.jit import kernel
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.scores import Score, vertex_terms

_BLOCK = 1 << 22  # the pairs that `overlooked_pairs` examines at a time


def log_pseudo_likelihood(model: Model, edges: Edges) -> float:
    """Return the log marginal pseudo-likelihood of any graph.

    The result is the sum, over variables, of the log marginal likelihood of the variable given its
    neighbours.
    """
    return math.fsum(
        model.log_marginal([vertex, *others]) - (model.log_marginal(others) if others else 0.0)
        for vertex, others in enumerate(neighbourhoods(edges, model.order))
    )


def gains_at_ends(model: Model, edges: Edges, pairs: Edges) -> Array:
    """Return two log Bayes factors for each pair's edge, one from the regression at each end.

    Column 0 is for adding the pair's second vertex to the regression of its first vertex on that
    vertex's other neighbours in `edges`. Column 1 has the two roles exchanged.
    """
    gains = np.zeros((len(pairs), 2))
    graph = build_graph(edges, model.order, is_chordal=False)
    if not len(pairs):  # returning early spares a first run the kernel's compilation
        return gains
    _gains_at_ends(
        model.new_score(), graph.neighbours, np.ascontiguousarray(pairs, np.int64), gains
    )
    return gains


@kernel
def _gains_at_ends(score: Score, neighbours: Lists, pairs: Array, gains: Array) -> None:
    """Fill `gains` with the log Bayes factors that `gains_at_ends` returns."""
    for row in range(len(pairs)):
        for end in range(2):
            first = pairs[row, end]
            second = pairs[row, 1 - end]
            others = list_others(neighbours, first, second, score.vertices)
            score.vertices[others], score.vertices[others + 1] = second, first
            gains[row, end] = vertex_terms(score, others, others + 1)[0]


def nodewise_precision(model: GaussianModel, graphs: Sequence[Edges]) -> Any:
    """Estimate the precision matrix one row at a time, and average the estimates over graphs.

    Each row is a posterior mean from the regression of one variable on its neighbours. The
    regressions are separate, so the sparse matrix that is returned is not symmetric.
    """
    from scipy.sparse import csr_array

    by_size = defaultdict(list)
    for edges in graphs:
        for vertex, others in enumerate(neighbourhoods(edges, model.order)):
            by_size[len(others)].append([vertex, *others])
    total = csr_array(model.posterior_scale.shape)
    for size, listed in by_size.items():
        families, counts = np.unique(listed, axis=0, return_counts=True)
        blocks = model.posterior_scale[families[:, :, None], families[:, None, :]]
        rows = np.linalg.solve(blocks, np.eye(size + 1)[0]) * counts[:, None]
        places = families[:, 0].repeat(size + 1), families.ravel()
        total += (model.delta + model.observations + size) * csr_array(
            (rows.ravel(), places), total.shape
        )
    return total / len(graphs)


def overlooked_pairs(model: GaussianModel, edges: Edges, least: float) -> tuple[Edges, Array]:
    """Find absent edges at which one end's residual is correlated with the other end.

    The residual is from a variable's regression on its neighbours in `edges`. Return the pairs
    whose correlation exceeds `least` standard errors, and each one's size in standard errors. A
    pair may appear in both directions.

    Two variables that nearly cancel can predict a third although neither does alone. No marginal
    correlation shows such an edge, but the residual of one given the other does.
    """
    precision = nodewise_precision(model, [edges])
    scale = model.posterior_scale
    pairs = []
    sizes = []
    rows = max(1, _BLOCK // model.order)
    for first in range(0, model.order, rows):
        weights = precision[first : first + rows]
        products = weights @ scale
        variances = (weights * products).sum(axis=1)[:, None] * scale.diagonal()
        errors = np.abs(products) * np.sqrt(model.observations / variances.clip(1e-300))
        errors[weights.nonzero()] = 0
        large = np.argwhere(errors > least)
        sizes.append(errors[tuple(large.T)])
        pairs.append(large + np.array([first, 0]))
    return np.vstack(pairs), np.concatenate(sizes)
