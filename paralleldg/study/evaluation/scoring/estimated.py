"""The graph that an estimator makes of a run, with any arrows that the run gave."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges, edge_array, edges_of
from paralleldg.chains.record import Record
from paralleldg.estimates import replay
from paralleldg.graphs.pairs import as_matrix, pair_count, pairs_of
from paralleldg.study.evaluation.scoring.stops import probabilities_of
from paralleldg.study.jobs.requests import Estimator


class EstimatedGraph(NamedTuple):
    """One estimated graph."""

    joined: Array  # a Boolean for each pair
    arrows: Edges  # the tail and the head of each edge that has a direction

    @classmethod
    def of(cls, matrix: Array) -> "EstimatedGraph":
        """Describe an adjacency matrix, in which an arrow sets one entry and a line sets two."""
        return cls(
            pair_flags(edges_of(matrix | matrix.T), len(matrix)), np.argwhere(matrix & ~matrix.T)
        )

    def matrix(self, order: int) -> Array:
        """Return the adjacency matrix that `of` takes."""
        graph = as_matrix(self.joined, order)
        graph[self.arrows[:, 1], self.arrows[:, 0]] = False
        return graph


def pair_flags(edges: Edges, order: int) -> Array:
    """Return a Boolean for each pair of vertices, which is true if the pair is one of the edges."""
    flags = np.zeros(pair_count(order), bool)
    flags[pairs_of(edges, order)] = True
    return flags


def arrows_path(record: Path) -> Path:
    """Return the file, beside the record of a chain of directed graphs, that records its arrows.

    That second record has twice the vertices. Its edge from i to p + j is the arrow from i to j.
    """
    return record.with_suffix(".arrows")


def is_directed_chain(record: Record) -> bool:
    return bool(record.footer.settings.get("has_arrows"))


def arrow_probabilities(record: Record, burn_in: float) -> Array:
    """Return the matrix of the probabilities of a directed chain's arrows, from row to column."""
    order = record.order
    probabilities = replay.pair_probabilities(Record(arrows_path(record.path)), burn_in)
    return as_matrix(probabilities, 2 * order)[:order, order:]


def estimator_of(record: Record) -> Callable[[Estimator], EstimatedGraph]:
    """Return a function that gives the graph that an `Estimator` picks.

    The function caches the best graph and each burn-in's probabilities, so that more thresholds
    cost no more replays of the record. As in Benchpress, each arrow meets a threshold by itself.
    """
    order, is_directed = record.order, is_directed_chain(record)
    stated = edge_array(record.footer.settings.get("arrows", []))
    probabilities = functools.cache(
        functools.partial(arrow_probabilities if is_directed else probabilities_of, record)
    )

    @functools.cache
    def best() -> Array:
        if not is_directed:
            return pair_flags(replay.best_graph(record), order)
        edges = replay.best_graph(Record(arrows_path(record.path)))
        return as_matrix(pair_flags(edges, 2 * order), 2 * order)[:order, order:]

    def estimate(how: Estimator) -> EstimatedGraph:
        kept = best() if how.name == "map" else probabilities(how.burn_in) > how.threshold
        if is_directed:
            return EstimatedGraph.of(kept)
        return EstimatedGraph(kept, stated[kept[pairs_of(np.sort(stated), order)]])

    return estimate
