"""True graphs. Each function takes a config module's keys, and the seed."""

import itertools

import numpy as np

from paralleldg.arrays import Edges, edge_array
from paralleldg.graphs.walks import random_links, walk_nodes
from paralleldg.simulation.trilearn_adapter import draw_graph


def band(seed: int, dim: int, bandwidth: int) -> Edges:
    distance = np.arange(dim) - np.arange(dim)[:, None]
    return np.argwhere((distance > 0) & (distance <= bandwidth))


def random_band(seed: int, dim: int, max_bandwidth: int) -> Edges:
    return draw_graph("sample_random_AR_graph", seed, dim, max_bandwidth)


def christmas_tree(seed: int, order: int, alpha: float, beta: float) -> Edges:
    return draw_graph("sample", seed, order, alpha, beta)


def random_walks(seed: int, dim: int, rho: float) -> Edges:
    rng = np.random.default_rng(seed)
    nodes = walk_nodes(random_links(dim, rng), rho, rng)
    pairs = {pair for node in nodes for pair in itertools.combinations(node, 2)}
    return edge_array(pairs)
