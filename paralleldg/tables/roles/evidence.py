"""Measuring how well one order of a column's levels explains its dependence on other columns.

An ordinal column is taken to be a normal variable that was cut into levels. A *link* is the two-way
table of such a column and another that it clearly depends on. The link's dependence, as a
likelihood-ratio statistic, splits into the part that the order *explains* and the *misfit*.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy  # which loads `scipy.special` only when it is used

from paralleldg.arrays import Array
from paralleldg.tables.cast import MOST_LEVELS

_MOST_LINKS = 6  # of one column; its strongest
_LINK_LEVEL = 0.02  # the significance level at which a pair of columns is a link
_CORRELATIONS = np.tanh(np.linspace(-2, 2, 81))  # those tried for a table
_SERIES_TERMS = 80


class Link(NamedTuple):
    """The two-way table of a column and another that it depends on, which is its *partner*."""

    column: int
    partner: int
    counts: Array  # with a row for each level of the column, and a column for each of the partner


class Fit(NamedTuple):
    """How an order fits one link, or several added up."""

    explained: float = 0.0
    misfit: float = 0.0
    freedom: int = 0  # the misfit's degrees of freedom, which is its mean if the order is true


def total(fits: Iterable[Fit]) -> Fit:
    return Fit(*map(sum, zip(*fits, strict=True)))


def odds_over_nominal(fit: Fit) -> float:
    """Return about twice the log Bayes factor of a link's order, against a dependence without one.

    Without an order, the dependence is spread at random over all the table's directions. With one,
    it lies in a single direction, and the others hold only noise.
    """
    directions = fit.freedom + 1
    spread = max((fit.explained + fit.misfit) / directions, 1)
    return directions * (math.log(spread) + 1) - fit.misfit - math.log(max(fit.explained, 1)) - 1


def classes_of(values: Array) -> Array:
    """Code a column's cells as 0, 1, ... in rising order, with -1 for a missing cell.

    A column with many values is first cut into classes of equal size.
    """
    known = ~np.isnan(values)
    distinct, codes = np.unique(values[known], return_inverse=True)
    if len(distinct) > MOST_LEVELS:
        cuts = np.quantile(values[known], np.linspace(0, 1, MOST_LEVELS + 1)[1:-1])
        codes = np.searchsorted(cuts, values[known])
    classes = np.full(len(values), -1)
    classes[known] = codes
    return classes


def find_links(classes: Array, weights: Array, judged: int, is_ordered: Array) -> list[Link]:
    """Return the strongest links of each of the first `judged` columns.

    Args:
        classes: A row for each column of the table, from `classes_of`.
        weights: How often each row of the table occurs.
        judged: The number of columns whose order is in question.
        is_ordered: For each column, whether its order is known. Only its mean then counts.
    """
    flags = (classes[:, None] == np.arange(MOST_LEVELS)[:, None]).astype(np.float32)
    flags = flags.reshape(-1, len(weights))
    counts = (flags[: judged * MOST_LEVELS] * weights.astype(np.float32)) @ flags.T
    counts = counts.reshape(judged, MOST_LEVELS, -1, MOST_LEVELS).swapaxes(1, 2).astype(float)
    rows, columns = ((counts.sum(axis=axis) > 0).sum(axis=-1) - 1 for axis in (-1, -2))
    freedom = np.maximum(rows * np.where(is_ordered, 1, columns), 1)
    dependence = np.where(is_ordered, _dependence_of_means(counts), _dependence(counts))
    excess = dependence - scipy.special.chdtri(freedom, _LINK_LEVEL)
    np.fill_diagonal(excess, 0)
    return [
        Link(column, partner, counts[column, partner])
        for column in range(judged)
        for partner in np.argsort(-excess[column], kind="stable")[:_MOST_LINKS].tolist()
        if excess[column, partner] > 0
    ]


def _ratio(above: Array, below: Array) -> Array:
    """Divide two arrays, with zero wherever the divisor is zero."""
    return np.asarray(above / np.where(below > 0, below, np.inf))


def _dependence(counts: Array) -> Array:
    """Return the likelihood-ratio statistic for independence, of tables on the last two axes."""
    rows, columns = counts.sum(axis=-1), counts.sum(axis=-2)
    cells = _x_log_x(counts).sum(axis=(-1, -2))
    margins = _x_log_x(rows).sum(axis=-1) + _x_log_x(columns).sum(axis=-1)
    return np.asarray(2 * (cells - margins + _x_log_x(rows.sum(axis=-1))))


def _x_log_x(counts: Array) -> Array:
    return np.asarray(scipy.special.xlogy(counts, counts))


def _cuts(margin: Array) -> Array:
    """Return the points at which a standard normal is cut to give levels with these counts."""
    shares = _ratio(np.cumsum(margin, axis=-1), margin.sum(axis=-1, keepdims=True))
    return np.asarray(scipy.special.ndtri(np.insert(shares, 0, 0, axis=-1).clip(1e-12, 1 - 1e-12)))


def _density(points: Array) -> Array:
    return np.asarray(np.exp(-(points**2) / 2) / math.sqrt(2 * math.pi))


def _scores(margin: Array) -> Array:
    """Return the normal's mean within each level, scaled so that the scores have variance one."""
    shares = _ratio(margin, margin.sum(axis=-1, keepdims=True))
    means = _ratio(-np.diff(_density(_cuts(margin))), shares)
    return _ratio(means, np.sqrt((shares * means**2).sum(axis=-1, keepdims=True)))


