"""The packed form of an *event*, which is one edge added or removed at one step.

Events have the same form in a sampler's buffer and on disk.
"""

from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges, fields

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


def pack_events(step: int, added: Edges, removed: Edges, score: float) -> Array:
    """Return the events of one step that adds and removes these edges and ends at `score`."""
    low, high = np.sort(np.vstack([added, removed])).T
    sign = np.repeat([1, -1], [len(added), len(removed)])
    return events_of(Changes(np.full(len(sign), step), low, high, sign, np.full(len(sign), score)))
