"""The clique move, which redraws a variable's regression on a clique and may flip one edge.

Where columns are nearly collinear, the other columns of the precision all but fix each one, so
column updates creep. This move holds other things fixed: the marginal law of the clique, and the
law of the remaining variables given the clique and the variable. Only the precision's block on
those changes, so its zeros stay.

The *partner* is the clique's last member, whose edge to the variable may flip. The other members
are neighbours of both. A regression is held as x = (-slopes, 1) / residual variance, in the order
of `vertices`. Its last entry is the *strength*. The regression adds x x' / strength to the block,
and its density is strength^(nu / 2 - 1) exp(-x'M x / (2 strength)) times the prior's slabs, where M
is the posterior scale and nu its degrees of freedom. Without the edge, the partner's entry of x is
fixed at the *offset*: the value that makes the pair's entry of the precision zero.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, wide
from paralleldg.graphs.bitsets import has_bit
from paralleldg.graphs.draws import accepts
from paralleldg.graphs.lists import list_others
from paralleldg.jit import inline, routine
from paralleldg.models.gaussian.score import GaussianScore, factorise_row
from paralleldg.samplers.spike_slab.precision import (
    Precision,
    add_term,
    combine_read,
    entry,
    read_row,
    set_edge,
)

_MOST_VERTICES = 8  # in a move: the clique and the variable
_OLD, _NEW = 0, 1


class CliqueMove(NamedTuple):
    """The scratch space of the clique move."""

    vertices: Array  # the clique, with the partner last, and then the variable
    positions: Array  # 0, 1, 2, ...
    block: Array  # the covariance of `vertices`
    factor: Array
    regressions: Array  # the current x, and the proposed one


def new_clique_move(order: int) -> CliqueMove:
    """Allocate the scratch space for `order` variables."""
    most = _MOST_VERTICES
    positions = np.arange(most, dtype=np.uint16)
    arrays = np.zeros((most, most)), np.zeros(most * (most + 3) // 2), np.zeros((2, most))
    return CliqueMove(np.zeros(order + 1, np.uint16), positions, *arrays)


@inline
def _choose_clique(
    vertices: Array, precision: Precision, scale: Array, vertex: int, partner: int, rng: Generator
) -> int:
    """Write a clique and then the vertex into `vertices`, and return the clique's size.

    The clique grows at random among the pair's common neighbours, with a preference for those that
    are highly correlated with the vertex. The choice does not depend on the pair's own edge.
    """
    end = list_others(precision.neighbours, vertex, partner, vertices)
    size, latest = 0, partner
    while size < _MOST_VERTICES - 2:
        kept, best, highest = size, -1, -1.0
        for place in range(size, end):
            other = wide(vertices[place])
            if has_bit(precision.bits, latest, other):
                shared = scale[vertex, other] ** 2 / scale[other, other]
                key = rng.random() * shared / (scale[vertex, vertex] - shared)
                if key > highest:
                    best, highest = kept, key
                vertices[kept] = other
                kept += 1
        if best < 0:
            break
        latest, end = wide(vertices[best]), kept
        vertices[best], vertices[size] = vertices[size], latest
        size += 1
    vertices[size], vertices[size + 1] = partner, vertex
    return size + 1


@inline
def _factor_at(factor: Array, order: int, row: int, column: int) -> float:
    """Return an entry of L from `factorise_row`, or on the diagonal one over the pivot."""
    return float(factor[order + (row * (row + 1) >> 1) + column])


@inline
def _solve_back(
    x: Array,
    which: int,
    factor: Array,
    order: int,
    size: int,
    known: int,
    noise: float,
    rng: Generator,
) -> None:
    """Fill in the entries of a regression before position `known`, given those from there on.

    Each is its conditional mean under the factorised matrix, plus normal noise with the variance
    `noise` over its pivot.
    """
    for column in range(known - 1, -1, -1):
        deviation = math.sqrt(noise * _factor_at(factor, order, column, column))
        x[which, column] = deviation * rng.standard_normal() if noise else 0.0
        for row in range(column + 1, size + 1):
            x[which, column] -= _factor_at(factor, order, row, column) * x[which, row]


@inline
def _read_regression(move: CliqueMove, precision: Precision, size: int, rng: Generator) -> None:
    """Find the current regression, from the covariance of the clique and the variable."""
    vertices, _, block, factor, x = move
    for row in range(size + 1):
        for column in range(row + 1):
            block[row, column] = entry(
                precision.covariance, wide(vertices[row]), wide(vertices[column])
            )
        x[_OLD, size] = 1 / factorise_row(block, move.positions, factor, row)
    _solve_back(x, _OLD, factor, len(block), size, size, 0.0, rng)


@inline
def _change(x: Array, size: int, row: int, column: int) -> float:
    """Return the proposed change in an entry of the precision's block."""
    return float(
        x[_NEW, row] * x[_NEW, column] / x[_NEW, size]
        - x[_OLD, row] * x[_OLD, column] / x[_OLD, size]
    )


@inline
def _growth_in_squares(move: CliqueMove, values: Array, size: int) -> float:
    """Return the proposed change in the sum of squares of the block's edges, bar the pair's own."""
    total = 0.0
    for row in range(size + 1):
        for column in range(min(row, size - 1)):
            change = _change(move.regressions, size, row, column)
            total += change * (2 * values[move.vertices[row], move.vertices[column]] + change)
    return total


