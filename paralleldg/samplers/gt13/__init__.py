"""Green and Thomas's junction tree samplers (2013, doi:10.1093/biomet/ass052).

The state is a *reduced* junction tree, whose nodes are the graph's maximal cliques. A tree's target
is the posterior of its graph, divided by that graph's number of junction trees. A step connects or
disconnects two sets of vertices, X and Y, as `move.py` describes. `gt13-s` moves one edge at a
time, and `gt13-m` several.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, wide
from paralleldg.graphs.draws import coin
from paralleldg.graphs.separators import Pieces, log_table, new_pieces, relink
from paralleldg.graphs.tree import Tree, tree_of_graph
from paralleldg.jit import inline, kernel
from paralleldg.models.base import Model
from paralleldg.models.priors import PriorTerms, edges_cost
from paralleldg.models.scores import Score, vertex_terms
from paralleldg.samplers.contract import Sampler, Settings, needs_per_variable, steps_per_variable
from paralleldg.samplers.gt13.count_ratio import (
    GROWTH_BOUND,
    Region,
    change_bounds,
    list_region,
    log_empty_factor,
    log_nonempty_factors,
    new_region,
)
from paralleldg.samplers.gt13.move import (
    X_SIDE,
    Y_SIDE,
    Move,
    added_cliques,
    clique_size,
    connect,
    copy_clique,
    disconnect,
    new_move,
)
from paralleldg.samplers.gt13.proposals import (
    draw_connection,
    draw_disconnection,
    log_proposal_ratio,
)
from paralleldg.samplers.options import SWITCH, Option, relink_interval
from paralleldg.samplers.recording.log import (
    Log,
    count_acceptance,
    count_proposal,
    exceeds_cap,
    log_edge,
    next_step,
)
from paralleldg.samplers.targets import DECOMPOSABLE_GRAPHS, JUNCTION_TREES, Options, Target


class TreeState(NamedTuple):
    """The junction tree of a `gt13` chain, its options, and the scratch space for a step."""

    tree: Tree
    move: Move  # the current proposal
    region: Region  # scratch for the change in the number of junction trees
    pieces: Pieces  # scratch for relinking
    log_factorials: Array
    refresh_interval: int  # steps between relinks, which redraw the tree's links
    multiple: bool  # whether X and Y may have more than one vertex each
    tree_correction: bool  # whether to divide by the number of junction trees


def start(model: Model, settings: Settings, edges: Edges, rng: Generator) -> TreeState:
    """Build the state from a junction tree of the starting graph."""
    order = model.order
    tree = tree_of_graph(edges, order)
    move = new_move(order)
    move.about["components"] = 1 + np.sum(tree.links["overlap"][: tree.size["links"]] == 0)
    return TreeState(
        tree,
        move,
        new_region(order),
        new_pieces(order),
        np.cumsum(log_table(order)),
        settings.options["refresh_interval"],
        settings.sampler.name == "gt13-m",
        settings.options["tree_correction"],
    )


@inline
def _connection_gain(move: Move, score: Score) -> float:
    """Return what connecting X to Y adds to the log marginal likelihood.

    With m the log marginal likelihood of a set, this is m(XYS) + m(S) - m(XS) - m(YS). It is summed
    one vertex of the smaller side at a time.
    """
    index = X_SIDE if move.sides[X_SIDE].size < move.sides[Y_SIDE].size else Y_SIDE
    few = move.sides[index]
    many = move.sides[1 - index]
    shared = move.about.shared
    for position in range(shared):
        score.vertices[position] = move.vertices[position]
    total = 0.0
    for done in range(few.size):
        vertex = move.vertices[few.start + done]
        given = shared + done
        for position in range(many.size):
            score.vertices[given + position] = move.vertices[many.start + position]
        score.vertices[given + many.size] = vertex
        total += vertex_terms(score, given, given + many.size)[0]
        score.vertices[given] = vertex
    return total


@inline
def _connection_cost(move: Move, prior: PriorTerms) -> float:
    """Return what the edges between X and Y take from the log prior."""
    y_start = move.sides[Y_SIDE].start
    total = 0.0
    for position in range(move.about.shared, y_start):
        vertex = wide(move.vertices[position])
        total += edges_cost(prior, vertex, move.vertices, y_start, clique_size(move))
    return total


@inline
def _accepts(state: TreeState, gain: float, rng: Generator) -> bool:
    """Decide the current move by one Metropolis-Hastings test.

    `gain` is the change in the log posterior on connecting, even if the move disconnects. The
    random threshold is drawn first, so that bounds on the count of junction trees can decide most
    moves. The empty separator's factor in that count is costly, and enters only if it can decide.
    """
    tree, move, region = state.tree, state.move, state.region
    sign = 1.0 if move.about.connecting else -1.0
    cliques = tree.size.nodes - (0 if move.about.connecting else added_cliques(move))
    log_ratio = gain + log_proposal_ratio(move, cliques, state.multiple, state.log_factorials)
    margin = sign * log_ratio + rng.standard_exponential()
    if not state.tree_correction:
        return bool(margin > 0.0)
    least, most = change_bounds(move, region.logs, cliques)
    if (margin > sign * least) == (margin > sign * most):
        return bool(margin > sign * least)
    listed = list_region(tree, move, region)
    margin -= sign * log_nonempty_factors(move, region, listed)
    moves_little = move.about.components > 1 and added_cliques(move) != 0
    if move.about.shared == 0 or (moves_little and abs(margin) < GROWTH_BOUND):
        margin -= sign * log_empty_factor(tree, move, region, cliques)
    return bool(margin > 0.0)


@inline
def _apply(tree: Tree, move: Move, log: Log, rng: Generator) -> None:
    """Carry out an accepted move: log its edges, edit the tree, and update the bit sets."""
    connecting = move.about.connecting != 0
    y_start = move.sides[Y_SIDE].start
    for first in range(move.about.shared, y_start):
        for second in range(y_start, clique_size(move)):
            ends = wide(move.vertices[first]), wide(move.vertices[second])
            log_edge(log, ends[0], ends[1], connecting)
    if move.about.shared == 0:
        move.about.components += -1 if connecting else 1
    nodes_before = tree.size.nodes
    if connecting:
        connect(tree, move)
    else:
        disconnect(tree, move, rng)
    for node in (
        move.sides[X_SIDE].node,
        move.sides[Y_SIDE].node,
        move.about.centre,
        max(tree.size.nodes, nodes_before) - 1,
    ):
        copy_clique(move, tree, node)


@inline
def _step(state: TreeState, score: Score, prior: PriorTerms, log: Log, rng: Generator) -> None:
    """Toss a coin between connecting and disconnecting, draw such a move, and try it."""
    tree, move = state.tree, state.move
    count_proposal(log.tally, True)
    move.about.connecting = coin(rng)
    if move.about.connecting:
        legal = draw_connection(tree, move, state.multiple, rng)
    else:
        legal = draw_disconnection(tree, move, state.multiple, rng)
    if legal and not exceeds_cap(log.tally, prior, clique_size(move)):
        gain = _connection_gain(move, score) - _connection_cost(move, prior)
        if _accepts(state, gain, rng):
            count_acceptance(log.tally, True, gain if move.about.connecting else -gain)
            _apply(tree, move, log, rng)


@kernel
def advance(
    state: TreeState, score: Score, prior: PriorTerms, log: Log, rng: Generator, until: int
) -> None:
    """Try one move a step up to step `until`, and relink the tree every `refresh_interval`."""
    tree, pieces = state.tree, state.pieces
    for node in range(tree.size.nodes):
        copy_clique(state.move, tree, node)
    while next_step(log, until):
        if (log.tally.step - 1) % state.refresh_interval == 0:
            relink(tree, pieces, rng, len(tree.links))
        _step(state, score, prior, log, rng)


class _CorrectedOrNot(Target):
    """The target of the `gt13` samplers, which depends on the option `tree_correction`.

    It is decomposable graphs, unless the division by the number of junction trees is turned off.
    """

    def with_options(self, options: Options) -> Target:
        return DECOMPOSABLE_GRAPHS if options["tree_correction"] else JUNCTION_TREES


SINGLE_EDGE = Sampler(
    "gt13-s",
    start,
    advance,
    _CorrectedOrNot(),
    steps_per_variable(100_000, 500_000, 10**8),
    (
        relink_interval(100),
        Option(
            "tree_correction", SWITCH, True, "divide by the number of junction trees (default on)."
        ),
    ),
    needs=needs_per_variable(1e-7),
)
MULTIPLE_EDGES = replace(SINGLE_EDGE, name="gt13-m")
