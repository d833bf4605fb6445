"""The interface that the Gaussian, discrete and augmented models share.

Throughout `models`, m(A) is the log marginal likelihood of the variables in the set A, with no
independence assumed among them. A *score* is the named tuple of arrays from which compiled code
computes differences of m; see `models.scores`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from paralleldg.arrays import Edges
from paralleldg.errors import InputError
from paralleldg.graphs.chordal import clique_sequence


class Model(ABC):
    """Data and a conjugate prior, which give any decomposable graph a marginal likelihood."""

    if TYPE_CHECKING:  # a field of one model, and a property of the other

        @property
        def observations(self) -> int: ...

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


def require_positive(name: str, value: float) -> None:
    """Raise an `InputError` that names the setting, unless its value is positive and finite."""
    if not (math.isfinite(value) and value > 0):
        raise InputError(f"{name} must be a positive number, not {value}.")
