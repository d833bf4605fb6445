"""Draw the precision matrix, and noise for the mean, from the posterior on a decomposable graph.

In a perfect order each variable is a regression on its *parents*, which are its neighbours at later
places. The regressions are independent a posteriori (Dawid and Lauritzen 1993).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, wide
from paralleldg.graphs.lists import Lists, item, length
from paralleldg.graphs.perfect import PerfectOrder, list_parents
from paralleldg.jit import inline, routine
from paralleldg.models.gaussian.score import GaussianScore, factorise_row


class DrawnParameters(NamedTuple):
    """The arrays that receive a posterior draw of the parameters, in the model's units."""

    precision: Array  # only the diagonal and the graph's edges are kept up to date
    # (variables, covariates): each column is normal with that precision. A sweep of the latent
    # normals adds the least squares fit, after which these are the coefficients of the mean.
    noise: Array
    slopes: Array  # scratch: the coefficients of one regression


def new_parameters(order: int, covariates: int) -> DrawnParameters:
    """Allocate the arrays for a draw whose mean has `covariates` coefficients for each variable."""
    return DrawnParameters(
        np.zeros((order, order)), np.zeros((order, covariates)), np.zeros(order + 1)
    )


@inline
def draw_regression(
    score: GaussianScore, size: int, slopes: Array, rng: Generator, direction: float
) -> float:
    """Draw the regression of `score.vertices[size]` on the vertices before it.

    Write the coefficients to `slopes[:size]`, and return the residual precision. `direction` is 1,
    or -1 to mirror the slopes about their posterior mean.
    """
    factor = score.factor
    residual = 0.0
    for row in range(size + 1):
        residual = factorise_row(score.posterior_scale, score.vertices, factor, row)
    precision = 2 * rng.standard_gamma((score.degrees + size) / 2) / residual
    base = len(score.posterior_scale)
    for row in range(size):
        spread = direction * math.sqrt(factor[base + (row * (row + 3) >> 1)] / precision)
        slopes[row] = factor[base + (size * (size + 1) >> 1) + row] + spread * rng.standard_normal()
    for row in range(size - 1, 0, -1):
        for column in range(row):
            slopes[column] -= factor[base + (row * (row + 1) >> 1) + column] * slopes[row]
    return precision


@routine
def draw_parameters(
    score: GaussianScore,
    neighbours: Lists,
    perfect: PerfectOrder,
    drawn: DrawnParameters,
    rng: Generator,
    direction: float,
) -> None:
    """Fill `drawn` with a posterior draw of the precision matrix, and with noise for the mean.

    The matrix is the sum of one term from each vertex's regression on its parents. `direction` is
    passed to `draw_regression`.
    """
    matrix, noise, slopes, family = drawn.precision, drawn.noise, drawn.slopes, score.vertices
    for vertex in range(len(matrix)):
        matrix[vertex, vertex] = 0.0
        for slot in range(length(neighbours, vertex)):
            matrix[vertex, item(neighbours, vertex, slot)] = 0.0
    for place in range(len(matrix) - 1, -1, -1):
        vertex = wide(perfect.vertices[place])
        size = list_parents(neighbours, perfect, vertex, family)
        precision = draw_regression(score, size, slopes, rng, direction)
        for column in range(noise.shape[1]):
            value = rng.standard_normal() / math.sqrt(precision)
            for row in range(size):
                value += slopes[row] * noise[family[row], column]
            noise[vertex, column] = value
        slopes[size] = -1.0
        for row in range(size + 1):
            for other in range(size + 1):
                matrix[family[row], family[other]] += precision * slopes[row] * slopes[other]
