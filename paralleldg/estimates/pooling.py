"""Estimates from several chains. Each chain has the same weight."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.chains.record import Record
from paralleldg.estimates import replay

_BATCHES = 10
_MOST_TRACKED = 500_000


class PairSummary(NamedTuple):
    """One entry per pair of vertices."""

    probability: Array
    error: Array  # Monte Carlo standard error; NaN if the chains are too short to tell
    disagreement: Array  # the range over chains, or over the halves of a single one


class _Moments:
    def __init__(self, size: int) -> None:
        self.count, self.sum, self.squares = 0, np.zeros(size), np.zeros(size)

    def add(self, where: Array | slice, values: Array) -> None:
        self.count += 1
        self.sum[where] += values
        self.squares[where] += values**2

    def variance_of_mean(self) -> Array:
        if self.count < 2:
            return np.full(len(self.sum), np.nan)
        spread = (self.squares - self.sum**2 / self.count).clip(0)
        return np.asarray(spread / (self.count * (self.count - 1)))


def summarise_pairs(records: Sequence[Record], burn_in: float) -> PairSummary:
    """The error is the larger of those from batch means and from the chains' own means."""
    size = replay.pair_count(records[0].order)
    batches, chains = _Moments(size), _Moments(size)
    lowest, highest = np.ones(size), np.zeros(size)
    for record in records:
        first, end = replay.kept_span(record, burn_in)
        bounds = sorted(
            {first + batch * (end - first) // _BATCHES for batch in range(_BATCHES + 1)}
        )
        halves, lengths = np.zeros((2, size)), np.zeros(2)
        for index, (pairs, share) in enumerate(replay.occupancies(record, bounds)):
            half, length = 2 * index // (len(bounds) - 1), bounds[index + 1] - bounds[index]
            batches.add(pairs, share)
            halves[half, pairs] += share * length
            lengths[half] += length
        mean = halves.sum(axis=0) / lengths.sum()
        chains.add(slice(None), mean)
        for part in halves / lengths[:, None] if len(records) == 1 and lengths.all() else [mean]:
            np.minimum(lowest, part, out=lowest)
            np.maximum(highest, part, out=highest)
    error = np.sqrt(np.fmax(batches.variance_of_mean(), chains.variance_of_mean()))
    return PairSummary((chains.sum / chains.count).clip(0, 1), error, highest - lowest)


def traces(records: Sequence[Record], burn_in: float, draws: int) -> replay.Trace:
    """Return evenly spaced draws, of shape (chains, draws), and at most one a step."""
    spans = (replay.kept_span(record, burn_in) for record in records)
    count = min(draws, *(end - first for first, end in spans))
    found = [
        replay.trace(record, replay.spaced_steps(record, burn_in, count)) for record in records
    ]
    return replay.Trace(*map(np.array, zip(*found, strict=True)))


def spaced_graphs(records: Sequence[Record], burn_in: float, count: int) -> list[Edges]:
    graphs: list[Edges] = []
    for index, record in enumerate(records):
        share = len(range(index, count, len(records)))
        graphs += replay.graphs_at(record, replay.spaced_steps(record, burn_in, share))
    return graphs


def best_graph(records: Sequence[Record]) -> tuple[Edges, float]:
    score, step, record = max(
        ((*replay.best_step(r), r) for r in records), key=lambda best: best[0]
    )
    return next(replay.graphs_at(record, [step])), score


_VISIT = np.dtype([("key", "i8"), ("chain", "i8"), ("step", "i8"), ("share", "f8")])


def most_frequent_graph(records: Sequence[Record], burn_in: float) -> tuple[Edges, float]:
    """Return it and its share of the kept steps.

    Graphs are known by a random 64-bit sum over their edges. When more than `_MOST_TRACKED`
    have been seen the rarest are forgotten, so the share is then a lower bound.
    """
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, replay.pair_count(records[0].order))
    blocks: list[Array] = []
    for chain, record in enumerate(records):
        first, end = replay.kept_span(record, burn_in)
        for key, step, stay in replay.visits(record, burn_in, keys):
            block = np.empty(len(key), _VISIT)
            block["key"], block["chain"], block["step"] = key, chain, step
            block["share"] = stay / (end - first) / len(records)
            blocks.append(block)
            if sum(map(len, blocks)) > 2 * _MOST_TRACKED:
                blocks = [_merged(blocks)]
    top = _merged(blocks)[0]
    return next(replay.graphs_at(records[top["chain"]], [top["step"]])), float(top["share"])


def _merged(blocks: list[Array]) -> Array:
    visits = np.concatenate(blocks)
    _, first, inverse = np.unique(visits["key"], return_index=True, return_inverse=True)
    merged = visits[first]
    merged["share"] = np.bincount(inverse, visits["share"])
    return merged[np.argsort(-merged["share"], kind="stable")[:_MOST_TRACKED]]
