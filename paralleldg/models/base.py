"""What the Gaussian and the discrete model have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from paralleldg.arrays import Edges
from paralleldg.errors import InputError
from paralleldg.graphs.chordal import clique_sequence


class Model(ABC):
    """Data and a conjugate prior, which together score any decomposable graph."""

    if TYPE_CHECKING:  # a field of one model, and a property of the other

        @property
        def observations(self) -> int: ...

    @property
    @abstractmethod
    def order(self) -> int:
        """The number of variables."""

    @abstractmethod
    def log_marginal(self, vertices: Sequence[int]) -> float:
        """Return m(A), the log marginal likelihood of these variables, all dependent."""

    @abstractmethod
    def new_score(self) -> Any:
        """Return the arrays that one chain's kernels score with, scratch space included."""

    def log_marginal_likelihood(self, edges: Edges) -> float:
        """Return the sum of m over the graph's cliques, less that over its separators."""
        sequence = clique_sequence(edges, self.order)
        return math.fsum(map(self.log_marginal, sequence.cliques)) - math.fsum(
            self.log_marginal(separator) for separator in sequence.separators if separator
        )


def require_positive(name: str, value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise InputError(f"{name} must be a positive number, not {value}.")
