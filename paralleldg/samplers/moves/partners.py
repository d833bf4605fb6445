"""A fixed table of each vertex's strongest partners, which informs proposals.

The *partners* of a vertex are the `_PARTNERS` others with the largest marginal Bayes factors for an
edge to it. The table depends on the model alone, and not on the current graph.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from paralleldg.arrays import Array, fields
from paralleldg.jit import kernel
from paralleldg.models.base import Model
from paralleldg.models.scores import Score, pair_gain

_PARTNERS = 8
_LARGEST_LOG_WEIGHT = 600.0  # keeps sums of weights finite; the acceptance step corrects it
_PAIR = fields(vertex="i4", partner="i4", weight="f8")


class Partners(NamedTuple):
    """The pairs in which either vertex is a partner of the other, with their weights.

    Every pair stands twice, once for each end, sorted by `vertex`. A pair's weight is its Bayes
    factor over that of a typical pair.
    """

    pairs: Array
    starts: Array  # vertex v has pairs[starts[v] : starts[v + 1]]

    def ends(self) -> Array:
        return np.column_stack([self.pairs["vertex"], self.pairs["partner"]])


_TABLES: WeakKeyDictionary[Model, Partners] = WeakKeyDictionary()


def partners_of(model: Model) -> Partners:
    """Return a model's table of partners, which is built once and shared by its chains."""
    if model not in _TABLES:
        _TABLES[model] = _build(model)
    return _TABLES[model]


def share_partners(source: Model, model: Model) -> Model:
    """Give `model` the table of `source`, a model of the same data, and return `model`.

    A sampler is exact with any fixed table.
    """
    _TABLES[model] = partners_of(source)
    return model


def _build(model: Model) -> Partners:
    """Score every pair of vertices, and build the table from each vertex's strongest.

    The typical Bayes factor is the median, over vertices, of the one that stands two thirds of the
    way down a vertex's ranking.
    """
    order = model.order
    score = model.new_score()
    gains, typical = np.zeros(order), np.zeros(order)
    pair_gains: dict[tuple[int, int], float] = {}
    for vertex in range(order):
        _pair_gains(score, vertex, gains)
        places = min(_PARTNERS, order - 1) - 1, (order - 1) * 2 // 3
        weakest, typical[vertex] = (-np.partition(-gains, place)[place] for place in places)
        strong = np.flatnonzero(gains >= weakest)
        for partner in strong[np.argsort(-gains[strong], kind="stable")[:_PARTNERS]].tolist():
            pair_gains[vertex, partner] = pair_gains[partner, vertex] = gains[partner]
    pairs = np.array([(*pair, gain) for pair, gain in sorted(pair_gains.items())], _PAIR)
    pairs["weight"] = np.exp((pairs["weight"] - np.median(typical)).clip(max=_LARGEST_LOG_WEIGHT))
    return Partners(pairs, np.searchsorted(pairs["vertex"], np.arange(order + 1)))


@kernel
def _pair_gains(score: Score, vertex: int, gains: Array) -> None:
    """Fill `gains` with the log Bayes factor of an edge from `vertex` to each other vertex."""
    for other in range(len(gains)):
        gains[other] = -np.inf if other == vertex else pair_gain(score, other, vertex)
