"""Cut a bridge and join its two sides by another, with both ends redrawn.

The new bridge is drawn with weight 1, plus its weight in the table of partners if it is
there. That follows the Bayes factors closely, yet costs only a walk over the smaller side.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from paralleldg.arrays import wide
from paralleldg.graphs.draws import accepts, below
from paralleldg.graphs.dynamic import (
    Components,
    Graph,
    common_neighbours,
    flip_edge,
    smaller_side,
)
from paralleldg.graphs.lists import Lists, item, length
from paralleldg.jit import inline, routine
from paralleldg.models.priors import PriorTerms, edge_cost
from paralleldg.models.scores import Score, pair_gain
from paralleldg.samplers.moves.partners import Partners
from paralleldg.samplers.recording.log import Log, count_acceptance, count_proposal, log_edge


@inline
def _is_beyond(components: Components, inside: int, vertex: int) -> bool:
    """Tell whether `vertex` is on the larger side, given a vertex of the smaller."""
    same_component = components.label[vertex] == components.label[inside]
    return bool(same_component and components.marks[vertex] != components.marks[inside])


@routine
def _sum_crossing(
    components: Components, partners: Partners, side: int, count: int, limit: float
) -> tuple[float, int]:
    """Add the weights of the listed pairs across the cut; name the one that passes `limit`."""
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
    """For an absent bridge: log of the chance to cut it, were it there, over its weight."""
    weight = 1.0
    for index in range(partners.starts[first], partners.starts[first + 1]):
        if partners.pairs[index].partner == second:
            weight += partners.pairs[index].weight
    chance = 1 / (length(neighbours, first) + 1) + 1 / (length(neighbours, second) + 1)
    return math.log(chance / weight)


class Regraft(NamedTuple):
    is_cut: bool  # if so, the graph lacks the bridge until `undo_or_keep`
    is_new: bool
    old: tuple[int, int]
    new: tuple[int, int]
    gain: float  # in the log likelihood
    cost: float
    log_proposal_ratio: float
    walked: int  # vertices on the smaller side


@inline
def propose_regraft(
    graph: Graph, partners: Partners, score: Score, prior: PriorTerms, rng: Generator
) -> Regraft:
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
    first, second = move.new if accepted else move.old
    flip_edge(graph.bits, graph.neighbours, first, second)


@routine
def try_regraft(
    graph: Graph, partners: Partners, score: Score, prior: PriorTerms, log: Log, rng: Generator
) -> None:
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
