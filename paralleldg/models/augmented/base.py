"""What a sampler needs of a model with unobserved cells."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

from paralleldg.arrays import Array
from paralleldg.models.base import Model

Stored = Mapping[str, Array]


class AugmentedModel(Model):
    """Given its unobserved cells, it is a conjugate model.

    `fixed` is that model at one typical filling of them. Its scores steer proposals, heat the
    ladder and are recorded, but the target is scored by a chain's own *completion*.
    """

    fixed: Any

    @property
    def order(self) -> int:
        return int(self.fixed.order)

    @property
    def observations(self) -> int:
        return int(self.fixed.observations)

    def log_marginal(self, vertices: Sequence[int]) -> float:
        return float(self.fixed.log_marginal(vertices))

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


def fixed_part(model: Model) -> Any:
    return model.fixed if isinstance(model, AugmentedModel) else model
