"""Growing and weighing the particles of a conditional particle filter.

The first particle of each generation follows the reference path. `held` is the number of vertices
that a particle's parent holds, which is also the number of the particle's generation.
"""

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array
from paralleldg.graphs.tree import Tree
from paralleldg.jit import inline, vectorised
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
