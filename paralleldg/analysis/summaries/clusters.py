"""Clusters of variables, with each variable's probability of belonging to its own.

Louvain's method finds the communities of each of many draws of the edges' weights. A draw's
community stands for a cluster if each is the other's largest part.

The method divides any network, even a random one. So a network has clusters only if it divides
more cleanly than every one of some random networks with the same degrees and weights. Most
variables must also be more likely than not to belong to their clusters.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.analysis.summaries.weights import Weights
from paralleldg.arrays import Array, Edges
from paralleldg.graphs.communities import communities, rewired
from paralleldg.graphs.pairs import edges_at

SURE = 0.9  # the probability from which a variable's cluster is not in doubt
_DRAWS, _TRIES = 200, 10  # of the weights; and searches of their mean
_RANDOM_NETWORKS, _ROUNDS = 39, 8  # and the rounds of rewiring between two of them


class Clusters(NamedTuple):
    """The clusters of one posterior."""

    cluster: Array  # each variable's, from 1 for the largest; 0 for none
    probability: Array  # of that; NaN if the network has no clusters
    counts: dict[int, float]  # the probability of each number of clusters

    @property
    def is_doubtful(self) -> Array:
        return np.asarray(self.probability < SURE)

    def columns(self) -> dict[str, Array]:
        """Return the columns of `clusters.csv` and of `Posterior.clusters`."""
        return {
            "cluster": self.cluster,
            "probability": self.probability,
            "doubtful": self.is_doubtful,
        }


def clusters_of(weights: Weights, is_likely: Array, order: int) -> Clusters:
    """Find the clusters. `is_likely` flags the weights' pairs whose probability is above 0.5."""
    rng, ends, sizes = (
        np.random.default_rng(0),
        edges_at(weights.pairs, order),
        abs(weights.estimates),
    )
    is_likely = is_likely & (sizes > 0)
    none = Clusters(np.zeros(order, int), np.full(order, np.nan), {0: 1.0})
    if not _stands_out(ends[is_likely], sizes[is_likely], order, rng):
        return none
    tries = (communities(ends[sizes > 0], sizes[sizes > 0], order, rng) for _ in range(_TRIES))
    reference = _numbered(max(tries, key=lambda found: found[1])[0])
    draws = abs(weights.spaced(min(_DRAWS, weights.draws.shape[0]))).tocsr()
    draws.eliminate_zeros()
    votes, counts = np.zeros((order, reference.max() + 1)), []
    for span in map(slice, draws.indptr[:-1], draws.indptr[1:]):
        found = _numbered(communities(ends[draws.indices[span]], draws.data[span], order, rng)[0])
        votes[np.arange(order), _matched(found, reference)] += 1
        counts.append(found.max())
    is_joined = np.bincount(ends[is_likely].ravel(), minlength=order) > 0
    chosen = np.where(is_joined, np.argmax(votes * (np.arange(votes.shape[1]) > 0), axis=1), 0)
    cluster = _numbered(np.where(chosen > 0, chosen, -1 - np.arange(order)))
    probability = votes[np.arange(order), np.where(cluster > 0, chosen, 0)] / len(counts)
    if not cluster.any() or np.median(probability[cluster > 0]) < 0.5:
        return none
    shares = np.bincount(counts) / len(counts)
    return Clusters(
        cluster, probability, {k: share for k, share in enumerate(shares.tolist()) if share}
    )


def _stands_out(edges: Edges, sizes: Array, order: int, rng: Generator) -> bool:
    """Tell whether a network's modularity is above that of all the random ones."""
    modularity = communities(edges, sizes, order, rng)[1]
    edges = rewired(edges, order, rng, _ROUNDS)
    for _ in range(_RANDOM_NETWORKS):
        edges = rewired(edges, order, rng, _ROUNDS)
        if communities(edges, sizes, order, rng)[1] >= modularity - 1e-9:
            return False
    return True


def _numbered(labels: Array) -> Array:
    """Number communities from 1 by falling size, with 0 for a variable that is alone."""
    _, firsts, places, sizes = np.unique(labels, True, True, True)
    return np.where(sizes > 1, np.argsort(np.lexsort((firsts, -sizes))) + 1, 0)[places]


def _matched(found: Array, reference: Array) -> Array:
    """Return, for each variable, the cluster that its community stands for, or 0 for none."""
    shared = np.zeros((found.max() + 1, reference.max() + 1), np.int32)
    np.add.at(shared, (found, reference), 1)
    shared[0] = shared[:, 0] = 0
    best = shared.argmax(axis=1)
    return np.where(shared.argmax(axis=0)[best] == np.arange(len(best)), best, 0)[found]
