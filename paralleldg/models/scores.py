"""The one score that kernels call, selected at compile time by the type of its arrays."""

from collections.abc import Callable
from typing import Any, TypeAlias

from paralleldg.jit import by_type, routine
from paralleldg.models.discrete.score import DiscreteScore, discrete_terms, discrete_work
from paralleldg.models.gaussian.score import GaussianScore, gaussian_terms, gaussian_work

Score: TypeAlias = GaussianScore | DiscreteScore

vertex_terms: Callable[[Any, int, int], tuple[float, float]] = by_type(
    {GaussianScore: gaussian_terms, DiscreteScore: discrete_terms}
)
"""Given `score, shared, size`, return f(v | C) - f(v | S) and f(v | C).

Here f(v | A) = m(A + v) - m(A). S is score.vertices[:shared], C is score.vertices[:size] and v
is score.vertices[size]. f(v | C) may lack a term that depends on v alone, and so on no graph.
"""

scoring_work: Callable[[Any, int], int] = by_type(
    {GaussianScore: gaussian_work, DiscreteScore: discrete_work}
)
"""Given `score, size`, estimate the nanoseconds that `vertex_terms` took on so many vertices."""


@routine
def pair_gain(score: Score, first: int, second: int) -> float:
    """Return the log Bayes factor for an edge whose ends have no common neighbour."""
    score.vertices[0], score.vertices[1] = first, second
    return vertex_terms(score, 0, 1)[0]
