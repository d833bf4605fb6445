"""Storage for the particles, and the order in which they take up vertices.

A vertex is *placed* once a particle's tree holds it. An *option* is a vertex that may be placed
next or, when going backwards, one that may be removed.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, fields
from paralleldg.graphs.draws import below
from paralleldg.graphs.lists import Lists, new_lists
from paralleldg.graphs.tree import LINK, TREE_SIZE, Tree
from paralleldg.jit import inline, vectorised, view

# `score` is the log posterior of the particle's graph, up to a constant, and `log_trees` the log
# of its number of junction trees. Until `is_counted`, `log_trees` is only a lower bound, and
# `log_weight` an upper one. `weight`, `cumulative` and `doubt` are for `sweep.resample`.
# `pending` is a vertex that joins as an isolated one only if the particle is resampled, or -1.
_PARTICLE = fields(
    score="f8",
    log_trees="f8",
    log_weight="f8",
    is_counted="f8",
    weight="f8",
    cumulative="f8",
    doubt="f8",
    parent="i8",
    pending="i8",
)


class Pool(NamedTuple):
    """The trees and weights of two generations of particles.

    The first axis of every array is the particle.
    """

    members: Lists
    incident: Lists
    links: Array
    sizes: Array
    placed: Array  # which vertices each tree holds
    particles: Array


def new_pool(count: int, order: int) -> Pool:
    """Allocate `count` particles, each with room for a tree on `order` vertices."""
    return Pool(
        new_lists(order, order, (count,)),
        new_lists(order, order, (count,)),
        np.zeros((count, order), LINK),
        np.zeros(count, TREE_SIZE),
        np.zeros((count, order), np.uint8),
        np.zeros(count, _PARTICLE),
    )


@view
def tree_at(pool: Pool, index: int) -> Tree:
    """Return one particle's tree, as a view that shares the pool's arrays."""
    return Tree(
        Lists(pool.members.items[index], pool.members.sizes[index]),
        Lists(pool.incident.items[index], pool.incident.sizes[index]),
        pool.links[index],
        pool.sizes[index],
    )


@vectorised
def _copy_rows(source: Lists, target: Lists, rows: int) -> None:
    """Copy the first rows of some lists, a slot at a time, as far as the longest of them."""
    longest = np.uint16(0)
    for row in range(np.uintp(rows)):
        target.sizes[row] = source.sizes[row]
        longest = max(longest, source.sizes[row])
    for slot in range(np.uintp(longest)):
        for row in range(np.uintp(min((rows + 15) & -16, source.items.shape[1]))):
            target.items[slot, row] = source.items[slot, row]


@inline
def copy_tree(source: Tree, target: Tree) -> None:
    """Overwrite `target` with the nodes and links of `source`."""
    target.size.nodes, target.size.links = source.size.nodes, source.size.links
    _copy_rows(source.members, target.members, source.size.nodes)
    _copy_rows(source.incident, target.incident, source.size.nodes)
    for link in range(source.size.links):
        target.links[link] = source.links[link]


@inline
def _is_option(placed: Array, vertex: int, radius: int, removing: bool) -> bool:
    """Tell whether a vertex may be placed next or, if `removing`, may be removed.

    The placed vertices must stay chained: in order of index, each is at most `radius` from the
    next.
    """
    if (placed[vertex] != 0) != removing:
        return False
    left = vertex - 1
    right = vertex + 1
    while left >= 0 and not placed[left]:
        left -= 1
    while right < len(placed) and not placed[right]:
        right += 1
    has_left = left >= 0
    has_right = right < len(placed)
    if removing:
        return not (has_left and has_right) or right - left <= radius
    if not (has_left or has_right):
        return True
    return (has_left and vertex - left <= radius) or (has_right and right - vertex <= radius)


@inline
def count_options(placed: Array, held: int, radius: int, removing: bool) -> int:
    """Count the vertices that may be placed next or, if `removing`, may have been the last."""
    if radius >= len(placed) - 1:
        return held if removing else len(placed) - held
    count = 0
    for vertex in range(len(placed)):
        count += _is_option(placed, vertex, radius, removing)
    return count


@inline
def draw_option(placed: Array, radius: int, removing: bool, rng: Generator) -> int:
    """Draw uniformly a vertex that may be placed next or, if `removing`, may be removed."""
    while True:
        vertex = below(rng, len(placed))
        if (placed[vertex] != 0) == removing and (
            radius >= len(placed) - 1 or _is_option(placed, vertex, radius, removing)
        ):
            return vertex