@inline
def _slope_change(x: Array, size: int, row: int) -> float:
    """Return the proposed change in the slope on one member of the clique."""
    return float(x[_OLD, row] / x[_OLD, size] - x[_NEW, row] / x[_NEW, size])


@routine
def _apply(move: CliqueMove, precision: Precision, size: int) -> None:
    """Replace the regression by the proposed one, in the precision and in the covariance.

    Let h be every variable's slope on the old residual, and g its covariance with the change in the
    fit. The covariance gains h g' + g h' + (added variance) h h', which is a difference of two
    squares.
    """
    vertices, x, values = move.vertices, move.regressions, precision.values
    added = 1 / x[_NEW, size] - 1 / x[_OLD, size]
    for row in range(size + 1):
        read_row(precision.covariance, wide(vertices[row]), precision.read, row)
        for column in range(row + 1):
            first, second = vertices[row], vertices[column]
            values[first, second] += _change(x, size, row, column)
            values[second, first] = values[first, second]
            both = _slope_change(x, size, row) * _slope_change(x, size, column)
            added += both * move.block[row, column] * (1 + (column < row))
    strength = x[_OLD, size]
    for sign in (1.0, -1.0):
        for row in range(size + 1):
            shift = _slope_change(x, size, row) + added / 2 * x[_OLD, row]
            precision.weights[row] = x[_OLD, row] / strength + sign * shift
        combine_read(precision, size + 1)
        add_term(precision.covariance, sign * strength / 2, precision.vectors, 0)


class _Pair(NamedTuple):
    """The law of the strength and the partner's entry, once the other entries are integrated out.

    Without the slabs, the density of strength t and entry e is
    t^(shape - 1) exp(-(residual t + pivot (e + slope t)^2 / t) / 2).
    """

    shape: float
    residual: float
    pivot: float
    slope: float
    offset: float


@inline
def _mode_without_edge(pair: _Pair) -> float:
    """Return the strength at which the density of its logarithm is highest, without the edge."""
    shape, residual, pivot, slope, offset = pair
    rate = residual + pivot * slope * slope
    return (shape + math.sqrt(shape * shape + rate * pivot * offset * offset)) / rate


@inline
def _weight_without_edge(pair: _Pair, mode: float, strength: float) -> float:
    """Return a strength's log density without the edge, over that of its gamma proposal."""
    shape, residual, pivot, slope, offset = pair
    misfit = residual * strength + pivot * (offset + slope * strength) ** 2 / strength
    return shape * (strength / mode - math.log(shape / mode)) + math.lgamma(shape) - misfit / 2


@routine
def try_clique_move(
    move: CliqueMove,
    precision: Precision,
    score: GaussianScore,
    slab: float,
    cost: float,
    ends: tuple[int, int],
    rng: Generator,
) -> int:
    """Propose a new regression and state of the edge, and return the number of edges that change.

    That is -1 if nothing was proposed, because the pair would stay without its edge.

    `ends` are the variable and its partner, and `cost` is the prior's cost of their edge. The
    proposal is close to the conditional law. It ignores the slabs, and without the edge it draws
    the strength from a gamma law. A Metropolis-Hastings step corrects for both.
    """
    vertex, partner = ends
    scale, factor, x = score.posterior_scale, score.factor, move.regressions
    size = _choose_clique(move.vertices, precision, scale, vertex, partner, rng)
    _read_regression(move, precision, size, rng)
    pivot = residual = 0.0
    for row in range(size + 1):
        pivot, residual = residual, factorise_row(scale, move.vertices, factor, row)
    was_edge = has_bit(precision.bits, vertex, partner)
    old = precision.values[vertex, partner] if was_edge else 0.0
    slope, offset = _factor_at(factor, len(scale), size, size - 1), x[_OLD, size - 1] - old
    pair = _Pair((score.degrees + size - 1) / 2, residual, pivot, slope, offset)
    shape, mode, shrink = pair.shape + 0.5, _mode_without_edge(pair), 1 / (2 * slab * slab)
    typical = -offset - slope * 2 * shape / residual  # the edge's entry of the precision
    absent = _weight_without_edge(pair, mode, mode)
    present = (
        math.lgamma(shape) + shape * math.log(2 / residual) - math.log(pivot * slab * slab) / 2
    )
    is_edge = rng.random() * (1 + math.exp(absent - present + shrink * typical**2 + cost)) < 1
    if not (is_edge or was_edge):  # most pairs are so, and gain too little for the update's cost
        return -1
    if is_edge:
        strength = 2 * rng.standard_gamma(shape) / residual
        x[_NEW, size] = strength
        _solve_back(x, _NEW, factor, len(scale), size, size, strength, rng)
        ratio = shrink * (typical**2 - (x[_NEW, size - 1] - offset) ** 2)
    else:
        strength = mode * rng.standard_gamma(pair.shape) / pair.shape
        x[_NEW, size - 1], x[_NEW, size] = offset, strength
        _solve_back(x, _NEW, factor, len(scale), size, size - 1, strength, rng)
        ratio = _weight_without_edge(pair, mode, strength) - absent
    if was_edge:
        ratio -= shrink * (typical**2 - old**2)
    else:
        ratio -= _weight_without_edge(pair, mode, x[_OLD, size]) - absent
    if not accepts(rng, ratio - shrink * _growth_in_squares(move, precision.values, size)):
        return 0
    precision.values[vertex, partner] = precision.values[partner, vertex] = old
    _apply(move, precision, size)
    return int(set_edge(precision, vertex, partner, is_edge))
