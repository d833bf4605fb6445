"""The Gaussian score of a move, from one small LDL' factorisation.

With M the posterior scale, r the residual of v given A in M, k = |A| and nu = delta + n,
f(v | A) = c_k - log det M_A / 2 - (nu + k) / 2 * log r. A prior scale D that is not
diagonal subtracts the same two terms, with D for M and delta for nu.
"""

import math
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.jit import inline, routine

_LARGE = 1e100  # products of pivots are folded into a logarithm beyond this, or its inverse


class GaussianScore(NamedTuple):
    vertices: Array  # those to score; see `scores.vertex_terms`
    posterior_scale: Array
    prior_scale: Array
    size_terms: Array
    factor: Array  # scratch: one row of L D, then the rows of L, each ending in 1 / pivot
    delta: float
    degrees: float


@inline
def factorise_row(matrix: Array, vertices: Array, factor: Array, row: int) -> float:
    """Extend the factorisation by one row; return its pivot."""
    vertex = vertices[row]
    base = len(matrix)
    start = base + (row * (row + 1) >> 1)
    pivot: float = matrix[vertex, vertex]
    for column in range(row):
        entry = matrix[vertex, vertices[column]]
        for inner in range(column):
            entry -= factor[np.uintp(inner)] * factor[np.uintp(base + inner)]
        ratio = entry * factor[np.uintp(base + column)]
        factor[np.uintp(column)] = entry
        factor[np.uintp(start + column)] = ratio
        pivot -= entry * ratio
        base += column + 1
    factor[np.uintp(start + row)] = 1.0 / pivot
    return pivot


@inline
def _determinant_terms(
    matrix: Array, degrees: float, vertices: Array, factor: Array, shared: int, size: int
) -> tuple[float, float]:
    """Return the determinants' share of the gain and of the conditional."""
    whole = added = 1.0
    log_whole = log_added = residual = 0.0
    for row in range(size + 1):
        residual = factorise_row(matrix, vertices, factor, row)
        if row < size:
            whole *= residual
            added *= residual if row >= shared else 1.0
            if not 1 / _LARGE < whole < _LARGE:
                log_whole, log_added = log_whole + math.log(whole), log_added + math.log(added)
                whole = added = 1.0
    start = len(matrix) + (size * (size + 1) >> 1)
    wider = residual  # the residual given the shared vertices alone
    for column in range(shared, size):
        wider += factor[np.uintp(column)] * factor[np.uintp(start + column)]
    log_residual = math.log(residual)
    own = (degrees + size) * log_residual
    gain = (degrees + shared) * math.log(wider) - own - math.log(added) - log_added
    return gain / 2, -(own + math.log(whole) + log_whole) / 2


@routine
def _prior_terms(score: GaussianScore, shared: int, size: int) -> tuple[float, float]:
    return _determinant_terms(
        score.prior_scale, score.delta, score.vertices, score.factor, shared, size
    )


@inline
def gaussian_terms(score: GaussianScore, shared: int, size: int) -> tuple[float, float]:
    gain, conditional = _determinant_terms(
        score.posterior_scale, score.degrees, score.vertices, score.factor, shared, size
    )
    if len(score.prior_scale):
        prior_gain, prior_conditional = _prior_terms(score, shared, size)
        gain, conditional = gain - prior_gain, conditional - prior_conditional
    size_term = score.size_terms[size]
    return gain + size_term - score.size_terms[shared], conditional + size_term


@inline
def gaussian_work(score: GaussianScore, size: int) -> int:
    return (30 + size * (8 + size * (12 + size) // 8)) * (2 if len(score.prior_scale) else 1)
