"""How connecting X to Y changes the number of junction trees, found without editing the tree.

`move.py` defines the sets X, Y and S. A link is *labelled* by its separator.

The number is a product over distinct separators T of t^(m - 2) * prod f_i, where t cliques
contain T, and cutting the links that T labels leaves m pieces of f_i cliques each (see
`graphs.separators`). Connecting makes one clique, XYS, and drops the clique of each side that
does not survive. So the tree gains a = -1, 0 or 1 cliques, and no other clique
changes. A factor can change only if one of these cliques contains T, which puts T inside XS
or YS: no separator meets both X and Y, since XYS is the only clique that does. That leaves:

T = S. The link between the sides goes, so the pieces of x and y cliques that hold them fuse,
    and gain a. The factor goes from t^(m - 2) x y to (t + a)^(m - 3) (x + y + a), times the
    other pieces: `_log_fusion`.
T = XS, if side X survives. A new link labelled XS leads to XYS, which is a piece of one clique.
    If T labelled c links, t^(c - 1) becomes (t + 1)^c. For c = 0, T was no separator, and
    t^(-1) f_1 = 1 agrees. Likewise for YS.
T strictly inside S. Both sides are in one piece, of f cliques, which gains a. The factor is
    multiplied by ((t + a) / t)^(m - 2) (f + a) / f: `_log_growth`.
Any other T inside XS. XYS joins the piece of side X if that survives, which is the same growth
    with 1 for a. If not, XYS takes its place and nothing changes. Likewise inside YS.

The empty separator comes under the first or the third case, with the connected components as
its pieces. Sizing one takes a walk, so `log_empty_factor` stands apart.

The *region* is a list of the cliques that meet XYS and bear on the count. They are listed as they
stand when X and Y are disconnected, each with its *share* of XYS, their intersection, as a bit set.
Entries 0 and 1 are the cliques that hold XS and YS.
"""

import math
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, fields, wide
from paralleldg.graphs.bitsets import count_bits, has_bit, new_bitsets
from paralleldg.graphs.lists import item, length
from paralleldg.graphs.separators import log_table
from paralleldg.graphs.tree import Tree, across, overlap
from paralleldg.jit import inline
from paralleldg.samplers.gt13.move import (
    X_SIDE,
    Y_SIDE,
    Move,
    added_cliques,
    holding_all,
    holding_any,
    side_met,
)

# One clique of the region. `link` leads to its parent entry, and `side` is the side that it was
# reached from. `label` is the size of that link's separator if it lies inside XYS, else -1.
# `open` and `counted` are scratch for `_pieces`.
_ENTRY = fields(node="u2", link="i4", parent="u2", side="u2", label="i4", open="u1", counted="u1")
GROWTH_BOUND = 1.7  # see `change_bounds`
_LOG_TWO = math.log(2)
_ROUNDING = 1e-9  # the bounds are widened by this, because they can be reached


class Region(NamedTuple):
    """Scratch space for the cliques around a move on which the number of junction trees depends."""

    entries: Array
    shares: Array  # one bit set per entry; the last row holds S
    wanted: Array  # one bit set: the nodes that belong in the region if a walk reaches them
    stack: Array  # scratch: pairs of a node and the link it was reached by
    logs: Array  # log(i) at index i


def new_region(order: int) -> Region:
    """Allocate a region for graphs on `order` vertices."""
    entries = np.zeros(order + 3, _ENTRY)
    stack = np.zeros((order + 1, 2), np.int64)
    shares, wanted = new_bitsets(order + 4, order), new_bitsets(1, order)
    return Region(entries, shares, wanted, stack, log_table(order + 2))


@inline
def _choose_cliques(move: Move, wanted: Array) -> None:
    """Write the set of the cliques that contain S, or meet a set that gains or loses a clique."""
    shared = move.about.shared
    for word in range(wanted.shape[1]):
        if added_cliques(move):
            nodes = holding_any(move, word, 0, shared)
        else:
            nodes = holding_all(move, word, 0, shared) if shared else 0
        for index in range(2):
            side = move.sides[index]
            nodes |= holding_any(move, word, side.start, side.size * side.survives)
        wanted[0, word] = nodes


@inline
def _describe(tree: Tree, move: Move, region: Region, index: int) -> None:
    """Fill in the share, the side and the label of an entry whose node and parent are listed."""
    entry = region.entries[index]
    share = 0
    for slot in range(move.about.words):
        word = move.words[slot]
        bits = move.cliques[entry.node, word.index] & (word.x | word.y | word.s)
        region.shares[index, slot] = bits
        share += count_bits(bits)
    entry.side, entry.counted = region.entries[entry.parent].side, False
    entry.label = share if share == overlap(tree.links, entry.link) else -1


