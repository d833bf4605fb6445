"""The functions through which kernels reach any model: its likelihood, and its unobserved cells.

A *score* is the named tuple that `Model.new_score` returns: one chain's data and scratch space. Its
type selects the model's code at compile time, so a new type of score must be listed here. A caller
writes the variables of interest into `score.vertices`, and then calls `vertex_terms`.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.random import Generator

from paralleldg.graphs.lists import Lists
from paralleldg.graphs.perfect import PerfectOrder
from paralleldg.jit import by_type, routine
from paralleldg.models.augmented.gapped import ImputedCodes, sweep_codes
from paralleldg.models.augmented.latent_sweep import LatentNormals, sweep_normals
from paralleldg.models.discrete.score import DiscreteScore, discrete_terms, discrete_work
from paralleldg.models.gaussian.score import GaussianScore, gaussian_terms, gaussian_work

Score: TypeAlias = GaussianScore | DiscreteScore

vertex_terms: Callable[[Any, int, int], tuple[float, float]] = by_type(
    {GaussianScore: gaussian_terms, DiscreteScore: discrete_terms}
)
"""Compare a vertex's log marginal likelihood given a set C with that given a subset S.

The arguments are `score, shared, size`. S is `score.vertices[:shared]`, C is
`score.vertices[:size]`, and the vertex v is `score.vertices[size]`.

Write m(A) for the log marginal likelihood of a set A, and f(v | A) = m(A + v) - m(A). The two
results are the *gain*, f(v | C) - f(v | S), and the *conditional*, f(v | C). The conditional may
lack a term that depends on v alone, and so is the same for every graph.
"""

scoring_work: Callable[[Any, int], int] = by_type(
    {GaussianScore: gaussian_work, DiscreteScore: discrete_work}
)
"""Estimate the nanoseconds that a call of `vertex_terms` took, given its `score` and `size`."""

sweep_cells: Callable[[Any, Lists, PerfectOrder, Generator], None] = by_type(
    {LatentNormals: sweep_normals, ImputedCodes: sweep_codes}
)
"""Draw each unobserved cell of a completion once, given a graph's neighbours and perfect order."""


@routine
def pair_gain(score: Score, first: int, second: int) -> float:
    """Return the log Bayes factor for an edge whose ends have no common neighbour."""
    score.vertices[0], score.vertices[1] = first, second
    return vertex_terms(score, 0, 1)[0]
