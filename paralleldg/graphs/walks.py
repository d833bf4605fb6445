"""Random junction trees from random walks on a tree: Elmasri's Algorithm 1 (arXiv:2209.02008)."""

import numpy as np

from paralleldg.errors import InputError
from paralleldg.graphs.pairs import neighbourhoods


def random_links(order: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Draw the links of a uniform labelled tree on `order` nodes, by Aldous's construction."""
    labels = rng.permutation(order).tolist()
    picks = rng.integers(order, size=order).tolist()
    return [(labels[node], labels[min(picks[node], node - 1)]) for node in range(1, order)]


def walk_nodes(
    links: list[tuple[int, int]], rho: float, rng: np.random.Generator
) -> list[list[int]]:
    """Give each vertex a random subtree of the tree `links`, and return the vertices of each node.

    There are as many vertices as nodes. A vertex starts at a uniform node. It enters each node
    next to one that it has reached with probability `rho`.
    """
    if not 0 <= rho <= 1:
        raise InputError(f"rho must be from 0 to 1, not {rho}.")
    order = len(links) + 1
    neighbours = neighbourhoods(np.array(links, int).reshape(-1, 2), order)
    nodes: list[list[int]] = [[] for _ in range(order)]
    for vertex in range(order):
        frontier = [(int(rng.integers(order)), -1)]
        while frontier:
            node, previous = frontier.pop()
            nodes[node].append(vertex)
            onward = (other for other in neighbours[node] if other != previous)
            frontier.extend((other, node) for other in onward if rng.random() < rho)
    return nodes
