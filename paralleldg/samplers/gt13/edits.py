"""The edits that apply an accepted Green-Thomas move to the junction tree.

`move.py` defines the sets X, Y and S, and what it means for a side to survive.
"""

from numpy.random import Generator

from paralleldg.arrays import wide
from paralleldg.graphs.draws import coin
from paralleldg.graphs.lists import Lists, append, item, length, remove
from paralleldg.graphs.tree import Tree, across, add_link, add_node, contract, move_end
from paralleldg.jit import inline
from paralleldg.samplers.gt13.move import (
    NEITHER,
    X_SIDE,
    Y_SIDE,
    Move,
    added_cliques,
    clique_size,
    side_met,
)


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
