"""The terms of a particle's importance weight when it gains a vertex.

A tree's target is its graph's posterior, divided by that graph's number of junction trees.
*Forward* is the probability of the choices that add the vertex, and *backward* that of the choices
that would remove it again.
"""

import math
from typing import NamedTuple

from paralleldg.arrays import Array
from paralleldg.graphs.lists import length
from paralleldg.graphs.separators import Pieces
from paralleldg.graphs.tree import Tree, across, arrange
from paralleldg.jit import inline
from paralleldg.models.priors import PriorTerms, edges_cost
from paralleldg.models.scores import Score, vertex_terms
from paralleldg.samplers.o19.christmas_tree import Growth, log_kernel_ratio, unflag


class Proposal(NamedTuple):
    """The proposal's parameters and the scratch space that every particle uses in turn."""

    alpha: float  # the chance that a subtree grows to a neighbouring clique
    beta: float  # the chance that a new vertex is joined to the tree, and not left isolated
    radius: int  # how far, by index, a new vertex may be from the nearest placed one
    growth: Growth
    pieces: Pieces
    logs: Array  # log(i) at index i


@inline
def lone_score(score: Score, vertex: int) -> float:
    """Return what an isolated vertex adds to the log marginal likelihood."""
    score.vertices[0] = vertex
    return vertex_terms(score, 0, 0)[1]


@inline
def log_lone_ratio(proposal: Proposal, held: int) -> float:
    """Return log(backward / forward) for an isolated vertex that is added to `held` others.

    The counts of junction trees cancel against the two relinkings, forward and backward. Only the
    chance of leaving the vertex isolated remains, and for the first vertex that is 1.
    """
    return -math.log(1 - proposal.beta) if held else 0.0


@inline
def joined_terms(
    tree: Tree, proposal: Proposal, score: Score, prior: PriorTerms, count: int, vertex: int
) -> tuple[float, float]:
    """Return what a joined vertex adds to the log posterior, and log(backward / forward).

    The vertex is in the first `count` cliques of `proposal.growth`. It adds minus infinity if one
    of them exceeds the cap on clique size. This also clears the flags on the links between them.
    """
    growth = proposal.growth
    total = 0.0
    for index in range(count):
        node, link = growth.branches[index].node, growth.branches[index].link
        size = length(tree.members, node) - 1
        anchor = across(tree.links, link, node) if index else node
        shared = arrange(score.vertices, tree.members, growth.marks, node, anchor, vertex, size)
        gain, conditional = vertex_terms(score, shared, size)
        if size >= prior.max_clique:
            total = -math.inf
        elif index:
            total += gain - edges_cost(prior, vertex, score.vertices, shared, size)
        else:
            total += conditional - edges_cost(prior, vertex, score.vertices, 0, size)
    log_ratio = log_kernel_ratio(tree, growth, count, proposal.alpha) - math.log(proposal.beta)
    unflag(tree, growth, count)
    return total, log_ratio


@inline
def most_trees_lost(tree: Tree, proposal: Proposal, count: int) -> float:
    """Bound how far a vertex that joined `count` cliques lowered the log of the number of trees.

    A separator's factor in that number is t^(m - 2) * prod f_i; see `graphs.separators`. A new
    clique raises t, and either one f_i or m, so it lowers no factor. Nor does a new separator,
    whose factor is at least 1. But each link between the vertex's cliques fuses two pieces of its
    former separator, of x and y cliques. That divides the factor by t x y / (x + y) <= t^2 / 4.
    """
    return float((count - 1) * 2 * (proposal.logs[tree.size.nodes] - math.log(2)))
