"""Posterior draws of how strongly discrete variables depend on each other.

A *context* is one combination of levels of the variables that are conditioned on.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array
from paralleldg.models.discrete.model import DiscreteModel

_MOST_NUMBERS, _FEWEST_DRAWS = 200_000, 20  # a large table gets few draws, which are repeated


def _counts(model: DiscreteModel, ends: Sequence[int], given: Sequence[int]) -> Array:
    """Return the contingency table of `ends` within each context of `given` that occurs.

    The first axis is for the contexts, and each variable in `ends` has one more axis.
    """
    contexts = np.zeros(len(model.weights), np.int64)
    for vertex in given:
        refined = contexts * model.levels[vertex] + model.codes[vertex]
        contexts = (np.cumsum(np.bincount(refined) > 0) - 1)[refined]
    shape = contexts.max() + 1, *model.levels[list(ends)]
    cells = np.ravel_multi_index((contexts, *model.codes[list(ends)]), shape)
    return np.bincount(cells, model.weights, np.prod(shape)).reshape(shape)


def _affordable(count: int, cells: int) -> int:
    """Return how many of `count` draws to make, when each draw needs `cells` random numbers."""
    return min(count, max(_FEWEST_DRAWS, _MOST_NUMBERS // cells))


def _entropy(shares: Array) -> Array:
    """Return the entropy of each draw's table of probabilities. The first axis is for the draws."""
    flat = shares.reshape(len(shares), -1)
    return np.asarray(-(flat * np.log(flat.clip(1e-300))).sum(axis=1))


def _information(counts: Array) -> Array:
    """Return the conditional mutual information of two variables in each draw's table.

    The axes of `counts` are the draws, the contexts, and then the two variables.
    """
    shares = counts / counts.sum(axis=(1, 2, 3), keepdims=True)
    margins = _entropy(shares.sum(axis=2)) + _entropy(shares.sum(axis=3))
    return np.asarray(margins - _entropy(shares) - _entropy(shares.sum(axis=(2, 3))))


def odds_sign(model: DiscreteModel, ends: Sequence[int], given: Sequence[int]) -> int:
    """Return the sign of the Mantel-Haenszel log odds ratio of two variables, given others.

    The result is 0 unless both variables in `ends` have two levels.
    """
    if (model.levels[list(ends)] != 2).any():
        return 0
    counts = _counts(model, ends, given)
    products = counts[:, 0, 0] * counts[:, 1, 1] - counts[:, 0, 1] * counts[:, 1, 0]
    return int(np.sign((products / counts.sum(axis=(1, 2)).clip(1)).sum()))


def draw_strengths(
    model: DiscreteModel, ends: Sequence[int], given: Sequence[int], count: int, rng: Generator
) -> Array:
    """Draw the strength of the dependence between the two `ends`, given the variables `given`.

    The strength is sqrt(1 - exp(-2 I)), where I is the conditional mutual information. For normal
    variables it would be the absolute value of their correlation given the same others.

    Sampling noise raises the information of the observed table, and raises that of a posterior draw
    by as much again. Both biases are subtracted.
    """
    counts = _counts(model, ends, given)
    counts += model.pseudo_obs / np.prod(model.levels[[*ends, *given]], dtype=float)
    drawn = rng.standard_gamma(counts, (_affordable(count, counts.size), *counts.shape))
    information = _information(drawn)
    information -= 2 * max(information.mean() - _information(counts[None])[0], 0)
    return np.resize(np.sqrt(-np.expm1(-2 * information.clip(0))), count)


def draw_predictability(
    model: DiscreteModel, vertex: int, given: Sequence[int], count: int, rng: Generator
) -> Array:
    """Draw the share of a variable's entropy that is removed by knowing the variables `given`.

    The draws come from the Bayesian bootstrap. Each row is predicted from the other rows, so that
    sparse cells do not look well predicted.
    """
    counts = _counts(model, [vertex], given)
    contexts, levels = np.nonzero(counts)
    weight = counts.shape[1]
    seen = counts[contexts, levels]
    margin = (counts.sum(axis=0) + 1) / (counts.sum() + weight)
    chances = (seen - 1 + weight * margin[levels]) / (counts.sum(axis=1)[contexts] - 1 + weight)
    shares = rng.standard_gamma(seen, (_affordable(count, len(seen)), len(seen)))
    left = shares @ np.log(chances) / np.minimum(shares @ np.log(margin[levels]), -1e-300)
    return np.resize((1 - left).clip(0) * bool(len(given)), count)
