"""Keeping a long run's record small: only the graph at every so many steps stays in it."""

from collections.abc import Iterator

import numpy as np

from paralleldg.arrays import Array
from paralleldg.chains.record import Record
from paralleldg.samplers.recording.events import STEP_SHIFT, VERTEX_BITS, Changes, events_of

_CHEAP_EVENTS = 1_500_000
_MOST_EVENTS, _MORE_PER_VARIABLE = 8_000_000, 1_000


def stride_for(steps: int, order: int, size: int, tolerance: float, laps: int = 1) -> int:
    """Return a power of two, for chains of `steps` in all whose graphs have `size` edges.

    Keeping D independent graphs adds at most 0.25 / D to a variance, so 2 / tolerance^2 of
    them use an eighth of what is allowed. More stay while that is cheap, and fewer if so many
    would not fit. Two graphs differ in about `size` edges.
    """
    most = laps * (_MOST_EVENTS + _MORE_PER_VARIABLE * order) * max(1, (0.02 / tolerance) ** 2)
    draws = min(max(4 / tolerance**2, _CHEAP_EVENTS / (size + 1)), most / (size + 1))
    return 1 << max(0, int(np.ceil(np.log2(max(steps, 1) / draws))))


def thinned(record: Record, stride: int) -> Iterator[Array]:
    """Yield the events with each moved up to a multiple of `stride`, and those that cancel gone.

    Those after the last multiple move to the last step, so the record ends at the same graph.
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
    """Keep the pairs that a step leaves changed, each with the score after that step."""
    keys = changes.step << STEP_SHIFT | changes.low << VERTEX_BITS | changes.high
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    kept = Changes(*(column[first[counts % 2 == 1]] for column in changes))
    last = np.searchsorted(changes.step, kept.step, side="right") - 1
    return kept._replace(score=changes.score[last])
