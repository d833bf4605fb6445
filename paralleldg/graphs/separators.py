"""Counting the junction trees on a set of nodes, and drawing one uniformly.

The method is that of Thomas and Green (2009). A link's separator is the set of vertices that its
two nodes share. The t nodes that contain a given separator form a subtree. Cutting the links that
have exactly this separator leaves m pieces, of sizes f_i. The pieces can be rejoined in
t^(m - 2) * prod f_i ways, independently for each distinct separator.

A signature is a set of vertices folded into 256 bits, for a quick test of containment. The test
is exact if the tree has room for at most 256 vertices. Otherwise a match has to be confirmed.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, fields, wide
from paralleldg.graphs.bitsets import new_bitsets, set_bit
from paralleldg.graphs.draws import below
from paralleldg.graphs.lists import count_marked, fresh_stamp, item, length, mark_row, new_marks
from paralleldg.graphs.tree import Tree, across, attach, detach, overlap
from paralleldg.jit import inline, routine

# A node that contains the separator, the link by which the search reached it, and its piece.
_VISIT = fields(node="u2", link="i4", piece="u2")
# A piece's nodes are visits[start : next piece's start]. `seed` is its first node, and
# `link` the cut link that led there. `code` and `degree` decode a Prüfer sequence.
_PIECE = fields(start="u2", seed="u2", link="i4", code="u2", degree="i4")
_SIGNATURE_BITS = 256  # up to this many vertices, signatures alone decide containment
_SIGNATURE_WORDS = _SIGNATURE_BITS // 64


class Pieces(NamedTuple):
    """Scratch space for splitting the nodes that contain one separator into pieces."""

    visits: Array  # one _VISIT per node that contains the separator, piece by piece
    pieces: Array  # one _PIECE per piece, then one whose `start` ends the last
    marks: Array  # over vertices: the separator's, when signatures are not exact
    signatures: Array  # per node, bit v % 256 for each member v; the last row is the separator's


def new_pieces(capacity: int) -> Pieces:
    """Allocate `Pieces` for a tree with room for `capacity` nodes and vertices."""
    visits, pieces = np.zeros(capacity + 1, _VISIT), np.zeros(capacity + 1, _PIECE)
    return Pieces(visits, pieces, new_marks(capacity), new_bitsets(capacity + 1, _SIGNATURE_BITS))


def log_table(largest: int) -> Array:
    """Return a table of log(i) for i from 0 to `largest`, with 0 in place of log(0)."""
    return np.asarray(np.log(np.arange(largest + 1).clip(1)))


@inline
def _sign_nodes(tree: Tree, signatures: Array) -> None:
    """Write the signature of every node of the tree."""
    for node in range(tree.size.nodes):
        for word in range(_SIGNATURE_WORDS):
            signatures[node, word] = 0
        for slot in range(length(tree.members, node)):
            set_bit(signatures, node, item(tree.members, node, slot) % _SIGNATURE_BITS)


@inline
def _sign_separator(tree: Tree, link: int, work: Pieces) -> None:
    """Write the signature of a link's separator to the last row of `work.signatures`.

    If the tree is too large for signatures to be exact, also mark the separator's vertices.
    """
    first, second = wide(tree.links[link].first), wide(tree.links[link].second)
    signatures = work.signatures
    exact = len(tree.links) <= _SIGNATURE_BITS
    for word in range(_SIGNATURE_WORDS):
        signatures[-1, word] = signatures[first, word] & signatures[second, word] if exact else 0
    if exact:
        return
    outer = fresh_stamp(work.marks)
    mark_row(tree.members, first, work.marks, outer)
    stamp = fresh_stamp(work.marks)
    for slot in range(length(tree.members, second)):
        member = item(tree.members, second, slot)
        if work.marks[member] == outer:
            work.marks[member] = stamp
            set_bit(signatures, -1, member % _SIGNATURE_BITS)


@inline
def _contains_separator(tree: Tree, work: Pieces, node: int, size: int) -> bool:
    """Tell whether a node contains the separator, of `size` vertices, that was last signed."""
    missing = work.signatures[-1, 0] & ~work.signatures[node, 0]
    if len(tree.links) <= 64:
        return bool(missing == 0)
    for word in range(1, _SIGNATURE_WORDS):
        missing |= work.signatures[-1, word] & ~work.signatures[node, word]
    if len(tree.links) > _SIGNATURE_BITS and size and not missing:
        return count_marked(tree.members, node, work.marks, work.marks[-1]) == size
    return bool(missing == 0)


@inline
def _spread(
    tree: Tree, work: Pieces, head: int, tail: int, found: int, size: int
) -> tuple[int, int]:
    """Queue the neighbours of one visited node that contain the separator.

    A neighbour across a cut link becomes the seed, or first node, of a new piece, and the link is
    flagged. Any other neighbour joins the visits of the current piece.

    Args:
        head: The position of the visited node in `work.visits`.
        tail: The number of visits queued so far.
        found: The number of pieces found so far.
        size: The number of vertices in the separator.

    Returns:
        The new values of `tail` and `found`.
    """
    node = wide(work.visits[head].node)
    entry = work.visits[head].link
    for slot in range(length(tree.incident, node)):
        link = item(tree.incident, node, slot)
        other = across(tree.links, link, node)
        is_onward = (link != entry) & _contains_separator(tree, work, other, size)
        is_cut = is_onward & (overlap(tree.links, link) == size)
        # Written either way and kept by the counts: a branch here is mispredicted.
        work.pieces[found].seed, work.pieces[found].link = other, link
        work.visits[tail].node, work.visits[tail].link = other, link
        tree.links[link].flag |= is_cut
        found += is_cut
        tail += is_onward & (not is_cut)
    return tail, found


@inline
def _find_pieces(tree: Tree, link: int, work: Pieces) -> int:
    """Split the nodes that contain the separator of `link` into pieces, and return their number.

    The pieces are written to `work`. The cut links are flagged, but stay in the tree.
    """
    visits, pieces = work.visits, work.pieces
    size = overlap(tree.links, link)
    _sign_separator(tree, link, work)
    pieces[0].seed, pieces[0].link = tree.links[link].first, -1
    found, piece, head, tail = 1, 0, 0, 0
    while piece < found:
        pieces[piece].start = tail
        visits[tail].node, visits[tail].link = pieces[piece].seed, pieces[piece].link
        tail += 1
        while head < tail:
            visits[head].piece = piece
            tail, found = _spread(tree, work, head, tail, found, size)
            head += 1
        piece += 1
    pieces[found].start = tail
    return found


@inline
def _start(work: Pieces, piece: int) -> int:
    """Return the position in `work.visits` at which a piece's nodes begin.

    One past the last piece, this is the number of nodes in all the pieces.
    """
    return wide(work.pieces[piece].start)


@inline
def _node_in(work: Pieces, piece: int, rng: Generator) -> int:
    """Draw one of a piece's nodes uniformly."""
    start = _start(work, piece)
    return wide(work.visits[start + below(rng, _start(work, piece + 1) - start)].node)


