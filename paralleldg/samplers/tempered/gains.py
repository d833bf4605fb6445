"""What an edge adds to the log likelihood, behind a cache that all the rungs of a chain share.

An edge and its ends' common neighbours are known by a random 64-bit sum, as in the discrete score.
"""

from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Scalars, fields, new_scalars
from paralleldg.jit import inline, routine
from paralleldg.models.scores import Score, scoring_work, vertex_terms

MAX_CACHE_BITS = 14  # 256 KB, which a core keeps close: more hits in a larger one gain nothing
_MORE_BITS_IF_FREE = 5  # on any graph a gain is given a whole neighbourhood, and costs more
_KEYS = fields(as_end="i8", as_neighbour="i8")
_CACHED = fields(key="i8", gain="f8")


class Gains(NamedTuple):
    keys: Array  # per vertex
    cache: Array  # direct-mapped: a new entry evicts the one in its slot
    spent: Scalars  # the work of the misses


def new_gains(order: int, is_free: bool = False) -> Gains:
    keys = np.zeros(order, _KEYS)
    keys["as_end"], keys["as_neighbour"] = np.random.default_rng(0).integers(
        -(2**63), 2**63, (2, order)
    )
    most = MAX_CACHE_BITS + _MORE_BITS_IF_FREE * (is_free and order > 200)
    cache = np.zeros(1 << min(order + 6, most), _CACHED)
    return Gains(keys, cache, new_scalars(fields(work="i8")))


@routine
def _computed(score: Score, spent: Scalars, shared: int) -> float:
    gain = vertex_terms(score, shared, shared + 1)[0]
    spent.work += scoring_work(score, shared + 2)
    return gain


@inline
def edge_gain(gains: Gains, score: Score, shared: int, first: int, second: int) -> float:
    """The common neighbours are score.vertices[:shared]."""
    key = gains.keys[first].as_end + gains.keys[second].as_end
    for position in range(shared):
        key += gains.keys[score.vertices[position]].as_neighbour
    entry = gains.cache[np.uintp(key & (len(gains.cache) - 1))]
    if entry.key != key:
        score.vertices[shared], score.vertices[shared + 1] = first, second
        entry.key, entry.gain = key, _computed(score, gains.spent, shared)
    return float(entry.gain)
