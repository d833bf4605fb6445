"""Graphs from the families of BDgraph's `graph.sim`, most of which are not decomposable.

The laws are those of its manual (Mohammadi and Wit 2019). A seed gives a different graph from the
one that it gives in R.
"""

import math

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Edges, edge_array
from paralleldg.errors import InputError
from paralleldg.graphs.pairs import edges_at, pair_count

_GROUP = 20  # vertices in a cluster, or around a hub, unless their number is given


def graph_family(
    seed: int, p: int, graph: str, prob: float, size: int | None, groups: int | None
) -> Edges:
    """Draw a graph on `p` vertices from the family named by `graph`.

    Args:
        seed: The seed of the random generator.
        p: The number of vertices.
        graph: One of random, cluster, hub, scale-free, circle, star and lattice.
        prob: The probability of each edge in a random graph, or within a cluster.
        size: The number of edges in a random graph, or in each cluster. It overrides `prob`.
        groups: The number of clusters or hubs, or None to choose it from `p`.
    """
    rng = np.random.default_rng(seed)
    if graph == "random":
        return _random(p, prob, size, rng)
    if graph in ("cluster", "hub"):
        count = min(groups or max(1 + (graph == "cluster"), math.ceil(p / _GROUP)), p)
        parts = np.array_split(np.arange(p), count)
        if graph == "hub":
            return edge_array((part[0], other) for part in parts for other in part[1:])
        return np.vstack([part[_random(len(part), prob, size, rng)] for part in parts])
    import networkx as nx  # slow to import, and the jobs of other generators load this file

    width = math.ceil(math.sqrt(p))
    whole = {
        "scale-free": lambda: nx.barabasi_albert_graph(p, 1, seed),
        "circle": lambda: nx.cycle_graph(p),
        "star": lambda: nx.star_graph(p - 1),
        "lattice": lambda: nx.convert_node_labels_to_integers(nx.grid_2d_graph(width, width)),
    }[graph]()
    return edge_array(sorted(edge) for edge in whole.edges if max(edge) < p)


def _random(order: int, chance: float, size: int | None, rng: Generator) -> Edges:
    """Draw `size` edges uniformly, or if `size` is None, each edge with probability `chance`."""
    pairs = pair_count(order)
    if size is not None and size > pairs:
        raise InputError(f"size is {size}, but {order} vertices have only {pairs} pairs.")
    count = rng.binomial(pairs, chance) if size is None else size
    return edges_at(np.sort(rng.choice(pairs, count, replace=False)), order)
