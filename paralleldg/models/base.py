"""The questions that every model answers. Code outside a model never asks which one it is.

A model is either *complete*, with every cell of its table known, or *augmented*, with some cells
unobserved. A *completion* is one chain's current values for those cells, with the arrays that
depend on them. A *sweep* draws every unobserved cell once.

Throughout `models`, m(A) is the log marginal likelihood of the variables in the set A, with no
independence assumed among them. A *score* is the named tuple of arrays from which compiled code
computes differences of m; see `models.scores`.
"""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError
from paralleldg.graphs.chordal import clique_sequence

Stored = Mapping[str, Any]  # the arrays and numbers of a saved model, by name


class ParameterPrior(NamedTuple):
    """The options of the prior on a model's parameters. None stands for the default."""

    raw: bool = False  # take the columns as they are, without centring or scaling them
    delta: float | None = None  # the Gaussian prior's degrees of freedom
    scale: Array | None = None  # the Gaussian prior's scale matrix, or its diagonal
    pseudo_obs: float | None = None  # the discrete prior's total count
    learns: bool = False  # whether the options left open are to be learned from the data


class Model(ABC):
    """Data and a conjugate prior, which give any decomposable graph a marginal likelihood.

    The methods on unobserved cells answer by default for a model that has none.
    """

    has_unobserved: ClassVar[bool] = False
    """Whether some cells are missing, or known only to lie in an interval."""
    has_precision: ClassVar[bool] = False
    """Whether the variables are normal, with a precision matrix whose prior has a scale.
    `gaussian_part` then gives their statistics, and an edge's weight is a partial correlation."""

    if TYPE_CHECKING:  # each is a field of some models, and a property of the others

        @property
        def observations(self) -> int: ...

        @property
        def fixed(self) -> "CompleteModel":
            """The model itself if it is complete, or else its model at one typical completion."""

    @classmethod
    @abstractmethod
    def example(cls) -> Self:
        """Return a model of three variables, on which kernels can be compiled for this class."""

    @property
    @abstractmethod
    def order(self) -> int:
        """The number of variables, which are the vertices of the graph."""

    @abstractmethod
    def log_marginal(self, vertices: Sequence[int]) -> float:
        """Return m(A), the log marginal likelihood of these variables under a complete graph."""

    @abstractmethod
    def new_score(self) -> Any:
        """Return the arrays from which one chain's kernels compute log marginal likelihoods.

        The arrays include scratch space, so each chain needs its own.
        """

    def log_marginal_likelihood(self, edges: Edges) -> float:
        """Return the log marginal likelihood of a decomposable graph.

        The result is the sum of m over the graph's cliques, less the sum over its separators.
        """
        sequence = clique_sequence(edges, self.order)
        return math.fsum(map(self.log_marginal, sequence.cliques)) - math.fsum(
            self.log_marginal(separator) for separator in sequence.separators if separator
        )

    def with_diagonal(self, diagonal: Array) -> Self:
        """Return the model under another diagonal prior scale, if it `has_precision`."""
        raise NotImplementedError

    @property
    def sweep_work(self) -> int:
        """The estimated nanoseconds that it takes to draw every unobserved cell once."""
        return 0

    @property
    def coefficients(self) -> Array | None:
        """The regression of the variables on the covariates, if unobserved cells change it."""
        return None

    @property
    def observed_shares(self) -> Array:
        """The share of each variable's variance that gaps and coarse levels do not hide."""
        return np.ones(self.order)

    def new_completion(self, cells: Array | None = None) -> Any:
        """Return a completion for one chain, starting from `cells` if they are given.

        A completion is a named tuple. Its `score` is that of the completed data, and its `changing`
        lists the variables that have unobserved cells. A complete model returns None.
        """
        return None

    def cells_of(self, completion: Any) -> Array:
        """Return a completion's unobserved cells, in the form that `new_completion` takes."""
        raise NotImplementedError

    def refitted(self, completion: Any, scatter: Array) -> Self:
        """Return a copy whose chains start from `completion`, and whose `fixed` is more typical.

        If the model `has_precision`, `scatter` is its posterior scale, averaged over completions.
        """
        return self

    def unobserved_arrays(self) -> dict[str, Array]:
        """Return the arrays that must be saved, beside those of `fixed`, to rebuild the model."""
        return {}


