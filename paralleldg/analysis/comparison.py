"""`paralleldg.compare`: how the networks of two independent groups differ."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from paralleldg.analysis.arguments.checks import require_sense
from paralleldg.analysis.comparability import comparable
from paralleldg.analysis.summaries.associations import local_correlations
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.analysis.summaries.weights import TAILS
from paralleldg.arrays import Array, Edges
from paralleldg.errors import warn
from paralleldg.graphs.pairs import edges_at, pair_count, pairs_of

_FEWEST_WITH_EDGE = 100
_DRAWS, _BLOCK = 2_000, 2_000  # of a difference; and the pairs that are drawn at a time


def compare(a: Any, b: Any, *, min_probability: float = 0.0) -> pd.DataFrame:
    """Return each pair's partial correlation in `a` less that in `b`, the clearest first.

    Args:
        a: A posterior, a folder of results, a saved posterior, or a table to sample by default.
        b: Likewise, for other rows of the same variables.
        min_probability: Leave out the pairs that are less likely an edge in both groups.

    Returns:
        `source` and `target`; the partial correlations `a` and `b`; their `difference`, with its
        95% interval from `lower` to `upper`; `sign_probability`, that the difference has that sign
        and is not zero; whether the edge is `settled` in both; and `decomposability`, if
        that forced it in or shut it out in either group, which can make a false difference.
    """
    require_sense(min_probability=min_probability)
    table = _differences(*comparable(a, b), min_probability)
    if marked := (table["decomposability"].notna() & (table["lower"] * table["upper"] > 0)).sum():
        message = (
            f"{marked} of the clear differences may be due to decomposability alone, and are "
            "marked. Compare runs of --sampler mpl too."
        )
        warn(message)
    return table


def _pairs_in(group: Estimates, ends: Edges, labels: list[str]) -> Array:
    """`ends` are places among `labels`, which the group may have in another order."""
    places = {label: place for place, label in enumerate(group.labels)}
    return pairs_of(np.sort(np.array([places[label] for label in labels])[ends]), len(labels))


class _Side:
    """One group's partial correlations, for the pairs that are compared."""

    def __init__(self, group: Estimates, pairs: Array) -> None:
        self._group = group
        self._pairs = pairs
        self.estimates, self._draws = group.parameters.weights.at(pairs)
        self.sizes = np.diff(self._draws.indptr)  # how many draws have each edge
        self.is_likely = self.sizes > self._draws.shape[0] / 2

    def draw(self, chosen: Array, is_needed: Array, rng: Generator) -> Array:
        """Return draws over all graphs, and draws given the edge.

        Where the second are needed and the chains hardly had the edge, Fisher's law stands in.
        """
        draws = self._draws[:, chosen]
        sizes = self.sizes[chosen]
        model = self._group.parameters.gaussian
        slots = draws.indptr[:-1] + (rng.random((_DRAWS, 1)) * sizes).astype(int)
        if_edge = np.append(draws.data, 0.0)[np.where(sizes > 0, slots, -1)]
        is_rare = is_needed[chosen] & (sizes < _FEWEST_WITH_EDGE)
        ends = edges_at(self._pairs[chosen[is_rare]], model.order)
        centres = np.arctanh(local_correlations(model, ends, self._group.edges_above(0.5)))
        spread = (model.delta + model.observations) ** -0.5
        if_edge[:, is_rare] = np.tanh(rng.normal(centres, spread, (_DRAWS, len(ends))))
        return np.array([draws.toarray()[rng.permutation(_DRAWS) % draws.shape[0]], if_edge])


def _difference(first: _Side, second: _Side) -> tuple[Array, Array, Array]:
    """Return the intervals, and the probabilities of the estimates' signs.

    A group with few rows may miss a weak edge that the other finds. So a difference must also hold
    given that both have the edge.
    """
    rng = np.random.default_rng(0)
    estimates = first.estimates - second.estimates
    lower, upper, agreeing = np.zeros((3, len(estimates)))
    drawn = np.flatnonzero(first.sizes + second.sizes)
    for pairs in np.split(drawn, range(_BLOCK, len(drawn), _BLOCK)):
        both = first.draw(pairs, second.is_likely, rng) - second.draw(pairs, first.is_likely, rng)
        ends = np.vstack([*np.quantile(both, TAILS, axis=1), estimates[pairs]])
        lower[pairs], upper[pairs] = ends.min(axis=0), ends.max(axis=0)
        agreeing[pairs] = (both * np.sign(estimates[pairs]) > 0).mean(axis=1).min(axis=0)
    return lower, upper, agreeing


def _differences(first: Estimates, second: Estimates, min_probability: float) -> pd.DataFrame:
    labels = first.labels
    order = len(first.labels)
    pairs = np.arange(pair_count(order))
    if min_probability > 0:
        likely = (
            _pairs_in(first, g.edges_above(min_probability), g.labels) for g in (first, second)
        )
        pairs = np.union1d(*likely)
    ends = edges_at(pairs, order)
    theirs = _pairs_in(second, ends, labels)
    sides = _Side(first, pairs), _Side(second, theirs)
    (a, b) = (side.estimates for side in sides)
    (lower, upper, agreeing) = _difference(*sides)
    source, target = np.array(labels, object)[ends.T]
    columns: dict[str, Any] = {
        "source": source,
        "target": target,
        "a": a,
        "b": b,
        "difference": a - b,
    }
    columns |= {"lower": lower, "upper": upper, "sign_probability": agreeing}
    columns["settled"] = first.is_settled(pairs) & second.is_settled(theirs)
    marks = zip(
        first.decomposability.marks(pairs), second.decomposability.marks(theirs), strict=True
    )
    columns["decomposability"] = np.array([ours or other for ours, other in marks], object)
    ranked = np.lexsort((-np.abs(a - b), -agreeing))
    return pd.DataFrame({name: column[ranked] for name, column in columns.items()})
