"""Generators of decomposable graphs, to serve as the true graphs of a benchmark study.

Each function takes the seed, and the keys of its module in the study's config.
"""

import itertools

import numpy as np

from paralleldg.arrays import Edges, edge_array
from paralleldg.graphs.walks import random_links, walk_nodes
from paralleldg.simulation.trilearn_adapter import draw_graph


def band(seed: int, dim: int, bandwidth: int) -> Edges:
    """Return the graph that joins each vertex to the next `bandwidth`. The seed is unused."""
    distance = np.arange(dim) - np.arange(dim)[:, None]
    return np.argwhere((distance > 0) & (distance <= bandwidth))


def random_band(seed: int, dim: int, max_bandwidth: int) -> Edges:
    """Draw a band graph with trilearn, whose width wanders between 1 and `max_bandwidth`."""
    return draw_graph("sample_random_AR_graph", seed, dim, max_bandwidth)


def christmas_tree(seed: int, order: int, alpha: float, beta: float) -> Edges:
    """Draw a decomposable graph with trilearn's Christmas tree algorithm."""
    return draw_graph("sample", seed, order, alpha, beta)


def random_walks(seed: int, dim: int, rho: float) -> Edges:
    """Draw a decomposable graph from random walks on a uniform tree, as in `graphs.walks`.

    Each vertex spreads from a random node of the tree into each adjacent node with probability
    `rho`. Two vertices are joined if they share a node.
    """
    rng = np.random.default_rng(seed)
    nodes = walk_nodes(random_links(dim, rng), rho, rng)
    pairs = {pair for node in nodes for pair in itertools.combinations(node, 2)}
    return edge_array(pairs)
