"""Proposal adaptation: aiming the moves at the edges with the most Monte Carlo error.

Three proposal tables are adapted. A *hub* is a vertex, two of whose neighbours are toggled. An
*informed pair* is toggled itself. A *trade* replaces one set of edges by another. An entry's weight
is the number of times that it appears in its table.
"""

from collections import Counter
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, no_edges
from paralleldg.graphs.pairs import edges_at
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.ensemble import TemperedEnsemble
from paralleldg.samplers.tempered.moves.trades import LONGEST
from paralleldg.samplers.tempered.state import Tuning
from paralleldg.samplers.tuning.ensemble import PilotRound

Trade: TypeAlias = tuple[tuple[int, ...], tuple[int, ...], bool]
"""A trade: the indices of the pairs on each side, and whether it adds before it deletes."""


class ProposalAdaptation:
    """Rebuilds the proposal tables after each pilot round, remembering the earlier rounds.

    A pair's *need* is its share of a power of the Monte Carlo errors, smoothed over the rounds.
    """

    def __init__(self, first: Tuning, order: int, rng: Generator) -> None:
        self._first = first
        self._order = order
        self._rng = rng
        self._pairs = np.empty(0, np.intp)
        self._need = np.empty(0)
        self._trades: list[Trade] = []

    def directed(self, pilots: TemperedEnsemble, latest: PilotRound) -> Tuning:
        """Return the pilots' tuning, with its tables aimed at the edges that `latest` left unsure.

        The informed pairs of the first tuning always stay in the table. If no edge has any error,
        the tuning is returned unchanged.
        """
        pairs, probability, error, _ = latest.summary
        doubt = np.sqrt(probability * (1 - probability))
        if not error.any():
            return pilots.tuning
        need = (1 - constants.ERROR_MEMORY) * _normalised(error**constants.ERROR_POWER)
        _, known, earlier = np.intersect1d(pairs, self._pairs, True, return_indices=True)
        need[known] += constants.ERROR_MEMORY * self._need[earlier]
        self._pairs = pairs
        self._need = _normalised(need)
        share = constants.DIRECTED_SHARE
        weight = share * self._need + (1 - share) * _normalised(doubt)
        ends = edges_at(pairs, self._order)
        partners = self._first.pairs
        listed = np.vstack([ends[_table(weight, 4 * len(partners))], partners])
        listed = np.vstack([listed, _overlooked(pilots, len(listed))])
        hubs = _table(self._hub_weights(ends, probability, weight), 8 * self._order)
        return self._with_trades(pilots.tuning._replace(hubs=hubs, pairs=listed), pilots, latest)

    def _hub_weights(self, ends: Array, probability: Array, weight: Array) -> Array:
        """Return each vertex's weight as a hub, from the weights of the pairs in `ends`.

        A vertex takes the weight of its own pairs. A hub move toggles two neighbours of the hub, so
        a vertex also passes that weight on to its likely neighbours. Every vertex gets a small
        weight besides.
        """
        own = np.bincount(ends.ravel(), weight.repeat(2), self._order)
        passed = np.bincount(
            ends.ravel(), (own[ends[:, ::-1]] * probability[:, None]).ravel(), self._order
        )
        return np.asarray(_normalised(own) + _normalised(passed) + 0.1 / self._order)

    def _with_trades(self, tuning: Tuning, pilots: TemperedEnsemble, latest: PilotRound) -> Tuning:
        """Return the tuning with a new table of trades: those that were accepted, and new ones.

        An accepted trade is weighted by how often it succeeded and by the need of its pairs. Trades
        take their share of the moves from the informed pairs.
        """
        taken = sum(walker.state.proposals.trades.taken for walker in pilots.walkers)
        rates = taken / np.bincount(tuning.trade_picks, minlength=len(tuning.trade_ends)).clip(1)
        need = dict(zip(self._pairs.tolist(), self._need.tolist(), strict=True))
        proven = {
            trade: np.sqrt(rate) * sum(need.get(pair, 0.0) for pair in trade[0] + trade[1])
            for trade, rate in zip(self._trades, rates, strict=False)
            if rate
        }
        weights = dict.fromkeys(proven, 0.0)
        for share, group in ((0.75, proven), (0.25, self._new_trades(latest))):
            total = sum(group.values()) or 1
            for trade, weight in group.items():
                weights[trade] = weights.get(trade, 0.0) + share * weight / total
        if not any(weights.values()):
            return tuning
        self._trades = list(weights)
        ends = np.zeros((len(weights), LONGEST), np.intp)
        shapes = np.zeros((len(weights), 3), int)
        for index, (first, second, adds_first) in enumerate(weights):
            shapes[index] = len(first), len(first + second), adds_first
            ends[index, : len(first + second)] = first + second
        moved = np.array([0, -1, 1, 0, 0]) * constants.TRADE_SHARE * self._first.shares[1]
        return tuning._replace(
            trade_ends=edges_at(ends.ravel(), self._order).reshape(-1, LONGEST, 2),
            trade_shapes=shapes,
            trade_picks=_table(np.array(list(weights.values())), 4 * len(weights)),
            shares=self._first.shares + moved,
        )

    def _new_trades(self, latest: PilotRound) -> Counter[Trade]:
        """Find candidate trades in a round's graphs, and count how often each is found.

        Each attempt takes a pair by its need, one logged graph with that edge, and one without. The
        trade is made of the edges that differ between the two and are correlated with that edge.
        The threshold on the correlation is random, and tends to be lower for the edges at one of
        the pair's ends.
        """
        rng = self._rng
        candidates = Counter[Trade]()
        chosen = np.sort(np.argsort(-self._need, kind="stable")[: constants.TRADED_PAIRS])
        pairs = self._pairs[chosen]
        count = min(2000, 20 + latest.work // constants.WORK_PER_NEW_TRADE)
        ends = edges_at(pairs, self._order)
        draws = np.vstack([t.draws(pairs) for t in latest.traces])
        by_pair = np.packbits(draws.T, axis=1)
        for pair, tries in Counter(_table(self._need[chosen], count).tolist()).items():
            having = np.flatnonzero(draws[:, pair])
            lacking = np.flatnonzero(~draws[:, pair])
            if not (len(having) and len(lacking)):
                continue
            correlations = _correlations(by_pair, pair, len(draws))
            for one, other in zip(
                rng.choice(having, tries), rng.choice(lacking, tries), strict=True
            ):
                differing = np.flatnonzero(draws[one] != draws[other])
                at_one_end = (ends[differing] == ends[pair, rng.integers(2)]).any(axis=1)
                least = np.where(at_one_end, rng.uniform(0.05, 0.4), rng.uniform(0.2, 1.2))
                traded = differing[correlations[differing] > least]
                if 2 <= len(traded) <= LONGEST:
                    first, second = (
                        tuple(pairs[traded[draws[k, traded]]].tolist()) for k in (one, other)
                    )
                    candidates[first, second, bool(second) and rng.random() < 0.2] += 1
        return candidates


def _overlooked(pilots: TemperedEnsemble, others: int) -> Array:
    """Return a table of the absent edges that the first pilot chain's graph explains worst.

    `others` is the length of the table that these entries will join. The result is empty if the
    model cannot find such pairs.
    """
    found = pilots.model.fixed.overlooked_pairs(pilots.graphs()[0], constants.OVERLOOKED_ERRORS)
    if found is None:
        return no_edges()
    pairs, errors = found
    if not len(pairs):
        return pairs
    size = min(int(constants.OVERLOOKED_SHARE * others), 50 * len(pairs))
    return np.asarray(pairs[_table(errors.clip(max=6) ** 4, size)])


def _correlations(by_pair: Array, pair: int, draws: int) -> Array:
    """Return the absolute correlation of each pair's edge indicator with that of `pair`.

    `by_pair` has a row for each pair, of `draws` packed bits.
    """
    means = np.bitwise_count(by_pair).sum(axis=1) / draws
    both = np.bitwise_count(by_pair & by_pair[pair]).sum(axis=1) / draws
    deviations = np.sqrt(means * (1 - means)).clip(1e-9)
    return np.asarray(np.abs(both - means * means[pair]) / deviations / deviations[pair])


def _normalised(weights: Array) -> Array:
    """Return the weights scaled to sum to 1, or all zeros if they sum to 0."""
    return np.asarray(weights / (weights.sum() or 1))


def _table(weights: Array, size: int) -> Array:
    """Return `size` indices into `weights`, each about as often as its weight asks."""
    cumulative = np.cumsum(weights)
    return np.asarray(np.searchsorted(cumulative, (np.arange(size) + 0.5) / size * cumulative[-1]))
