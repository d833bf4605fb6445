"""Draw many precision matrices, each on its own graph, and find how much variance they explain.

In the kernels, `found` is the `Precisions` that receives the results. `direction` is 1, or -1 to
mirror each regression's slopes about their posterior mean.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, wide
from paralleldg.graphs.lists import Lists, append, holds, item, length, list_others, new_lists
from paralleldg.graphs.perfect import (
    PerfectOrder,
    find_perfect_order,
    list_parents,
    new_perfect_order,
)
from paralleldg.jit import inline, kernel, routine
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.gaussian.precision import (
    DrawnParameters,
    draw_parameters,
    draw_regression,
    new_parameters,
)
from paralleldg.models.gaussian.saved_draws import Draw
from paralleldg.models.gaussian.score import GaussianScore, factorise_row


class Precisions(NamedTuple):
    """A sequence of sparse precision matrices, in the model's units.

    Draw d owns the items of `edges` and `entries` from `starts[d]` up to `starts[d + 1]`.
    """

    starts: Array
    edges: Edges
    entries: Array  # the precision's entry at each edge
    diagonals: Array  # (draws, variables)
    explained: Array  # (draws, variables): the share of variance that the other variables explain

    @property
    def owners(self) -> Array:
        """The index of the draw to which each entry belongs."""
        return np.repeat(np.arange(len(self.diagonals)), np.diff(self.starts))

    def matrix(self, draw: int) -> Any:
        """Return one draw's precision as a sparse matrix."""
        span = slice(*self.starts[draw : draw + 2])
        return _symmetric(self.edges[span], self.entries[span], self.diagonals[draw])

    def mean(self) -> Any:
        """Return the mean of all the draws as a sparse matrix."""
        shares = self.entries / len(self.diagonals)
        return _symmetric(self.edges, shares, self.diagonals.mean(axis=0))

    def partial_correlations(self) -> Array:
        """Return the partial correlation for each item of `entries`, within its own draw."""
        roots = np.sqrt(self.diagonals)
        owners = self.owners
        first, second = self.edges.T
        return np.asarray(
            (-self.entries / roots[owners, first] / roots[owners, second]).clip(-1, 1)
        )


class _Workspace(NamedTuple):
    """The scratch space in which the kernels handle one graph at a time."""

    neighbours: Lists
    perfect: PerfectOrder
    drawn: DrawnParameters
    family: Array  # one vertex's parents, and then the vertex


def _symmetric(edges: Edges, entries: Array, diagonal: Array) -> Any:
    """Build a symmetric sparse matrix, in which the entries of a repeated edge are summed."""
    from scipy.sparse import csr_array

    vertices = np.arange(len(diagonal))
    first, second = edges.T
    places = np.concatenate([first, second, vertices]), np.concatenate([second, first, vertices])
    return csr_array((np.concatenate([entries, entries, diagonal]), places))


def _blank(graphs: Sequence[Edges], order: int) -> tuple[Precisions, _Workspace]:
    """Allocate a `Precisions` of zeros on these graphs, and the workspace for filling it."""
    starts = np.cumsum([0, *map(len, graphs)])
    edges = np.ascontiguousarray(np.sort(np.concatenate(graphs, dtype=np.int64)))
    found = Precisions(starts, edges, np.zeros(len(edges)), *np.zeros((2, len(graphs), order)))
    graph = new_lists(order, order), new_perfect_order(order)
    return found, _Workspace(*graph, new_parameters(order, 0), np.zeros(order + 1, np.uint16))


def draw_precisions(
    model: GaussianModel, graphs: Sequence[Edges], is_decomposable: bool, seed: int
) -> tuple[Precisions, Any]:
    """Return one posterior draw of the precision for each graph, and the posterior mean.

    The mean is a sparse matrix. It also counts each draw's mirror image, which has the same random
    numbers with the slopes reflected. That cancels nearly all of the draws' noise.
    """
    precisions, work = _blank(graphs, model.order)
    score = model.new_score()
    draw = _draw_decomposable if is_decomposable else _draw_locally
    means = []
    for direction in (-1.0, 1.0):
        draw(score, work, precisions, direction, np.random.default_rng(seed))
        means.append(precisions.mean())
    if is_decomposable:
        _explain(work, precisions)
    return precisions, (means[0] + means[1]) / 2


