"""The packed form of an *event*, which is one edge added or removed at one step.

Events have the same form in a sampler's buffer and on disk.
"""

import struct
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Pair, fields

VERTEX_BITS = 14
STEP_SHIFT = 2 * VERTEX_BITS
MAX_STEPS = (1 << (63 - STEP_SHIFT)) - 1

# code = step << 28 | first << 14 | second. The edge is added if first < second, else removed.
# The last event of a step carries the score after that step: the log likelihood less the prior's
# cost, as in the tally of `log.py`.
EVENT = fields(code="<i8", score="<f8")


class Changes(NamedTuple):
    """Unpacked events, as arrays with one entry for each event."""

    step: Array
    low: Array  # the edge's lower vertex
    high: Array  # its higher vertex
    sign: Array  # 1 if the edge is added, and -1 if it is removed
    score: Array


def unpack_events(events: Array) -> Changes:
    """Split an array of `EVENT` into its steps, vertices, signs and scores."""
    code = events["code"].astype(np.int32)
    mask = (1 << VERTEX_BITS) - 1
    first = code >> VERTEX_BITS & mask
    second = code & mask
    low, high = np.minimum(first, second), np.maximum(first, second)
    step = events["code"] >> STEP_SHIFT
    return Changes(step, low, high, np.sign(second - first), events["score"])


def events_of(changes: Changes) -> Array:
    """Pack changes into an array of `EVENT`. This inverts `unpack_events`."""
    step, low, high, sign, score = changes
    events = np.empty(len(step), EVENT)
    pair = np.where(sign > 0, low << VERTEX_BITS | high, high << VERTEX_BITS | low)
    events["code"], events["score"] = step << STEP_SHIFT | pair, score
    return events


def pack_events(step: int, added: set[Pair], removed: set[Pair], score: float) -> bytes:
    """Return the events of one step that adds and removes these edges and ends at `score`.

    Each pair has its lower vertex first. For so few events, `struct` is far faster than NumPy.
    """
    pairs = [*sorted(added), *(pair[::-1] for pair in sorted(removed))]
    codes = (step << STEP_SHIFT | first << VERTEX_BITS | second for first, second in pairs)
    return b"".join(struct.pack("<qd", code, score) for code in codes)
