"""The Christmas tree kernel, which adds a vertex to a junction tree, and its reverse.

The kernel is from Olsson, Pavlenko and Rios (2022), doi:10.1007/s11222-022-10113-2. It draws a
subtree, and joins the vertex to a subset of each clique there. That old clique is the *origin* of
the new one. The new clique replaces its origin if the subset is the whole of it, and otherwise
hangs on it. Links within the subtree are *inner*, and the other links of its cliques are *outer*.

One choice of subtree, subsets and moved links matches one choice of origins. So the weights use the
probabilities of those choices, and need no sum over the ways to reach a tree.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, fields
from paralleldg.graphs.draws import below, coin
from paralleldg.graphs.lists import (
    append,
    count_marked,
    fresh_stamp,
    holds,
    item,
    length,
    mark_row,
    new_marks,
    remove,
)
from paralleldg.graphs.tree import Tree, across, add_link, add_node, move_end, overlap
from paralleldg.jit import inline

# A branch is one clique of the vertex, and they are listed breadth first. `link` leads to an
# earlier branch, or is -1 for the first. `origin` is the link to the clique's origin, or -1 if
# the clique replaced it.
_BRANCH = fields(node="i8", link="i8", origin="i8")
_LOG_TWO = math.log(2)


class Growth(NamedTuple):
    """Scratch space for one vertex's subtree. Its inner links are flagged in the tree."""

    branches: Array
    subset: Array  # the members of one clique that the vertex will join
    marks: Array  # over vertices


def new_growth(order: int) -> Growth:
    return Growth(np.zeros(order, _BRANCH), np.zeros(order, np.int64), new_marks(order))


@inline
def _walk(tree: Tree, branches: Array, root: int, vertex: int, alpha: float, rng: Generator) -> int:
    """List a subtree from `root` in `branches`, flag its links, and return its number of nodes.

    The subtree is the nodes that hold `vertex`. If `vertex` is -1, the subtree is random instead:
    each neighbour of a listed node joins it with chance `alpha`.
    """
    branches[0].node, branches[0].link = root, -1
    head, tail = 0, 1
    while head < tail:
        node = branches[head].node
        for slot in range(length(tree.incident, node)):
            link = item(tree.incident, node, slot)
            if tree.links[link].flag:
                continue
            other = across(tree.links, link, node)
            if rng.random() < alpha if vertex < 0 else holds(tree.members, other, vertex):
                branches[tail].node, branches[tail].link = other, link
                tree.links[link].flag = 1
                tail += 1
        head += 1
    return tail


@inline
def _mark_inner(tree: Tree, node: int, marks: Array) -> tuple[int, int]:
    """Mark the members of a node's neighbours in the subtree.

    Return the stamp and the size of the largest inner separator.
    """
    stamp = fresh_stamp(marks)
    largest = 0
    for slot in range(length(tree.incident, node)):
        link = item(tree.incident, node, slot)
        if tree.links[link].flag:
            mark_row(tree.members, across(tree.links, link, node), marks, stamp)
            largest = max(largest, overlap(tree.links, link))
    return stamp, largest


@inline
def _draw_subset(tree: Tree, growth: Growth, node: int, rng: Generator) -> int:
    """Draw the members of `node` that the vertex will join, and return their number.

    They are listed in `growth.subset`. Members of the inner separators are always taken, and each
    other member on the toss of a coin. If the inner separators all lie in one of them, or there are
    none, one other member is taken for certain, so that the new clique is maximal.
    """
    stamp, largest = _mark_inner(tree, node, growth.marks)
    inner = count_marked(tree.members, node, growth.marks, stamp)
    size = length(tree.members, node)
    forced = below(rng, size - inner) if inner == largest else -1
    count = optional = 0
    for slot in range(size):
        member = item(tree.members, node, slot)
        is_inner = growth.marks[member] == stamp
        growth.subset[count] = member
        count += is_inner or optional == forced or coin(rng)
        optional += not is_inner
    return count


@inline
def _can_move(tree: Tree, link: int, node: int, marks: Array, stamp: int) -> bool:
    """Tell whether the separator of a link at `node` lies in the marked subset of `node`."""
    shared = overlap(tree.links, link)
    other = across(tree.links, link, node)
    return shared == 0 or count_marked(tree.members, other, marks, stamp) == shared


@inline
def _hang(tree: Tree, growth: Growth, origin: int, size: int, rng: Generator) -> int:
    """Hang a new clique on `origin`, and return the link between them.

    The clique is the first `size` members of `growth.subset`. The origin's inner links move to it.
    Each outer link whose separator lies in the subset moves on the toss of a coin.
    """
    node = add_node(tree)
    stamp = fresh_stamp(growth.marks)
    for position in range(size):
        append(tree.members, node, growth.subset[position])
        growth.marks[growth.subset[position]] = stamp
    for slot in range(length(tree.incident, origin) - 1, -1, -1):
        link = item(tree.incident, origin, slot)
        if tree.links[link].flag or (
            _can_move(tree, link, origin, growth.marks, stamp) and coin(rng)
        ):
            move_end(tree.incident, tree.links, link, origin, node)
    return add_link(tree, origin, node, size)


