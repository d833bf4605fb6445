"""An exact Gibbs sampler on latent trees, in which a step redraws one vertex's whole subtree.

The subtree of a vertex v is the set of nodes that hold it. Write f(v | A) for what v adds to the
log marginal likelihood of the set A. The membership weight is what the log prior gains for each
node that holds v.

Given the rest, the subtree of v has weight prod a_C over its nodes / prod b_S over its links,
with a_C = exp(f(v | C) + membership weight) and b_S = exp f(v | S). On a rooted tree, sums
over subtrees pass up from the leaves, and the draw passes down from a top node.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, fields, wide
from paralleldg.graphs.draws import below
from paralleldg.graphs.latent import Latent, add_vertex, latent_of_graph
from paralleldg.graphs.lists import append, fresh_stamp, item, length, mark_row, new_marks, remove
from paralleldg.graphs.separators import Pieces, new_pieces, relink
from paralleldg.graphs.tree import ROOTED_FIELDS, Tree, arrange, overlap, root_tree
from paralleldg.jit import inline, kernel
from paralleldg.models.base import Model
from paralleldg.models.priors import PriorTerms, edges_cost
from paralleldg.models.scores import Score, vertex_terms
from paralleldg.samplers.contract import Sampler, Settings, needs_per_variable, steps_per_variable
from paralleldg.samplers.latent_tree.updates import ONLY_RELINK
from paralleldg.samplers.options import relink_interval
from paralleldg.samplers.recording.log import (
    Log,
    count_acceptance,
    count_proposal,
    log_edge,
    next_step,
)
from paralleldg.samplers.targets import LATENT_TREES

# A place is one node of the rooted tree, as `root_tree` lists it.
# `kept` says whether the node is in the subtree of the vertex that is being redrawn.
# `as_top` and `as_child` are what the node adds to the log marginal likelihood, less the cost of
# edges, as the subtree's top node and as the child of a kept node.
# `log_below` is the log of the summed weights of all the ways to continue below the node.
# `chance` is the probability that the node is kept when its parent is.
# `top_weight` is the log weight of all the subtrees that have this node as their top.
_PLACE = fields(
    **ROOTED_FIELDS,
    kept="i4",
    as_top="f8",
    as_child="f8",
    log_below="f8",
    chance="f8",
    top_weight="f8",
)


class GibbsState(NamedTuple):
    """The latent tree of a `gibbs` chain, and the scratch space for a step."""

    latent: Latent
    pieces: Pieces  # scratch for relinking
    places: Array  # one `_PLACE` for each node
    adjacent: Array  # marks on the neighbours that the vertex had before the step
    refresh_interval: int  # steps between relinks, which redraw the tree's links


def start(model: Model, settings: Settings, edges: Edges, rng: Generator) -> GibbsState:
    """Build the state from a latent tree of the starting graph."""
    order = model.order
    latent = latent_of_graph(edges, order, rng)
    places = np.zeros(order, _PLACE)
    return GibbsState(
        latent, new_pieces(order), places, new_marks(order), settings.options["refresh_interval"]
    )


@inline
def _lift(latent: Latent, places: Array, vertex: int) -> None:
    """Take the vertex out of every node, and set `kept` on the places that held it."""
    stamp = fresh_stamp(latent.marks)
    mark_row(latent.homes, vertex, latent.marks, stamp)
    latent.homes.sizes[vertex] = 0
    for index in range(len(places)):
        place = places[index]
        place.kept = latent.marks[place.node] == stamp
        if place.kept:
            remove(latent.tree.members, wide(place.node), vertex)
            if index and places[place.parent].kept:
                latent.tree.links[place.link].overlap -= 1


@inline
def _score_nodes(
    latent: Latent, places: Array, score: Score, prior: PriorTerms, vertex: int
) -> None:
    """Fill in `as_top` and `as_child` for a lifted vertex at every place, and clear `log_below`.

    A node with the same members as its parent needs no scoring, and copies the parent's `as_top`.
    """
    members = latent.tree.members
    for index in range(len(places)):
        place = places[index]
        parent = places[places[index].parent]
        size = length(members, wide(place.node))
        shared = overlap(latent.tree.links, place.link) if index else size
        place.log_below = 0.0
        if index and shared == size == length(members, wide(parent.node)):
            place.as_top, place.as_child = parent.as_top, 0.0
            continue
        node, anchor = wide(place.node), wide(parent.node)
        arrange(score.vertices, members, latent.marks, node, anchor, vertex, size)
        gain, conditional = vertex_terms(score, shared, size)
        place.as_top = conditional - edges_cost(prior, vertex, score.vertices, 0, size)
        place.as_child = gain - edges_cost(prior, vertex, score.vertices, shared, size)


@inline
def _kept_score(places: Array) -> float:
    """Return what the kept subtree adds to the log marginal likelihood, less its edges' cost."""
    total = 0.0
    for index in range(len(places)):
        if places[index].kept:
            is_child = index > 0 and places[places[index].parent].kept
            total += places[index].as_child if is_child else places[index].as_top
    return total


