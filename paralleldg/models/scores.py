"""The one score that kernels call, selected at compile time by the type of its arrays."""

from typing import Any, TypeAlias

from numba.extending import overload

from paralleldg.jit import INLINE_OPTIONS, routine
from paralleldg.models.discrete_score import DiscreteScore, discrete_terms
from paralleldg.models.gaussian_score import GaussianScore, gaussian_terms

Score: TypeAlias = GaussianScore | DiscreteScore


def vertex_terms(score: Score, shared: int, size: int) -> tuple[float, float]:
    """Return f(v | C) - f(v | S) and f(v | C), where f(v | A) = m(A + v) - m(A).

    S is score.order[:shared], C is score.order[:size] and v is score.order[size].
    f(v | C) may lack a term that depends on v alone, and so on no graph.
    """
    raise TypeError("vertex_terms is for compiled code; use Model.log_marginal from Python.")


@overload(vertex_terms, jit_options=INLINE_OPTIONS, strict=False)  # type: ignore[untyped-decorator]
def _select_terms(score: Any, shared: Any, size: Any) -> Any:
    return gaussian_terms if score.instance_class is GaussianScore else discrete_terms


@routine
def pair_gain(score: Score, first: int, second: int) -> float:
    """Return the log Bayes factor for an edge whose ends have no common neighbour."""
    score.order[0], score.order[1] = first, second
    return vertex_terms(score, 0, 1)[0]
