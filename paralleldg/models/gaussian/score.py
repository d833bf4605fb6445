"""The Gaussian model's log marginal likelihoods for kernels, from one small LDL' factorisation.

f(v | A) is the log marginal likelihood of the variable v given the set A. Let M be the posterior
scale, r the residual of v given A in M, k = |A| and nu = delta + n. Then

f(v | A) = c_k - log det M_A / 2 - (nu + k) / 2 * log r.

A prior scale D that is not diagonal subtracts the last two terms again, with D in place of M and
delta in place of nu.
"""

import math
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.jit import inline, routine

_LARGE = 1e100  # products of pivots are folded into a logarithm beyond this, or its inverse


class GaussianScore(NamedTuple):
    """The arrays from which one chain computes the Gaussian model's log marginal likelihoods."""

    vertices: Array  # the caller writes the variables here; see `models.scores.vertex_terms`
    posterior_scale: Array  # M
    prior_scale: Array  # D, or shape (0, 0) when it is the identity
    size_terms: Array  # c_k, for each size k
    factor: Array  # scratch: one row of L D, then the rows of L, each ending in 1 / pivot
    delta: float  # the prior's degrees of freedom
    degrees: float  # nu, the posterior's degrees of freedom


@inline
def factorise_row(matrix: Array, vertices: Array, factor: Array, row: int) -> float:
    """Extend the LDL' factorisation of the matrix's block on `vertices` by one row.

    `factor` must already hold the earlier rows. Return the new pivot, which is the residual of
    `vertices[row]` given the vertices before it.
    """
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
    """Return the parts of the gain and of the conditional that come from one matrix.

    With v = `vertices[size]`, C = `vertices[:size]` and S = `vertices[:shared]`, the conditional is
    f(v | C) and the gain is f(v | C) - f(v | S). One factorisation gives both, because S comes
    first.
    """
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
    """Return the `_determinant_terms` of a prior scale that is not diagonal."""
    return _determinant_terms(
        score.prior_scale, score.delta, score.vertices, score.factor, shared, size
    )


@inline
def gaussian_terms(score: GaussianScore, shared: int, size: int) -> tuple[float, float]:
    """Return the gain and the conditional of `models.scores.vertex_terms`, for Gaussian data."""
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
    """Estimate the nanoseconds of one call of `gaussian_terms` with this `size`."""
    return (30 + size * (8 + size * (12 + size) // 8)) * (2 if len(score.prior_scale) else 1)
