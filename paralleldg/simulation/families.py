"""Graphs from the families of BDgraph's `graph.sim`, most of which are not decomposable.

The laws are those of BDgraph 2.72 (Mohammadi and Wit 2019). A seed gives a different graph from the
one that it gives in R.
"""

import math

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, edge_array, edges_of
from paralleldg.errors import InputError
from paralleldg.graphs.pairs import edges_at, pair_count

_GROUP = 20  # vertices in a cluster, or for each hub, unless their number is given


def graph_family(
    seed: int,
    p: int,
    graph: str,
    prob: float,
    size: int | None,
    groups: int | None,
    rewire: float = 0.05,
) -> Edges:
    """Draw a graph on `p` vertices from the family named by `graph`.

    Args:
        seed: The seed of the random generator.
        p: The number of vertices.
        graph: A family of BDgraph's, or "stars" for separate stars.
        prob: The probability of each edge in a random graph, or within a cluster.
        size: The number of edges in a random graph, in each cluster or in a small world. Or else
            the number of hubs, or the side of a lattice.
        groups: The number of clusters or stars, or None to choose it from `p`.
        rewire: The chance that an end of an edge is moved, in a small world.
    """
    rng, graph = np.random.default_rng(seed), family_named(graph)
    usual = math.ceil(p / _GROUP)
    if graph == "random":
        return _random(p, prob, size, rng)
    if graph == "cluster":
        parts = np.array_split(
            np.arange(p), min(groups or (max(2, usual) if size is None else 1), p)
        )
        return np.vstack([part[_random(len(part), prob, size, rng)] for part in parts])
    if graph == "stars":
        parts = np.array_split(np.arange(p), min(groups or usual, p))
        return edge_array((part[0], other) for part in parts for other in part[1:])
    if graph == "hub":
        if size is not None and size >= p:
            raise InputError(f"size is {size}, but a graph on {p} vertices has fewer hubs.")
        is_hub = rng.permutation(p) < (usual if size is None else size)
        return edges_of(is_hub[:, None] | is_hub)
    if graph == "smallworld":
        if size is None:
            raise InputError("A small world needs a size, which is its number of edges.")
        return edges_of(small_world(p, round(size / p), rewire, rng))
    import networkx as nx  # slow to import, and the jobs of other generators load this file

    side = round(math.sqrt(p)) if size is None else size
    if graph == "lattice" and size is not None and size**2 > p:
        raise InputError(f"A lattice of side {size} needs p of at least {size**2}.")
    whole = {
        "scale-free": lambda: nx.barabasi_albert_graph(p, 1, seed),
        "circle": lambda: nx.cycle_graph(p),
        "star": lambda: nx.star_graph(p - 1),
        "lattice": lambda: nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)),
    }[graph]()
    return edge_array(sorted(edge) for edge in whole.edges if max(edge) < p)


def family_named(graph: str) -> str:
    """Return the one name of a family that BDgraph lets be spelt in several ways."""
    return {"grid": "lattice", "small-world": "smallworld"}.get(graph.lower(), graph.lower())


def small_world(order: int, reach: int, rewire: float, rng: Generator) -> Array:
    """Draw the adjacency matrix of a small world (Watts and Strogatz), as igraph defines it.

    Each vertex of a ring is joined to the `reach` nearest on either side. Each end of each edge is
    then moved, with the chance `rewire`, to a vertex that makes no loop and no repeated edge.
    """
    apart = np.abs(np.subtract.outer(np.arange(order), np.arange(order)))
    graph = np.minimum(apart, order - apart) <= reach  # a vertex counts as joined to itself
    for ends in edges_of(graph):
        for moved in np.flatnonzero(rng.random(2) < rewire):
            kept = ends[1 - moved]
            graph[kept, ends[moved]] = graph[ends[moved], kept] = False
            ends[moved] = rng.choice(np.flatnonzero(~graph[kept]))
            graph[kept, ends[moved]] = graph[ends[moved], kept] = True
    return np.asarray(graph & (apart > 0))


def _random(order: int, chance: float, size: int | None, rng: Generator) -> Edges:
    """Draw `size` edges uniformly, or if `size` is None, each edge with probability `chance`."""
    pairs = pair_count(order)
    if size is not None and size > pairs:
        raise InputError(f"size is {size}, but {order} vertices have only {pairs} pairs.")
    count = rng.binomial(pairs, chance) if size is None else size
    return edges_at(np.sort(rng.choice(pairs, count, replace=False)), order)
