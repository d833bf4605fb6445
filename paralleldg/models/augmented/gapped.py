"""The discrete model with missing cells, which are drawn with the parameters integrated out.

A *gap* is a missing cell of the data. A variable's *family* is the variable and its parents in a
perfect order of the graph. A gap's conditional law comes from the counts in the other rows. It has
one factor for each family that holds the gap's variable, and one divisor for each set of parents
that holds it.

Below, these families and sets of parents are all called *sets*. Each cell of a set's contingency
table is identified by a *key*: a random 64-bit sum, as in `models.discrete.score`.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, fields, wide
from paralleldg.graphs.lists import Lists, append, item, length, new_lists
from paralleldg.graphs.perfect import PerfectOrder, list_parents
from paralleldg.jit import inline, routine
from paralleldg.models.base import AugmentedModel, Stored
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.discrete.score import DiscreteScore

# `sign` is 1 for a family and -1 for a set of parents. `share` is the prior count of one cell.
# `key` is that of the current row's cell, without the term of the variable being imputed.
_SET = fields(sign="f8", share="f8", key="i8")
_COUNT = fields(key="i8", count="i8")
_SALT = 0x2545F4914F6CDD1D  # keeps the keys of different sets apart in one hash table


class ImputedCodes(NamedTuple):
    """One chain's completion of a discrete table, and the scratch space to draw it again."""

    score: DiscreteScore  # of the completed data
    changing: Array  # the variables that have missing cells
    gaps: Array  # the rows of the missing cells, grouped by variable
    starts: Array  # variable v has gaps[starts[v] : starts[v + 1]]
    members: Lists  # scratch: each set's variables, other than the one being imputed
    sets: Array  # scratch: a `_SET` for each set that holds the variable being imputed
    counts: Array  # scratch: a hash table from key to count; only its start is ever touched


@dataclass(frozen=True, eq=False)
class GappedDiscrete(AugmentedModel):
    """The discrete model of a table that has missing cells."""

    fixed: DiscreteModel  # rows with gaps come first, and are never merged with equal rows
    gaps: Array  # the rows of the missing cells, grouped by variable
    starts: Array  # variable v has gaps[starts[v] : starts[v + 1]]

    @classmethod
    def from_data(cls, codes: Array, levels: Array, pseudo_obs: float) -> Self:
        """Build the model from rows of codes in which a missing cell is NaN.

        Each gap starts as a random observed cell of its column, drawn with a fixed seed.
        """
        missing = np.isnan(codes)
        filled = codes.copy()
        rng = np.random.default_rng(0)
        for column, gap in zip(filled.T, missing.T, strict=True):
            column[gap] = rng.choice(column[~gap], gap.sum())
        DiscreteModel.from_data(filled, levels, pseudo_obs=pseudo_obs)  # checks the codes
        is_open = missing.any(axis=1)
        closed, counts = np.unique(filled[~is_open], axis=0, return_counts=True)
        rows = np.ascontiguousarray(np.vstack([filled[is_open], closed]).T, np.uint32)
        weights = np.append(np.ones(is_open.sum(), np.int64), counts)
        columns, gaps = np.nonzero(missing[is_open].T)
        fixed = DiscreteModel(rows, weights, np.asarray(levels, np.int64), float(pseudo_obs))
        return cls(fixed, gaps.copy(), np.searchsorted(columns, np.arange(len(levels) + 1)))

    @classmethod
    def example(cls) -> Self:
        return cls.from_data(np.vstack([np.eye(3), [np.nan, 0, 1]]), np.full(3, 2), 1.0)

    @classmethod
    def from_stored(cls, fixed: DiscreteModel, stored: Stored) -> Self:
        """Rebuild the model from saved arrays. Raise `ValueError` if they do not fit `fixed`."""
        gaps, starts = stored["gaps"], stored["starts"]
        is_ordered = (np.diff(starts, prepend=0, append=len(gaps)) >= 0).all()
        are_rows = np.isin(gaps, range(len(fixed.weights))).all()
        if not (len(starts) == fixed.order + 1 and is_ordered and are_rows):
            raise ValueError("the missing cells do not fit the table")
        return cls(fixed, gaps, starts)

    def unobserved_arrays(self) -> dict[str, Array]:
        return {"gaps": self.gaps, "starts": self.starts}

    @property
    def sweep_work(self) -> int:
        """The estimated nanoseconds to count the rows for each variable and draw its gaps."""
        variables = int(np.count_nonzero(np.diff(self.starts)))
        return 40 * variables * len(self.fixed.weights) + 300 * len(self.gaps)

    @property
    def _places(self) -> tuple[Array, Array]:
        """The variable and the row of every gap, as an index into the codes."""
        return np.repeat(np.arange(self.order), np.diff(self.starts)), self.gaps

    @property
    def observed_shares(self) -> Array:
        return np.asarray(1 - np.diff(self.starts) / self.observations)

    def new_completion(self, cells: Array | None = None) -> ImputedCodes:
        """Return one chain's copy of the codes, with `cells` in the gaps if they are given."""
        codes = self.fixed.codes.copy()
        sets = 2 * self.order
        if cells is not None:
            codes[self._places] = np.minimum(cells, self.fixed.levels[self._places[0]] - 1)
        return ImputedCodes(
            replace(self.fixed, codes=codes).new_score(),
            np.flatnonzero(np.diff(self.starts)),
            self.gaps,
            self.starts,
            new_lists(sets, self.order),
            np.zeros(sets, _SET),
            np.zeros(1 << (4 * sets * codes.shape[1]).bit_length(), _COUNT),
        )

    def cells_of(self, completion: ImputedCodes) -> Array:
        return np.asarray(completion.score.counting.codes[self._places])

    def refitted(self, completion: Any, scatter: Array) -> Self:
        """Return a copy whose `fixed` model has the completion's codes. `scatter` is unused."""
        return replace(
            self, fixed=replace(self.fixed, codes=completion.score.counting.codes.copy())
        )


