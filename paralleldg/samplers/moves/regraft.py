"""The regraft move: cut a bridge and join its two sides by another, with both ends redrawn.

A *bridge* is an edge whose removal splits a connected component into two sides. Each pair across
the cut is drawn as the new bridge with weight 1, plus its weight in the table of partners if it is
listed there. Those weights follow the Bayes factors closely, yet a draw costs only a walk over the
smaller side.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from paralleldg.arrays import wide
from paralleldg.graphs.draws import accepts, below
from paralleldg.graphs.dynamic import Components, Graph, common_neighbours, flip_edge, smaller_side
from paralleldg.graphs.lists import Lists, item, length
from paralleldg.jit import inline, routine
from paralleldg.models.priors import PriorTerms, edge_cost
from paralleldg.models.scores import Score, pair_gain
from paralleldg.samplers.moves.partners import Partners
from paralleldg.samplers.recording.log import Log, count_acceptance, count_proposal, log_edge


@inline
def _is_beyond(components: Components, inside: int, vertex: int) -> bool:
    """Tell whether `vertex` is on the larger side of the cut. `inside` is on the smaller side."""
    same_component = components.label[vertex] == components.label[inside]
    return bool(same_component and components.marks[vertex] != components.marks[inside])


@routine
def _sum_crossing(
    components: Components, partners: Partners, side: int, count: int, limit: float
) -> tuple[float, int]:
    """Sum the weights of the listed pairs that cross the cut, until the sum passes `limit`.

    Return the sum and the index of the pair that passed the limit, or -1 if none did. The smaller
    side is the first `count` vertices in row `side` of `components.queues`.
    """
    total = 0.0
    for position in range(count):
        vertex = components.queues[side, position]
        for index in range(partners.starts[vertex], partners.starts[vertex + 1]):
            if _is_beyond(components, vertex, partners.pairs[index].partner):
                total += partners.pairs[index].weight
                if total > limit:
                    return total, index
    return total, -1


@inline
def _draw_bridge(
    components: Components, partners: Partners, side: int, count: int, rng: Generator
) -> tuple[int, int]:
    """Draw a pair across the cut by weight. Its first vertex is the one on the smaller side."""
    inside = components.queues[side, below(rng, count)]
    crossing = count * (components.size[components.label[inside]] - count)
    listed = _sum_crossing(components, partners, side, count, math.inf)[0]
    target = rng.random() * (listed + crossing)
    if target < listed:
        pair = partners.pairs[_sum_crossing(components, partners, side, count, target)[1]]
        return wide(pair.vertex), wide(pair.partner)
    outside = inside
    while not _is_beyond(components, inside, outside):
        outside = below(rng, len(components.label))
    return inside, outside


@inline
def _log_hastings(neighbours: Lists, partners: Partners, first: int, second: int) -> float:
    """Return one bridge's term in the log proposal ratio. The bridge must be absent.

    The term is the log of the chance to cut the bridge, were it there, over its weight as a new
    bridge. Factors that are the same for the old bridge and the new are left out.
    """
    weight = 1.0
    for index in range(partners.starts[first], partners.starts[first + 1]):
        if partners.pairs[index].partner == second:
            weight += partners.pairs[index].weight
    chance = 1 / (length(neighbours, first) + 1) + 1 / (length(neighbours, second) + 1)
    return math.log(chance / weight)


class Regraft(NamedTuple):
    """A proposed regraft, with the terms of its acceptance ratio."""

    is_cut: bool  # whether a bridge was drawn; the graph then lacks it until `undo_or_keep`
    is_new: bool  # whether the new bridge differs from the old
    old: tuple[int, int]
    new: tuple[int, int]
    gain: float  # the rise in the log marginal likelihood
    cost: float  # the fall in the log prior
    log_proposal_ratio: float
    walked: int  # vertices on the smaller side


@inline
def propose_regraft(
    graph: Graph, partners: Partners, score: Score, prior: PriorTerms, rng: Generator
) -> Regraft:
    """Draw a vertex and one of its edges. If that edge is a bridge, cut it and draw a new one.

    If the result has `is_cut`, the caller must finish the move with `undo_or_keep`.
    """
    bits, neighbours, components, _ = graph
    first = below(rng, len(bits))
    degree = length(neighbours, first)
    second = item(neighbours, first, below(rng, degree)) if degree else first
    # In a chordal graph, an edge is a bridge iff it is in no triangle.
    if not degree or common_neighbours(graph, first, second, score.vertices):
        return Regraft(False, False, (first, second), (first, second), 0.0, 0.0, 0.0, 0)
    flip_edge(bits, neighbours, first, second)
    side, count = smaller_side(neighbours, components, first, second)
    inside, outside = _draw_bridge(components, partners, side, count, rng)
    is_new = min(inside, outside) != min(first, second) or inside + outside != first + second
    gain = pair_gain(score, inside, outside) - pair_gain(score, first, second)
    cost = edge_cost(prior, inside, outside) - edge_cost(prior, first, second)
    log_ratio = _log_hastings(neighbours, partners, inside, outside)
    log_ratio -= _log_hastings(neighbours, partners, first, second)
    return Regraft(True, is_new, (first, second), (inside, outside), gain, cost, log_ratio, count)


@inline
def undo_or_keep(graph: Graph, move: Regraft, accepted: bool) -> None:
    """Close the cut: add the new bridge if the move was accepted, or else put back the old one."""
    first, second = move.new if accepted else move.old
    flip_edge(graph.bits, graph.neighbours, first, second)


@routine
def try_regraft(
    graph: Graph, partners: Partners, score: Score, prior: PriorTerms, log: Log, rng: Generator
) -> None:
    """Propose a regraft, accept or reject it by Metropolis-Hastings, and log any change."""
    count_proposal(log.tally, True)
    move = propose_regraft(graph, partners, score, prior, rng)
    if not move.is_cut:
        return
    accepted = move.is_new and accepts(rng, move.gain - move.cost + move.log_proposal_ratio)
    undo_or_keep(graph, move, accepted)
    if accepted:
        count_acceptance(log.tally, True, move.gain - move.cost)
        log_edge(log, move.old[0], move.old[1], False)
        log_edge(log, move.new[0], move.new[1], True)
