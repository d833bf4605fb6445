"""A draw of the precision matrix and the mean from their posterior, given a decomposable graph.

In a perfect order each variable is a regression on its parents, and the regressions are
independent a posteriori (Dawid and Lauritzen 1993).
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
    precision: Array  # only the diagonal and the graph's edges are kept up to date
    noise: Array  # (variables, covariates): each column is drawn with that precision
    slopes: Array  # scratch


def new_parameters(order: int, covariates: int) -> DrawnParameters:
    return DrawnParameters(
        np.zeros((order, order)), np.zeros((order, covariates)), np.zeros(order + 1)
    )


@inline
def draw_regression(
    score: GaussianScore, size: int, slopes: Array, rng: Generator, direction: float
) -> float:
    """Draw the slopes of vertices[size] on those before it. Return the residual precision.

    A `direction` of -1 mirrors the slopes about their mean.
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