@inline
def _owns(tree: Tree, move: Move, index: int, link: int) -> bool:
    """Tell whether a link of XYS passes to side `index` when XYS is taken apart."""
    if move.sides[1 - index].survives:
        return bool(link != move.sides[1 - index].link)
    met = side_met(move, across(tree.links, link, move.about.centre))
    return (met == Y_SIDE) == (index == Y_SIDE)


@inline
def list_region(tree: Tree, move: Move, region: Region) -> int:
    """List the region breadth first from the cliques of the two sides, and return its size."""
    entries, shares = region.entries, region.shares
    for slot in range(move.about.words):
        word = move.words[slot]
        shares[X_SIDE, slot], shares[Y_SIDE, slot] = word.x | word.s, word.y | word.s
        shares[-1, slot] = word.s
    for index in range(2):
        side = move.sides[index]
        entries[index].node, entries[index].link, entries[index].side = side.node, side.link, index
    _choose_cliques(move, region.wanted)
    head, tail = 0, 2
    while head < tail:
        node = wide(entries[head].node)
        back = entries[head].link
        for slot in range(length(tree.incident, node)):
            link = item(tree.incident, node, slot)
            if back >= 0 or _owns(tree, move, head, link):
                # Written either way and kept by the count: a branch here is mispredicted.
                entry, other = entries[np.uintp(tail)], across(tree.links, link, node)
                entry.node, entry.link, entry.parent = other, link, head
                is_onward = (link != back) & (overlap(tree.links, link) > 0)
                tail += is_onward & has_bit(region.wanted, 0, other)
        head += 1
    for index in range(2, tail):
        _describe(tree, move, region, index)
    return tail


@inline
def _contains(shares: Array, row: int, subset: int, words: int) -> bool:
    """Tell whether the bit set in `row` of `shares` contains the one in row `subset`."""
    missing = shares[subset, 0] & ~shares[row, 0]
    for word in range(1, words):
        missing |= shares[subset, word] & ~shares[row, word]
    return bool(missing == 0)


@inline
def _pieces(
    region: Region, count: int, row: int, size: int, words: int
) -> tuple[int, int, int, int]:
    """Count what the factor of one separator needs, over the region's first `count` entries.

    The separator is the set in `row` of `region.shares`, and has `size` vertices. Return the number
    of cliques that contain it, the number of links that it labels, and the sizes of the pieces that
    hold entries 0 and 1. The entries whose links it labels are marked as `counted`.
    """
    entries = region.entries
    x_piece = wide(_contains(region.shares, X_SIDE, row, words))
    y_piece = wide(_contains(region.shares, Y_SIDE, row, words))
    entries[X_SIDE].open = entries[Y_SIDE].open = True
    cliques = x_piece + y_piece
    cuts = 0
    for index in range(2, count):
        entry = entries[index]
        inside = _contains(region.shares, index, row, words)
        is_cut = inside & (entry.label == size)
        is_open = inside & (not is_cut) & (entries[entry.parent].open != 0)
        entry.open = is_open
        entry.counted |= is_cut
        cliques += inside
        cuts += is_cut
        x_piece += is_open & (entry.side == X_SIDE)
        y_piece += is_open & (entry.side == Y_SIDE)
    return int(cliques), cuts, int(x_piece), int(y_piece)


@inline
def _log_growth(logs: Array, cliques: int, pieces: int, piece: int, added: int) -> float:
    """Return the change in a separator's log factor when one of its pieces gains `added` cliques.

    Before the change, `cliques`, `pieces` and `piece` are t, m and that piece's f.
    """
    spread = (pieces - 2) * (logs[cliques + added] - logs[cliques])
    return float(spread + logs[piece + added] - logs[piece])


@inline
def _log_fusion(
    logs: Array, cliques: int, pieces: int, parts: tuple[int, int], added: int
) -> float:
    """Return the change in a separator's log factor when two of its pieces become one.

    Before the change, `cliques` and `pieces` are t and m, and `parts` has the sizes of the two. The
    fused piece also gains `added` cliques.
    """
    after = (pieces - 3) * logs[cliques + added] + logs[parts[0] + parts[1] + added]
    return float(after - (pieces - 2) * logs[cliques] - logs[parts[0]] - logs[parts[1]])


