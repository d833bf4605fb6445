"""Permutation tests of whether groups differ: in their networks, in each pair, and in strength.

An array of `values` has the shape (1 + shuffles, groups, quantities). It begins with the groups as
they were observed, and `shuffling.py` gives the rest.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.estimates.shuffling import Shuffler
from paralleldg.graphs.pairs import edges_at, pair_count, pairs_of
from paralleldg.models.kinds import ModelData

LEVEL = 0.05  # the chance that alike networks are said to differ
MOST_VALUES = 300_000  # partial correlations in all groups, which are held for every shuffle
_FEWEST_SHUFFLES, _MOST_SHUFFLES = 199, 999
_AFFORDABLE = 4e8  # cells that are shuffled, with a partial correlation counting as ten
_SHARE_FOR_EDGES = 0.25  # of the tests' weight, which goes to the common network's edges alone
_STRIKING = 3.0  # standard errors, beyond which a pair joins the graph of the regressions


class Contrasts(NamedTuple):
    """For each of some quantities, the two groups that differ most clearly in it."""

    first: Array  # the index of a group
    second: Array
    in_first: Array  # the quantity's estimate there
    in_second: Array
    lower: Array  # with `upper`, a 95% interval for the first less the second
    upper: Array
    p_value: Array  # allows for the choice of the two groups, but not for other quantities
    differs: Array


class Differences(NamedTuple):
    """The results of all the tests."""

    p_value: float  # of the hypothesis that all the groups have one network
    shuffles: int
    pairs: Contrasts  # in the partial correlation of every pair
    strengths: Contrasts  # in each variable's strength
    overall: Contrasts  # in the sum of the sizes of all edges


def _tail_shares(statistics: Array) -> Array:
    """Return, for each statistic, the share of them all that are at least as large."""
    _, places, counts = np.unique(-statistics.ravel(), return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() / statistics.size)[places].reshape(statistics.shape))


def discoveries(p_values: Array, rate: float) -> Array:
    """Flag the p-values that Benjamini and Hochberg's rule accepts at a false discovery rate."""
    ordered = np.sort(p_values)
    passing = ordered[ordered <= rate * np.arange(1, len(ordered) + 1) / len(ordered)]
    return np.asarray(p_values <= passing.max(initial=-1.0))


class _Test:
    """The differences between groups in some quantities, in units of their spread over shuffles."""

    def __init__(self, values: Array, inflations: Array | float = 1.0) -> None:
        """`inflations` multiply the shuffles' variances, to give those of the observed groups."""
        means, variances = values.mean(axis=0), values.var(axis=0).clip(1e-12)
        # A small group has a larger bias, which the shuffles show.
        self._observed = values[0] - (means - means[variances.sum(axis=1).argmin()])
        self.sizes = np.zeros(values[:, 0].shape, np.float32)
        self._groups = np.zeros((2, values.shape[2]), int)
        self._errors = np.zeros(values.shape[2])
        for first, second in itertools.combinations(range(values.shape[1]), 2):
            gaps = values[:, first] - values[:, second] - (means[first] - means[second])
            errors = gaps.std(axis=0)
            sizes = np.abs(gaps) / errors.clip(1e-6)
            both = [first, second]
            factors = np.sqrt(
                (variances * inflations)[both].sum(axis=0) / variances[both].sum(axis=0)
            )
            sizes[0], errors = sizes[0] / factors, errors * factors
            is_clearest = sizes[0] >= self.sizes[0]
            self._groups[:, is_clearest] = [[first], [second]]
            self._errors[is_clearest] = errors[is_clearest]
            np.maximum(self.sizes, sizes, out=self.sizes)
        self._varies = self._errors > 1e-6
        self.p_values = np.ones(self.sizes.shape, np.float32)
        self.p_values[:, self._varies] = _tail_shares(self.sizes[:, self._varies])

    def overall_p_value(self, weights: Array, other: Array) -> float:
        """Test all the quantities at once, for many small differences and for a few large ones.

        The first is a sum of squares, and the second is Simes's test. `other` has each shuffle's
        p-value in a third test. The shuffles also give the law of the smallest of the three.
        """
        simes = np.sort(self.p_values / weights) / np.arange(1, len(weights) + 1)
        many, few = _tail_shares(self.sizes**2 @ weights), _tail_shares(-simes.min(axis=1))
        return float(_tail_shares(-np.min([many, few, other], axis=0) - 1e-6 * (many + few))[0])

    def contrasts(self, rate: float, may_differ: bool, weights: Array | float = 1.0) -> Contrasts:
        """Return the results. If `may_differ`, they have discoveries at a false discovery rate."""
        ours, theirs = np.take_along_axis(self._observed, self._groups, 0).astype(float)
        chance = self.sizes[:, self._varies]
        margin = self._errors * (np.quantile(chance, 1 - LEVEL) if chance.size else 0.0)
        p_values = self.p_values[0].astype(float)
        differs = (
            discoveries(p_values / weights, rate) & (p_values <= max(rate, LEVEL)) & may_differ
        )
        bounds = ours - theirs - margin, ours - theirs + margin
        return Contrasts(self._groups[0], self._groups[1], ours, theirs, *bounds, p_values, differs)


