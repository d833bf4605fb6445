"""Learning the discrete prior's total count from a table, by empirical Bayes.

The hyper-Dirichlet prior spreads its total over the cells of each contingency table. A total of 1
suits two levels, but with five it expects nearly empty tables, and true edges are lost. So the
total is the one, from a short list, that gives the best forest the highest marginal likelihood. A
forest needs only the two-way tables, so the choice is quick, and involves no random numbers.
"""

import math
from itertools import combinations

import numpy as np
import scipy  # which loads its parts only when they are used

from paralleldg.arrays import Array

_TOTALS = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200)
# Nearly even margins would drive the total up for ever, and the data would then say nothing against
# an edge. So a cell of a typical two-way table gets at most this count.
_MOST_PER_CELL = 3
_LEAST_AGAINST = 1.0  # the log Bayes factor by which exact independence must count against an edge
_UNEVEN = 8  # how many variables are checked for that
_MOST_LEVELS, _MOST_ROWS = 400, 20_000  # of the first columns, and of the rows, that are used


def learn_total(codes: Array, levels: Array, weights: Array | None) -> float:
    """Return the prior's total count for a table of codes, in which a missing cell is NaN.

    A large total also pulls rare levels towards even shares, which makes two variables with rare
    levels look dependent. So no total is taken at which an independent pair gains evidence.
    """
    chosen = np.flatnonzero(levels <= _MOST_LEVELS // 2)
    chosen = chosen[np.cumsum(levels[chosen]) <= _MOST_LEVELS]
    if len(chosen) < 2:
        return 1.0
    rows = slice(None, None, -(-len(codes) // _MOST_ROWS))
    tables = _Tables(
        codes[rows, chosen], levels[chosen], None if weights is None else weights[rows]
    )
    penalty = math.log(len(levels))  # of an edge, as under a sparse prior on graphs
    uneven = _most_uneven(codes, levels, weights)
    scores = {}
    for total in _TOTALS:
        is_too_large = total > _MOST_PER_CELL * np.median(levels) ** 2
        if total > 1 and (is_too_large or _favours_rare_pair(uneven, total)):
            break
        gains = np.triu(tables.log_bayes_factors(total) - penalty, 1).clip(0)
        scores[total] = (
            tables.log_margins(total) - scipy.sparse.csgraph.minimum_spanning_tree(-gains).sum()
        )
    return float(max(scores, key=scores.__getitem__))


class _Tables:
    """The two-way tables of all pairs of some variables, as the blocks of one matrix."""

    def __init__(self, codes: Array, levels: Array, weights: Array | None) -> None:
        self._starts = np.cumsum(levels) - levels
        self._sizes = np.repeat(levels, levels)  # for each row of the matrix, its variable's levels
        flags = np.hstack([codes[:, [k]] == np.arange(count) for k, count in enumerate(levels)])
        self.counts = (flags.T * (1.0 if weights is None else weights * 1.0)) @ flags

    def _by_variable(self, matrix: Array, axis: int) -> Array:
        return np.asarray(np.add.reduceat(matrix, self._starts, axis))

    def log_margins(self, total: float) -> float:
        """Return the log marginal likelihood of the graph without edges."""
        counts = self.counts.diagonal()
        sizes = self._by_variable(counts, 0)
        return float(
            _log_rising(total / self._sizes, counts).sum() - _log_rising(total, sizes).sum()
        )

    def log_bayes_factors(self, total: float) -> Array:
        """Return each pair's log Bayes factor for an edge, from the rows that have both."""
        cells = _log_rising(total / np.outer(self._sizes, self._sizes), self.counts)
        margins = self._by_variable(self.counts, 1)
        sides = self._by_variable(_log_rising(total / self._sizes[:, None], margins), 0)
        joint = self._by_variable(self._by_variable(cells, 0), 1)
        return np.asarray(
            joint - sides - sides.T + _log_rising(total, self._by_variable(margins, 0))
        )


def _log_rising(start: Array | float, count: Array) -> Array:
    """Return the logarithm of the rising factorial, which is a cell's term in the likelihood."""
    return np.asarray(scipy.special.gammaln(start + count) - scipy.special.gammaln(start))


def _favours_rare_pair(margins: list[Array], total: float) -> bool:
    """Tell whether some pair of these margins has too little evidence against an edge.

    Each pair is given the table that is exactly independent.
    """
    for first, second in combinations(margins, 2):
        size = min(first.sum(), second.sum())
        first, second = first * size / first.sum(), second * size / second.sum()
        cells = np.outer(first, second) / size
        terms = [_log_rising(total / each.size, each).sum() for each in (cells, first, second)]
        if terms[0] - terms[1] - terms[2] + _log_rising(total, size) > -_LEAST_AGAINST:
            return True
    return False


def _most_uneven(codes: Array, levels: Array, weights: Array | None) -> list[Array]:
    """Return the counts of the levels, for the variables whose shares are furthest from even."""
    margins = []
    for column, count in zip(codes.T, levels, strict=True):
        known = ~np.isnan(column)
        kept = None if weights is None else weights[known]
        margins.append(np.bincount(column[known].astype(int), kept, count))
    return sorted(margins, key=lambda each: np.log((each + 0.5) / each.mean()).mean())[:_UNEVEN]
