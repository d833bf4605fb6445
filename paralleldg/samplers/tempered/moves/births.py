"""The moves of `mpl` that can reach every pair: births and deaths of edges.

A *birth* joins a vertex to another, and a *death* cuts one of a vertex's edges. If uniform pairs
were simply toggled, an unlikely edge would wait about p^2 steps to be removed, for p vertices. On
Gaussian data some births are *screened*: every candidate for the other end is weighed first.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import wide
from paralleldg.graphs.bitsets import has_bit
from paralleldg.graphs.draws import below, coin, distinct_pair
from paralleldg.graphs.lists import item, length, list_others
from paralleldg.jit import by_type, inline, routine
from paralleldg.models.discrete.score import DiscreteScore
from paralleldg.models.gaussian.score import GaussianScore
from paralleldg.models.gaussian.screening import screening_work, weigh_candidates
from paralleldg.models.scores import Score
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.moves.any_graph import free_toggle, log_ratio_of_toggle
from paralleldg.samplers.tempered.moves.decomposable import RungTarget
from paralleldg.samplers.tempered.replicas import Replica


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
    margin = log_ratio_of_toggle(replica, target, score, pair) + rng.standard_exponential()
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
