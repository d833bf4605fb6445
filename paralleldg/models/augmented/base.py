"""The interface between a sampler and a model with unobserved cells.

A *completion* is one chain's current values for those cells, with the arrays that depend on them. A
*sweep* draws every unobserved cell once.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

from paralleldg.arrays import Array
from paralleldg.models.base import Model
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.gaussian.model import GaussianModel

Stored = Mapping[str, Array]
CompleteModel = GaussianModel | DiscreteModel  # the model of a table with every cell known


class AugmentedModel(Model):
    """A model that becomes conjugate once its unobserved cells are filled in.

    `fixed` is the conjugate model at one typical completion. Its log marginal likelihoods steer
    proposals, serve the hot rungs of the tempering ladder, and are recorded. The methods inherited
    from `Model` all answer for `fixed`. The target distribution instead uses each chain's own
    completion.
    """

    fixed: CompleteModel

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

    @property
    @abstractmethod
    def sweep_work(self) -> int:
        """The estimated nanoseconds that it takes to draw every unobserved cell once."""

    @abstractmethod
    def new_completion(self, cells: Array | None = None) -> Any:
        """Return a completion for one chain, starting from `cells` if they are given.

        A completion is a named tuple. Its `score` is that of the completed data, and its `changing`
        lists the variables that have unobserved cells.
        """

    @abstractmethod
    def cells_of(self, completion: Any) -> Array:
        """Return a completion's unobserved cells, in the form that `new_completion` takes."""

    @abstractmethod
    def arrays(self) -> dict[str, Array]:
        """Return the arrays that must be saved, beside `fixed`, to rebuild the model."""

    @abstractmethod
    def refitted(self, completion: Any, scatter: Array) -> Self:
        """Return a copy whose chains start from `completion`, and whose `fixed` is more typical.

        `scatter` is the posterior scale matrix, averaged over completions. Only the Gaussian model
        uses it.
        """


def fixed_part(model: Model) -> CompleteModel:
    """Return the model itself if its data are complete, or else its `fixed` model."""
    fixed = model.fixed if isinstance(model, AugmentedModel) else model
    assert isinstance(fixed, CompleteModel)
    return fixed


def gaussian_part(model: Model) -> GaussianModel:
    """Return the `fixed_part` of a model that the caller knows to be Gaussian."""
    fixed = fixed_part(model)
    assert isinstance(fixed, GaussianModel)
    return fixed