def _statistic(share: Array, size: Array) -> Array:
    """Return the likelihood-ratio statistic of a regression with this R-squared."""
    return np.asarray(-size * np.log1p(-np.minimum(share, 0.999)))


def _dependence_of_means(counts: Array) -> Array:
    """Return the statistic for the partner's mean score being the same at every level."""
    sums = (counts * _scores(counts.sum(axis=-2))[..., None, :]).sum(axis=-1)
    size = counts.sum(axis=(-1, -2))
    return _statistic(_ratio(_ratio(sums**2, counts.sum(axis=-1)).sum(axis=-1), size), size)


def fit_of_means(counts: Array) -> Fit:
    """Judge the order of a table's rows by whether the partner's mean score rises in it."""
    rows = counts.sum(axis=1)
    correlation = _scores(rows) @ counts @ _scores(counts.sum(axis=0)) / rows.sum()
    explained = float(_statistic(correlation**2, rows.sum()))
    return Fit(explained, float(_dependence_of_means(counts)) - explained, (rows > 0).sum() - 2)


def fit_of_table(counts: Array) -> Fit:
    """Judge the orders of a table's rows and columns together, by fitting a bivariate normal.

    The cells' probabilities are the tetrachoric series, in powers of the correlation.
    """
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    first, second = (_series(counts.sum(axis=axis)) for axis in (1, 0))
    powers = _CORRELATIONS[:, None] ** np.arange(_SERIES_TERMS)
    cells = (powers @ (first[:, :, None] * second[:, None]).reshape(_SERIES_TERMS, -1)).clip(
        0.05 / counts.sum()  # so that one careless answer costs little
    )
    best = (np.log(cells / cells.sum(axis=1, keepdims=True)) @ counts.ravel()).max()
    misfit = 2 * float(scipy.special.xlogy(counts, counts / counts.sum()).sum() - best)
    freedom = (len(counts) - 1) * (counts.shape[1] - 1) - 1
    return Fit(float(_dependence(counts)) - misfit, misfit, freedom)


def _series(margin: Array) -> Array:
    """Return the integral of each orthonormal Hermite polynomial over each level of a normal."""
    cuts = _cuts(margin)
    terms = [margin / margin.sum()]
    before, polynomial = np.zeros_like(cuts), _density(cuts)
    for degree in range(1, _SERIES_TERMS):
        terms.append(-np.diff(polynomial) / math.sqrt(degree))
        following = (cuts * polynomial - math.sqrt(degree - 1) * before) / math.sqrt(degree)
        before, polynomial = polynomial, following
    return np.array(terms)


def best_order(links: Sequence[Link], partner_orders: Mapping[int, Array]) -> Array:
    """Return the order of levels that best explains some links, up to its direction.

    This is the first axis of a correspondence analysis, pooled over the links. A partner that is
    in `partner_orders` enters by its scores in that order, and any other by all its levels.
    """
    between, within = np.zeros((2, MOST_LEVELS, MOST_LEVELS))
    for link in links:
        rows, columns = link.counts.sum(axis=1), link.counts.sum(axis=0)
        deviations = link.counts - np.outer(rows, columns) / rows.sum()
        if (order := partner_orders.get(link.partner)) is not None:
            profiles = deviations[:, order] @ _scores(columns[order])[:, None]
        else:
            profiles = deviations * np.sqrt(_ratio(rows.sum(), columns))
        between += profiles @ profiles.T
        within += np.diag(rows) - np.outer(rows, rows) / rows.sum()
    sizes, axes = np.linalg.eigh(within)
    whitening = axes * np.sqrt(_ratio(np.ones(MOST_LEVELS), np.where(sizes > 1e-6, sizes, 0)))
    scores = whitening @ np.linalg.eigh(whitening.T @ between @ whitening)[1][:, -1]
    return np.argsort(scores.round(9), kind="stable")
