"""The loop that learns a prior from the data, by Monte Carlo EM.

In each round, a few *learning chains* draw under the current prior, which is then updated from
their draws. Their seed is fixed, so every run on the same data and options has the same target.

The same rounds find a typical *completion* for a model that has unobserved cells. A completion
gives a value to every missing cell, and to every latent value of the copula.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import TypeVar

import numpy as np

from paralleldg.arrays import Array
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import gaussian_part
from paralleldg.samplers.tuning.ensemble import BurnInInterrupted

_LEARNING_CHAINS = 2
_STILL_FALLING, _MOST_ROUNDS = 0.7, 8  # rounds are added while a scale falls below this factor
LEAST_SCALE = 1e-4  # exactly dependent columns would drive the scale to zero

Learned = TypeVar("Learned")


def learning_seeds() -> list[np.random.SeedSequence]:
    """Return the seeds of the learning chains, which are the same in every run."""
    return np.random.SeedSequence(0).spawn(_LEARNING_CHAINS)


def is_falling(scale: Array, model: Model) -> bool:
    """Tell whether a new diagonal of the scale is, for some variable, far below the model's."""
    return any(scale < _STILL_FALLING * gaussian_part(model).prior_diagonal)


def learn_in_rounds(
    learned: Learned, rounds: Iterator[tuple[Learned, bool]], fewest: int
) -> Learned:
    """Run at least `fewest` rounds, and return what has been learned by the last.

    After each round, `rounds` yields all that it has learned, and whether the scale `is_falling`.
    A time limit or a signal ends the rounds early. If none has ended, the result is `learned`.
    """
    with suppress(BurnInInterrupted):
        for done in range(1, max(fewest, _MOST_ROUNDS) + 1):
            learned, needs_more = next(rounds)
            if done >= fewest and not needs_more:
                break
    return learned
