"""Estimate how much each variable would add to one Gaussian regression, for all of them at once.

A *candidate* is a variable that might become one more regressor. Whole rows of the posterior scale
are made orthogonal, in loops that vectorise. Weighing a candidate then costs a hundredth of what
computing its log marginal likelihood would.
"""

import math
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.jit import inline, routine, vectorised
from paralleldg.models.gaussian.score import GaussianScore

_MOST_GIVEN = 24  # regressors, beyond which the candidates are weighed evenly
_LARGEST_GAIN = 16.0  # so that one candidate, which may be forbidden, never has all the weight


class Screen(NamedTuple):
    """The arrays in which `weigh_candidates` works and leaves its result."""

    diagonal: Array  # of the posterior scale
    weights: Array  # each candidate's weight; until the last step, its residual variance
    rows: Array  # scratch: an orthogonalised row for each regressor, and one for the response


def new_screen(diagonal: Array) -> Screen:
    """Allocate a screen, given the diagonal of the posterior scale."""
    order = len(diagonal)
    return Screen(diagonal.copy(), np.zeros(order), np.zeros((_MOST_GIVEN + 1, order)))


@vectorised
def _orthogonal_row(matrix: Array, screen: Screen, vertex: int, row: int) -> float:
    """Set `screen.rows[row]` to the vertex's covariances given the vertices of the earlier rows.

    Return the reciprocal of the vertex's own residual variance.
    """
    rows = screen.rows
    order = np.uintp(len(matrix))
    for column in range(order):
        rows[row, column] = matrix[vertex, column]
    for earlier in range(row):
        slope = rows[earlier, vertex]
        for column in range(order):
            rows[row, column] -= slope * rows[earlier, column]
    return float(1 / max(rows[row, vertex], 1e-300))


@vectorised
def _explain(screen: Screen, row: int, inverse: float) -> None:
    """Scale a regressor's row to unit variance, and reduce each candidate's residual variance.

    Each variance loses the part that the regressor explains. `inverse` is the result of
    `_orthogonal_row` for this row.
    """
    rows = screen.rows
    variances = screen.weights
    factor = math.sqrt(inverse)
    for column in range(np.uintp(len(variances))):
        rows[row, column] *= factor
        variances[column] -= rows[row, column] * rows[row, column]


@vectorised
def _weigh(screen: Screen, row: int, factor: float) -> None:
    """Replace each candidate's residual variance by its weight, given the response's row.

    The weight is about exp(x), where x is the candidate's capped gain. (1 + x / 32)^32 stands for
    exp(x), which would not vectorise.
    """
    rows, weights = screen.rows, screen.weights
    for column in range(np.uintp(len(weights))):
        gain = factor * rows[row, column] * rows[row, column] / max(weights[column], 1e-300)
        weight = 1 + min(gain, _LARGEST_GAIN) / 32
        for _ in range(5):
            weight *= weight
        weights[column] = weight


@routine
def weigh_candidates(score: GaussianScore, screen: Screen, size: int, power: float) -> float:
    """Weigh every variable as one more regressor of `vertices[size]`, beside `vertices[:size]`.

    Write the weights to `screen.weights`, and return their sum. A weight is about
    exp(power * degrees * r^2), where r is the candidate's partial correlation with the response.
    The response and its regressors get no weight.
    """
    weights = screen.weights
    vertices = score.vertices
    total = 0.0
    for column in range(len(weights)):
        weights[column] = screen.diagonal[column] if size <= _MOST_GIVEN else 1.0
    if size <= _MOST_GIVEN:
        for row in range(size):
            inverse = _orthogonal_row(score.posterior_scale, screen, vertices[row], row)
            _explain(screen, row, inverse)
        inverse = _orthogonal_row(score.posterior_scale, screen, vertices[size], size)
        _weigh(screen, size, power * score.degrees * inverse)
    for row in range(size + 1):
        weights[vertices[row]] = 0.0
    for column in range(len(weights)):
        total += weights[column]
    return total


@inline
def screening_work(order: int, size: int) -> int:
    """Estimate the nanoseconds of one call of `weigh_candidates` with `size` regressors."""
    given = size if size <= _MOST_GIVEN else 0
    return 100 + order * (24 + given * (8 + given)) // 10
