"""The discrete score of a move: counts over the distinct rows, behind a bounded cache.

Sets of variables, and the cells of tables too large to index, are known by random 64-bit
sums. Two given ones collide with probability near 2**-64.
"""

import math
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Scalars, fields, new_scalars, wide
from paralleldg.jit import inline, routine

MAX_CACHE_BITS = 20  # 16 MB a chain
_VARIABLE = fields(levels="i8", log_levels="f8", slot_key="i8", check_key="i8")
_CACHED = fields(check="i8", value="f8")
_CELL = fields(key="i8", count="i8")


class Counting(NamedTuple):
    codes: Array
    weights: Array
    keys: Array  # scratch: the cell of each row
    cells: Array  # scratch: a power of two, at least twice the rows; counts rest at zero
    pseudo_obs: float
    constant: float  # the terms of m(A) that do not depend on A
    owed: Scalars  # the work of counting, until `discrete_work` reports it


class DiscreteScore(NamedTuple):
    vertices: Array  # those to score; see `scores.vertex_terms`
    variables: Array
    cache: Array  # direct-mapped: a new entry evicts the one in its slot
    counting: Counting


def new_discrete_score(codes: Array, weights: Array, levels: Array, total: float) -> DiscreteScore:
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
    """Give each row the index of its cell, or else its key. Return the cells to scan."""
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
    """Return m(A) for A = vertices[:size] and `last`."""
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
    given = _marginal(score, size - 1, wide(score.vertices[size - 1])) if size else 0.0
    return _marginal(score, size, vertex) - given


@inline
def discrete_terms(score: DiscreteScore, shared: int, size: int) -> tuple[float, float]:
    vertex = wide(score.vertices[size])
    conditional = _conditional(score, size, vertex)
    return conditional - _conditional(score, shared, vertex), conditional


@inline
def discrete_work(score: DiscreteScore, size: int) -> int:
    """The counting is charged at the next call after it, so that the cache's hits are free."""
    work: int = 40 + 6 * size + score.counting.owed.work
    score.counting.owed.work = 0
    return work