def kept_precisions(draws: Sequence[Draw]) -> Precisions:
    """Gather the precision matrices that chains drew and saved while they sampled."""
    order = len(draws[0].means)
    precisions, work = _blank([draw.edges for draw in draws], order)
    precisions.entries[:] = np.concatenate([draw.values[order:] for draw in draws])
    precisions.diagonals[:] = [draw.values[:order] for draw in draws]
    if len(draws[0].variances):
        inflation = precisions.diagonals * [draw.variances for draw in draws]
        precisions.explained[:] = 1 - 1 / np.maximum(inflation, 1)
    else:
        _explain(work, precisions)
    return precisions


@inline
def _load_graph(neighbours: Lists, found: Precisions, draw: int) -> None:
    """Replace the contents of `neighbours` with the graph of one draw."""
    for vertex in range(found.diagonals.shape[1]):
        neighbours.sizes[vertex] = 0
    for row in range(found.starts[draw], found.starts[draw + 1]):
        append(neighbours, found.edges[row, 0], found.edges[row, 1])
        append(neighbours, found.edges[row, 1], found.edges[row, 0])


@kernel
def _draw_decomposable(
    score: GaussianScore, work: _Workspace, found: Precisions, direction: float, rng: Generator
) -> None:
    """Fill in the diagonals and entries with an exact posterior draw on each decomposable graph."""
    matrix = work.drawn.precision
    for draw in range(len(found.diagonals)):
        _load_graph(work.neighbours, found, draw)
        find_perfect_order(work.neighbours, work.perfect)
        draw_parameters(score, work.neighbours, work.perfect, work.drawn, rng, direction)
        for vertex in range(len(matrix)):
            found.diagonals[draw, vertex] = matrix[vertex, vertex]
        for row in range(found.starts[draw], found.starts[draw + 1]):
            found.entries[row] = matrix[found.edges[row, 0], found.edges[row, 1]]


@inline
def _eliminate(work: _Workspace, vertex: int) -> None:
    """Integrate one vertex out of the precision matrix, in place.

    Vertices must be taken in the perfect order. Each step leaves the precision of the variables at
    later places, and changes only the entries among the vertex's parents.
    """
    matrix = work.drawn.precision
    family = work.family
    size = list_parents(work.neighbours, work.perfect, vertex, family)
    matrix[vertex, vertex] = max(matrix[vertex, vertex], 1e-30)
    for row in range(size):
        slope = matrix[vertex, family[row]] / matrix[vertex, vertex]
        for other in range(size):
            matrix[family[row], family[other]] -= slope * matrix[vertex, family[other]]


@inline
def _invert(work: _Workspace, vertex: int) -> float:
    """Replace an eliminated vertex's row of the matrix by its covariances, and return its variance.

    The entries among its parents must already be covariances, so vertices are taken in the reverse
    of the order of elimination.
    """
    matrix = work.drawn.precision
    slopes = work.drawn.slopes
    family = work.family
    size = list_parents(work.neighbours, work.perfect, vertex, family)
    variance: float = 1 / matrix[vertex, vertex]
    for row in range(size):
        slopes[row] = -matrix[vertex, family[row]] * variance
    for row in range(size):
        covariance = 0.0
        for other in range(size):
            covariance += slopes[other] * matrix[family[other], family[row]]
        matrix[vertex, family[row]] = matrix[family[row], vertex] = covariance
        variance += slopes[row] * covariance
    matrix[vertex, vertex] = variance
    return variance


