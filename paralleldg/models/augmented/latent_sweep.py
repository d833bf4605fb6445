"""One sweep over the latent normals: draw the parameters, then each column given the others.

`LatentGaussian` defines the table W and its standard units. A column's cells are independent given
the other columns, and their law involves only the neighbours of the column's variable.

The cross-products W'W are updated by the *change* in each cell, so complete rows cost nothing. A
binary column is rescaled in every sweep, which would magnify rounding errors without bound. Its
changes are therefore counted from zero: the change is the cell's whole new value.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, fields
from paralleldg.graphs.draws import accepts
from paralleldg.graphs.lists import Lists, item, length
from paralleldg.graphs.perfect import PerfectOrder
from paralleldg.jit import inline, routine, vectorised
from paralleldg.models.gaussian.precision import DrawnParameters, draw_parameters
from paralleldg.models.gaussian.score import GaussianScore

CELL = fields(row="i8", low="f8", high="f8")  # a latent cell's row, and the bounds on its value
_MOST_SQUARES = 1e4  # caps a binary column's mean square, in units of its residual variance
TERM = fields(column="i8", slope="f8")  # a regressor among the columns of W, and its coefficient
# An interval is flat if twice the fall of the log density over it is below `_FLAT`.
# It is in the tail if it starts at or beyond `_CENTRAL`.
_FLAT, _CENTRAL = 3.0, 0.4
# The chance that a sweep reflects a column's cells, and does not draw them. A reflection is several
# times as quick as a fresh draw and mixes as well, given some fresh draws.
_REFLECTING = 0.85


class Cells(NamedTuple):
    """The positions and bounds of the latent cells, which no sweep changes.

    The first three fields are those of `LatentGaussian`.
    """

    cells: Array
    starts: Array
    is_unscaled: Array
    factors: Array  # multiply each variable to take it from standard units to the model's


class LatentNormals(NamedTuple):
    """One chain's completion of the latent normals, and the scratch space to draw it again."""

    score: GaussianScore  # of the completed data
    changing: Array  # the variables that have latent cells
    layout: Cells
    rows: Array  # the rows of W that have a latent cell, at their current values
    products: Array  # W'W over all rows
    drawn: DrawnParameters  # in the model's units
    terms: Array  # scratch: the regression of one column of W on others
    scratch: Array  # row 0 has one column's proposed changes, and row 1 its new products


def new_scratch(width: int, cells: int) -> Array:
    """Return the scratch space for a table W of this width, whose columns have so many cells."""
    return np.zeros((3, max(width, cells + 3)))


@inline
def truncated_normal(rng: Generator, low: float, high: float) -> float:
    """Draw a standard normal value between `low` and `high`, either of which may be infinite.

    The method is rejection (Robert 1995, doi:10.1007/BF00143942). An interval that lies mostly
    below zero is mirrored first. Proposals are then uniform on a flat interval, normal or
    half-normal near the centre, and exponential in the tail. Each loop tests for a rejection, not
    an acceptance, so that a NaN cannot make it run for ever.
    """
    sign = 1.0
    if high < -low:
        sign, low, high = -1.0, -high, -low
    nearest = max(low, 0.0)
    while high * high - nearest * nearest < _FLAT:
        value = low + (high - low) * rng.random()
        if not value * value - nearest * nearest > 2 * rng.standard_exponential():
            return sign * value
    while low < _CENTRAL:
        value = rng.standard_normal()
        value = abs(value) if low >= 0 else value
        if not (value < low or value > high):
            return sign * value
    rate = (low + math.sqrt(low * low + 4)) / 2
    while True:
        value = low + rng.standard_exponential() / rate
        if not (value > high or (value - rate) ** 2 > 2 * rng.standard_exponential()):
            return sign * value


