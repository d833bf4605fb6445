"""A small Metropolis-Hastings sampler over decomposable graphs, for you to change.

Each step proposes to add or remove the edge of one random pair. The rows are Gaussian with mean
zero. The covariance has a hyper inverse Wishart prior, and each edge costs a penalty in log prior.
"""

import argparse
import csv
import functools
import itertools
import math
import random
from collections.abc import Callable, Iterator

import numpy as np

DELTA = 1.0  # the prior's degrees of freedom; its scale is the identity matrix

Graph = tuple[frozenset[int], ...]  # the neighbours of each vertex
Marginal = Callable[[frozenset[int]], float]


def gaussian_marginal(data: np.ndarray) -> Marginal:
    """Return a function that gives the log marginal likelihood of a complete set of variables."""
    rows = len(data)
    scatter = data.T @ data

    @functools.cache
    def marginal(vertices: frozenset[int]) -> float:
        size = len(vertices)
        chosen = np.array(sorted(vertices), int)
        log_det = np.linalg.slogdet(np.eye(size) + scatter[np.ix_(chosen, chosen)])[1]
        shapes = [(DELTA + k) / 2 for k in range(size)]
        gammas = sum(math.lgamma(shape + rows / 2) - math.lgamma(shape) for shape in shapes)
        constant = gammas - rows * size / 2 * math.log(math.pi)
        return float(constant - (DELTA + size - 1 + rows) / 2 * log_det)

    return marginal


def log_posterior(graph: Graph, marginal: Marginal, penalty: float) -> float:
    """Score a graph, up to a constant. One that is not decomposable scores minus infinity.

    The next vertex to be visited is always one with the most visited neighbours. A graph is
    decomposable if, and only if, those neighbours are each time all joined to one another.
    """
    total = 0.0
    visited = set[int]()
    left = set(range(len(graph)))
    while left:
        vertex = max(left, key=lambda each: len(graph[each] & visited))
        earlier = graph[vertex] & visited
        if any(earlier - graph[other] != {other} for other in earlier):
            return -math.inf
        total += marginal(earlier | {vertex}) - marginal(earlier) - penalty * len(earlier)
        visited.add(vertex)
        left.remove(vertex)
    return total


def sample(
    data: np.ndarray, labels: list[str], steps: int, penalty: float, seed: int
) -> Iterator[tuple[int, float, str, str]]:
    """Run the chain from the empty graph. Yield a row for the start, each change, and the end."""
    rng = random.Random(seed)
    pairs = list(itertools.combinations(range(len(labels)), 2))
    marginal = gaussian_marginal(data)

    @functools.lru_cache(20_000)  # a chain on few variables meets the same graphs again and again
    def score_of(graph: Graph) -> float:
        return log_posterior(graph, marginal, penalty)

    graph: Graph = tuple(frozenset() for _ in labels)
    score = score_of(graph)
    yield 0, score, "[]", "[]"
    for step in range(1, steps):
        first, second = rng.choice(pairs)
        proposal = list(graph)
        proposal[first] ^= {second}
        proposal[second] ^= {first}
        proposed_score = score_of(tuple(proposal))
        # The proposal is symmetric, so the acceptance ratio is the ratio of the posteriors.
        if rng.random() < math.exp(min(0.0, proposed_score - score)):
            graph = tuple(proposal)
            score = proposed_score
            edge = f"[{labels[first]}-{labels[second]}]"
            added, removed = (edge, "[]") if second in graph[first] else ("[]", edge)
            yield step, score, added, removed
    yield steps, score, "[]", "[]"


def main() -> None:
    """Read the command line and the data, and write the chain as a trajectory."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="a CSV file: a row of labels, then rows of numbers")
    parser.add_argument("output", help="the trajectory to write")
    parser.add_argument("--steps", type=int, default=10_000)
    parser.add_argument("--penalty", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with open(options.data, encoding="utf-8", newline="") as stream:
        labels, *rows = csv.reader(stream)
    chain = sample(np.array(rows, float), labels, options.steps, options.penalty, options.seed)
    with open(options.output, "w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(["index", "score", "added", "removed"])
        writer.writerows(chain)


if __name__ == "__main__":
    main()
