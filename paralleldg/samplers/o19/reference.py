"""The reference path, which one particle of each generation must follow.

The backward kernel draws the path by taking the current tree apart one vertex at a time. Every
clique on the way is a clique of the current tree, cut down to the vertices still placed. So a
generation is stored as the numbers of those cliques, and its links.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, fields, wide
from paralleldg.graphs.lists import append, item, length
from paralleldg.graphs.separators import log_tree_count, relink
from paralleldg.graphs.tree import LINK, Tree, add_link, add_node, contract, smaller_end
from paralleldg.jit import inline, routine
from paralleldg.models.priors import PriorTerms
from paralleldg.models.scores import Score
from paralleldg.samplers.o19.christmas_tree import choose_origins, withdraw
from paralleldg.samplers.o19.particles import count_options, draw_option
from paralleldg.samplers.o19.weights import Proposal, joined_terms, log_lone_ratio, lone_score

# `vertex` is the one that the generation adds, and `gain` what that adds to the log posterior.
# `nodes` counts the cliques, and `log_trees` is the log of their number of junction trees.
# `log_weight` is the log importance weight of the step from the generation before.
_GENERATION = fields(vertex="i8", nodes="i8", gain="f8", log_trees="f8", log_weight="f8")


class Path(NamedTuple):
    """A sequence of growing junction trees, in which generation n holds n + 1 vertices."""

    generations: Array
    sources: Array  # (generation, node): the clique of the current tree that the node is cut from
    links: Array  # (generation, link)


def new_path(order: int) -> Path:
    """Allocate a path of `order` generations."""
    shape = order, order
    return Path(np.zeros(order, _GENERATION), np.zeros(shape, np.uint16), np.zeros(shape, LINK))


@inline
def _contract_flagged(tree: Tree, sources: Array) -> None:
    """Merge the smaller end of each flagged link into the larger, and keep `sources` in step."""
    for link in range(tree.size.links - 1, -1, -1):
        if tree.links[link].flag:
            node = smaller_end(tree.members, tree.links, link)
            contract(tree, link, node)
            sources[node] = sources[tree.size.nodes]


@inline
def _step_back(
    tree: Tree,
    path: Path,
    held: int,
    proposal: Proposal,
    score: Score,
    prior: PriorTerms,
    rng: Generator,
) -> None:
    """Remove the vertex of generation `held`, and weigh the step that would restore it."""
    generation = path.generations[held]
    earlier = path.generations[held - 1]
    count = choose_origins(tree, proposal.growth, generation.vertex, rng)
    isolated = length(tree.members, proposal.growth.branches[0].node) == 1
    if isolated:
        gain = lone_score(score, generation.vertex)
        log_ratio = log_lone_ratio(proposal, held)
    else:
        gain, log_ratio = joined_terms(tree, proposal, score, prior, count, generation.vertex)
    withdraw(tree, proposal.growth, count, generation.vertex)
    for node in range(tree.size.nodes):
        path.sources[held - 1, node] = path.sources[held, node]
    _contract_flagged(tree, path.sources[held - 1])
    earlier.log_trees = log_tree_count(tree, proposal.pieces, proposal.logs)
    if isolated:
        relink(tree, proposal.pieces, rng, 0)
    else:
        log_ratio += earlier.log_trees - generation.log_trees
    generation.gain, generation.log_weight = gain, gain + log_ratio


@routine
def draw_path(
    tree: Tree,
    placed: Array,
    path: Path,
    proposal: Proposal,
    score: Score,
    prior: PriorTerms,
    rng: Generator,
) -> None:
    """Draw a reference path backwards from `tree`, and store it in `path` with its weights.

    `tree` must be a copy of the current tree, because it is taken apart. `placed` is scratch, with
    one flag for each vertex.
    """
    order = len(placed)
    for vertex in range(order):
        placed[vertex], path.sources[order - 1, vertex] = 1, vertex
    path.generations[order - 1].log_trees = log_tree_count(tree, proposal.pieces, proposal.logs)
    for held in range(order - 1, -1, -1):
        generation = path.generations[held]
        generation.nodes = tree.size.nodes
        for link in range(tree.size.links):
            path.links[held, link] = tree.links[link]
        generation.vertex = draw_option(placed, proposal.radius, True, rng)
        removable = count_options(placed, held + 1, proposal.radius, True)
        placed[generation.vertex] = 0
        if held:
            _step_back(tree, path, held, proposal, score, prior, rng)
        else:
            generation.gain = generation.log_weight = lone_score(score, generation.vertex)
        generation.log_weight += math.log(
            count_options(placed, held, proposal.radius, False) / removable
        )


@inline
def restore(path: Path, held: int, current: Tree, placed: Array, tree: Tree) -> None:
    """Rebuild generation `held` of the path in `tree`, from the cliques of the `current` tree.

    `placed` flags the vertices that the generation holds.
    """
    tree.size.nodes = tree.size.links = 0
    for node in range(path.generations[held].nodes):
        add_node(tree)
        source = wide(path.sources[held, node])
        for slot in range(length(current.members, source)):
            member = item(current.members, source, slot)
            if placed[member]:
                append(tree.members, node, member)
    for index in range(tree.size.nodes - 1):
        link = path.links[held, index]
        add_link(tree, wide(link.first), wide(link.second), wide(link.overlap))
