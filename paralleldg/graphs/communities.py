"""Communities of a weighted graph, by Louvain's method (Blondel and others 2008).

A partition's *modularity* is the share of the edges' weight that lies inside its communities, less
the share that chance would put there. The method moves one *block* of vertices at a time to the
community that raises the modularity most. The blocks are single vertices at first, and then the
communities found so far.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges
from paralleldg.jit import kernel

_LEAST_GAIN = 1e-12


class _Graph(NamedTuple):
    """A graph whose vertex v has the arcs from `starts[v]` up to `starts[v + 1]`."""

    starts: Array
    heads: Array
    weights: Array  # these add up to 1
    degrees: Array  # the weight at each vertex


class _Blocks(NamedTuple):
    """Some blocks, of which number b has `members[starts[b] : starts[b + 1]]`."""

    starts: Array
    members: Array
    of: Array  # each vertex's block
    totals: Array  # the weight at each community's vertices
    pull: Array  # scratch: the weight between one block and each community
    near: Array  # scratch: the communities that have some of that


@kernel
def _move_blocks(graph: _Graph, blocks: _Blocks, labels: Array) -> int:
    """Offer each block a move, and return the number of moves. `labels` has the communities."""
    moves, pull, totals = 0, blocks.pull, blocks.totals
    for block in range(len(blocks.starts) - 1):
        size, count = 0.0, 0
        for place in range(blocks.starts[block], blocks.starts[block + 1]):
            vertex = blocks.members[place]
            size += graph.degrees[vertex]
            for arc in range(graph.starts[vertex], graph.starts[vertex + 1]):
                if blocks.of[graph.heads[arc]] != block:
                    label = labels[graph.heads[arc]]
                    blocks.near[count] = label
                    count += pull[label] == 0
                    pull[label] += graph.weights[arc]
        best = own = labels[blocks.members[blocks.starts[block]]]
        totals[own] -= size
        highest = pull[own] - size * totals[own] + _LEAST_GAIN
        for place in range(count):
            label = blocks.near[place]
            if pull[label] - size * totals[label] > highest:
                best, highest = label, pull[label] - size * totals[label]
            pull[label] = 0.0
        totals[best] += size
        moves += best != own
        for place in range(blocks.starts[block], blocks.starts[block + 1]):
            labels[blocks.members[place]] = best
    return moves


def communities(edges: Edges, weights: Array, order: int, rng: Generator) -> tuple[Array, float]:
    """Return each vertex's community, as a number below `order`, and the modularity.

    The weights must be positive. A vertex without an edge is a community of its own.
    """
    tails, heads = np.vstack([edges, edges[:, ::-1]]).astype(np.int64).T
    shares = np.tile(weights / max(2 * weights.sum(), 1e-300), 2).astype(float)
    arcs, degrees = np.argsort(tails, kind="stable"), np.bincount(tails, shares, order) * 1.0
    starts = np.searchsorted(tails[arcs], np.arange(order + 1))
    graph, labels = _Graph(starts, heads[arcs], shares[arcs], degrees), np.arange(order)

    def improves(keys: Array) -> bool:
        """Move the blocks of the vertices that share a key, until none gains."""
        _, of, sizes = np.unique(rng.permutation(order)[keys], False, True, True)
        room = np.bincount(labels, degrees, order), np.zeros(order), np.zeros(order + 1, np.int64)
        blocks = _Blocks(np.append(0, sizes.cumsum()), np.argsort(of, kind="stable"), of, *room)
        return len(list(iter(lambda: _move_blocks(graph, blocks, labels), 0))) > 0

    improves(np.arange(order))
    while improves(labels):
        improves(np.arange(order))
    inside = shares[labels[tails] == labels[heads]].sum()
    return labels, float(inside - np.sum(np.bincount(labels, degrees) ** 2))


def rewired(edges: Edges, order: int, rng: Generator, rounds: int) -> Edges:
    """Return a random graph with the same degrees.

    In each round the edges are paired at random. A pair exchanges ends, unless that would make a
    loop or repeat an edge.
    """
    half = len(edges) // 2
    for _ in range(rounds):
        edges = rng.permuted(edges[rng.permutation(len(edges))], axis=1)
        swapped = edges[: 2 * half].copy()
        swapped[:, 1] = np.roll(swapped[:, 1], half)
        keys = np.sort(np.vstack([swapped, edges])) @ [order, 1]
        _, places, counts = np.unique(keys, return_inverse=True, return_counts=True)
        is_new = (counts[places[: 2 * half]] == 1) & (swapped[:, 0] != swapped[:, 1])
        is_taken = is_new & np.roll(is_new, half)
        edges[: 2 * half][is_taken] = swapped[is_taken]
    return edges
