"""The tables that moves are drawn from, and how they follow the edges with most error."""

from collections import Counter
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, no_edges
from paralleldg.graphs.pairs import edges_at
from paralleldg.models.augmented.base import fixed_part
from paralleldg.models.gaussian import GaussianModel
from paralleldg.models.pseudo import overlooked_pairs
from paralleldg.samplers.tempered.scouts import Look, Scouts
from paralleldg.samplers.tempered.state import Tuning, standing_of
from paralleldg.samplers.tempered.trades import LONGEST

_DIRECTED = 0.85  # of the weight goes by error, and the rest by uncertainty
_ERROR_POWER = 2.6  # above the variance's 2, since the worst edge decides when a run ends
_MEMORY = 0.5  # of the weight by error is kept from earlier rounds
_TRADING = 0.15  # of the informed moves are trades, once some have proved useful
# The share of the informed pairs for correlated residuals, and their least standard errors.
_OVERLOOKED, _OVERLOOKED_ERRORS = 0.1, 3.5
_TRADED_PAIRS = 1000  # only the pairs with most error are traded
_WORK_PER_TRADE = 1_000_000  # a round's work buys one new trade for so much

Trade: TypeAlias = tuple[tuple[int, ...], tuple[int, ...], bool]
"""The pairs on each side, and whether it adds before it deletes."""


class Effort:
    def __init__(self, first: Tuning, order: int, rng: Generator) -> None:
        self._first, self._order, self._rng = first, order, rng
        self._pairs, self._need = np.empty(0, np.intp), np.empty(0)
        self._trades: list[Trade] = []

    def directed(self, scouts: Scouts, look: Look) -> Tuning:
        """Return the scouts' tuning, with its tables moved towards what `look` left unsure."""
        pairs, probability, error, _ = look.summary
        doubt = np.sqrt(probability * (1 - probability))
        if not error.any():
            return scouts.tuning
        need = (1 - _MEMORY) * _normalised(error**_ERROR_POWER)
        _, known, earlier = np.intersect1d(pairs, self._pairs, True, return_indices=True)
        need[known] += _MEMORY * self._need[earlier]
        self._pairs, self._need = pairs, _normalised(need)
        weight = _DIRECTED * self._need + (1 - _DIRECTED) * _normalised(doubt)
        ends, partners = edges_at(pairs, self._order), self._first.pairs
        listed = np.vstack([ends[_table(weight, 4 * len(partners))], partners])
        listed = np.vstack([listed, _overlooked(scouts, len(listed))])
        hubs = _table(self._hub_weights(ends, probability, weight), 8 * self._order)
        return self._with_trades(scouts.tuning._replace(hubs=hubs, pairs=listed), scouts, look)

    def _hub_weights(self, ends: Array, probability: Array, weight: Array) -> Array:
        """A hub toggles its neighbours, so a vertex passes weight on to its own."""
        own = np.bincount(ends.ravel(), weight.repeat(2), self._order)
        passed = np.bincount(
            ends.ravel(), (own[ends[:, ::-1]] * probability[:, None]).ravel(), self._order
        )
        return np.asarray(_normalised(own) + _normalised(passed) + 0.1 / self._order)

    def _with_trades(self, tuning: Tuning, scouts: Scouts, look: Look) -> Tuning:
        """Keep the trades that were taken, by their use to unsure edges, and add new ones."""
        taken = sum(walker.state.menu.trades.taken for walker in scouts.walkers)
        rates = taken / np.bincount(tuning.trade_picks, minlength=len(tuning.trade_ends)).clip(1)
        need = dict(zip(self._pairs.tolist(), self._need.tolist(), strict=True))
        proven = {
            trade: np.sqrt(rate) * sum(need.get(pair, 0.0) for pair in trade[0] + trade[1])
            for trade, rate in zip(self._trades, rates, strict=False)
            if rate
        }
        weights = dict.fromkeys(proven, 0.0)
        for share, group in ((0.75, proven), (0.25, self._new_trades(look))):
            total = sum(group.values()) or 1
            for trade, weight in group.items():
                weights[trade] = weights.get(trade, 0.0) + share * weight / total
        if not any(weights.values()):
            return tuning
        self._trades = list(weights)
        ends, shapes = np.zeros((len(weights), LONGEST), np.intp), np.zeros((len(weights), 3), int)
        for index, (first, second, adds_first) in enumerate(weights):
            shapes[index] = len(first), len(first + second), adds_first
            ends[index, : len(first + second)] = first + second
        shares = self._first.shares + np.array([0, -1, 1, 0, 0]) * _TRADING * self._first.shares[1]
        return tuning._replace(
            trade_ends=edges_at(ends.ravel(), self._order).reshape(-1, LONGEST, 2),
            trade_shapes=shapes,
            trade_picks=_table(np.array(list(weights.values())), 4 * len(weights)),
            shares=shares,
        )

    def _new_trades(self, look: Look) -> Counter[Trade]:
        """Take a graph with an unsure edge and one without; trade what differs along with it."""
        rng, found = self._rng, Counter[Trade]()
        chosen = np.sort(np.argsort(-self._need, kind="stable")[:_TRADED_PAIRS])
        pairs, count = self._pairs[chosen], min(2000, 20 + look.work // _WORK_PER_TRADE)
        ends, draws = edges_at(pairs, self._order), np.vstack([t.draws(pairs) for t in look.trails])
        by_pair = np.packbits(draws.T, axis=1)
        for pair, tries in Counter(_table(self._need[chosen], count).tolist()).items():
            having, lacking = np.flatnonzero(draws[:, pair]), np.flatnonzero(~draws[:, pair])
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


def _overlooked(scouts: Scouts, others: int) -> Array:
    """Return a table of the pairs that a scout's graph explains worst."""
    model = fixed_part(scouts.model)
    if not isinstance(model, GaussianModel):
        return no_edges()
    edges = standing_of(scouts.walkers[0].state, 1)[0][0]
    pairs, errors = overlooked_pairs(model, edges, _OVERLOOKED_ERRORS)
    size = int(_OVERLOOKED * others)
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
