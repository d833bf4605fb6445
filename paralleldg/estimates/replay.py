"""Estimates from the record of one chain, each made by replaying its changes of edges.

G_t is the graph after step t. As in Benchpress, a chain of T steps stands for the graphs G_0, ...,
G_(T-1). A burn-in of a fraction f drops the first floor(f T) of them, and the rest are *kept*. A
graph's recorded *score* is its log likelihood less the prior's cost.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.chains.record import Record
from paralleldg.graphs.pairs import edges_at, pair_count, pair_index
from paralleldg.samplers.recording.events import Changes
from paralleldg.samplers.recording.occupancy import changes_between, occupancies, start_state


class Trace(NamedTuple):
    """A chain's score and number of edges, at chosen steps."""

    step: Array
    score: Array
    size: Array  # the number of edges


def span_after(burn_in: float, steps: int) -> tuple[int, int]:
    """Return the first kept step of a chain of `steps` steps, and the step after the last kept.

    At least one graph is always kept.
    """
    end = max(steps, 1)
    return min(int(end * burn_in), end - 1), end


def kept_span(record: Record, burn_in: float) -> tuple[int, int]:
    return span_after(burn_in, record.steps)


def spaced_steps(record: Record, burn_in: float, count: int) -> Array:
    """Return `count` evenly spaced kept steps. Some repeat if fewer than `count` are kept."""
    first, end = kept_span(record, burn_in)
    return first + np.arange(count) * (end - first) // count


def graphs_at(record: Record, steps: Iterable[int]) -> Iterator[Edges]:
    """Yield G_t for each t in `steps`, which must not decrease."""
    present = start_state(record)
    for part in changes_between(record, steps):
        if isinstance(part, int):
            yield edges_at(np.flatnonzero(present.view(bool)), record.order)
        else:
            np.add.at(
                present, pair_index(part.low, part.high, record.order), part.sign.astype(np.int8)
            )


def pair_probabilities(record: Record, burn_in: float) -> Array:
    """Return the share of the kept graphs that hold each pair."""
    probabilities = np.zeros(pair_count(record.order))
    pairs, share = next(occupancies(record, list(kept_span(record, burn_in))))
    probabilities[pairs] = share
    return probabilities


def trace(record: Record, steps: Array) -> Trace:
    """Return the score and the number of edges at `steps`, which must not decrease."""
    size = len(record.start_edges)
    scores = np.empty(len(steps))
    sizes = np.empty(len(steps), np.int32)
    score = record.footer.start_score
    done = 0
    for block in record.changes():
        end = int(np.searchsorted(steps, block.step[-1]))
        latest = np.searchsorted(block.step, steps[done:end], side="right")
        running = np.concatenate([[size], size + np.cumsum(block.sign)])
        scores[done:end], sizes[done:end] = np.append(score, block.score)[latest], running[latest]
        score = block.score[-1]
        size = running[-1]
        done = end
    scores[done:], sizes[done:] = score, size
    return Trace(steps, scores, sizes)


def step_ends(block: Changes) -> Array:
    """Return the position, within a block of changes, of the last change of each step."""
    return np.append(np.flatnonzero(np.diff(block.step)), len(block.step) - 1)


def best_step(record: Record) -> tuple[float, int]:
    """Return the highest score, the start included, and the first step that has it."""
    best = record.footer.start_score, 0
    for block in record.changes():
        if block.score.max() > best[0]:
            ends = step_ends(block)
            top = ends[np.argmax(block.score[ends])]
            if block.score[top] > best[0]:
                best = float(block.score[top]), int(block.step[top])
    return best


def best_graph(record: Record) -> Edges:
    """Return the recorded graph with the highest score. The burn-in counts too."""
    return next(graphs_at(record, [best_step(record)[1]]))


def visits(record: Record, burn_in: float, keys: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the chain's kept *visits*, or unbroken stays in one graph, in blocks.

    `keys` has an integer for each pair, and a graph's key is the sum over its edges. A block is
    three arrays: each visit's key, the step at which it began, and its number of kept steps.
    """
    first, end = kept_span(record, burn_in)
    key = keys[np.flatnonzero(start_state(record))].sum(keepdims=True)
    since = np.zeros(1, int)
    for block in record.changes():
        ends = step_ends(block)
        sums = np.cumsum(keys[pair_index(block.low, block.high, record.order)] * block.sign)
        key = np.append(key, key + sums[ends])
        since = np.append(since, block.step[ends])
        stays = np.diff(since.clip(first, end))
        kept = np.flatnonzero(stays)
        yield key[kept], since[kept], stays[kept]
        key, since = key[-1:], since[-1:]
    if since[0] < end:
        yield key, since, end - since.clip(first)


def graph_frequencies(record: Record, burn_in: float, codes: Array) -> Array:
    """Return the share of the kept steps that the chain spent in each graph of an enumeration.

    `codes` are the graphs' codes from `graphs.enumeration`, in increasing order.
    """
    steps = np.zeros(len(codes))
    for code, _, stay in visits(record, burn_in, 1 << np.arange(pair_count(record.order))):
        np.add.at(steps, np.searchsorted(codes, code), stay.astype(float))
    return np.asarray(steps / steps.sum())
