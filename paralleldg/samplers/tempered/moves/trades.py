"""Trades: moves that replace one set of edges by another, passing over the graphs between.

A listed trade has two *sides*, each a set of edges. If the graph has all of one side and none of
the other, the sides change places. Doing that twice restores the graph, so the proposal is
symmetric.

The move goes edge by edge, through the graph that has neither side or the one that has both. The
move is refused unless that middle graph is decomposable too, and its reverse passes through the
same one. Between two nested decomposable graphs some edge can always be toggled (Frydenberg and
Lauritzen 1989). So taking any legal edge next arrives whenever the graph aimed at is decomposable.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, fields, wide
from paralleldg.graphs.bitsets import has_bit
from paralleldg.graphs.draws import accepts, below
from paralleldg.graphs.dynamic import Graph, common_neighbours, is_legal, toggle_edge
from paralleldg.jit import inline, routine
from paralleldg.models.priors import edge_cost
from paralleldg.models.scores import Score
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.moves.any_graph import free_trade
from paralleldg.samplers.tempered.moves.decomposable import RungTarget, log_ratio_of
from paralleldg.samplers.tempered.moves.gains import edge_gain
from paralleldg.samplers.tempered.replicas import Replica, count_change

LONGEST = 24  # the most edges in a trade, on both sides together
_TOGGLE = fields(first="i4", second="i4", is_bridge="i4")


class Trades(NamedTuple):
    """The listed trades of one chain, as the kernel takes them.

    Trade t has the sides ends[t, :middle] and ends[t, middle:size].
    """

    ends: Array  # (trades, LONGEST, 2)
    shapes: Array  # (trades, 3): middle, size, and whether it adds before it deletes
    picks: Array  # each trade, as often as its weight
    taken: Array  # how often each was accepted
    journal: Array  # scratch: the edges of the move, in the order in which they are toggled


def new_trades(ends: Array, shapes: Array, picks: Array) -> Trades:
    """Return the trades in the kernel's types, with none counted as accepted yet."""
    tables = np.ascontiguousarray(ends, np.uint16), np.ascontiguousarray(shapes, np.uint8)
    taken = np.zeros(len(ends), np.int64)
    journal = np.zeros(LONGEST, _TOGGLE)
    return Trades(*tables, np.ascontiguousarray(picks, np.int32), taken, journal)


@inline
def _has(bits: Array, trades: Trades, trade: int, slot: int) -> bool:
    """Tell whether the graph has the edge in this slot of the trade."""
    return has_bit(bits, wide(trades.ends[trade, slot, 0]), wide(trades.ends[trade, slot, 1]))


@inline
def _applies(bits: Array, trades: Trades, trade: int) -> bool:
    """Tell whether the graph has all of one side of the trade and none of the other.

    This relies on the first side never being empty.
    """
    leading = _has(bits, trades, trade, 0)
    middle = trades.shapes[trade, 0]
    slot = 1
    size = trades.shapes[trade, 1]
    while slot < size and _has(bits, trades, trade, slot) == (leading == (slot < middle)):
        slot += 1
    return bool(slot == size)


@inline
def _list_edges(bits: Array, trades: Trades, trade: int) -> tuple[int, int]:
    """Copy the trade's edges to the journal, with the side that is toggled first in front.

    Return the number of edges on that side, and the number in the whole trade.
    """
    front = 0
    size = wide(trades.shapes[trade, 1])
    back = size - 1
    adds_first = trades.shapes[trade, 2] != 0
    for slot in range(size):
        leads = _has(bits, trades, trade, slot) != adds_first
        entry = trades.journal[front if leads else back]
        entry.first, entry.second = trades.ends[trade, slot, 0], trades.ends[trade, slot, 1]
        front = front + leads
        back = back - (not leads)
    return front, size


@inline
def _bring_forward(
    graph: Graph, score: Score, journal: Array, done: int, end: int, largest: int
) -> int:
    """Find an edge in journal[done:end] that can be toggled, and swap it into slot `done`.

    Return the number of its ends' common neighbours, which are left in `score.vertices`. Return -1
    if no edge can be toggled. `largest` is the cap on the size of a clique.
    """
    for slot in range(done, end):
        first, second = wide(journal[slot].first), wide(journal[slot].second)
        shared = common_neighbours(graph, first, second, score.vertices)
        if shared + 2 <= largest and is_legal(graph, score.vertices, shared, first, second):
            journal[slot].first, journal[slot].second = journal[done].first, journal[done].second
            journal[done].first, journal[done].second = first, second
            journal[done].is_bridge = shared == 0
            return shared
    return -1


@inline
def _toggle(graph: Graph, journal: Array, slot: int) -> None:
    """Toggle the edge in this slot of the journal."""
    entry = journal[slot]
    toggle_edge(graph, wide(entry.first), wide(entry.second), entry.is_bridge != 0)


@inline
def _decomposable_trade(
    replica: Replica,
    target: RungTarget,
    score: Score,
    rng: Generator,
    journal: Array,
    front: int,
    size: int,
) -> bool:
    """Make one trade by a Metropolis step, undoing it if refused. Return whether it was accepted.

    The trade has been written to `journal` by `_list_edges`, which returned `front` and `size`.
    """
    graph = replica.graph
    gain = 0.0
    cost = 0.0
    growth = 0
    done = 0
    while done < size:
        end = front if done < front else size
        shared = _bring_forward(graph, score, journal, done, end, target.prior.max_clique)
        if shared < 0:
            break
        first, second = wide(journal[done].first), wide(journal[done].second)
        sign = -1 if has_bit(graph.bits, first, second) else 1
        gain += sign * edge_gain(target.gains, score, shared, first, second)
        cost = cost + sign * edge_cost(target.prior, first, second)
        growth = growth + sign
        _toggle(graph, journal, done)
        done += 1
    target.gains.spent.work += constants.TRADE_WORK * (done + 1)
    if done == size and accepts(rng, log_ratio_of(target, gain, cost, growth)):
        count_change(replica.totals, gain, cost, growth)
        return True
    for slot in range(done - 1, -1, -1):
        _toggle(graph, journal, slot)
    return False


@routine
def try_trades(
    replica: Replica,
    target: RungTarget,
    score: Score,
    rng: Generator,
    trades: Trades,
    count: int,
    pseudo_power: float | None,
) -> int:
    """Draw `count` trades by their weights, and try each that applies. Return how many succeed."""
    accepted = 0
    for _ in range(count):
        trade = wide(trades.picks[below(rng, len(trades.picks))])
        if not _applies(replica.graph.bits, trades, trade):
            continue
        front, size = _list_edges(replica.graph.bits, trades, trade)
        if pseudo_power is None:
            is_taken = _decomposable_trade(replica, target, score, rng, trades.journal, front, size)
        else:
            is_taken = free_trade(replica, target, score, rng, trades.journal, size)
        trades.taken[trade] += is_taken
        accepted += is_taken
    return accepted
