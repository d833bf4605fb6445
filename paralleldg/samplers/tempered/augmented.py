"""`tempered` for a model with unobserved cells.

Rung 0 moves on the chain's own completion of the data, which a sweep redraws given its graph.
The hotter rungs score a fixed completion, so their targets do not depend on the sweep, and the
product of all the targets stays invariant. A swap with rung 0 then pays for the difference
between the two scores.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.random import Generator

from paralleldg.arrays import wide
from paralleldg.graphs.lists import Lists
from paralleldg.graphs.perfect import PerfectOrder, find_perfect_order, list_parents
from paralleldg.jit import by_type, inline, kernel, routine
from paralleldg.models.augmented.gapped import ImputedCodes, sweep_codes
from paralleldg.models.augmented.latent_sweep import LatentNormals, sweep_normals
from paralleldg.models.priors import PriorTerms
from paralleldg.models.scores import Score, vertex_terms
from paralleldg.samplers.recording.log import Log, next_step
from paralleldg.samplers.tempered.exchange import (
    TemperedState,
    exchange,
    log_target,
    walk_ladder,
    walk_target,
)
from paralleldg.samplers.tempered.moves.gains import Gains
from paralleldg.samplers.tempered.replicas import replica_at

_sweep: Callable[[Any, Lists, PerfectOrder, Generator], None] = by_type(
    {LatentNormals: sweep_normals, ImputedCodes: sweep_codes}
)


class Augmentation(NamedTuple):
    completion: Any  # from `AugmentedModel.new_completion`
    gains: Gains  # under its score
    perfect: PerfectOrder
    empty_likelihood: float  # under the fixed score
    interval: int  # steps between sweeps, a multiple of those between exchanges
    work: int  # of a sweep


@routine
def _gain_over_empty(score: Score, neighbours: Lists, perfect: PerfectOrder) -> float:
    total = 0.0
    for vertex in range(len(perfect.places)):
        size = list_parents(neighbours, perfect, vertex, score.vertices)
        total += vertex_terms(score, 0, size)[0] if size else 0.0
    return total


@routine
def _rescore(state: TemperedState, extra: Augmentation, fixed: Score, rung: int) -> None:
    """Order the rung's graph, and set its likelihood to that under the fixed score."""
    replica = replica_at(state.replicas, state.rungs[rung].replica)
    find_perfect_order(replica.graph.neighbours, extra.perfect)
    gain = _gain_over_empty(fixed, replica.graph.neighbours, extra.perfect)
    replica.totals.likelihood = extra.empty_likelihood + gain


@routine
def _own_less_fixed(state: TemperedState, extra: Augmentation, fixed: Score, rung: int) -> float:
    """Return by how much the completion's score of a rung's graph exceeds the fixed one."""
    _rescore(state, extra, fixed, rung)
    replica = replica_at(state.replicas, state.rungs[rung].replica)
    own = _gain_over_empty(extra.completion.score, replica.graph.neighbours, extra.perfect)
    return float(own - replica.totals.likelihood)


@inline
def _redraw(state: TemperedState, extra: Augmentation, rng: Generator) -> None:
    neighbours = replica_at(state.replicas, state.rungs[0].replica).graph.neighbours
    find_perfect_order(neighbours, extra.perfect)
    _sweep(extra.completion, neighbours, extra.perfect, rng)
    for vertex in extra.completion.changing:  # new keys make the cache forget
        extra.gains.keys[vertex].as_end += int(rng.random() * 2.0**53)
        extra.gains.keys[vertex].as_neighbour += int(rng.random() * 2.0**53)
    extra.gains.spent.work += extra.work


@kernel
def advance(
    state: TemperedState,
    extra: Augmentation,
    fixed: Score,
    prior: PriorTerms,
    log: Log,
    rng: Generator,
    until: int,
) -> None:
    """The recorded score is the fixed one, so that it depends on the graph alone."""
    replicas, rungs, proposals, _, logged, spare_tally, interval, _, _ = state
    own = TemperedState(
        replicas, rungs, proposals, extra.gains, logged, spare_tally, interval, 0.0, None
    )
    tally = log.tally
    while next_step(log, until):
        walk_target(own, extra.completion.score, prior, tally, rng, until)
        if tally.step % interval == 0 and len(rungs) > 1:
            walk_ladder(state, fixed, prior, tally.step, rng)
            rising = _own_less_fixed(state, extra, fixed, wide(0))
            exchange(state, tally, rng, _own_less_fixed(state, extra, fixed, wide(1)) - rising)
        if tally.step % extra.interval == 0:
            _redraw(state, extra, rng)
        if tally.step % tally.stride == 0:
            _rescore(state, extra, fixed, wide(0))
            log_target(state, log)
    tally.work += state.gains.spent.work + extra.gains.spent.work
    state.gains.spent.work = extra.gains.spent.work = 0
