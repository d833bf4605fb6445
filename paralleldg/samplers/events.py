"""How one change of one edge is packed, in a sampler's buffer and on disk."""

from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges, fields

VERTEX_BITS = 14
STEP_SHIFT = 2 * VERTEX_BITS
MAX_STEPS = (1 << (63 - STEP_SHIFT)) - 1

# code = step << 28 | first << 14 | second. The edge is added if first < second, else removed.
# The last event of a step carries the score after that step.
EVENT = fields(code="<i8", score="<f8")


class Changes(NamedTuple):
    """Events, unpacked. `low` < `high`; `sign` is 1 to add and -1 to remove."""

    step: Array
    low: Array
    high: Array
    sign: Array
    score: Array


def unpack_events(events: Array) -> Changes:
    code, mask = events["code"].astype(np.int32), (1 << VERTEX_BITS) - 1
    first, second = code >> VERTEX_BITS & mask, code & mask
    low, high = np.minimum(first, second), np.maximum(first, second)
    step = events["code"] >> STEP_SHIFT
    return Changes(step, low, high, np.sign(second - first), events["score"])


def pack_events(step: int, added: Edges, removed: Edges, score: float) -> Array:
    pairs = np.vstack([np.sort(added), np.sort(removed)[:, ::-1]])
    events = np.empty(len(pairs), EVENT)
    events["code"] = step << STEP_SHIFT | pairs[:, 0] << VERTEX_BITS | pairs[:, 1]
    events["score"] = score
    return events
