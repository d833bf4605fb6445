"""The log that a sampler's kernel writes to: its counters, and the edges that change.

The counters form the *tally*. Each change of one edge is an *event* in a buffer. A *chunk* is one
call of the kernel, after which the caller takes the events and empties the buffer.
"""

from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Scalars, fields, new_scalars
from paralleldg.graphs.bitsets import has_bit, lowest_bit
from paralleldg.jit import inline, routine
from paralleldg.models.priors import PriorTerms
from paralleldg.samplers.recording.events import EVENT, STEP_SHIFT, VERTEX_BITS

# The counters that every sampler keeps. The two "graph_" ones count only proposals that would
# change the graph. `log_edge` counts in "changes" the steps that changed it. "capped" counts the
# times that the cap on clique size bound.
COUNTERS = ("proposals", "accepted", "graph_proposals", "graph_accepted", "changes", "capped")
_TALLY = fields(
    step="i8",
    score="f8",  # the log likelihood, or pseudo-likelihood, less the prior's cost
    filled="i8",  # events in the buffer
    stop="i8",  # set by another thread to end the chunk
    serial="i8",  # number events by proposal, not by step
    last_change="i8",  # the step, or the proposal if `serial`, of the latest event from `log_edge`
    stride="i8",  # steps between the graphs that a thinning sampler logs
    work="i8",  # in units of about a nanosecond, from a sampler that counts it
    descents="i8",  # of a replica from the hottest rung of a ladder to the target
    **dict.fromkeys(COUNTERS, "i8"),
)
_CHUNK_EVENTS = 1 << 16


class Log(NamedTuple):
    """A chain's buffer of events, and its tally."""

    events: Array  # the first `tally.filled` are in use
    tally: Scalars


def new_log(order: int) -> Log:
    """Return an empty log, with room for a full chunk and then a step that changes every edge."""
    tally = new_tally()
    tally["stride"] = 1
    return Log(np.empty(_CHUNK_EVENTS + order * order // 2 + 2, EVENT), tally)


def new_tally() -> Scalars:
    return new_scalars(_TALLY)


@inline
def next_step(log: Log, until: int) -> bool:
    """Count the start of another step and return True, or return False to end the chunk.

    A chunk ends at step `until`, when the buffer is full, or when another thread sets `stop`.
    """
    tally = log.tally
    if tally.step >= until or tally.filled >= _CHUNK_EVENTS or tally.stop:
        return False
    tally.step += 1
    return True


@inline
def count_proposal(tally: Scalars, changes_graph: bool) -> None:
    """Count a proposal, and note whether it would change the graph."""
    tally.proposals += 1
    tally.graph_proposals += changes_graph


@inline
def count_acceptance(tally: Scalars, changes_graph: bool, score_change: float) -> None:
    """Count an accepted proposal, and add its change to the running score.

    Call this before logging the edges of the move, because their events take the new score.
    """
    tally.accepted += 1
    tally.graph_accepted += changes_graph
    tally.score += score_change


@inline
def exceeds_cap(tally: Scalars, prior: PriorTerms, clique_size: int) -> bool:
    """Tell whether a clique is larger than the prior's cap, and count it in the tally if so."""
    exceeds = clique_size > prior.max_clique
    if exceeds:
        tally.capped += 1
    return exceeds


@inline
def _write_event(log: Log, clock: int, first: int, second: int, added: bool) -> None:
    """Append one event to the buffer, with the current score and with `clock` as its step."""
    tally = log.tally
    low, high = min(first, second), max(first, second)
    pair = (low << VERTEX_BITS | high) if added else (high << VERTEX_BITS | low)
    log.events[tally.filled].code = clock << STEP_SHIFT | pair
    log.events[tally.filled].score = tally.score
    tally.filled += 1


@inline
def log_edge(log: Log, first: int, second: int, added: bool) -> None:
    """Log that an edge was added or removed, and count the step as one that changed the graph.

    If the tally has `serial` set, each proposal stands for a step.
    """
    tally = log.tally
    clock = tally.proposals if tally.serial else tally.step
    _write_event(log, clock, first, second, added)
    tally.changes += tally.last_change != clock
    tally.last_change = clock


@routine
def log_difference(log: Log, logged: Array, current: Array) -> None:
    """Log the edges in which `current` differs from `logged`, and bring `logged` up to date.

    Both graphs are bit sets with a row for each vertex. Unlike `log_edge`, this does not count in
    the tally's `changes`.
    """
    for vertex in range(len(current)):
        for index in range(vertex >> 6, current.shape[1]):
            word = logged[vertex, index] ^ current[vertex, index]
            logged[vertex, index] = current[vertex, index]
            while word:
                other = 64 * index + lowest_bit(word)
                if other > vertex:
                    _write_event(
                        log, log.tally.step, vertex, other, has_bit(current, vertex, other)
                    )
                word &= word - 1
