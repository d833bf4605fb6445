"""The toggles and trades of `mpl`, whose graphs need not be decomposable.

A *toggle* adds or deletes one edge, and here every toggle is legal. An edge changes the log
pseudo-likelihood by one *gain* at each end: the log Bayes factor for the edge, given that end's
other neighbours.
"""

from numpy.random import Generator

from paralleldg.arrays import Array, Pair, wide
from paralleldg.graphs.bitsets import has_bit
from paralleldg.graphs.draws import accepts
from paralleldg.graphs.dynamic import flip_edge
from paralleldg.graphs.lists import list_others
from paralleldg.jit import inline, routine
from paralleldg.models.priors import density_cost, edge_cost, is_listed
from paralleldg.models.scores import Score
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.moves.decomposable import RungTarget, log_ratio_of
from paralleldg.samplers.tempered.moves.gains import edge_gain
from paralleldg.samplers.tempered.replicas import Replica, count_change


@routine
def _changes(
    replica: Replica, target: RungTarget, score: Score, pair: Pair
) -> tuple[float, float, int]:
    """Return what a toggle would add to the log likelihood, prior cost and number of edges.

    The log likelihood here is the log pseudo-likelihood times `target.pseudo_power`.
    """
    graph = replica.graph
    gain = 0.0
    for first, second in (pair, (pair[1], pair[0])):
        others = list_others(graph.neighbours, first, second, score.vertices)
        gain += edge_gain(target.gains, score, others, first, second)
    target.gains.spent.work += 2 * constants.END_WORK
    first, second = pair
    sign = -1 if has_bit(graph.bits, first, second) else 1
    cost = edge_cost(target.prior, first, second)
    if not is_listed(target.prior, first, second):
        cost += density_cost(target.prior, replica.totals.size - replica.totals.listed - (sign < 0))
    return sign * target.pseudo_power * gain, sign * cost, sign


@inline
def _flip(replica: Replica, target: RungTarget, pair: Pair) -> None:
    """Toggle the pair's edge, and update the replica's counts of edges.

    The log likelihood and the prior cost are left for the caller to update.
    """
    graph = replica.graph
    first, second = pair
    sign = -1 if has_bit(graph.bits, first, second) else 1
    replica.totals.size += sign
    replica.totals.listed += sign * is_listed(target.prior, first, second)
    flip_edge(graph.bits, graph.neighbours, first, second)


@inline
def log_ratio_of_toggle(replica: Replica, target: RungTarget, score: Score, pair: Pair) -> float:
    """Return the change in the rung's log density that toggling the pair would make."""
    gain, cost, growth = _changes(replica, target, score, pair)
    return log_ratio_of(target, gain, cost, growth)


@inline
def free_toggle(
    replica: Replica,
    target: RungTarget,
    score: Score,
    rng: Generator,
    pair: Pair,
    log_hastings: float,
) -> bool:
    """Toggle the pair's edge by a Metropolis-Hastings step. Return whether it was accepted.

    `log_hastings` is the log of the reverse proposal's probability over this proposal's.
    """
    gain, cost, growth = _changes(replica, target, score, pair)
    if not accepts(rng, log_ratio_of(target, gain, cost, growth) + log_hastings):
        return False
    _flip(replica, target, pair)
    count_change(replica.totals, gain, cost, 0)
    return True


@routine
def free_trade(
    replica: Replica, target: RungTarget, score: Score, rng: Generator, journal: Array, size: int
) -> bool:
    """Toggle all of the journal's first `size` edges, or none, by one Metropolis step.

    Return whether the move was accepted.
    """
    gain = 0.0
    cost = 0.0
    growth = 0
    for slot in range(size):
        pair = wide(journal[slot].first), wide(journal[slot].second)
        more = _changes(replica, target, score, pair)
        gain, cost, growth = gain + more[0], cost + more[1], growth + more[2]
        _flip(replica, target, pair)
    if accepts(rng, log_ratio_of(target, gain, cost, growth)):
        count_change(replica.totals, gain, cost, 0)
        return True
    for slot in range(size):
        _flip(replica, target, (wide(journal[slot].first), wide(journal[slot].second)))
    return False
