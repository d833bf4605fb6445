"""Estimates from several chains."""

from collections.abc import Sequence

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.chains.record import Record
from paralleldg.estimates import replay
from paralleldg.graphs.pairs import pair_count
from paralleldg.samplers.recording.occupancy import PairSummary, batch_bounds, pool

_FEWEST_BATCHES, _FEWEST_IN_ALL = 4, 16
_MOST_TRACKED = 500_000


def with_steps(records: Sequence[Record]) -> Sequence[Record]:
    """Leave out the chains that were stopped before their first step, unless all were."""
    return [record for record in records if record.steps] or records


def summarise_pairs(records: Sequence[Record], burn_in: float) -> PairSummary:
    batches = max(_FEWEST_BATCHES, -(-_FEWEST_IN_ALL // len(records)))
    spans = (replay.kept_span(record, burn_in) for record in records)
    return pool(records, [batch_bounds(first, end, batches) for first, end in spans])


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
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, pair_count(records[0].order))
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
