"""The moves of `mpl`, whose graphs need not be decomposable: toggles, trades, births and deaths.

A *toggle* adds or deletes one edge, and here every toggle is legal. An edge changes the log
pseudo-likelihood by one *gain* at each end: the log Bayes factor for the edge, given that end's
other neighbours.

A *birth* joins a vertex to another, and a *death* cuts one of a vertex's edges. If uniform pairs
were simply toggled, an unlikely edge would wait about p^2 steps to be removed, for p vertices. On
Gaussian data some births are *screened*: every candidate for the other end is weighed first.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Pair, wide
from paralleldg.graphs.bitsets import has_bit
from paralleldg.graphs.draws import accepts, below, coin, distinct_pair
from paralleldg.graphs.dynamic import flip_edge
from paralleldg.graphs.lists import item, length, list_others
from paralleldg.jit import by_type, inline, routine
from paralleldg.models.discrete.score import DiscreteScore
from paralleldg.models.gaussian.score import GaussianScore
from paralleldg.models.gaussian.screening import screening_work, weigh_candidates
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
def _log_ratio_of_toggle(replica: Replica, target: RungTarget, score: Score, pair: Pair) -> float:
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


@routine
def _uniform_moves(
    score: Score, replica: Replica, target: RungTarget, rng: Generator, count: int
) -> int:
    """Try `count` unscreened births and deaths. Return the number accepted.

    With equal chances, a move joins a uniform pair or cuts a uniform edge of a uniform vertex.
    """
    bits = replica.graph.bits
    neighbours = replica.graph.neighbours
    accepted = 0
    for _ in range(count):
        first, second = distinct_pair(rng, len(bits))
        is_birth = coin(rng)
        degree = length(neighbours, first)
        if has_bit(bits, first, second) if is_birth else degree == 0:
            continue
        if not is_birth:
            second = item(neighbours, first, below(rng, degree))
        cutting = 1 / (degree + is_birth) + 1 / (length(neighbours, second) + is_birth)
        log_ratio = math.log(cutting * (len(bits) - 1) / 2)
        hastings = log_ratio if is_birth else -log_ratio
        accepted += free_toggle(replica, target, score, rng, (first, second), hastings)
    return accepted


@inline
def _screen(
    score: GaussianScore, replica: Replica, target: RungTarget, vertex: int, but_for: int
) -> float:
    """Weigh every candidate for a new neighbour of `vertex`, and return the total weight.

    The weights are given the vertex's neighbours other than `but_for`. They are left in
    `target.gains.screen.weights`.
    """
    size = list_others(replica.graph.neighbours, vertex, but_for, score.vertices)
    score.vertices[size] = vertex
    target.gains.spent.work += screening_work(len(replica.graph.bits), size)
    return weigh_candidates(score, target.gains.screen, size, target.power * target.pseudo_power)


@inline
def _log_reverse_over_birth(share: float, degree: int) -> float:
    """Return the log Hastings ratio of a screened birth: the death's chance over the birth's.

    `share` is the candidate's share of the total weight. `degree` is the vertex's degree with the
    edge present.
    """
    return math.log((1 - constants.BIRTH_SHARE) / degree / (constants.BIRTH_SHARE * share))


@inline
def _birth(
    score: GaussianScore, replica: Replica, target: RungTarget, rng: Generator, vertex: int
) -> bool:
    """Try to join `vertex` to a candidate drawn by its weight. Return whether it was accepted."""
    weights = target.gains.screen.weights
    total = _screen(score, replica, target, vertex, vertex)
    other = 0
    left = rng.random() * total
    while other < len(weights) - 1 and left >= weights[np.uintp(other)]:
        left -= weights[np.uintp(other)]
        other += 1
    if not weights[other]:
        return False
    degree = length(replica.graph.neighbours, vertex) + 1
    hastings = _log_reverse_over_birth(weights[other] / total, degree)
    return free_toggle(replica, target, score, rng, (vertex, other), hastings)


@inline
def _death(
    score: GaussianScore, replica: Replica, target: RungTarget, rng: Generator, vertex: int
) -> bool:
    """Try to cut a uniform edge of `vertex`, as the reverse of `_birth`. Return whether it was.

    Most deaths would be refused even if the edge had all of the screening weight. That bound is
    tested first, so those deaths need no screening.
    """
    degree = length(replica.graph.neighbours, vertex)
    if degree == 0:
        return False
    pair = vertex, item(replica.graph.neighbours, vertex, below(rng, degree))
    margin = _log_ratio_of_toggle(replica, target, score, pair) + rng.standard_exponential()
    if margin <= _log_reverse_over_birth(1.0, degree):
        return False
    total = _screen(score, replica, target, vertex, pair[1])
    if margin <= _log_reverse_over_birth(target.gains.screen.weights[pair[1]] / total, degree):
        return False
    return free_toggle(replica, target, score, rng, pair, math.inf)


@routine
def _screened_moves(
    score: GaussianScore, replica: Replica, target: RungTarget, rng: Generator, count: int
) -> int:
    """Try `count` births and deaths, some screened and the rest uniform. Return those accepted.

    A screened birth draws its other end by its partial correlation with the vertex. Screened moves
    find, and free, the edges that show only beside others. The uniform moves are far cheaper, and
    keep the many unlikely edges short-lived.
    """
    order = len(replica.graph.bits)
    accepted = 0
    for _ in range(count):
        if rng.random() * (order + 3 * constants.SCREENED_PER_STEP) >= constants.SCREENED_PER_STEP:
            accepted += _uniform_moves(score, replica, target, rng, wide(1))
        elif rng.random() < constants.BIRTH_SHARE:
            accepted += _birth(score, replica, target, rng, below(rng, order))
        else:
            accepted += _death(score, replica, target, rng, below(rng, order))
    return accepted


births_and_deaths: Callable[[Any, Replica, RungTarget, Generator, int], int] = by_type(
    {GaussianScore: _screened_moves, DiscreteScore: _uniform_moves}
)