def _as_correlations(found: Contrasts) -> Contrasts:
    """Convert contrasts from Fisher's z to correlations."""
    middle = (found.in_first + found.in_second) / 2
    lower, upper = (
        np.tanh(middle + gap / 2) - np.tanh(middle - gap / 2) for gap in (found.lower, found.upper)
    )
    ours, theirs = np.tanh(found.in_first), np.tanh(found.in_second)
    return found._replace(in_first=ours, in_second=theirs, lower=lower, upper=upper)


def _as_sizes(found: Contrasts) -> Contrasts:
    """Raise to zero any sum of sizes that the removal of a small group's bias made negative."""
    ours, theirs = found.in_first.clip(0), found.in_second.clip(0)
    lower, upper = np.minimum(found.lower, ours - theirs), np.maximum(found.upper, ours - theirs)
    return found._replace(in_first=ours, in_second=theirs, lower=lower, upper=upper)


def differences(
    groups: Sequence[ModelData],
    is_ranked: bool,
    edges: Edges,
    rate: float,
    seed: int,
    most_shuffles: int = _MOST_SHUFFLES,
) -> Differences:
    """Test whether groups differ. Unless their networks do, no other difference is declared.

    Args:
        groups: Each group's data, with one row for each observation.
        is_ranked: Whether the model is the copula.
        edges: The likely edges of a network that was learned from all the groups together.
        rate: The false discovery rate, among the pairs and among the variables.
        seed: The seed of the shuffles.
        most_shuffles: The number of shuffles, which is lowered for a large table.
    """
    order = groups[0].values.shape[1]
    cost = sum(each.values.size + 10 * pair_count(order) for each in groups)
    shuffles = int(np.clip(_AFFORDABLE // cost // 100 * 100 - 1, _FEWEST_SHUFFLES, None))
    shuffles = min(shuffles, most_shuffles)
    shuffler = Shuffler(groups, is_ranked, edges, np.random.default_rng(seed))
    is_edge = np.isin(np.arange(pair_count(order)), pairs_of(edges, order))
    weights = 1 - _SHARE_FOR_EDGES + _SHARE_FOR_EDGES * is_edge / max(is_edge.mean(), 1e-9)
    weights /= weights.mean()
    test = _Test(values := shuffler.partial_z(edges, shuffles))
    total = _strengths(values, np.flatnonzero(is_edge), order).sum(axis=2, keepdims=True)
    p_value = test.overall_p_value(weights, _Test(total).p_values[:, 0])
    # An edge of only some groups may be missing from the common network. If it were left out of
    # the regressions, the pairs around it would seem to differ too.
    if differ := p_value <= LEVEL:
        if (is_missed := (test.sizes[0] > _STRIKING) & ~is_edge).any():
            edges = np.vstack([edges, edges_at(np.flatnonzero(is_missed), order)])
            values = shuffler.partial_z(edges, shuffles)
        test = _Test(values, shuffler.inflations(edges))
    pairs = _as_correlations(test.contrasts(rate, differ, weights))
    strengths = _strengths(values, np.flatnonzero(is_edge | pairs.differs), order)
    overall = _Test(strengths.sum(axis=2, keepdims=True) / 2).contrasts(LEVEL, differ)
    by_variable = _Test(strengths).contrasts(rate, differ)
    return Differences(p_value, shuffles, pairs, _as_sizes(by_variable), _as_sizes(overall))


def _strengths(values: Array, pairs: Array, order: int) -> Array:
    """Sum the sizes of these pairs' partial correlations at each variable, from their z."""
    strengths = np.zeros((order, *values.shape[:2]))
    sizes = np.moveaxis(np.abs(np.tanh(values[:, :, pairs])), 2, 0)
    for ends in edges_at(pairs, order).T:
        np.add.at(strengths, ends, sizes)
    return np.moveaxis(strengths, 0, 2)
