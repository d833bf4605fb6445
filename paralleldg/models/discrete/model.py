"""The multinomial model with a hyper-Dirichlet prior (Dawid and Lauritzen 1993)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.models.base import Model, require_positive
from paralleldg.models.discrete.score import DiscreteScore, new_discrete_score


@dataclass(frozen=True, eq=False)
class DiscreteModel(Model):
    """A table of categorical variables, held as its distinct rows, with a hyper-Dirichlet prior."""

    codes: Array  # (variables, distinct rows): each cell's level, counted from 0
    weights: Array  # how often each distinct row occurs
    levels: Array  # each variable's number of levels
    pseudo_obs: float  # the prior's total count, spread evenly over the full contingency table

    @classmethod
    def from_data(
        cls, codes: Array, levels: Array, *, pseudo_obs: float = 1.0, counts: Array | None = None
    ) -> "DiscreteModel":
        """Build the model from rows of codes, each a whole number from 0 to its levels less 1.

        `counts` says how often each row occurs, which by default is once.
        """
        require_positive("pseudo_obs", pseudo_obs)
        codes = np.asarray(codes)
        levels = np.asarray(levels, np.int64)
        wrong = np.argwhere((codes < 0) | (codes >= levels) | (codes != np.round(codes)))
        if len(wrong):
            row, column = wrong[0]
            raise InputError(
                f"Observation {row + 1} of column {column + 1} is {codes[row, column]:g}. With "
                f"{levels[column]} levels, give whole numbers from 0 to {levels[column] - 1}."
            )
        rows, places = np.unique(codes.astype(np.uint32), axis=0, return_inverse=True)
        weights = np.bincount(places.ravel(), counts, len(rows)).astype(np.int64)
        return cls(np.ascontiguousarray(rows.T), weights, levels, float(pseudo_obs))

    @classmethod
    def from_stored(cls, fields: Mapping[str, Any]) -> "DiscreteModel":
        """Rebuild a model from its saved fields. Raise `ValueError` if they are inconsistent."""
        model = cls(**fields)
        fits = model.codes.shape == (model.order, len(model.weights))
        if not (fits and (model.codes < model.levels[:, None]).all()):
            raise ValueError("the model's codes do not fit its levels")
        return model

    @property
    def order(self) -> int:
        return len(self.levels)

    @property
    def observations(self) -> int:
        return int(self.weights.sum())

    def log_marginal(self, vertices: Sequence[int]) -> float:
        """Return the Dirichlet-multinomial log marginal likelihood of these variables.

        Only the cells that occur are counted, so the full contingency table is never built.
        """
        cells = np.zeros(len(self.weights), np.int64)
        for vertex in vertices:
            refined = cells * self.levels[vertex] + self.codes[vertex]
            cells = np.unique(refined, return_inverse=True)[1]
        log_share = math.log(self.pseudo_obs) - float(np.log(self.levels[list(vertices)]).sum())
        share = math.exp(log_share)
        # log Gamma(a) = log Gamma(a + 1) - log a stays finite where a underflows.
        offset = log_share - math.lgamma(share + 1)
        total = sum(math.lgamma(share + n) + offset for n in np.bincount(cells, self.weights))
        return (
            total + math.lgamma(self.pseudo_obs) - math.lgamma(self.pseudo_obs + self.observations)
        )

    def new_score(self) -> DiscreteScore:
        return new_discrete_score(self.codes, self.weights, self.levels, self.pseudo_obs)
