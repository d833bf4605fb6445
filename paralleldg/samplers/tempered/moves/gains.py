"""A cache of *gains*: what adding an edge adds to the log marginal likelihood.

A gain depends on the edge and on its ends' common neighbours. It does not depend on the
temperature, so the rungs of a chain can share one cache. The cache's key is a sum of random 64-bit
numbers, one for each of those vertices, as in the discrete score.
"""

from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Scalars, fields, new_scalars
from paralleldg.jit import inline, routine
from paralleldg.models.gaussian.screening import Screen, new_screen
from paralleldg.models.scores import Score, scoring_work, vertex_terms

MAX_CACHE_BITS = 14  # 256 KB, which a core keeps close: more hits in a larger one gain nothing
_KEYS = fields(as_end="i8", as_neighbour="i8")
_CACHED = fields(key="i8", gain="f8")


class Gains(NamedTuple):
    """A chain's cache of gains, with its count of work and its scratch space for screening."""

    keys: Array  # each vertex's random numbers: one as an end, and one as a common neighbour
    cache: Array  # direct-mapped: a new entry evicts the one in its slot
    spent: Scalars  # the work of misses and moves, until the kernel adds it to the log's tally
    screen: Screen  # for `mpl` on Gaussian data, and otherwise empty


def new_gains(order: int, screened: Array | None = None) -> Gains:
    """Return an empty cache for a graph of `order` vertices.

    `screened` is the diagonal of the posterior scale, if `mpl` is to screen candidates for births.
    """
    keys = np.zeros(order, _KEYS)
    keys["as_end"], keys["as_neighbour"] = np.random.default_rng(0).integers(
        -(2**63), 2**63, (2, order)
    )
    cache = np.zeros(1 << min(order + 6, MAX_CACHE_BITS), _CACHED)
    screen = new_screen(np.empty(0) if screened is None else screened)
    return Gains(keys, cache, new_scalars(fields(work="i8")), screen)


@routine
def _computed(score: Score, spent: Scalars, shared: int) -> float:
    """Compute a gain that the cache lacks, and count the work.

    `score.vertices` holds the `shared` common neighbours, and then the edge's two ends.
    """
    gain = vertex_terms(score, shared, shared + 1)[0]
    spent.work += scoring_work(score, shared + 2)
    return gain


@inline
def edge_gain(gains: Gains, score: Score, shared: int, first: int, second: int) -> float:
    """Return the gain of the edge between `first` and `second`, from the cache if it is there.

    The caller puts the ends' common neighbours in `score.vertices[:shared]`. `mpl` puts the other
    neighbours of one end there instead.
    """
    key = gains.keys[first].as_end + gains.keys[second].as_end
    for position in range(shared):
        key += gains.keys[score.vertices[position]].as_neighbour
    entry = gains.cache[np.uintp(key & (len(gains.cache) - 1))]
    if entry.key != key:
        score.vertices[shared], score.vertices[shared + 1] = first, second
        entry.key, entry.gain = key, _computed(score, gains.spent, shared)
    return float(entry.gain)
