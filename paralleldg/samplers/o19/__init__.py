"""Olsson, Pavlenko and Rios's particle Gibbs sampler (2019), `o19`.

A *particle* is a junction tree on some of the vertices, and each *generation* of particles holds
one more vertex than the last. The *reference path* is a sequence of such trees that ends at the
chain's current tree.

A step is one *sweep*: redraw the reference path backwards from the current tree, grow the particles
one vertex at a time beside it, and keep one of them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, Scalars, fields, new_scalars
from paralleldg.graphs.bitsets import new_bitsets, set_bit
from paralleldg.graphs.lists import item, length
from paralleldg.graphs.separators import log_table, new_pieces
from paralleldg.graphs.tree import Tree, tree_of_graph
from paralleldg.jit import inline, kernel, routine
from paralleldg.models.base import Model
from paralleldg.models.priors import PriorTerms
from paralleldg.models.scores import Score
from paralleldg.samplers.contract import Needs, Options, Sampler, Settings
from paralleldg.samplers.o19.christmas_tree import new_growth
from paralleldg.samplers.o19.particles import Pool, copy_tree, new_pool, tree_at
from paralleldg.samplers.o19.reference import Path, draw_path, new_path
from paralleldg.samplers.o19.sweep import (
    accumulate,
    count_trees,
    follow_reference,
    propagate,
    resample,
)
from paralleldg.samplers.o19.weights import Proposal
from paralleldg.samplers.options import CHANCE, Option, count
from paralleldg.samplers.recording.log import (
    Log,
    count_acceptance,
    count_proposal,
    log_difference,
    next_step,
)
from paralleldg.samplers.targets import DECOMPOSABLE_GRAPHS

# With `free` set no particle follows the reference, and exp(log_evidence) is an unbiased
# estimate of the sum of the target over all graphs. `gain` is the log posterior of the particle
# that the latest sweep kept, less that of the reference.
_FILTER = fields(free="i8", log_evidence="f8", gain="f8")


class ParticleState(NamedTuple):
    """The current junction tree of an `o19` chain, and the space that a sweep works in."""

    tree: Tree
    pool: Pool
    path: Path
    proposal: Proposal
    adjacency: Array  # scratch: the graph before and after a sweep, as bit sets
    filter: Scalars  # the fields of `_FILTER`


def start(model: Model, settings: Settings, edges: Edges, rng: Generator) -> ParticleState:
    """Build a junction tree of the starting graph, and allocate two generations of particles."""
    order, options = model.order, settings.options
    scratch = new_growth(order), new_pieces(order), log_table(order)
    return ParticleState(
        tree_of_graph(edges, order),
        new_pool(2 * options["particles"], order),
        new_path(order),
        Proposal(options["alpha"], options["beta"], options["radius"], *scratch),
        np.stack([new_bitsets(order, order)] * 2),
        new_scalars(_FILTER),
    )


@inline
def _sweep(state: ParticleState, score: Score, prior: PriorTerms, log: Log, rng: Generator) -> int:
    """Run one conditional particle filter, and return the index of the particle to keep.

    Return -1 if asked to stop on the way. The two halves of the pool take turns to hold the old
    generation and the new.
    """
    pool = state.pool
    order = len(state.tree.links)
    width = len(state.pool.particles) // 2
    copy_tree(state.tree, tree_at(pool, 0))
    draw_path(tree_at(pool, 0), pool.placed[0], state.path, state.proposal, score, prior, rng)
    pool.sizes[0].nodes = pool.sizes[0].links = 0  # particle 0 is now the empty root of all
    pool.particles[0].score = state.filter.log_evidence = 0.0
    for index in range(width, 2 * width):
        pool.particles[index].parent = 0
    old = 0
    new = width
    for held in range(order):
        if log.tally.stop:
            return -1
        if not state.filter.free:
            follow_reference(pool, new, old, held, state.path, state.tree)
        for index in range(new + (not state.filter.free), new + width):
            propagate(pool, index, held, state.proposal, score, prior, rng)
            log.tally.capped += pool.particles[index].score == -math.inf
            if state.filter.free and not pool.particles[index].is_counted:
                count_trees(pool, index, state.proposal)
        state.filter.log_evidence += accumulate(pool.particles[new : new + width])
        for index in range(old, old + (width if held < order - 1 else 1)):
            pool.particles[index].parent = resample(pool, new, width, state.proposal, rng)
        old, new = new, old
    kept: int = pool.particles[new].parent
    state.filter.gain = pool.particles[kept].score - pool.particles[old].score
    return kept


@routine
def _fill_adjacency(tree: Tree, bits: Array) -> None:
    """Write the graph of a junction tree to `bits`, setting only bits above the diagonal."""
    for vertex in range(len(bits)):
        for word in range(bits.shape[1]):
            bits[vertex, word] = 0
    for node in range(tree.size.nodes):
        for later in range(length(tree.members, node)):
            for earlier in range(later):
                first, second = item(tree.members, node, earlier), item(tree.members, node, later)
                set_bit(bits, min(first, second), max(first, second))


@inline
def _adopt(state: ParticleState, tree: Tree, log: Log) -> None:
    """Make `tree` the chain's current tree, and log the edges that change.

    The sweep counts as accepted only if it changes the graph.
    """
    before = state.adjacency[0]
    after = state.adjacency[1]
    filled = log.tally.filled
    _fill_adjacency(state.tree, before)
    _fill_adjacency(tree, after)
    copy_tree(tree, state.tree)
    count_proposal(log.tally, True)
    log.tally.score += state.filter.gain
    log_difference(log, before, after)
    if log.tally.filled > filled:
        log.tally.changes += 1
        count_acceptance(log.tally, True, 0.0)


@kernel
def advance(
    state: ParticleState, score: Score, prior: PriorTerms, log: Log, rng: Generator, until: int
) -> None:
    """Run one sweep a step, up to step `until`. A sweep that is stopped part way does not count."""
    while next_step(log, until):
        kept = _sweep(state, score, prior, log, rng)
        if kept < 0:
            log.tally.step -= 1
        else:
            _adopt(state, tree_at(state.pool, kept), log)


def _needs(order: int, options: Options) -> Needs:
    """Bound a sweep's time and the particles' memory, for a cluster's limits."""
    particles = options["particles"]
    seconds = 2e-6 * order * particles * max(1, order / 20)
    return Needs(seconds, particles * min(8 * order**2 // 10**6, 8))


SAMPLER = Sampler(
    "o19",
    start,
    advance,
    DECOMPOSABLE_GRAPHS,
    lambda order: max(100, min(10_000, 100_000 // order)),
    (
        Option("particles", count(2), 50, "the number of particles (default 50)."),
        Option("alpha", CHANCE, 0.5, "the chance that a subtree grows (default 0.5)."),
        Option("beta", CHANCE, 0.5, "the chance that a vertex connects (default 0.5)."),
        Option(
            "radius",
            count(1),
            lambda order: order,
            "how far apart in the table one vertex may be from those placed (default no limit).",
        ),
    ),
    needs=_needs,
)
