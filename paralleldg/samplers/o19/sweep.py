"""Growing, weighing and resampling the particles of a conditional particle filter.

The first particle of each generation follows the reference path. `held` is the number of vertices
that a particle's parent holds, which is also the number of the particle's generation.

A particle's weight has a factor that is costly to find: its parent's number of junction trees over
its own. Most weights are negligible whatever that factor is. So a particle starts *uncounted*, with
only an upper bound on its weight, and the sum of those bounds is the *doubt*. A draw is accepted
once no weights within the bounds could change it. Until then, the largest bound is made exact. The
draws are therefore the very ones that the exact weights would give.
"""

import math

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array
from paralleldg.graphs.lists import append
from paralleldg.graphs.separators import log_tree_count, relink
from paralleldg.graphs.tree import Tree, add_link, add_node
from paralleldg.jit import inline, routine, vectorised
from paralleldg.models.priors import PriorTerms
from paralleldg.models.scores import Score
from paralleldg.samplers.o19.christmas_tree import expand
from paralleldg.samplers.o19.particles import Pool, copy_tree, count_options, draw_option, tree_at
from paralleldg.samplers.o19.reference import Path, restore
from paralleldg.samplers.o19.weights import (
    Proposal,
    joined_terms,
    log_lone_ratio,
    lone_score,
    most_trees_lost,
)

_TINY = 1e-100  # weights that have all fallen below this are scaled up again


@vectorised
def _copy_flags(source: Array, target: Array) -> None:
    """Copy one array of flags to another, many at a time."""
    for position in range(np.uintp(len(source))):
        target[position] = source[position]


@inline
def _inherit(pool: Pool, index: int, parent: int, vertex: int) -> None:
    """Give a particle its parent's score and placed vertices, and place `vertex` too."""
    _copy_flags(pool.placed[parent], pool.placed[index])
    pool.placed[index, vertex] = 1
    particle = pool.particles[index]
    particle.score, particle.pending, particle.is_counted = pool.particles[parent].score, -1, 1


@inline
def follow_reference(
    pool: Pool, index: int, parent: int, held: int, path: Path, current: Tree
) -> None:
    """Set particle `index` to generation `held` of the reference path, with its stored weight."""
    generation = path.generations[held]
    _inherit(pool, index, parent, generation.vertex)
    particle = pool.particles[index]
    particle.score += generation.gain
    particle.log_trees, particle.log_weight = generation.log_trees, generation.log_weight
    restore(path, held, current, pool.placed[index], tree_at(pool, index))


@inline
def propagate(
    pool: Pool,
    index: int,
    held: int,
    proposal: Proposal,
    score: Score,
    prior: PriorTerms,
    rng: Generator,
) -> None:
    """Give particle `index` its parent's tree with one more vertex, and weigh it.

    If the vertex is left isolated, the weight needs no tree. The vertex is then only noted as
    `pending`, and `resample` builds the tree if it draws this particle. Otherwise the weight is an
    upper bound, until `count_trees` makes it exact.
    """
    parent = pool.particles[index].parent
    vertex = draw_option(pool.placed[parent], proposal.radius, False, rng)
    _inherit(pool, index, parent, vertex)
    particle = pool.particles[index]
    if held and rng.random() < proposal.beta:
        tree = tree_at(pool, index)
        copy_tree(tree_at(pool, parent), tree)
        count = expand(tree, proposal.growth, vertex, proposal.alpha, rng)
        gain, log_ratio = joined_terms(tree, proposal, score, prior, count, vertex)
        loss = most_trees_lost(tree, proposal, count)
        particle.log_trees, particle.is_counted = pool.particles[parent].log_trees - loss, 0
        log_ratio += loss
    else:
        particle.pending = vertex
        gain, log_ratio = lone_score(score, vertex), log_lone_ratio(proposal, held)
    options = count_options(pool.placed[parent], held, proposal.radius, False)
    removable = count_options(pool.placed[index], held + 1, proposal.radius, True)
    log_ratio += proposal.logs[options] - proposal.logs[removable]
    particle.score += gain
    particle.log_weight = gain + log_ratio


