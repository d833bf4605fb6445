"""The kernel of `tempered`: every rung moves, then neighbouring rungs offer to swap graphs.

A *rung* is one tempered target of the ladder, and a *replica* is the graph on it. Rung 0 is the
posterior, and only its graph is logged. An *exchange* is one round of offers to swap. Even and odd
neighbours take turns, so that a replica keeps its direction along the ladder (Syed and others 2022,
doi:10.1111/rssb.12464).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Pair, Scalars, fields, wide
from paralleldg.graphs.draws import below, distinct_pair
from paralleldg.graphs.lists import Lists, item, length
from paralleldg.jit import inline, kernel, routine
from paralleldg.models.priors import PriorTerms
from paralleldg.models.scores import Score
from paralleldg.samplers.moves.partners import Partners
from paralleldg.samplers.recording.log import Log, log_difference, next_step
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.moves.any_graph import births_and_deaths, free_toggle
from paralleldg.samplers.tempered.moves.decomposable import RungTarget, regrafts, toggle
from paralleldg.samplers.tempered.moves.gains import Gains
from paralleldg.samplers.tempered.moves.trades import Trades, try_trades
from paralleldg.samplers.tempered.replicas import Replica, Replicas, replica_at

# A rung has a `power` on the likelihood, a `bonus` for each edge, and the index of its `replica`.
# `bid` is the latest chance of a swap with the next rung. `rejection` is the sum of 1 - `bid`.
RUNG = fields(power="f8", bonus="f8", replica="i8", bid="f8", rejection="f8")
HUB, INFORMED, TRADE, UNIFORM, REGRAFT = range(5)  # the kinds of move


class Tables(NamedTuple):
    """The tables that hub moves and informed moves draw from, uniformly.

    An entry's weight is the number of times that it appears in its table.
    """

    hubs: Array  # vertices
    pairs: Array  # (entries, 2)


class ProposalTables(NamedTuple):
    """The schedule of moves, and the tables that each kind of move is drawn from."""

    schedule: Array  # the kind of move for each run of steps, in a cycle
    tables: Tables
    trades: Trades
    partners: Partners  # for regrafts


class TemperedState(NamedTuple):
    """The state of one chain of `tempered` or `mpl`, with all of its rungs."""

    replicas: Replicas
    rungs: Array  # of `RUNG`, coldest first
    proposals: ProposalTables
    gains: Gains
    logged: Array  # the graph that was last logged, as bit sets
    spare_tally: Scalars  # takes the hotter rungs' counts, which are not reported
    interval: int  # steps between exchanges
    pseudo_power: float | None  # as in `RungTarget`
    augmented: Any = None  # a `Completed`, for a model with unobserved cells; kernels get None


@inline
def _hub_pair(neighbours: Lists, hubs: Array, rng: Generator) -> Pair:
    """Draw a vertex from `hubs`, and return two of its neighbours.

    A vertex with fewer than two neighbours is returned twice, which proposes nothing. This is
    `local`'s hub move, but all three choices come from the digits of one random number. Any bias in
    those digits is the same for a move and its reverse, so the proposal stays symmetric.
    """
    digits = rng.random() * len(hubs)
    hub = wide(hubs[np.uintp(digits)])
    degree = length(neighbours, hub)
    if degree < 2:
        return hub, hub
    digits = (digits - int(digits)) * degree
    first = int(digits)
    second = int((digits - first) * (degree - 1))
    return item(neighbours, hub, first), item(neighbours, hub, second + (second >= first))


@routine
def _toggles(
    replica: Replica,
    target: RungTarget,
    score: Score,
    tables: Tables,
    rng: Generator,
    kind: int,
    count: int,
    pseudo_power: float | None,
) -> int:
    """Try `count` toggles of hub, informed or uniform pairs. Return the number accepted.

    A toggle adds the pair's edge if it is absent, and deletes it otherwise.
    """
    accepted = 0
    for _ in range(count):
        if kind == HUB:
            pair = _hub_pair(replica.graph.neighbours, tables.hubs, rng)
        elif kind == INFORMED:
            row = np.uintp(below(rng, len(tables.pairs)))
            pair = wide(tables.pairs[row, 0]), wide(tables.pairs[row, 1])
        else:
            pair = distinct_pair(rng, len(replica.graph.bits))
        if pair[0] == pair[1]:
            continue
        if pseudo_power is not None:
            accepted += free_toggle(replica, target, score, rng, pair, 0.0)
        else:
            accepted += toggle(replica, target, score, rng, pair)
    return accepted


@routine
def _walk(
    state: TemperedState,
    score: Score,
    prior: PriorTerms,
    tally: Scalars,
    rng: Generator,
    index: int,
    span: tuple[int, int],
    pseudo_power: float | None,
) -> None:
    """Move the replica on rung `index` through a span of steps, and count the moves and work.

    `span` is the first step and the end, which is excluded. The step's number alone picks the kind
    of move from the schedule.
    """
    rung = state.rungs[index]
    proposals = state.proposals
    step, end = span
    accepted = 0
    replica = replica_at(state.replicas, rung.replica)
    target = RungTarget(rung.power, rung.bonus, prior, state.gains, tally, pseudo_power)
    while step < end:
        kind = wide(proposals.schedule[step // constants.MOVES_IN_A_ROW % len(proposals.schedule)])
        count = min(end - step, constants.MOVES_IN_A_ROW - step % constants.MOVES_IN_A_ROW)
        if kind == TRADE:
            accepted += try_trades(
                replica, target, score, rng, proposals.trades, count, pseudo_power
            )
        elif pseudo_power is not None and kind == UNIFORM:
            accepted += births_and_deaths(score, replica, target, rng, count)
        elif pseudo_power is None and kind == REGRAFT:
            accepted += regrafts(replica, target, score, rng, proposals.partners, count)
        else:
            accepted += _toggles(
                replica, target, score, proposals.tables, rng, kind, count, pseudo_power
            )
        step += count
    steps = end - span[0]
    uncached = max(0, len(replica.graph.bits) - constants.CACHED_ORDER)
    step_work = constants.STEP_WORK + uncached // constants.VERTICES_PER_WORK
    state.gains.spent.work += step_work * steps + constants.CHANGE_WORK * accepted
    tally.proposals += steps
    tally.graph_proposals += steps
    tally.accepted += accepted
    tally.graph_accepted += accepted
    tally.changes += accepted


@inline
def log_swap_ratio(colder: Scalars, hotter: Scalars, totals: Array) -> float:
    """Return the log acceptance ratio for swapping the replicas of two rungs.

    The prior is the same on both rungs, so it cancels.
    """
    rising, falling = totals[colder.replica], totals[hotter.replica]
    by_power = (colder.power - hotter.power) * (falling.likelihood - rising.likelihood)
    return float(by_power + (colder.bonus - hotter.bonus) * (falling.size - rising.size))


@inline
def walk_target(
    state: TemperedState,
    score: Score,
    prior: PriorTerms,
    tally: Scalars,
    rng: Generator,
    until: int,
) -> None:
    """Move rung 0 until an exchange or a logged graph is due, or until step `until`.

    The first move is the step that `next_step` has just begun.
    """
    begun = tally.step - 1
    interval = state.interval
    steps = min(until - begun, interval - begun % interval, tally.stride - begun % tally.stride)
    _walk(state, score, prior, tally, rng, wide(0), (begun, begun + steps), state.pseudo_power)
    tally.step = begun + steps


@inline
def walk_ladder(
    state: TemperedState, score: Score, prior: PriorTerms, step: int, rng: Generator
) -> None:
    """Move every rung but rung 0 through the `state.interval` steps that end at `step`."""
    for index in range(1, len(state.rungs)):
        span = step - state.interval, step
        _walk(state, score, prior, state.spare_tally, rng, index, span, state.pseudo_power)


@inline
def exchange(state: TemperedState, tally: Scalars, rng: Generator, excess: float) -> None:
    """Offer swaps between the even pairs of neighbouring rungs, or the odd ones, in turn.

    The chance of a swap is recorded for every pair, offered or not, for the burn-in to space the
    rungs by. A replica that reaches rung 0 from the hottest rung counts as a descent. `excess` is
    added to the log ratio of the swap with rung 0, as `augmented.py` needs.
    """
    rungs = state.rungs
    totals = state.replicas.totals
    for index in range(len(rungs) - 1):
        log_ratio = log_swap_ratio(rungs[index], rungs[index + 1], totals)
        chance = math.exp(min(0.0, log_ratio + (0.0 if index else excess)))
        rungs[index].rejection += 1 - chance
        rungs[index].bid = chance
    for index in range(tally.step // state.interval % 2, len(rungs) - 1, 2):
        colder = rungs[index]
        hotter = rungs[index + 1]
        if rng.random() < colder.bid:
            colder.replica, hotter.replica = hotter.replica, colder.replica
    tally.descents += totals[rungs[0].replica].heading
    totals[rungs[-1].replica].heading = 1
    totals[rungs[0].replica].heading = 0


@inline
def log_target(state: TemperedState, log: Log) -> None:
    """Log how rung 0's graph differs from the last one logged, with its log posterior."""
    replica = state.rungs[0].replica
    totals = state.replicas.totals[replica]
    log.tally.score = totals.likelihood - totals.cost
    log_difference(log, state.logged, state.replicas.graphs.bits[replica])


@kernel
def advance(
    state: TemperedState, score: Score, prior: PriorTerms, log: Log, rng: Generator, until: int
) -> None:
    """Run a chain on complete data to step `until`, or until the log is full or it is stopped.

    A step is one move on rung 0. The hotter rungs catch up before each exchange. The graph is
    logged at every `stride` steps.
    """
    tally = log.tally
    while next_step(log, until):
        walk_target(state, score, prior, tally, rng, until)
        if tally.step % state.interval == 0:
            walk_ladder(state, score, prior, tally.step, rng)
            exchange(state, tally, rng, 0.0)
        if tally.step % tally.stride == 0:
            log_target(state, log)
    tally.work += state.gains.spent.work
    state.gains.spent.work = 0