@inline
def _rejoin(tree: Tree, work: Pieces, count: int, rng: Generator) -> None:
    """Reattach the cut links so that they join the `count` pieces in a uniformly random way.

    The new ends come from decoding a random Prüfer sequence of nodes.
    """
    pieces, visits = work.pieces, work.visits
    for piece in range(count):
        pieces[piece].degree = 1
    for index in range(1, count):
        detach(tree.incident, tree.links, pieces[index].link)
        last = index == count - 1  # the last link goes to the last piece
        start = _start(work, count - 1) if last else 0
        pieces[index].code = start + below(rng, _start(work, count) - start)
        pieces[visits[pieces[index].code].piece].degree += 1
    scanned, leaf = -1, -1
    for index in range(1, count):
        if leaf < 0:
            scanned += 1
            while pieces[scanned].degree != 1:
                scanned += 1
            leaf = scanned
        target = visits[pieces[index].code]
        source = _node_in(work, leaf, rng)
        attach(tree.incident, tree.links, pieces[index].link, source, wide(target.node))
        pieces[target.piece].degree -= 1
        freed = pieces[target.piece].degree == 1 and target.piece < scanned
        leaf = wide(target.piece) if freed else -1


@inline
def _clear_flags(tree: Tree) -> None:
    """Reset the scratch flag of every link to zero."""
    for link in range(tree.size.links):
        tree.links[link].flag = 0


@routine
def relink(tree: Tree, work: Pieces, rng: Generator, largest: int) -> None:
    """Redraw, uniformly, the links whose separators have at most `largest` vertices."""
    _sign_nodes(tree, work.signatures)
    for link in range(tree.size.links):
        if not tree.links[link].flag and overlap(tree.links, link) <= largest:
            count = _find_pieces(tree, link, work)
            if _start(work, count) > 2:
                _rejoin(tree, work, count, rng)
    _clear_flags(tree)


@routine
def log_tree_count(tree: Tree, work: Pieces, logs: Array) -> float:
    """Return the log of the number of junction trees on the nodes of `tree`.

    `logs` is a `log_table` that reaches at least the number of nodes.
    """
    _sign_nodes(tree, work.signatures)
    total = 0.0
    for link in range(tree.size.links):
        if not tree.links[link].flag:
            count = _find_pieces(tree, link, work)
            total += (count - 2) * logs[_start(work, count)]
            for piece in range(count):
                total += logs[_start(work, piece + 1) - _start(work, piece)]
    _clear_flags(tree)
    return total
