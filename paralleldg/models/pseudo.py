"""The marginal pseudo-likelihood, from each variable's regression on its neighbours.

These regressions exist on any graph, so nothing here needs a decomposable one.
"""

import math

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.dynamic import build_graph
from paralleldg.graphs.lists import Lists, list_others
from paralleldg.graphs.pairs import neighbourhoods
from paralleldg.jit import kernel
from paralleldg.models.base import Model
from paralleldg.models.scores import Score, vertex_terms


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
