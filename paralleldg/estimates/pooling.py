"""Estimates that pool the records of several chains.

`burn_in` is the fraction of each chain to drop. The *kept* steps are those after it.
"""

from collections.abc import Sequence

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.chains.record import Record
from paralleldg.estimates import replay
from paralleldg.graphs.pairs import pair_count
from paralleldg.samplers.recording.occupancy import PairSummary, batch_bounds, pool

_FEWEST_BATCHES = 4  # of one chain, for batch means
_FEWEST_IN_ALL = 16  # batches, over all chains
_MOST_TRACKED = 500_000  # distinct graphs, in the search for the most frequent


def with_steps(records: Sequence[Record]) -> Sequence[Record]:
    """Leave out the chains that were stopped before their first step, unless all were."""
    return [record for record in records if record.steps] or records


def batches_for(chains: int) -> int:
    """Return the number of batches into which each of so many chains is cut."""
    return max(_FEWEST_BATCHES, -(-_FEWEST_IN_ALL // chains))


def summarise_pairs(records: Sequence[Record], burn_in: float) -> PairSummary:
    """Estimate edge probabilities and their Monte Carlo errors from all chains' kept steps."""
    batches = batches_for(len(records))
    spans = (replay.kept_span(record, burn_in) for record in records)
    return pool(records, [batch_bounds(first, end, batches) for first, end in spans])


def traces(records: Sequence[Record], burn_in: float, draws: int) -> replay.Trace:
    """Return every chain's trace at evenly spaced kept steps, as arrays of shape (chains, draws).

    No step is drawn twice, so there are fewer draws if the shortest chain keeps too few steps.
    """
    spans = (replay.kept_span(record, burn_in) for record in records)
    count = min(draws, *(end - first for first, end in spans))
    chain_traces = [
        replay.trace(record, replay.spaced_steps(record, burn_in, count)) for record in records
    ]
    return replay.Trace(*map(np.array, zip(*chain_traces, strict=True)))


def spaced_graphs(records: Sequence[Record], burn_in: float, count: int) -> list[Edges]:
    """Return `count` graphs, shared evenly among the chains and spaced evenly over kept steps."""
    graphs: list[Edges] = []
    for index, record in enumerate(records):
        share = len(range(index, count, len(records)))
        graphs += replay.graphs_at(record, replay.spaced_steps(record, burn_in, share))
    return graphs


def best_graph(records: Sequence[Record]) -> tuple[Edges, float]:
    """Return the recorded graph with the highest score, and that score. The burn-in counts too.

    The score is the log likelihood less the prior's cost.
    """
    score, step, record = max(
        ((*replay.best_step(r), r) for r in records), key=lambda best: best[0]
    )
    return next(replay.graphs_at(record, [step])), score


# A graph's key, a chain and a step at which it was held, and its share of the kept steps.
_VISIT = np.dtype([("key", "i8"), ("chain", "i8"), ("step", "i8"), ("share", "f8")])


def most_frequent_graph(records: Sequence[Record], burn_in: float) -> tuple[Edges, float]:
    """Return the graph in which the chains spent most kept steps, and its share of those steps.

    The share is a mean over chains, with the same weight for each. A graph is known by its key: the
    sum of random 64-bit numbers, one for each of its edges. When more than `_MOST_TRACKED` graphs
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
    """Add up the visits to each graph, and return the `_MOST_TRACKED` most frequent, in order."""
    visits = np.concatenate(blocks)
    _, first, inverse = np.unique(visits["key"], return_index=True, return_inverse=True)
    merged = visits[first]
    merged["share"] = np.bincount(inverse, visits["share"])
    return merged[np.argsort(-merged["share"], kind="stable")[:_MOST_TRACKED]]