@inline
def reflected(value: float, drop: float, low: float, high: float) -> float:
    """Move a truncated standard normal value to the far side of its law, which it keeps.

    A random height is drawn under the density at the value. The value is then mirrored within the
    interval on which the density is above that height (Neal 2003, doi:10.1214/aos/1056562461).
    `drop` is a standard exponential draw: how far the log height lies below the log density.
    """
    reach = math.sqrt(value * value + 2 * drop)
    return min(max(max(low, -reach) + min(high, reach) - value, low), high)


@inline
def _draw_mean(latent: LatentNormals) -> None:
    """Add the least squares fit to `drawn.noise`, making it a draw of the mean's coefficients."""
    noise = latent.drawn.noise
    order = len(latent.drawn.noise)
    for vertex in range(order):
        for covariate in range(noise.shape[1]):
            fitted = latent.products[vertex, order + covariate]
            noise[vertex, covariate] += fitted * latent.layout.factors[vertex]


@inline
def _regression(latent: LatentNormals, neighbours: Lists, vertex: int) -> int:
    """Write the terms of a column's conditional mean into `latent.terms`, and return their number.

    The terms are for the vertex's neighbours and then for the basis, in standard units.
    """
    precision, means, factors = latent.drawn.precision, latent.drawn.noise, latent.layout.factors
    terms = latent.terms
    degree = length(neighbours, vertex)
    for covariate in range(means.shape[1]):
        term = terms[degree + covariate]
        term.column, term.slope = len(means) + covariate, means[vertex, covariate] / factors[vertex]
    for slot in range(degree):
        other = item(neighbours, vertex, slot)
        slope = -precision[vertex, other] / precision[vertex, vertex] / factors[vertex]
        terms[slot].column, terms[slot].slope = other, slope * factors[other]
        for covariate in range(means.shape[1]):
            terms[degree + covariate].slope -= slope * means[other, covariate]
    return int(degree + means.shape[1])


@inline
def _kept(latent: LatentNormals, vertex: int) -> float:
    """Return the multiple of a cell's old value to which its change is added.

    The multiple is 0 for a binary column, whose changes are counted from zero, and otherwise 1.
    """
    return 0.0 if latent.layout.is_unscaled[vertex] else 1.0


@routine
def _conditional_means(
    rows: Array, cells: Array, first: int, end: int, terms: Array, count: int, scratch: Array
) -> None:
    """Set scratch[0] to the means of `cells[first:end]`, from the first `count` of the terms."""
    for at in range(first, end, 4):  # the processor works on four independent sums at once
        a, b = np.uintp(cells[at].row), np.uintp(cells[min(at + 1, end - 1)].row)
        c, d = np.uintp(cells[min(at + 2, end - 1)].row), np.uintp(cells[min(at + 3, end - 1)].row)
        ma = mb = mc = md = 0.0
        for term in range(np.uintp(count)):
            slope, column = terms[term].slope, np.uintp(terms[term].column)
            ma, mb = ma + slope * rows[a, column], mb + slope * rows[b, column]
            mc, md = mc + slope * rows[c, column], md + slope * rows[d, column]
        scratch[0, at - first], scratch[0, at - first + 1] = ma, mb
        scratch[0, at - first + 2], scratch[0, at - first + 3] = mc, md


@vectorised
def _reflect(cells: Array, first: int, end: int, root: float, kept: float, scratch: Array) -> None:
    """Replace the means in scratch[0] by the changes that reflect `cells[first:end]`.

    The other rows of `scratch` hold the cells' values and their drops. `root` is one over the
    cells' standard deviation.
    """
    deviation = 1 / root
    for index in range(np.uintp(end - first)):
        cell = cells[np.uintp(first) + index]
        mean, value = scratch[0, index], scratch[1, index]
        low, high = (cell.low - mean) * root, (cell.high - mean) * root
        drawn = reflected((value - mean) * root, scratch[2, index], low, high)
        scratch[0, index] = mean + deviation * drawn - kept * value