@inline
def expand(tree: Tree, growth: Growth, vertex: int, alpha: float, rng: Generator) -> int:
    """Join a new vertex to a random subtree, and return the number of cliques that hold it.

    Those cliques are left in `growth.branches`, with their inner links flagged.
    """
    count = _walk(tree, growth.branches, below(rng, tree.size.nodes), -1, alpha, rng)
    for index in range(count):
        branch = growth.branches[index]
        size = _draw_subset(tree, growth, branch.node, rng)
        branch.origin = -1
        if size < length(tree.members, branch.node):
            branch.origin = _hang(tree, growth, branch.node, size, rng)
            branch.node = tree.size.nodes - 1
    for index in range(count):
        append(tree.members, growth.branches[index].node, vertex)
        if index:
            tree.links[growth.branches[index].link].overlap += 1
    return count


@inline
def _is_origin(tree: Tree, link: int, node: int) -> bool:
    """Tell whether `link` could lead to the origin of `node`.

    It could if it is an outer link whose separator is all of `node` but the new vertex.
    """
    return not tree.links[link].flag and overlap(tree.links, link) == length(tree.members, node) - 1


@inline
def choose_origins(tree: Tree, growth: Growth, vertex: int, rng: Generator) -> int:
    """List the cliques that hold the vertex in `growth.branches`, and return their number.

    Each clique gets a uniform choice among its possible origins. This is the reverse kernel's draw.
    """
    root = 0
    while not holds(tree.members, root, vertex):
        root += 1
    count = _walk(tree, growth.branches, root, vertex, 0.0, rng)
    for index in range(count):
        branch = growth.branches[index]
        options = 0
        branch.origin = -1
        for slot in range(length(tree.incident, branch.node)):
            link = item(tree.incident, branch.node, slot)
            if _is_origin(tree, link, branch.node):
                options += 1
                branch.origin = link if below(rng, options) == 0 else branch.origin
    return count


@inline
def _clique_terms(tree: Tree, marks: Array, node: int, origin_link: int) -> tuple[float, int]:
    """Return one clique's term in `log_kernel_ratio`, and the number of its origin's outer links.

    The links are counted as they were before the vertex was added.
    """
    stamp, largest = _mark_inner(tree, node, marks)
    inner = count_marked(tree.members, node, marks, stamp)  # both counts include the vertex
    chosen = length(tree.members, node) - max(inner, 1)
    outer = origins = 0
    for slot in range(length(tree.incident, node)):
        link = item(tree.incident, node, slot)
        outer += not tree.links[link].flag
        origins += _is_origin(tree, link, node)
    optional = chosen
    coins = 0
    if origin_link >= 0:
        origin = across(tree.links, origin_link, node)
        optional += length(tree.members, origin) - overlap(tree.links, origin_link)
        stamp = fresh_stamp(marks)
        mark_row(tree.members, node, marks, stamp)
        coins = outer - 1
        for slot in range(length(tree.incident, origin)):
            link = item(tree.incident, origin, slot)
            coins += link != origin_link and _can_move(tree, link, origin, marks, stamp)
        outer += length(tree.incident, origin) - 2
    ratio = optional / (2 * chosen) if inner == largest else 1.0
    return math.log(ratio / max(origins, 1)) + (optional + coins) * _LOG_TWO, outer


@inline
def log_kernel_ratio(tree: Tree, growth: Growth, count: int, alpha: float) -> float:
    """Return log(backward / forward) for a vertex that has joined `count` cliques.

    Forward is the probability of the choices by which `expand` adds the vertex. Backward is the
    probability that `choose_origins` picks the origins that undo them.
    """
    total = 0.0
    outer = 0
    nodes = tree.size.nodes
    for index in range(count):
        branch = growth.branches[index]
        term, links = _clique_terms(tree, growth.marks, branch.node, branch.origin)
        total, outer = total + term, outer + links
        nodes -= branch.origin >= 0
    subtree = math.log(count / nodes) + (count - 1) * math.log(alpha) + outer * math.log(1 - alpha)
    return float(total - subtree)


@inline
def unflag(tree: Tree, growth: Growth, count: int) -> None:
    """Clear the flags on the inner links of a subtree of `count` cliques."""
    for index in range(1, count):
        tree.links[growth.branches[index].link].flag = 0


@inline
def withdraw(tree: Tree, growth: Growth, count: int, vertex: int) -> None:
    """Remove the vertex from its cliques, and flag the links to their origins for contraction."""
    for index in range(count):
        branch = growth.branches[index]
        remove(tree.members, branch.node, vertex)
        if index:
            tree.links[branch.link].overlap -= 1
        if branch.origin >= 0:
            tree.links[branch.origin].flag = 1
