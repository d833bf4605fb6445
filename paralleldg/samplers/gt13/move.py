"""A Green-Thomas move, which adds or removes all the edges between two vertex sets, X and Y.

X and Y are the move's two *sides*, and S is the set of neighbours that they share. Letters written
together stand for a union.

Connected, X, Y and S form the clique XYS. Disconnected, XS and YS lie in two cliques joined
by a link with separator S. A side *survives* if its clique is larger than XS (or YS), and so
stands beside XYS; otherwise XYS takes its place.

`connect` and `disconnect` apply an accepted move to the junction tree.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Scalars, fields, new_scalars, wide
from paralleldg.graphs.bitsets import flip_bit, lowest_bit, new_bitsets, set_bit
from paralleldg.graphs.draws import coin
from paralleldg.graphs.lists import Lists, append, item, length, remove
from paralleldg.graphs.tree import Tree, across, add_link, add_node, contract, move_end
from paralleldg.jit import inline

X_SIDE, Y_SIDE, NEITHER, BOTH = 0, 1, 2, 3

# One side of the move. Its vertices are the `size` from position `start` of `Move.vertices`.
# `node` is the clique that holds this side when it survives or is disconnected, else XYS.
# `link` leads from that clique towards the other side, or is -1.
# `spare` counts the vertices outside S of the clique that holds this side when disconnected.
_SIDE = fields(start="i8", size="i8", survives="i8", node="i8", link="i8", spare="i8")
# `shared` is the size of S. `neutral` counts the links of XYS that meet neither X nor Y.
# `centre` is the node of XYS, if it exists. `components` counts the graph's connected components.
_MOVE = fields(connecting="i8", shared="i8", neutral="i8", centre="i8", components="i8", words="i8")
# One word of the bit sets in which XYS has a vertex, and the bits there of X, Y and S.
_WORD = fields(index="u4", x="i8", y="i8", s="i8")


class Move(NamedTuple):
    """The current proposal, in arrays that every step reuses."""

    vertices: Array  # S, then X, then Y
    cliques: Array  # the members of each node of the tree, as a bit set
    holders: Array  # the nodes that hold each vertex, as a bit set
    words: Array  # the first about.words of them hold XYS
    sides: Array  # two `_SIDE` records, indexed by X_SIDE and Y_SIDE
    about: Scalars  # the fields of `_MOVE`


def new_move(order: int) -> Move:
    """Allocate the arrays of a move on `order` vertices."""
    vertices = np.zeros(2 * order + 1, np.uint16)
    cliques = new_bitsets(order, order)
    words = np.zeros(cliques.shape[1] + 1, _WORD)
    holders = new_bitsets(order, order)
    return Move(vertices, cliques, holders, words, np.zeros(2, _SIDE), new_scalars(_MOVE))


@inline
def copy_clique(move: Move, tree: Tree, node: int) -> None:
    """Copy one node's members to `move.cliques` and `move.holders`. An unused node has none."""
    for word in range(move.cliques.shape[1]):
        bits = move.cliques[node, word]
        move.cliques[node, word] = 0
        while bits:
            flip_bit(move.holders, 64 * word + lowest_bit(bits), node)
            bits &= bits - 1
    for slot in range(length(tree.members, node) if node < tree.size.nodes else 0):
        set_bit(move.cliques, node, item(tree.members, node, slot))
        set_bit(move.holders, item(tree.members, node, slot), node)


@inline
def holding_all(move: Move, word: int, start: int, size: int) -> int:
    """Return one word of the set of nodes that hold `size` of the move's vertices from `start`."""
    nodes = -1
    for position in range(start, start + size):
        nodes &= move.holders[move.vertices[position], word]
    return nodes


@inline
def holding_any(move: Move, word: int, start: int, size: int) -> int:
    """Return one word of the set of nodes that hold any of those vertices."""
    nodes = 0
    for position in range(start, start + size):
        nodes |= move.holders[move.vertices[position], word]
    return nodes


@inline
def clique_size(move: Move) -> int:
    """Return the number of vertices in XYS."""
    return int(move.sides[Y_SIDE].start + move.sides[Y_SIDE].size)


@inline
def added_cliques(move: Move) -> int:
    """Return the change in the number of cliques on connecting: -1, 0 or 1."""
    return int(move.sides[X_SIDE].survives + move.sides[Y_SIDE].survives - 1)