@routine
def _propose(latent: LatentNormals, vertex: int, count: int, rng: Generator) -> None:
    """Draw or reflect a column's latent cells, and write their changes to scratch[0].

    `count` is the number of terms that `_regression` wrote. The cells themselves stay as they are.
    """
    rows, cells, scratch = latent.rows, latent.layout.cells, latent.scratch
    first, end = latent.layout.starts[vertex], latent.layout.starts[vertex + 1]
    root = math.sqrt(latent.drawn.precision[vertex, vertex]) * latent.layout.factors[vertex]
    kept = _kept(latent, vertex)
    _conditional_means(rows, cells, first, end, latent.terms, count, scratch)
    if rng.random() < _REFLECTING:
        for index in range(np.uintp(end - first)):
            scratch[1, index] = rows[np.uintp(cells[np.uintp(first) + index].row), vertex]
            scratch[2, index] = rng.standard_exponential()
        _reflect(cells, first, end, root, kept, scratch)
        return
    for index in range(np.uintp(end - first)):
        cell, mean = cells[np.uintp(first) + index], scratch[0, index]
        drawn = truncated_normal(rng, (cell.low - mean) * root, (cell.high - mean) * root)
        scratch[0, index] = mean + drawn / root - kept * rows[np.uintp(cell.row), vertex]


