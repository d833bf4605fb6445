"""The proposals to connect and to disconnect, and the ratio of their probabilities.

`move.py` defines the sets X, Y and S, and what it means for a side to survive.
"""

import math

from numpy.random import Generator

from paralleldg.arrays import Array, wide
from paralleldg.graphs.bitsets import has_bit
from paralleldg.graphs.draws import below
from paralleldg.graphs.lists import item, length
from paralleldg.graphs.tree import Tree, across, overlap
from paralleldg.jit import inline
from paralleldg.samplers.gt13.move import (
    BOTH,
    NEITHER,
    X_SIDE,
    Y_SIDE,
    Move,
    added_cliques,
    clique_size,
    set_sizes,
    side_met,
)


@inline
def _choose(vertices: Array, start: int, chosen: int, among: int, rng: Generator) -> None:
    """Bring a uniform subset of vertices[start : start + among] to the front of that range."""
    for position in range(start, start + min(chosen, among - 1)):
        other = position + below(rng, start + among - position)
        vertices[position], vertices[other] = vertices[other], vertices[position]


@inline
def draw_connection(tree: Tree, move: Move, multiple: bool, rng: Generator) -> bool:
    """Draw a link, and then X and Y from its two ends, into `move`. S is the link's separator.

    Any such move is legal, so the result is False only if the tree has no link.
    """
    if tree.size.links == 0:
        return False
    link = below(rng, tree.size.links)
    ends = wide(tree.links[link].first), wide(tree.links[link].second)
    start = shared = overlap(tree.links, link)
    for index in range(2):
        side = move.sides[index]
        side.node, side.link = ends[index], link
        side.spare = length(tree.members, side.node) - shared
        side.size = 1 + below(rng, side.spare) if multiple and side.spare > 1 else 1
        side.survives = side.size < side.spare
        _list_members(tree, move, side.node, ends[1 - index], start)
        _choose(move.vertices, start, side.size, side.spare, rng)
        start += side.size
    set_sizes(move, shared, move.sides[X_SIDE].size, move.sides[Y_SIDE].size)
    move.about.neutral = 0
    if added_cliques(move) < 0:
        move.about.neutral = _count_neutral(tree, move, X_SIDE) + _count_neutral(tree, move, Y_SIDE)
    return True


@inline
def _list_members(tree: Tree, move: Move, node: int, other: int, start: int) -> None:
    """Write the members of `node` to `move.vertices`, in two groups.

    The members that node `other` shares go from position 0 on, and the rest from `start` on.
    """
    shared = 0
    for slot in range(length(tree.members, node)):
        member = item(tree.members, node, slot)
        is_shared = has_bit(move.cliques, other, member)
        move.vertices[shared if is_shared else start] = member
        shared += is_shared
        start += not is_shared


@inline
def _count_neutral(tree: Tree, move: Move, index: int) -> int:
    """Count the neighbours of side `index`'s clique that meet neither X nor Y."""
    node = move.sides[index].node
    count = 0
    for slot in range(length(tree.incident, node)):
        other = across(tree.links, item(tree.incident, node, slot), node)
        count += side_met(move, other) == NEITHER
    return count


@inline
def draw_disconnection(tree: Tree, move: Move, multiple: bool, rng: Generator) -> bool:
    """Draw a clique, split it at random into X, Y and S, and tell whether that move is legal."""
    centre = below(rng, tree.size.nodes)
    size = length(tree.members, centre)
    if size < 2:
        return False
    both = 2 + below(rng, size - 1) if multiple else 2
    x_size = 1 + below(rng, both - 1) if multiple else 1
    for slot in range(size):
        move.vertices[slot] = item(tree.members, centre, slot)
    for position in range(size - 1, size - both - 1, -1):
        other = below(rng, position + 1)
        move.vertices[position], move.vertices[other] = (
            move.vertices[other],
            move.vertices[position],
        )
    set_sizes(move, size - both, x_size, both - x_size)
    move.about.centre = centre
    return _reverses_a_connection(tree, move, centre)


@inline
def _reverses_a_connection(tree: Tree, move: Move, centre: int) -> bool:
    """Tell whether some connection would undo this disconnection, which is legal only then.

    This sorts the neighbours of XYS by the side that they meet (Green and Thomas, section 3.2,
    cases a to d). On the way, it fills in `move.sides` and the count of neutral links.
    """
    for index in range(2):
        side = move.sides[index]
        side.node, side.link, side.survives, side.spare = centre, -1, False, side.size
    x_links = y_links = 0
    for slot in range(length(tree.incident, centre)):
        link = item(tree.incident, centre, slot)
        other = across(tree.links, link, centre)
        met = side_met(move, other)
        if met == BOTH:
            return False
        x_links += met == X_SIDE
        y_links += met == Y_SIDE
        if met != NEITHER and overlap(tree.links, link) == move.about.shared + move.sides[met].size:
            side = move.sides[met]
            side.node, side.link, side.survives = other, link, True
            side.spare = length(tree.members, other) - move.about.shared
    move.about.neutral = length(tree.incident, centre) - x_links - y_links
    x_side, y_side = move.sides[X_SIDE], move.sides[Y_SIDE]
    if (x_side.survives and x_links > 1) or (y_side.survives and y_links > 1):
        return False
    return not (added_cliques(move) > 0 and move.about.neutral > 0)


@inline
def log_proposal_ratio(move: Move, cliques: int, multiple: bool, log_factorials: Array) -> float:
    """Return log q(disconnect) - log q(connect), where q is the probability of a proposal.

    `cliques` is the number of cliques when X and Y are disconnected.
    """
    x_side = move.sides[X_SIDE]
    y_side = move.sides[Y_SIDE]
    size = clique_size(move)
    ratio = 2.0 * (cliques - 1) * x_side.spare * y_side.spare
    ratio /= (cliques + added_cliques(move)) * (size - 1)
    coins = move.about.neutral * math.log(2) if added_cliques(move) < 0 else 0.0
    if not multiple:
        return math.log(ratio / size) - coins
    # The factorials of |X| and |Y| cancel between the split and the two subsets.
    subsets = log_factorials[move.about.shared] - log_factorials[size]
    subsets += log_factorials[x_side.spare] - log_factorials[x_side.spare - x_side.size]
    subsets += log_factorials[y_side.spare] - log_factorials[y_side.spare - y_side.size]
    return float(math.log(ratio / (x_side.size + y_side.size - 1)) + subsets - coins)
