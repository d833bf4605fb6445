"""The toggles and regrafts of one replica, which keep its graph decomposable.

A *toggle* adds or deletes one edge. A *regraft* cuts a bridge and joins its two sides by another
edge. Each move is reversible for the target of the rung that the replica is on.
"""

from typing import Any, NamedTuple

from numpy.random import Generator

from paralleldg.arrays import Pair, Scalars
from paralleldg.graphs.bitsets import has_bit
from paralleldg.graphs.draws import accepts
from paralleldg.graphs.dynamic import common_neighbours, is_complete, separates, toggle_edge
from paralleldg.jit import inline, routine
from paralleldg.models.priors import PriorTerms, edge_cost
from paralleldg.models.scores import Score
from paralleldg.samplers.moves.partners import Partners
from paralleldg.samplers.moves.regraft import propose_regraft, undo_or_keep
from paralleldg.samplers.recording.log import exceeds_cap
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.moves.gains import Gains, edge_gain
from paralleldg.samplers.tempered.replicas import Replica, count_change


class RungTarget(NamedTuple):
    """The target of one rung, with what a move needs to evaluate it.

    Its log density is `power` * log likelihood + log prior + `bonus` * number of edges.
    """

    power: float
    bonus: float
    prior: PriorTerms
    gains: Gains
    tally: Scalars  # counts the moves that the cap on clique size refuses
    # The power on `mpl`'s pseudo-likelihood, or None for `tempered`. Where a function takes it as
    # an argument and tests it for None, `tempered` compiles without `mpl`'s moves.
    pseudo_power: Any


@inline
def log_ratio_of(target: RungTarget, gain: float, cost: float, growth: int) -> float:
    """Return the change in a rung's log density, from those in log likelihood, cost and edges."""
    return target.power * gain - cost + target.bonus * growth


@inline
def toggle(replica: Replica, target: RungTarget, score: Score, rng: Generator, pair: Pair) -> bool:
    """Add or delete the pair's edge by a Metropolis step. Return whether it was accepted.

    The move is refused if the graph would not be decomposable, or a clique would exceed the cap.
    The cheap tests come first, so the search that an addition needs is often spared.
    """
    graph = replica.graph
    first, second = pair
    adding = not has_bit(graph.bits, first, second)
    shared = common_neighbours(graph, first, second, score.vertices)
    if not adding:
        if not is_complete(graph.bits, score.vertices, shared):
            return False
    elif shared == 0 and graph.components.label[first] == graph.components.label[second]:
        return False
    gain = edge_gain(target.gains, score, shared, first, second)
    cost = edge_cost(target.prior, first, second)
    sign = 1 if adding else -1
    log_ratio = sign * log_ratio_of(target, gain, cost, 1)
    if log_ratio < 0 and not accepts(rng, log_ratio):
        return False
    if adding and shared and not separates(graph, score.vertices, shared, first, second):
        return False
    if exceeds_cap(target.tally, target.prior, shared + 2):
        return False
    toggle_edge(graph, first, second, shared == 0)
    count_change(replica.totals, sign * gain, sign * cost, sign)
    return True


@inline
def _regraft(
    replica: Replica, target: RungTarget, score: Score, rng: Generator, partners: Partners
) -> bool:
    """Try one regraft by a Metropolis-Hastings step. Return whether it was accepted.

    The number of edges stays the same, so the rung's bonus plays no part.
    """
    move = propose_regraft(replica.graph, partners, score, target.prior, rng)
    if not move.is_cut:
        return False
    log_ratio = target.power * move.gain - move.cost + move.log_proposal_ratio
    accepted = move.is_new and accepts(rng, log_ratio)
    undo_or_keep(replica.graph, move, accepted)
    if accepted:
        count_change(replica.totals, move.gain, move.cost, 0)
    target.gains.spent.work += constants.REGRAFT_WORK * move.walked
    return accepted


@routine
def regrafts(
    replica: Replica,
    target: RungTarget,
    score: Score,
    rng: Generator,
    partners: Partners,
    count: int,
) -> int:
    """Try `count` regrafts, and return the number accepted."""
    accepted = 0
    for _ in range(count):
        accepted += _regraft(replica, target, score, rng, partners)
    return accepted
