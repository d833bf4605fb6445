"""The tables that moves are drawn from, and how they follow the edges with most error."""

from collections import Counter
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, no_edges
from paralleldg.graphs.pairs import edges_at
from paralleldg.models.augmented.base import fixed_part
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.pseudo import overlooked_pairs
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.burn_in.pilots import PilotChains, PilotRound
from paralleldg.samplers.tempered.moves.trades import LONGEST
from paralleldg.samplers.tempered.state import Tuning, replica_graphs_of

Trade: TypeAlias = tuple[tuple[int, ...], tuple[int, ...], bool]
"""The pairs on each side, and whether it adds before it deletes."""


class ProposalAdaptation:
    def __init__(self, first: Tuning, order: int, rng: Generator) -> None:
        self._first = first
        self._order = order
        self._rng = rng
        self._pairs = np.empty(0, np.intp)
        self._need = np.empty(0)
        self._trades: list[Trade] = []

    def directed(self, pilots: PilotChains, latest: PilotRound) -> Tuning:
        """Return the pilots' tuning, with its tables moved towards what `look` left unsure."""
        pairs, probability, error, _ = latest.summary
        doubt = np.sqrt(probability * (1 - probability))
        if not error.any():
            return pilots.tuning
        need = (1 - constants.ERROR_MEMORY) * _normalised(error**constants.ERROR_POWER)
        _, known, earlier = np.intersect1d(pairs, self._pairs, True, return_indices=True)
        need[known] += constants.ERROR_MEMORY * self._need[earlier]
        self._pairs = pairs
        self._need = _normalised(need)
        weight = constants.DIRECTED_SHARE * self._need + (
            1 - constants.DIRECTED_SHARE
        ) * _normalised(doubt)
        ends = edges_at(pairs, self._order)
        partners = self._first.pairs
        listed = np.vstack([ends[_table(weight, 4 * len(partners))], partners])
        listed = np.vstack([listed, _overlooked(pilots, len(listed))])
        hubs = _table(self._hub_weights(ends, probability, weight), 8 * self._order)
        return self._with_trades(pilots.tuning._replace(hubs=hubs, pairs=listed), pilots, latest)

    def _hub_weights(self, ends: Array, probability: Array, weight: Array) -> Array:
        """A hub toggles its neighbours, so a vertex passes weight on to its own."""
        own = np.bincount(ends.ravel(), weight.repeat(2), self._order)
        passed = np.bincount(
            ends.ravel(), (own[ends[:, ::-1]] * probability[:, None]).ravel(), self._order
        )
        return np.asarray(_normalised(own) + _normalised(passed) + 0.1 / self._order)

    def _with_trades(self, tuning: Tuning, pilots: PilotChains, latest: PilotRound) -> Tuning:
        """Keep the trades that were taken, by their use to unsure edges, and add new ones."""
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
        shares = (
            self._first.shares
            + np.array([0, -1, 1, 0, 0]) * constants.TRADE_SHARE * self._first.shares[1]
        )
        return tuning._replace(
            trade_ends=edges_at(ends.ravel(), self._order).reshape(-1, LONGEST, 2),
            trade_shapes=shapes,
            trade_picks=_table(np.array(list(weights.values())), 4 * len(weights)),
            shares=shares,
        )

    def _new_trades(self, latest: PilotRound) -> Counter[Trade]:
        """Take a graph with an unsure edge and one without; trade what differs along with it."""
        rng = self._rng
        found = Counter[Trade]()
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
            link = _correlations(by_pair, pair, len(draws))
            for one, other in zip(
                rng.choice(having, tries), rng.choice(lacking, tries), strict=True
            ):
                differing = np.flatnonzero(draws[one] != draws[other])
                at_one_end = (ends[differing] == ends[pair, rng.integers(2)]).any(axis=1)
                least = np.where(at_one_end, rng.uniform(0.05, 0.4), rng.uniform(0.2, 1.2))
                traded = differing[link[differing] > least]
                if 2 <= len(traded) <= LONGEST:
                    first, second = (
                        tuple(pairs[traded[draws[k, traded]]].tolist()) for k in (one, other)
                    )
                    found[first, second, bool(second) and rng.random() < 0.2] += 1
        return found


def _overlooked(pilots: PilotChains, others: int) -> Array:
    """Return a table of the pairs that a pilot's graph explains worst."""
    model = fixed_part(pilots.model)
    if not isinstance(model, GaussianModel):
        return no_edges()
    edges = replica_graphs_of(pilots.walkers[0].state, 1)[0][0]
    pairs, errors = overlooked_pairs(model, edges, constants.OVERLOOKED_ERRORS)
    size = int(constants.OVERLOOKED_SHARE * others)
    return (
        np.asarray(pairs[_table(errors.clip(max=6) ** 4, min(size, 50 * len(pairs)))])
        if len(pairs)
        else pairs
    )


def _correlations(by_pair: Array, pair: int, draws: int) -> Array:
    """Return the size of each row's correlation with one, for rows of packed bits."""
    means = np.bitwise_count(by_pair).sum(axis=1) / draws
    both = np.bitwise_count(by_pair & by_pair[pair]).sum(axis=1) / draws
    deviations = np.sqrt(means * (1 - means)).clip(1e-9)
    return np.asarray(np.abs(both - means * means[pair]) / deviations / deviations[pair])


def _normalised(weights: Array) -> Array:
    return np.asarray(weights / (weights.sum() or 1))


def _table(weights: Array, size: int) -> Array:
    """Return `size` indices, each about as often as its weight asks."""
    cumulative = np.cumsum(weights)
    return np.asarray(np.searchsorted(cumulative, (np.arange(size) + 0.5) / size * cumulative[-1]))