@inline
def _sum_weights(particles: Array) -> None:
    """Store the running sums of the exact weights, and of the uncounted particles' bounds."""
    exact = doubt = 0.0
    for index in range(len(particles)):
        particle = particles[index]
        exact += particle.weight * particle.is_counted
        doubt += particle.weight * (1 - particle.is_counted)
        particle.cumulative, particle.doubt = exact, doubt


@routine
def accumulate(particles: Array) -> float:
    """Scale and sum a generation's weights. Return the log of their mean, if all are counted."""
    largest = -math.inf
    for index in range(len(particles)):
        largest = max(largest, particles[index].log_weight)
    for index in range(len(particles)):
        particles[index].weight = math.exp(particles[index].log_weight - largest)
    _sum_weights(particles)
    return largest + math.log(max(particles[-1].cumulative, _TINY) / len(particles))


@routine
def count_trees(pool: Pool, index: int, proposal: Proposal) -> None:
    """Count a particle's junction trees, and put its exact weight in place of the bound."""
    particle = pool.particles[index]
    log_trees = log_tree_count(tree_at(pool, index), proposal.pieces, proposal.logs)
    excess = log_trees - particle.log_trees
    particle.log_weight -= excess
    particle.weight *= math.exp(-excess)
    particle.log_trees, particle.is_counted = log_trees, 1


@inline
def _lessen_doubt(pool: Pool, first: int, count: int, proposal: Proposal) -> None:
    """Count the trees of the particle with the largest bound, and sum the weights again."""
    particles = pool.particles[first : first + count]
    chosen, largest = 0, 0.0
    for index in range(count):
        bound = particles[index].weight * (1 - particles[index].is_counted)
        chosen = index if bound > largest else chosen
        largest = max(largest, bound)
    count_trees(pool, first + chosen, proposal)
    _sum_weights(particles)
    if particles[-1].cumulative + particles[-1].doubt < _TINY:
        accumulate(particles)


@inline
def _locate(particles: Array, share: float) -> int:
    """Return the particle at this share of the summed weights, or -1 if that is in doubt."""
    last = particles[-1]
    target = share * last.cumulative
    low, high = 0, len(particles) - 1
    while low < high:
        middle = (low + high) >> 1
        beyond = particles[middle].cumulative <= target
        low = middle + 1 if beyond else low
        high = high if beyond else middle
    # The uncounted weights before it move its span up, and all of them move the target up.
    start = particles[low - 1].cumulative if low else 0.0
    before = particles[low].doubt
    is_past_start = start + before * (1 - share) <= target
    is_before_end = target + share * (last.doubt - before) < particles[low].cumulative
    return low if (is_past_start and is_before_end) or last.doubt == 0 else -1


@routine
def _add_isolated(
    source: Tree, tree: Tree, vertex: int, proposal: Proposal, rng: Generator
) -> float:
    """Copy `source` to `tree`, add an isolated vertex, and redraw the links with empty separators.

    Return the log of the new graph's number of junction trees.
    """
    copy_tree(source, tree)
    node = add_node(tree)
    append(tree.members, node, vertex)
    if node:
        add_link(tree, 0, node, 0)
    relink(tree, proposal.pieces, rng, 0)
    return log_tree_count(tree, proposal.pieces, proposal.logs)


@inline
def resample(pool: Pool, first: int, count: int, proposal: Proposal, rng: Generator) -> int:
    """Draw one of the `count` particles from index `first` on by weight, and return its index.

    `accumulate` must have summed their weights. If the particle has a pending vertex, its tree is
    built here.
    """
    share = rng.random()
    generation = pool.particles[first : first + count]
    place = _locate(generation, share)
    while place < 0:
        _lessen_doubt(pool, first, count, proposal)
        place = _locate(generation, share)
    particle = pool.particles[first + place]
    if particle.pending >= 0:
        source = tree_at(pool, particle.parent)
        tree = tree_at(pool, first + place)
        particle.log_trees = _add_isolated(source, tree, particle.pending, proposal, rng)
        particle.pending = -1
    return first + place
