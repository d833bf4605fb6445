"""Thinning, which keeps a long run's record small.

A thinned record holds only the graph at every so many steps. That number is the *stride*.
"""

from collections.abc import Iterator

import numpy as np

from paralleldg.arrays import Array
from paralleldg.chains.record import Record
from paralleldg.samplers.recording.events import STEP_SHIFT, VERTEX_BITS, Changes, events_of

_CHEAP_EVENTS = 1_500_000  # so many are kept even if the tolerance needs fewer
# The most events to keep, in all chains together. A tolerance below 0.02 raises it.
_MOST_EVENTS, _MORE_PER_VARIABLE = 8_000_000, 1_000


def stride_for(steps: int, order: int, size: int, tolerance: float, laps: int = 1) -> int:
    """Return the stride, a power of two, that keeps enough graphs without too large a record.

    Keeping D independent graphs adds at most 0.25 / D to the variance of an edge's probability. So
    2 / tolerance^2 graphs use an eighth of the variance that is allowed. The aim is twice that
    many, because rounding the stride up can halve their number. More graphs stay while that is
    cheap, and fewer if so many would not fit.

    Args:
        steps: The steps of all the chains together.
        order: The number of vertices.
        size: A graph's number of edges. Two kept graphs differ in about so many.
        tolerance: The Monte Carlo error that is allowed on an edge's probability.
        laps: A factor on the most events to keep, which is above 1 for a continued run.
    """
    most = laps * (_MOST_EVENTS + _MORE_PER_VARIABLE * order) * max(1, (0.02 / tolerance) ** 2)
    draws = min(max(4 / tolerance**2, _CHEAP_EVENTS / (size + 1)), most / (size + 1))
    return 1 << max(0, int(np.ceil(np.log2(max(steps, 1) / draws))))


def thinned(record: Record, stride: int) -> Iterator[Array]:
    """Yield a record's events, thinned to the graph at every `stride` steps.

    Each event moves up to the next multiple of `stride`, and events that then cancel are dropped.
    Events after the last multiple move to the last step, so the record ends at the same graph.
    """
    rest: list[Changes] = []
    for block in record.changes():
        block = block._replace(step=np.minimum(-(-block.step // stride) * stride, record.steps))
        block = Changes(*map(np.concatenate, zip(*rest, block, strict=True)))
        whole = int(np.searchsorted(block.step, block.step[-1]))
        yield events_of(_net(Changes(*(column[:whole] for column in block))))
        rest = [_net(Changes(*(column[whole:] for column in block)))]
    yield from map(events_of, rest)


def _net(changes: Changes) -> Changes:
    """Return one event for each pair that a step leaves changed, with the score after that step."""
    keys = changes.step << STEP_SHIFT | changes.low << VERTEX_BITS | changes.high
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    kept = Changes(*(column[first[counts % 2 == 1]] for column in changes))
    last = np.searchsorted(changes.step, kept.step, side="right") - 1
    return kept._replace(score=changes.score[last])
