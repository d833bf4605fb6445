"""The exact posterior over decomposable graphs, by enumerating them all."""

import itertools
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.graphs.enumeration import decomposable_graphs
from paralleldg.graphs.pairs import pair_count
from paralleldg.models.base import Model
from paralleldg.models.priors import Prior, edge_cost


class GraphLaw(NamedTuple):
    """The exact posterior, as arrays with one entry for each decomposable graph."""

    codes: Array  # each graph's edges, as the bits of an integer; see `graphs.enumeration`
    log_likelihoods: Array  # log marginal likelihoods
    probabilities: Array
    pair_probabilities: Array  # the edge probabilities, with one entry for each pair instead


def enumerate_posterior(model: Model, prior: Prior, max_clique: int | None = None) -> GraphLaw:
    """Compute the posterior probability of every decomposable graph, and of every edge.

    Each subset of the variables is scored once. A graph's log marginal likelihood is then a sum
    over its vertices, each given its earlier neighbours in a perfect order. A graph has probability
    0 if it lacks a required edge, has a forbidden one, or has a clique larger than `max_clique`.
    """
    order = model.order
    codes, parents, _ = decomposable_graphs(order)
    subsets = [[v for v in range(order) if mask >> v & 1] for mask in range(1, 1 << order)]
    marginals = np.array([0.0, *map(model.log_marginal, subsets)])
    families = parents | 1 << np.arange(order, dtype=np.uint8)
    log_likelihoods = (marginals[families] - marginals[parents]).sum(axis=1)
    scores = log_likelihoods.copy()
    terms = prior.terms(order, max_clique or order)
    for pair, ends in enumerate(itertools.combinations(range(order), 2)):
        cost = edge_cost(terms, *ends)
        has = codes >> pair & 1 == 1
        scores[has ^ (cost == -np.inf)] -= abs(cost) if np.isinf(cost) else cost
    scores[np.bitwise_count(families).max(axis=1) > terms.max_clique] = -np.inf
    probabilities = np.exp(scores - scores.max())
    probabilities /= probabilities.sum()
    pairs = [probabilities[codes >> pair & 1 == 1].sum() for pair in range(pair_count(order))]
    return GraphLaw(codes, log_likelihoods, probabilities, np.array(pairs))