@inline
def _pass_up(tree: Tree, places: Array, prior: PriorTerms) -> float:
    """Sum the weights of all subtrees, from the leaves up, and return the largest `top_weight`.

    This fills in `log_below`, `chance` and `top_weight`. A node that is already as large as the cap
    on clique size gets zero weight.
    """
    largest = -math.inf
    for index in range(len(places) - 1, -1, -1):
        place = places[index]
        is_full = length(tree.members, wide(place.node)) >= prior.max_clique
        log_weight = -math.inf if is_full else prior.membership + place.log_below
        place.top_weight = place.as_top + log_weight
        largest = max(largest, place.top_weight)
        log_odds = place.as_child + log_weight
        smaller_odds = math.exp(-abs(log_odds))
        place.chance = (1.0 if log_odds > 0 else smaller_odds) / (1.0 + smaller_odds)
        places[place.parent].log_below += max(log_odds, 0.0) + math.log(1.0 + smaller_odds)
    return largest


@inline
def _draw_top(places: Array, largest: float, rng: Generator) -> int:
    """Draw the place of the new subtree's top node, leaving running sums in `top_weight`."""
    total = 0.0
    for index in range(len(places)):
        total += math.exp(places[index].top_weight - largest)
        places[index].top_weight = total
    target = rng.random() * total
    top = 0
    while places[top].top_weight <= target:
        top += 1
    return top


@inline
def _pass_down(latent: Latent, places: Array, vertex: int, top: int, rng: Generator) -> None:
    """Draw the rest of the subtree downwards from `top`, and put the vertex in its nodes."""
    for index in range(len(places)):
        place = places[index]
        place.kept = index == top
        if index == top:
            append(latent.tree.members, wide(place.node), vertex)
            append(latent.homes, vertex, wide(place.node))
        elif index > top and places[place.parent].kept and rng.random() < place.chance:
            place.kept = True
            add_vertex(latent, vertex, wide(place.node), wide(place.link))


@inline
def _mark_adjacent(latent: Latent, vertex: int, marks: Array) -> int:
    """Mark the vertex and its neighbours, and return the size of the largest node that holds it."""
    stamp = fresh_stamp(marks)
    largest = 0
    for slot in range(length(latent.homes, vertex)):
        node = item(latent.homes, vertex, slot)
        mark_row(latent.tree.members, node, marks, stamp)
        largest = max(largest, length(latent.tree.members, node))
    return largest


@inline
def _log_changes(log: Log, vertex: int, before: Array, after: Array) -> bool:
    """Log the edges that the vertex gained or lost, and tell whether there were any.

    `before` and `after` hold the marks that `_mark_adjacent` made before and after the step.
    """
    filled = log.tally.filled
    for other in range(len(before) - 1):
        adjacent = after[other] == after[-1]
        if adjacent != (before[other] == before[-1]):
            log_edge(log, vertex, other, adjacent)
    return bool(log.tally.filled > filled)


@inline
def _step(state: GibbsState, score: Score, prior: PriorTerms, log: Log, rng: Generator) -> None:
    """Draw a vertex uniformly, and redraw its subtree from its full conditional distribution."""
    latent, places = state.latent, state.places
    vertex = below(rng, len(places))
    _mark_adjacent(latent, vertex, state.adjacent)
    _lift(latent, places, vertex)
    _score_nodes(latent, places, score, prior, vertex)
    score_before = _kept_score(places)
    top = _draw_top(places, _pass_up(latent.tree, places, prior), rng)
    _pass_down(latent, places, vertex, top, rng)
    largest = _mark_adjacent(latent, vertex, latent.marks)
    log.tally.capped += prior.max_clique <= largest < len(places)
    log.tally.score += _kept_score(places) - score_before
    changed = _log_changes(log, vertex, state.adjacent, latent.marks)
    count_proposal(log.tally, changed)
    count_acceptance(log.tally, changed, 0.0)


@kernel
def advance(
    state: GibbsState, score: Score, prior: PriorTerms, log: Log, rng: Generator, until: int
) -> None:
    """Take Gibbs steps up to step `until`, and relink the tree every `refresh_interval` steps."""
    tree = state.latent.tree
    while next_step(log, until):
        if (log.tally.step - 1) % state.refresh_interval == 0:
            relink(tree, state.pieces, rng, len(state.places))
            root_tree(tree, state.places)
        _step(state, score, prior, log, rng)


SAMPLER = Sampler(
    "gibbs",
    start,
    advance,
    LATENT_TREES,
    steps_per_variable(600, 50_000, 300_000),
    (ONLY_RELINK, relink_interval(4)),
    prior="jump-penalty:2.5",
    max_clique=20,
    needs=needs_per_variable(2e-6),
)