class CompleteModel(Model):
    """A dataclass that models a table with every cell known.

    A model that `has_precision` gets its weights and predictions from draws of that matrix. Any
    other must define `draw_strengths`, `draw_predictability` and `infer`.
    """

    name: ClassVar[str]
    """The model's name in messages."""

    @property
    def fixed(self) -> Self:
        return self

    def saved_fields(self) -> dict[str, Any]:
        """Return the arrays and numbers from which `from_stored` rebuilds the model."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}

    @classmethod
    @abstractmethod
    def from_stored(cls, fields: Stored) -> Self:
        """Rebuild a model from its saved fields. Raise `ValueError` if they are inconsistent."""

    @property
    def score_cost(self) -> int:
        """The time that it takes to score one edge, as a multiple of the Gaussian model's."""
        return 1

    def overlooked_pairs(self, edges: Edges, least: float) -> tuple[Edges, Array] | None:
        """Find the absent edges whose dependence the graph leaves unexplained.

        Return the pairs whose dependence exceeds `least` standard errors, and each one's size in
        standard errors. A pair may appear in both directions. Return None if the model has no
        quick way to examine all pairs.
        """
        return None

    @property
    def has_signs(self) -> bool:
        """Whether the dependence between any two variables has a direction."""
        return True

    @abstractmethod
    def edge_signs(self, edges: Edges, weights: Array, strong: Edges) -> Array:
        """Return the sign of each edge's dependence: 1, -1, or 0 if it has none.

        `weights` are the edges' mean weights, with zero for an edge too rare to have one. A sign
        that they do not give is conditional on the ends' common neighbours in the graph `strong`.
        """

    def draw_strengths(
        self, ends: Sequence[int], given: Sequence[int], count: int, rng: Generator
    ) -> Array:
        """Draw the strength, from 0 to 1, of two variables' dependence given some others."""
        raise NotImplementedError

    def draw_predictability(
        self, vertex: int, given: Sequence[int], count: int, rng: Generator
    ) -> Array:
        """Draw the share of a variable's uncertainty that the variables `given` remove."""
        raise NotImplementedError

    def infer(self, edges: Edges, codes: Array) -> tuple[Array, list[Array]]:
        """Return each new row's log predictive probability, and each variable's law in every row.

        The graph must be decomposable, and a missing code is NaN. A variable's law is an array of
        shape (rows, levels), given each row's observed cells.
        """
        raise NotImplementedError


class AugmentedModel(Model):
    """A model that becomes conjugate once its unobserved cells are filled in.

    A subclass overrides the methods of `Model` on unobserved cells. The others answer for `fixed`,
    the conjugate model at one typical completion. Its log marginal likelihoods steer proposals,
    serve the hot rungs of the tempering ladder, and are recorded. The target distribution instead
    uses each chain's own completion.
    """

    has_unobserved = True
    fixed: CompleteModel

    @classmethod
    @abstractmethod
    def from_stored(cls, fixed: Any, stored: Stored) -> Self:
        """Rebuild the model from saved arrays. Raise `ValueError` if they do not fit `fixed`."""

    @property
    def order(self) -> int:
        return self.fixed.order

    @property
    def observations(self) -> int:
        return self.fixed.observations

    def log_marginal(self, vertices: Sequence[int]) -> float:
        return self.fixed.log_marginal(vertices)

    def new_score(self) -> Any:
        return self.fixed.new_score()


def require_positive(name: str, value: float) -> None:
    """Raise an `InputError` that names the setting, unless its value is positive and finite."""
    if not (math.isfinite(value) and value > 0):
        raise InputError(f"{name} must be a positive number, not {value}.")
