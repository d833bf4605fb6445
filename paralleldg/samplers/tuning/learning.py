"""The loop that learns a prior from the data, by Monte Carlo EM.

In each round, a few *learning chains* draw under the current prior, which is then updated from
their draws. Their seed is fixed, so every run on the same data and options has the same target.

The same rounds find a typical *completion* for a model that has unobserved cells. A completion
gives a value to every missing cell, and to every latent value of the copula.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from typing import ClassVar, Generic, TypeVar

import numpy as np

from paralleldg.arrays import Array
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import gaussian_part
from paralleldg.samplers.tuning.ensemble import BurnInInterrupted, Ensemble

_LEARNING_CHAINS = 2
_STILL_FALLING = 0.7  # the rounds go on while one of them lowers a scale below this factor
LEAST_SCALE = 1e-4  # exactly dependent columns would drive the scale to zero

Chains = TypeVar("Chains", bound=Ensemble)


def learning_seeds() -> list[np.random.SeedSequence]:
    """Return the seeds of the learning chains, which are the same in every run."""
    return np.random.SeedSequence(0).spawn(_LEARNING_CHAINS)


class Learning(ABC, Generic[Chains]):
    """The learning of one model's prior. A sampler's subclass draws, and estimates the scale."""

    fewest_rounds: ClassVar[int]
    most_rounds: ClassVar[int]

    def __init__(self, model: Model, chains: Chains) -> None:
        self._model = model  # with all that has been learned so far
        self._chains = chains

    def _begin(self) -> None:
        """Bring the chains to where the first round can start."""

    @abstractmethod
    def _draw(self) -> None:
        """Run the chains for one round, and update all that is learned apart from the scale."""

    @abstractmethod
    def _update_scale(self) -> Array:
        """Estimate the diagonal of the scale from the latest round, adopt it, and return it."""

    @abstractmethod
    def _carry_over(self) -> None:
        """Let the chains go on from where they are, under what has been learned."""

    def run(self, learns_scale: bool) -> Model:
        """Run the rounds, and return the model, with its scale learned if `learns_scale`.

        If a time limit or a signal interrupts the rounds, the model has the latest values.
        """
        with suppress(BurnInInterrupted):
            self._begin()
            for done in range(1, self.most_rounds + 1):
                self._draw()
                is_falling = False
                if learns_scale:
                    before = gaussian_part(self._chains.model).prior_diagonal
                    is_falling = any(self._update_scale() < _STILL_FALLING * before)
                if done >= self.fewest_rounds and not is_falling:
                    break
                self._carry_over()
        return self._model
