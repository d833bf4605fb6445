"""What a sampler needs of a model with unobserved cells."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

from paralleldg.arrays import Array
from paralleldg.models.base import Model
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.gaussian.model import GaussianModel

Stored = Mapping[str, Array]
CompleteModel = GaussianModel | DiscreteModel  # of a table whose every cell is known


class AugmentedModel(Model):
    """Given its unobserved cells, it is a conjugate model.

    `fixed` is that model at one typical filling of them. Its scores steer proposals, heat the
    ladder and are recorded, but the target is scored by a chain's own *completion*.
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
        """About the nanoseconds that it takes to draw every unobserved cell once."""

    @abstractmethod
    def new_completion(self, cells: Array | None = None) -> Any:
        """Return one chain's arrays: a named tuple with a `score`, and what is `changing`."""

    @abstractmethod
    def cells_of(self, completion: Any) -> Array:
        """Return the unobserved cells, as `new_completion` takes them."""

    @abstractmethod
    def arrays(self) -> dict[str, Array]:
        """Return what is stored beside `fixed`."""

    @abstractmethod
    def refitted(self, completion: Any, scatter: Array) -> Self:
        """Return the same model, starting from this completion and fixed at a typical one."""


def fixed_part(model: Model) -> CompleteModel:
    """Return a model of complete data: this one, or else it at a typical completion."""
    fixed = model.fixed if isinstance(model, AugmentedModel) else model
    assert isinstance(fixed, CompleteModel)
    return fixed


def gaussian_part(model: Model) -> GaussianModel:
    """Return `fixed_part` of a model that is known to be Gaussian."""
    fixed = fixed_part(model)
    assert isinstance(fixed, GaussianModel)
    return fixed