@inline
def log_nonempty_factors(move: Move, region: Region, count: int) -> float:
    """Return the change, on connecting, in the log factors of all the non-empty separators.

    `count` is the size of the region, from `list_region`.
    """
    logs = region.logs
    words = move.about.words
    added = added_cliques(move)
    shared = move.about.shared
    total = 0.0
    if shared:
        cliques, cuts, x_piece, y_piece = _pieces(region, count, -1, shared, words)
        total += _log_fusion(logs, cliques, cuts + 2, (x_piece, y_piece), added)
    for index in range(2):
        if move.sides[index].survives:  # XS labels one more link, to a new piece: XYS
            size = shared + move.sides[index].size
            cliques, cuts, _, _ = _pieces(region, count, index, size, words)
            total += cuts * logs[cliques + 1] - (cuts - 1) * logs[cliques]
    for index in range(2, count):
        entry = region.entries[index]
        if entry.label > 0 and not entry.counted:
            inside_s = _contains(region.shares, -1, index, words)
            growth = added if inside_s else move.sides[entry.side].survives
            if growth:
                cliques, cuts, x_piece, y_piece = _pieces(region, count, index, entry.label, words)
                total += _log_growth(logs, cliques, cuts + 1, x_piece + y_piece, growth)
    return total


@inline
def _reach(tree: Tree, move: Move, stack: Array, index: int) -> int:
    """Count the cliques that links with non-empty separators join to one side."""
    stack[0, 0], stack[0, 1] = move.sides[index].node, move.sides[index].link
    head, tail = 0, 1
    while head < tail:
        node, back = stack[head, 0], stack[head, 1]
        for slot in range(length(tree.incident, node)):
            link = item(tree.incident, node, slot)
            if back >= 0 or _owns(tree, move, index, link):
                stack[tail, 0], stack[tail, 1] = across(tree.links, link, node), link
                tail += (link != back) & (overlap(tree.links, link) > 0)
        head += 1
    return tail


@inline
def log_empty_factor(tree: Tree, move: Move, region: Region, cliques: int) -> float:
    """Return the change, on connecting, in the log factor of the empty separator.

    That separator's pieces are the connected components, so this walks a whole component.
    """
    parts = _reach(tree, move, region.stack, X_SIDE), _reach(tree, move, region.stack, Y_SIDE)
    components = move.about.components
    added = added_cliques(move)
    if move.about.shared:
        return _log_growth(region.logs, cliques, components, parts[0] + parts[1], added)
    components += not move.about.connecting
    return _log_fusion(region.logs, cliques, components, parts, added)


@inline
def change_bounds(move: Move, logs: Array, cliques: int) -> tuple[float, float]:
    """Return a lower and an upper bound on the change. The upper bound may be infinite.

    `cliques` is the number of cliques when X and Y are disconnected. Each factor is bounded by
    numbers of cliques alone, which need no walk on the tree.

    The factor of S. As x + y <= t, the ratio (x + y) / (x y) is at least 4 / t. So for a >= 0 the
        factor is multiplied by at least 4 / (t (t + a)). For a = -1 that becomes 2 / (e t^2), as
        m <= t.
    The factor of XS, if that side survives, is multiplied by at least its own t. Likewise for YS.
    Any other factor changes only if one of its pieces gains or loses a clique, which is a *growth*.
        That adds (m - 2) log(1 + a / t) + log(1 + a / f) to its log, which has the sign of a. As
        m <= t, and m < t and f >= 2 when a is -1, the first term is at most 1 in size and the
        second log 2. That makes `GROWTH_BOUND`. For a = -1, only the proper subsets of S can have
        a growth.

    Merging two cliques never adds a junction tree, so for a = -1 the change is at most 0.
    """
    x_side, y_side = move.sides[X_SIDE], move.sides[Y_SIDE]
    shared, added = move.about.shared, added_cliques(move)
    with_s = with_xs = with_ys = 0
    for word in range(move.holders.shape[1]):
        nodes = holding_all(move, word, 0, shared)
        with_s += count_bits(nodes)
        with_xs += count_bits(nodes & holding_all(move, word, x_side.start, x_side.size))
        with_ys += count_bits(nodes & holding_all(move, word, y_side.start, y_side.size))
    if not move.about.connecting:  # count the cliques as they would be without XYS
        with_s, with_xs, with_ys = with_s - added, with_xs - 1, with_ys - 1
    with_s = with_s if shared else cliques
    if added < 0:
        growths = min((1 << min(shared, 16)) - 1, cliques)
        return _LOG_TWO - 1 - 2 * logs[with_s] - GROWTH_BOUND * growths, _ROUNDING
    least = 2 * _LOG_TWO - logs[with_s] - logs[with_s + added] - _ROUNDING
    return least + x_side.survives * logs[with_xs] + y_side.survives * logs[with_ys], math.inf
