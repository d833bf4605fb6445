"""The discrete model's log marginal likelihoods for kernels, from counts behind a bounded cache.

m(A) is the log marginal likelihood of the set of variables A, and f(v | A) is m(A + v) - m(A).
Computing m(A) means counting the distinct rows into the cells of A's contingency table.

A set of variables is identified by a *key*, which is a random 64-bit sum. So is a cell of a table
that is too large to index. Two given keys collide with probability near 2**-64.
"""

import math
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Scalars, fields, new_scalars, wide
from paralleldg.jit import inline, routine

MAX_CACHE_BITS = 20  # 16 MB a chain
# Summed over a set, `slot_key` picks the set's slot in the cache and `check_key` identifies it.
_VARIABLE = fields(levels="i8", log_levels="f8", slot_key="i8", check_key="i8")
_CACHED = fields(check="i8", value="f8")
_CELL = fields(key="i8", count="i8")


class Counting(NamedTuple):
    """The data and the scratch space for counting rows into the cells of a contingency table."""

    codes: Array  # (variables, distinct rows)
    weights: Array  # how often each distinct row occurs
    keys: Array  # scratch: the index or the key of each row's cell
    # Scratch. Its length is a power of two, at least twice the rows. Counts are zero between uses.
    cells: Array
    pseudo_obs: float
    constant: float  # the terms of m(A) that do not depend on A
    owed: Scalars  # the estimated nanoseconds of counting that `discrete_work` has yet to report


class DiscreteScore(NamedTuple):
    """The arrays from which one chain computes the discrete model's log marginal likelihoods."""

    vertices: Array  # the caller writes the variables here; see `models.scores.vertex_terms`
    variables: Array  # a `_VARIABLE` for each variable
    cache: Array  # values of m(A), direct-mapped: a new entry evicts the one in its slot
    counting: Counting


def new_discrete_score(codes: Array, weights: Array, levels: Array, total: float) -> DiscreteScore:
    """Allocate one chain's score, with an empty cache. `total` is the prior's total count."""
    order, rows = codes.shape
    variables = np.zeros(order, _VARIABLE)
    variables["levels"], variables["log_levels"] = levels, np.log(levels)
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, (2, order))
    variables["slot_key"], variables["check_key"] = keys[0], keys[1] | 1
    counting = Counting(
        codes,
        weights,
        np.zeros(rows, np.int64),
        np.zeros(1 << (2 * rows).bit_length(), _CELL),
        total,
        math.lgamma(total) - math.lgamma(total + int(weights.sum())),
        new_scalars(fields(work="i8")),
    )
    cache = np.zeros(1 << min(order + 4, MAX_CACHE_BITS), _CACHED)
    return DiscreteScore(np.zeros(order + 1, np.uint16), variables, cache, counting)


@inline
def _locate_rows(score: DiscreteScore, size: int, last: int, indexed: bool) -> int:
    """Write each row's cell to `counting.keys`, for the variables `vertices[:size]` and `last`.

    A cell is given by its index if `indexed`, and otherwise by its key. Return how many entries of
    `counting.cells` must be scanned to find all the counts.
    """
    keys, codes = score.counting.keys, score.counting.codes
    for row in range(len(keys)):
        keys[row] = codes[last, row]
    stride: int = score.variables[last].levels
    for position in range(size):
        variable = score.vertices[position]
        factor = stride if indexed else score.variables[variable].check_key
        for row in range(len(keys)):
            keys[row] += factor * wide(codes[variable, row])
        stride *= score.variables[variable].levels
    return stride if indexed else len(score.counting.cells)


@inline
def _count_by_key(counting: Counting) -> None:
    """Add each row's weight to the count of its key, using `counting.cells` as a hash table."""
    cells = counting.cells
    mask = len(counting.cells) - 1
    for row in range(len(counting.keys)):
        key = counting.keys[row]
        slot = (key ^ key >> 32) & mask
        while cells[slot].count and cells[slot].key != key:
            slot = (slot + 1) & mask
        cells[slot].key = key
        cells[slot].count += counting.weights[row]


@routine
def _count_marginal(score: DiscreteScore, size: int, last: int) -> float:
    """Compute m(A) by counting the rows, where A is `vertices[:size]` and `last`."""
    counting = score.counting
    cells = score.counting.cells
    log_cells = score.variables[last].log_levels
    for position in range(size):
        log_cells += score.variables[score.vertices[position]].log_levels
    indexed = log_cells < math.log(len(cells))
    scanned = _locate_rows(score, size, last, indexed)
    if indexed:
        for row in range(len(counting.keys)):
            cells[np.uintp(counting.keys[row])].count += counting.weights[row]
    else:
        _count_by_key(counting)
    counting.owed.work += len(counting.keys) * (size + 4) + min(
        25 * scanned, 30 * len(counting.keys)
    )
    log_share = math.log(counting.pseudo_obs) - log_cells
    share = math.exp(log_share)
    offset = log_share - math.lgamma(share + 1)
    total = counting.constant
    for slot in range(scanned):
        count = cells[slot].count
        if count:
            total += log_share if count == 1 else math.lgamma(share + count) + offset
            cells[slot].count = 0
    return total


@inline
def _marginal(score: DiscreteScore, size: int, last: int) -> float:
    """Return m(A), from the cache if possible, where A is `vertices[:size]` and `last`."""
    slot, check = score.variables[last].slot_key, score.variables[last].check_key
    for position in range(size):
        slot += score.variables[score.vertices[position]].slot_key
        check += score.variables[score.vertices[position]].check_key
    entry = score.cache[slot & (len(score.cache) - 1)]
    if entry.check != check:
        entry.check, entry.value = check, _count_marginal(score, size, last)
    return float(entry.value)


@inline
def _conditional(score: DiscreteScore, size: int, vertex: int) -> float:
    """Return f(vertex | A), where A is `vertices[:size]`."""
    given = _marginal(score, size - 1, wide(score.vertices[size - 1])) if size else 0.0
    return _marginal(score, size, vertex) - given


@inline
def discrete_terms(score: DiscreteScore, shared: int, size: int) -> tuple[float, float]:
    """Return the gain and the conditional of `models.scores.vertex_terms`, for discrete data."""
    vertex = wide(score.vertices[size])
    conditional = _conditional(score, size, vertex)
    return conditional - _conditional(score, shared, vertex), conditional


@inline
def discrete_work(score: DiscreteScore, size: int) -> int:
    """Estimate the nanoseconds of one call of `discrete_terms`, plus any unreported counting.

    Counting is charged at the first call after it happens, so a hit in the cache pays for none.
    """
    work: int = 40 + 6 * size + score.counting.owed.work
    score.counting.owed.work = 0
    return work