@inline
def _add_set(imputed: ImputedCodes, index: int, size: int, vertex: int, sign: float) -> float:
    """Store `score.vertices[:size]` as set number `index`, and return its number of cells.

    `vertex` is the variable being imputed, which is left out of the set's `members`.
    """
    score = imputed.score
    cells = 1.0
    imputed.members.sizes[index] = 0
    for position in range(size):
        member = wide(score.vertices[position])
        cells *= score.variables[member].levels
        if member != vertex:
            append(imputed.members, index, member)
    imputed.sets[index].sign = sign
    imputed.sets[index].share = max(score.counting.pseudo_obs / cells, 1e-300)
    return cells


@inline
def _list_sets(
    imputed: ImputedCodes, neighbours: Lists, perfect: PerfectOrder, vertex: int
) -> tuple[int, int]:
    """List the sets that hold the vertex: its family, and each child's family and parents.

    Return the number of sets, and the bit mask of a hash table that is at least twice as large as
    the number of cells that they can fill.
    """
    family = imputed.score.vertices
    most = 2.0 * len(imputed.score.counting.weights)
    size = list_parents(neighbours, perfect, vertex, family)
    count = 1
    cells = min(_add_set(imputed, 0, size + 1, vertex, 1.0), most)
    for slot in range(length(neighbours, vertex)):
        child = item(neighbours, vertex, slot)
        if perfect.places[child] < perfect.places[vertex]:
            size = list_parents(neighbours, perfect, child, family)
            cells += min(_add_set(imputed, count, size + 1, vertex, 1.0), most)
            cells += min(_add_set(imputed, count + 1, size, vertex, -1.0), most)
            count += 2
    mask = 1
    while mask < 2 * cells:
        mask += mask + 1
    return count, mask


@inline
def _key_row(imputed: ImputedCodes, count: int, row: int) -> None:
    """Give each of the first `count` sets the key of this row, without the imputed variable."""
    score = imputed.score
    for index in range(count):
        key = wide(index + 1) * _SALT
        for slot in range(length(imputed.members, index)):
            member = item(imputed.members, index, slot)
            key += score.variables[member].check_key * wide(score.counting.codes[member, row])
        imputed.sets[index].key = key


@inline
def _slot(counts: Array, mask: int, key: int) -> int:
    """Return the hash table's slot that holds the key, or else the empty slot where it belongs."""
    slot = (key ^ key >> 32) & mask
    while counts[slot].key != key and counts[slot].key != 0:
        slot = (slot + 1) & mask
    return slot


@inline
def _count_row(imputed: ImputedCodes, count: int, mask: int, own_key: int, weight: int) -> None:
    """Add `weight` to the count of the current row's cell in every set.

    The current row is the one last given to `_key_row`. `own_key` is the imputed variable's term of
    the key.
    """
    for index in range(count):
        key = imputed.sets[index].key + own_key
        entry = imputed.counts[_slot(imputed.counts, mask, key)]
        entry.key = key
        entry.count += weight


@inline
def _draw_level(imputed: ImputedCodes, count: int, mask: int, vertex: int, rng: Generator) -> int:
    """Draw the vertex's level in the current row, given the counts of the other rows.

    The level with the largest log weight plus Gumbel noise is a draw in proportion to the weights.
    """
    variable = imputed.score.variables[vertex]
    best = -math.inf
    chosen = 0
    for level in range(variable.levels):
        weight = -math.log(rng.standard_exponential())
        for index in range(count):
            term = imputed.sets[index]
            slot = _slot(imputed.counts, mask, term.key + level * variable.check_key)
            weight += term.sign * math.log(term.share + imputed.counts[slot].count)
        if weight > best:
            best = weight
            chosen = level
    return chosen


@routine
def _impute(imputed: ImputedCodes, count: int, mask: int, vertex: int, rng: Generator) -> None:
    """Draw each gap of one variable in turn, given all the other cells.

    Every row is counted first. A gap's row is then taken out of the counts, given a new level, and
    put back.
    """
    codes, weights = imputed.score.counting.codes, imputed.score.counting.weights
    key = imputed.score.variables[vertex].check_key
    for slot in range(mask + 1):
        imputed.counts[slot].key = imputed.counts[slot].count = 0
    for row in range(len(weights)):
        _key_row(imputed, count, row)
        _count_row(imputed, count, mask, key * wide(codes[vertex, row]), weights[row])
    for index in range(imputed.starts[vertex], imputed.starts[vertex + 1]):
        row = imputed.gaps[index]
        _key_row(imputed, count, row)
        _count_row(imputed, count, mask, key * wide(codes[vertex, row]), -1)
        codes[vertex, row] = _draw_level(imputed, count, mask, vertex, rng)
        _count_row(imputed, count, mask, key * wide(codes[vertex, row]), 1)


@routine
def sweep_codes(
    imputed: ImputedCodes, neighbours: Lists, perfect: PerfectOrder, rng: Generator
) -> None:
    """Draw every missing cell once, given a decomposable graph and its perfect order."""
    for vertex in imputed.changing:
        count, mask = _list_sets(imputed, neighbours, perfect, vertex)
        _impute(imputed, count, mask, vertex, rng)
        # A new key makes the score's cache forget every set that holds the variable.
        imputed.score.variables[vertex].check_key += 2 * int(rng.random() * 2.0**53)
