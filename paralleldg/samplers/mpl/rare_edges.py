"""Estimates of edge probabilities that are too small for a chain of `mpl` to measure.

Where graphs need not be decomposable, every pair has a probability given the rest of the graph. The
mean of that probability over a few graphs ranks the pairs that were hardly ever an edge.
"""

from collections.abc import Callable

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.pairs import edges_at, pair_count
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.priors import Prior, costs_of, count_listed, density_cost
from paralleldg.models.pseudo import gains_at_ends
from paralleldg.samplers.recording.occupancy import PairSummary

_RARE = 0.002  # a pair is rare if its sampled probability is below this
# Limits on the graphs averaged over, and on the pairs scored in all of them together.
_MOST_GRAPHS, _MOST_SCORES, _ROWS_PER_SCORE = 24, 4_000_000, 50  # a discrete score counts its rows


def with_rare_edges(
    sampled: PairSummary,
    model: Model,
    graph_prior: Prior,
    power: float,
    spaced_graphs: Callable[[int], list[Edges]],
) -> tuple[Array, Array]:
    """Return the indices of all pairs and their probabilities, with the rare ones improved.

    A rare pair gets the average of its sampled probability and its mean conditional probability,
    but no more than `_RARE`. If not even one graph is affordable, the sampled pairs and
    probabilities are returned unchanged.

    Args:
        sampled: The edge probabilities that the chains measured.
        model: The model of the data.
        graph_prior: The prior on graphs.
        power: The power on the pseudo-likelihood.
        spaced_graphs: Given a number, returns that many graphs from along the chains.
    """
    from scipy.special import expit

    order = model.order
    every = pair_count(model.order)
    per_pair = 1 if isinstance(model, GaussianModel) else 1 + model.observations // _ROWS_PER_SCORE
    graphs = spaced_graphs(min(_MOST_GRAPHS, _MOST_SCORES // (per_pair * every)))
    if not graphs:
        return sampled.pairs, sampled.probability
    probability = sampled.at(np.arange(every)).probability
    rare = probability < _RARE
    prior = graph_prior.terms(order, order)
    ends = edges_at(np.flatnonzero(rare), order)
    total = np.zeros(rare.sum())
    costs = costs_of(prior, ends)
    for edges in graphs:
        others = min(
            len(edges) - count_listed(prior, edges), every - len(graph_prior.listed_costs) - 1
        )
        by_density = np.where(
            costs == prior.edge_penalty, density_cost(prior, others) if others >= 0 else 0, 0
        )
        gains = power * gains_at_ends(model, edges, ends).sum(axis=1)
        total += expit(gains - costs - by_density)
    probability[rare] = np.minimum((probability[rare] + total / len(graphs)) / 2, _RARE)
    return np.arange(every), probability