@kernel
def _explain(work: _Workspace, found: Precisions) -> None:
    """Fill `found.explained` with the share of each variable's variance that the others explain.

    The share needs the diagonal of the inverse of the precision. On a decomposable graph, that
    diagonal can be computed without any entry beyond the edges.
    """
    matrix, vertices = work.drawn.precision, work.perfect.vertices
    for draw in range(len(found.diagonals)):
        _load_graph(work.neighbours, found, draw)
        find_perfect_order(work.neighbours, work.perfect)
        for vertex in range(len(matrix)):
            matrix[vertex, vertex] = found.diagonals[draw, vertex]
        for row in range(found.starts[draw], found.starts[draw + 1]):
            first, second = found.edges[row, 0], found.edges[row, 1]
            matrix[first, second] = matrix[second, first] = found.entries[row]
        for place in range(len(matrix)):
            _eliminate(work, vertices[place])
        for place in range(len(matrix) - 1, -1, -1):
            vertex = vertices[place]
            inflation = found.diagonals[draw, vertex] * _invert(work, vertex)
            found.explained[draw, vertex] = 1 - 1 / max(inflation, 1.0)


@routine
def _draw_vertex(
    score: GaussianScore, work: _Workspace, vertex: int, direction: float, rng: Generator
) -> tuple[float, float]:
    """Draw the regression of a vertex on all of its neighbours.

    Return the residual precision, and the share of the vertex's variance that the neighbours
    explain.
    """
    family = score.vertices
    slopes = work.drawn.slopes
    fitted = 0.0
    size = list_others(work.neighbours, vertex, vertex, family)
    family[size] = vertex
    precision = draw_regression(score, size, slopes, rng, direction)
    for row in range(size):
        for other in range(size):
            scale = score.posterior_scale[family[row], family[other]]
            fitted += slopes[row] * slopes[other] * scale
    fitted /= 2 * rng.standard_gamma(score.degrees / 2)
    return precision, fitted / (fitted + 1 / precision)


@inline
def _list_surroundings(neighbours: Lists, first: int, second: int, listed: Array) -> int:
    """Write the other neighbours of an edge's two ends into `listed`, and then the ends.

    Return the number of those neighbours. A common neighbour is listed once.
    """
    size = list_others(neighbours, first, second, listed)
    for slot in range(length(neighbours, second)):
        other = item(neighbours, second, slot)
        listed[size] = other
        size += other != first and not holds(neighbours, first, other)
    listed[size], listed[size + 1] = first, second
    return size


@routine
def _draw_correlation(score: GaussianScore, size: int, direction: float, rng: Generator) -> float:
    """Draw the partial correlation of `vertices[size]` and the next, given those before them."""
    earlier = later = 0.0
    for row in range(size + 2):
        earlier = later
        later = factorise_row(score.posterior_scale, score.vertices, score.factor, row)
    first = 2 * rng.standard_gamma((score.degrees + size) / 2) / earlier
    second = 2 * rng.standard_gamma((score.degrees + size + 1) / 2) / later
    slope = score.factor[len(score.posterior_scale) + ((size + 1) * (size + 2) >> 1) + size]
    scaled = slope * math.sqrt(second) + direction * rng.standard_normal() / math.sqrt(earlier)
    return float(scaled / math.sqrt(first + scaled * scaled))


@kernel
def _draw_locally(
    score: GaussianScore, work: _Workspace, found: Precisions, direction: float, rng: Generator
) -> None:
    """Fill `found` on graphs that need not be decomposable, drawing each entry separately.

    On any graph, an edge's ends are independent of the rest given their neighbours. Each entry is
    drawn from that local posterior alone, so the matrix need not be positive definite.
    """
    for draw in range(len(found.diagonals)):
        _load_graph(work.neighbours, found, draw)
        for vertex in range(found.diagonals.shape[1]):
            precision, share = _draw_vertex(score, work, wide(vertex), direction, rng)
            found.diagonals[draw, vertex], found.explained[draw, vertex] = precision, share
        for row in range(found.starts[draw], found.starts[draw + 1]):
            first, second = found.edges[row, 0], found.edges[row, 1]
            size = _list_surroundings(work.neighbours, first, second, score.vertices)
            root = math.sqrt(found.diagonals[draw, first] * found.diagonals[draw, second])
            found.entries[row] = -root * _draw_correlation(score, size, direction, rng)
