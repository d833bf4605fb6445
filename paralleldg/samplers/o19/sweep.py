"""The steps of a conditional particle filter: propagating, weighing and resampling.

The first particle of each generation follows the reference path. `held` is the number of vertices
that a particle's parent holds, which is also the number of the particle's generation.
"""

import math

from numpy.random import Generator

from paralleldg.arrays import Array
from paralleldg.graphs.lists import append
from paralleldg.graphs.separators import log_tree_count, relink
from paralleldg.graphs.tree import Tree, add_link, add_node
from paralleldg.jit import inline, routine
from paralleldg.models.priors import PriorTerms
from paralleldg.models.scores import Score
from paralleldg.samplers.o19.christmas_tree import expand
from paralleldg.samplers.o19.particles import Pool, copy_tree, count_options, draw_option, tree_at
from paralleldg.samplers.o19.reference import Path, restore
from paralleldg.samplers.o19.weights import Proposal, joined_terms, log_lone_ratio, lone_score


@inline
def _inherit(pool: Pool, index: int, parent: int, vertex: int) -> None:
    """Give a particle its parent's score and placed vertices, and place `vertex` too."""
    for other in range(pool.placed.shape[1]):
        pool.placed[index, other] = pool.placed[parent, other]
    pool.placed[index, vertex] = 1
    particle = pool.particles[index]
    particle.score, particle.pending = pool.particles[parent].score, -1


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
    `pending`, and `resample` builds the tree if it draws this particle.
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
        particle.log_trees = log_tree_count(tree, proposal.pieces, proposal.logs)
        log_ratio += pool.particles[parent].log_trees - particle.log_trees
    else:
        particle.pending = vertex
        gain, log_ratio = lone_score(score, vertex), log_lone_ratio(proposal, held)
    options = count_options(pool.placed[parent], held, proposal.radius, False)
    log_ratio += math.log(
        options / count_options(pool.placed[index], held + 1, proposal.radius, True)
    )
    particle.score += gain
    particle.log_weight = gain + log_ratio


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
def accumulate(particles: Array) -> float:
    """Store the running sums of a generation's weights, and return the log of their mean."""
    largest = -math.inf
    total = 0.0
    for index in range(len(particles)):
        largest = max(largest, particles[index].log_weight)
    for index in range(len(particles)):
        total += math.exp(particles[index].log_weight - largest)
        particles[index].cumulative = total
    return largest + math.log(total / len(particles))


@inline
def resample(pool: Pool, first: int, count: int, proposal: Proposal, rng: Generator) -> int:
    """Draw one of the `count` particles from index `first` on by weight, and return its index.

    `accumulate` must have summed their weights. If the particle has a pending vertex, its tree is
    built here.
    """
    low = first
    high = first + count - 1
    target = rng.random() * pool.particles[high].cumulative
    while low < high:
        middle = (low + high) >> 1
        beyond = pool.particles[middle].cumulative <= target
        low = middle + 1 if beyond else low
        high = high if beyond else middle
    particle = pool.particles[low]
    if particle.pending >= 0:
        source = tree_at(pool, particle.parent)
        tree = tree_at(pool, low)
        particle.log_trees = _add_isolated(source, tree, particle.pending, proposal, rng)
        particle.pending = -1
    return low