@vectorised
def _sum_rows(rows: Array, cells: Array, first: int, end: int, scratch: Array) -> None:
    """Set scratch[1] to the sum of the rows of `cells[first:end]`, weighted by scratch[0]."""
    width = np.uintp(rows.shape[1])
    for column in range(width):
        scratch[1, column] = 0.0
    for index in range(0, end - first - 3, 4):  # four rows share one pass over the sums
        at = first + index
        a, b = np.uintp(cells[at].row), np.uintp(cells[at + 1].row)
        c, d = np.uintp(cells[at + 2].row), np.uintp(cells[at + 3].row)
        wa, wb = scratch[0, index], scratch[0, index + 1]
        wc, wd = scratch[0, index + 2], scratch[0, index + 3]
        for column in range(width):
            scratch[1, column] += (wa * rows[a, column] + wb * rows[b, column]) + (
                wc * rows[c, column] + wd * rows[d, column]
            )
    for index in range((end - first) // 4 * 4, end - first):
        row, weight = np.uintp(cells[first + index].row), scratch[0, index]
        for column in range(width):
            scratch[1, column] += weight * rows[row, column]


@inline
def _new_products(latent: LatentNormals, vertex: int) -> None:
    """Set scratch[1] to the column's row of W'W, as it would be after the proposed changes."""
    first = latent.layout.starts[vertex]
    end = latent.layout.starts[vertex + 1]
    scratch = latent.scratch
    squares = 0.0
    kept = _kept(latent, vertex)
    _sum_rows(latent.rows, latent.layout.cells, first, end, scratch)
    for index in range(end - first):
        squares += scratch[0, index] ** 2
    scratch[1, vertex] = 2 * kept * scratch[1, vertex] + squares
    for column in range(len(latent.products)):
        scratch[1, column] += kept * latent.products[vertex, column]


@inline
def _growth(latent: LatentNormals, vertex: int) -> float:
    """Return a binary column's residual standard deviation after the proposed changes.

    The deviation was 1 before them, so this is also the factor by which it would grow.
    """
    products = latent.scratch[1]
    score = latent.score
    squares = products[vertex]
    for column in range(len(latent.drawn.noise), len(latent.products)):
        squares -= products[column] ** 2
    return math.sqrt(squares / (score.degrees - score.delta))


@inline
def _keeps_scale(
    latent: LatentNormals,
    neighbours: Lists,
    vertex: int,
    growth: float,
    slab_precision: float,
    rng: Generator,
) -> bool:
    """Decide whether to accept a binary column's draw, once it is rescaled to unit variance.

    A binary column is held at unit variance, just as measurements are standardised. Dividing the
    draw by `growth` does that, and is the same as multiplying the prior's scale by the square of
    `growth`. This function is the Metropolis step for that change to the prior.

    Where the covariates separate the column's two values, its mean would grow for ever. So a draw
    is also refused if its sum of squares rises beyond a cap.
    """
    squares = latent.scratch[1, vertex] / (growth * growth)
    if squares > max(_MOST_SQUARES * latent.score.degrees, latent.products[vertex, vertex]):
        return False
    precision = latent.drawn.precision
    degree = length(neighbours, vertex)
    power = latent.score.delta + degree - latent.drawn.noise.shape[1]
    spread = precision[vertex, vertex]
    for slot in range(degree):
        spread += slab_precision * precision[vertex, item(neighbours, vertex, slot)] ** 2
    return accepts(rng, power * math.log(growth) - spread * (growth * growth - 1) / 2)


@inline
def _apply(latent: LatentNormals, neighbours: Lists, vertex: int, growth: float) -> None:
    """Make the proposed changes to a column, and divide the column by `growth`.

    The cross-products and the drawn parameters are updated to match. Only latent cells are divided,
    so `growth` must be 1 unless every cell of the column is latent.
    """
    layout = latent.layout
    precision = latent.drawn.precision
    shrink = 1 / growth
    rows = latent.rows
    first = layout.starts[vertex]
    kept = _kept(latent, vertex)
    for index in range(layout.starts[vertex + 1] - first):
        row = np.uintp(layout.cells[np.uintp(first + index)].row)
        rows[row, vertex] = (kept * rows[row, vertex] + latent.scratch[0, index]) * shrink
    latent.scratch[1, vertex] *= shrink
    for column in range(len(latent.products)):
        value = latent.scratch[1, column] * shrink
        latent.products[vertex, column] = latent.products[column, vertex] = value
    precision[vertex, vertex] *= growth * growth
    for slot in range(length(neighbours, vertex)):
        other = item(neighbours, vertex, slot)
        precision[other, vertex] = precision[vertex, other] = precision[vertex, other] * growth
    for covariate in range(latent.drawn.noise.shape[1]):
        latent.drawn.noise[vertex, covariate] *= shrink


@routine
def _rescore(latent: LatentNormals) -> None:
    """Set the score's posterior scale to the prior's scale plus the residuals' scatter matrix."""
    score = latent.score
    products = latent.products
    factors = latent.layout.factors
    for first in range(len(factors)):
        for second in range(first + 1):
            scatter = products[first, second]
            for column in range(len(factors), len(products)):
                scatter -= products[first, column] * products[second, column]
            prior = score.prior_scale[first, second] if len(score.prior_scale) else first == second
            value = prior + scatter * factors[first] * factors[second]
            score.posterior_scale[first, second] = score.posterior_scale[second, first] = value


@routine
def sweep_normals(
    latent: LatentNormals, neighbours: Lists, perfect: PerfectOrder, rng: Generator
) -> None:
    """Draw the parameters given a decomposable graph, and then the latent cells given them."""
    draw_parameters(latent.score, neighbours, perfect, latent.drawn, rng, 1.0)
    redraw_cells(latent, neighbours, 0.0, rng)


@routine
def redraw_cells(
    latent: LatentNormals, neighbours: Lists, slab_precision: float, rng: Generator
) -> None:
    """Draw every latent cell, given any precision matrix whose edges are those of `neighbours`.

    The caller must first put that matrix in `latent.drawn.precision`. It must also fill each column
    of `latent.drawn.noise` with a normal draw that has mean zero and that precision. The graph need
    not be decomposable. `slab_precision` is one over the prior variance of an edge's entry under
    the spike-and-slab prior, and zero under the hyper-Wishart.
    """
    _draw_mean(latent)
    for vertex in latent.changing:
        _propose(latent, vertex, _regression(latent, neighbours, vertex), rng)
        _new_products(latent, vertex)
        is_unscaled = latent.layout.is_unscaled[vertex]
        growth = _growth(latent, vertex) if is_unscaled else 1.0
        if not is_unscaled or _keeps_scale(latent, neighbours, vertex, growth, slab_precision, rng):
            _apply(latent, neighbours, vertex, growth)
    _rescore(latent)
