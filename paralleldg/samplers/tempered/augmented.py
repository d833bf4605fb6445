"""The kernel of `tempered` for a model with unobserved cells, and a chain's completion of them.

A *completion* gives a value to every unobserved cell, and a *sweep* redraws those values given a
graph. Rung 0 moves on the chain's own completion, which is swept given rung 0's graph. The hotter
rungs score one fixed completion. Their targets therefore do not depend on the sweep, and the
product of all the targets stays invariant. In return, a swap with rung 0 has a further term: the
difference between the log marginal likelihoods of the two completions.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.random import Generator

from paralleldg.arrays import Array, no_edges, wide
from paralleldg.graphs.lists import Lists
from paralleldg.graphs.perfect import (
    PerfectOrder,
    find_perfect_order,
    list_parents,
    new_perfect_order,
)
from paralleldg.jit import inline, kernel, routine
from paralleldg.models.base import Model
from paralleldg.models.gaussian.saved_draws import KeptDraws, pack_draws, take_draw
from paralleldg.models.priors import PriorTerms
from paralleldg.models.scores import Score, sweep_cells, vertex_terms
from paralleldg.samplers.recording.log import Log, next_step
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.exchange import (
    TemperedState,
    advance,
    exchange,
    log_target,
    walk_ladder,
    walk_target,
)
from paralleldg.samplers.tempered.moves.gains import Gains, new_gains
from paralleldg.samplers.tempered.replicas import edges_of_replica, replica_at


class Augmentation(NamedTuple):
    """What the kernel needs, beside a `TemperedState`, to sample the unobserved cells."""

    completion: Any  # from `Model.new_completion`
    gains: Gains  # a cache of edges' gains under that completion
    perfect: PerfectOrder  # scratch
    empty_likelihood: float  # log marginal likelihood of no edges, under the fixed completion
    interval: int  # steps between sweeps, a multiple of those between exchanges
    work: int  # of a sweep


@routine
def _gain_over_empty(score: Score, neighbours: Lists, perfect: PerfectOrder) -> float:
    """Return a graph's log marginal likelihood, less that of the graph with no edges.

    `perfect` must hold a perfect order of the graph.
    """
    total = 0.0
    for vertex in range(len(perfect.places)):
        size = list_parents(neighbours, perfect, vertex, score.vertices)
        total += vertex_terms(score, 0, size)[0] if size else 0.0
    return total


@routine
def _rescore(state: TemperedState, extra: Augmentation, fixed: Score, rung: int) -> None:
    """Set a rung's log marginal likelihood to its value under the fixed completion.

    This leaves a perfect order of the rung's graph in `extra.perfect`.
    """
    replica = replica_at(state.replicas, state.rungs[rung].replica)
    find_perfect_order(replica.graph.neighbours, extra.perfect)
    gain = _gain_over_empty(fixed, replica.graph.neighbours, extra.perfect)
    replica.totals.likelihood = extra.empty_likelihood + gain


@routine
def _own_less_fixed(state: TemperedState, extra: Augmentation, fixed: Score, rung: int) -> float:
    """Return a rung's log marginal likelihood under the chain's completion, less the fixed one.

    The result is off by a term that is the same for every graph, and so cancels in a swap. The rung
    is also rescored, as by `_rescore`.
    """
    _rescore(state, extra, fixed, rung)
    replica = replica_at(state.replicas, state.rungs[rung].replica)
    own = _gain_over_empty(extra.completion.score, replica.graph.neighbours, extra.perfect)
    return float(own - replica.totals.likelihood)


@inline
def _redraw(state: TemperedState, extra: Augmentation, rng: Generator) -> None:
    """Sweep the unobserved cells given rung 0's graph, and invalidate the gains that change."""
    neighbours = replica_at(state.replicas, state.rungs[0].replica).graph.neighbours
    find_perfect_order(neighbours, extra.perfect)
    sweep_cells(extra.completion, neighbours, extra.perfect, rng)
    for vertex in extra.completion.changing:  # new keys make the cache forget
        extra.gains.keys[vertex].as_end += int(rng.random() * 2.0**53)
        extra.gains.keys[vertex].as_neighbour += int(rng.random() * 2.0**53)
    extra.gains.spent.work += extra.work


@kernel
def _advance(
    state: TemperedState,
    extra: Augmentation,
    fixed: Score,
    prior: PriorTerms,
    log: Log,
    rng: Generator,
    until: int,
) -> None:
    """Run a chain as `exchange.advance` does, with a sweep at every `extra.interval` steps.

    The logged log posterior is that under the fixed completion, so that it depends on the graph
    alone.
    """
    replicas, rungs, proposals, _, logged, spare_tally, interval, _, _ = state
    own = TemperedState(
        replicas, rungs, proposals, extra.gains, logged, spare_tally, interval, None, None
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


class Completed:
    """One chain's completion, with evenly spaced draws of its precision matrix and mean."""

    def __init__(
        self, model: Model, state: TemperedState, packed: Mapping[str, Array], keeps: bool
    ) -> None:
        """Set up the completion, from the saved arrays in `packed` if there are any.

        Sweeps are spaced so that the moves between two of them cost about as much as a sweep, but
        with at least `FEWEST_SWAPS_PER_SWEEP` exchanges between. `keeps` is true for a main chain,
        which keeps some of its draws if the model has a precision matrix.
        """
        between = model.sweep_work // (constants.COLD_STEP_WORK * state.interval * len(state.rungs))
        self.model = model
        self.completion = model.new_completion(packed.get("cells"))
        self.extra = Augmentation(
            self.completion,
            new_gains(model.order),
            new_perfect_order(model.order),
            model.log_marginal_likelihood(no_edges()),
            state.interval * max(between, constants.FEWEST_SWAPS_PER_SWEEP),
            model.sweep_work,
        )
        self._keeps = keeps and model.has_precision
        self._kept = KeptDraws(packed, self.extra.interval)

    def advance(
        self,
        state: TemperedState,
        fixed: Any,
        prior: PriorTerms,
        log: Log,
        rng: Generator,
        until: int,
    ) -> None:
        """Run the kernel towards step `until`, but return early to keep a draw that falls due."""
        due = self._kept.next_due(int(log.tally["step"]))
        until = min(until, due) if self._keeps else until
        _advance(state._replace(augmented=None), self.extra, fixed, prior, log, rng, until)
        if self._keeps and log.tally["step"] == due:
            edges = edges_of_replica(state.replicas, state.rungs["replica"][0])
            self._kept.keep(take_draw(self.completion.drawn, edges, due))

    def packed(self) -> dict[str, Array]:
        """Return the unobserved cells and the kept draws, as named arrays to be saved."""
        return {"cells": self.model.cells_of(self.completion), **pack_draws(self._kept.draws)}


def advance_any(
    state: TemperedState, score: Any, prior: PriorTerms, log: Log, rng: Generator, until: int
) -> None:
    """Run the kernel that the state needs: with sweeps if it has a completion, or else without."""
    run = state.augmented.advance if state.augmented else advance
    run(state, score, prior, log, rng, until)