@inline
def set_sizes(move: Move, shared: int, x_size: int, y_size: int) -> None:
    """Record the sizes of S, X and Y, and build their bit sets in `move.words`.

    `move.vertices` must already list the three sets.
    """
    move.about.shared = shared
    move.sides[X_SIDE].start, move.sides[X_SIDE].size = shared, x_size
    move.sides[Y_SIDE].start, move.sides[Y_SIDE].size = shared + x_size, y_size
    count = 0
    for position in range(shared + x_size + y_size):
        vertex = wide(move.vertices[position])
        spare = move.words[count]
        slot = count
        spare.index, spare.x, spare.y, spare.s = vertex >> 6, 0, 0, 0
        for earlier in range(count):
            slot = earlier if move.words[earlier].index == vertex >> 6 else slot
        count += slot == count
        word = move.words[slot]
        bit = 1 << (vertex & 63)
        word.s |= bit * (position < shared)
        word.x |= bit * ((position >= shared) & (position < shared + x_size))
        word.y |= bit * (position >= shared + x_size)
    move.about.words = count


@inline
def side_met(move: Move, node: int) -> int:
    """Return which sides a node has vertices in: X_SIDE, Y_SIDE, BOTH or NEITHER."""
    in_x = in_y = 0
    for slot in range(move.about.words):
        word = move.words[slot]
        in_x |= move.cliques[node, word.index] & word.x
        in_y |= move.cliques[node, word.index] & word.y
    if in_x:
        return BOTH if in_y else X_SIDE
    return Y_SIDE if in_y else NEITHER


@inline
def _extend(members: Lists, node: int, move: Move, start: int, size: int) -> None:
    """Add `size` of the move's vertices, from position `start` on, to a node."""
    for position in range(start, start + size):
        append(members, node, wide(move.vertices[position]))


@inline
def connect(tree: Tree, move: Move) -> None:
    """Edit the tree so that X and Y are joined in the clique XYS.

    If both sides survive, XYS is inserted between the ends of their link. Otherwise one end, the
    taker, grows into XYS. It absorbs the other end, the giver, if that does not survive either.
    """
    # The giver survives if either side does.
    index = X_SIDE if move.sides[X_SIDE].survives else Y_SIDE
    giver = move.sides[index]
    taker = move.sides[1 - index]
    tree.links[giver.link].overlap += giver.size
    if taker.survives:
        centre = add_node(tree)
        _extend(tree.members, centre, move, 0, clique_size(move))
        move_end(tree.incident, tree.links, giver.link, taker.node, centre)
        add_link(tree, centre, taker.node, move.about.shared + taker.size)
    else:
        _extend(tree.members, taker.node, move, giver.start, giver.size)
        if not giver.survives:
            contract(tree, giver.link, giver.node)


@inline
def disconnect(tree: Tree, move: Move, rng: Generator) -> None:
    """Edit the tree so that no edge joins X to Y. This reverses `connect`.

    One side, the leaver, is taken out of XYS. If neither side survives, YS becomes a clique of its
    own. If both survive, the rest of XYS is absorbed by the clique of the other side, the stayer.
    """
    index = X_SIDE if move.sides[X_SIDE].survives else Y_SIDE
    leaver = move.sides[index]
    stayer = move.sides[1 - index]
    centre = move.about.centre
    for position in range(leaver.start, leaver.start + leaver.size):
        remove(tree.members, centre, wide(move.vertices[position]))
    if added_cliques(move) < 0:
        _split_off_y(tree, move, rng)
        return
    tree.links[leaver.link].overlap = move.about.shared
    if stayer.survives:
        contract(tree, stayer.link, centre)


@inline
def _split_off_y(tree: Tree, move: Move, rng: Generator) -> None:
    """Make YS a new clique, linked to XS, and share out the links of the former XYS.

    Links to cliques that meet Y go to YS. Each link to a clique that meets neither X nor Y goes
    there on the toss of a coin.
    """
    centre = move.about.centre
    half = add_node(tree)
    y_side = move.sides[Y_SIDE]
    _extend(tree.members, half, move, 0, move.about.shared)
    _extend(tree.members, half, move, y_side.start, y_side.size)
    for slot in range(length(tree.incident, centre) - 1, -1, -1):
        link = item(tree.incident, centre, slot)
        met = side_met(move, across(tree.links, link, centre))
        if met == Y_SIDE or (met == NEITHER and coin(rng)):
            move_end(tree.incident, tree.links, link, centre, half)
    add_link(tree, centre, half, move.about.shared)
