"""Cautions: warnings that the data may give a wrong answer, however well the chains sample.

Each check yields messages that name the columns concerned and a remedy. No check changes the data.
"""

import re
from collections.abc import Iterator

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import some
from paralleldg.spelling import as_flag
from paralleldg.tables.reading.columns import Sheet
from paralleldg.tables.variables.cast import Cast
from paralleldg.tables.variables.compositions import shared_totals
from paralleldg.tables.variables.dependence import dependent_columns, duplicates
from paralleldg.tables.variables.ordering.from_data import unordered_codes
from paralleldg.tables.variables.roles import Variable, are_whole, standardised
from paralleldg.tables.variables.serial import serial_dependence
from paralleldg.tables.variables.suspect_codes import missing_codes

_FEATURE = re.compile(
    r"(?i)#?(gene|probe|otu|asv|taxon|taxa|feature|protein|metabolite|transcript|variable|ensg|ensmusg)"
)
_SAMPLE = re.compile(r"(?i)(sample|gsm|srr|subject|patient|tcga|rep)[ _.-]?\d")
_FAR = 5.0  # standard deviations from the mean, beyond which a cell is an outlier
_CERTAIN, _DOUBTFUL = 4.0, 2.0  # a correlation's standard errors, with an outlier and without it
_STRONG_SKEW = 2.0  # that of the exponential distribution
_MOST_CATEGORIES = 10  # on a side of what may be a two-way table
_FEWEST_SEEN = 10  # observed cells that a column needs
_MOST_CHECKED = 20_000  # rows checked for skew, or for outliers without a shortcut


def cautions(cast: Cast, model: str, values: Array, design: Array | None) -> Iterator[str]:
    """Yield every caution that applies to a table under the chosen model.

    Args:
        cast: The table's columns, with their roles.
        model: "gaussian", "copula" or "discrete".
        values: The data, with a column for each of `cast.variables`.
        design: The covariates' design matrix, or None without covariates.
    """
    codes = list(missing_codes(cast))
    yield from codes
    yield from _thin_evidence(cast, values)
    yield from duplicates(cast.variables)
    misleading: list[str] = []
    if cast.weights is None:
        misleading += list(dependent_columns(cast, values)) or shared_totals(cast)
        misleading += serial_dependence(cast, design)
    yield from misleading
    if model == "gaussian" and cast.weights is None:
        outliers = list(_decisive_rows(cast, values))
        # Each of the other faults can cause skew, and has a better remedy.
        yield from outliers or (() if codes or misleading else _skew(cast))
    if model == "discrete":
        yield from _sparse_cells(cast)
    else:
        yield from unordered_codes(cast)


def sideways(sheet: Sheet) -> Iterator[str]:
    """Warn that the table may need transposing.

    The signs are row names that look like variables, such as genes, or labels that look like
    observations, such as "sample 1".
    """
    if not (sheet.names and sheet.columns and len(sheet.places.names)):
        return
    labels = [column.label for column in sheet.columns]
    first = sheet.names.cell(0)
    samples = sum(bool(_SAMPLE.match(label)) for label in labels)
    are_samples = samples > len(labels) / 2 and sheet.names.words
    if are_samples or _FEATURE.match(sheet.names.label) or _FEATURE.match(first):
        yield (
            f"The variables are the columns {some(labels, 3)}. If they are meant to be the rows "
            f"({first}, ...), give --transpose."
        )


def cross_tabulated(sheet: Sheet) -> Iterator[str]:
    """Warn that a small square of counts, with named rows, may be a two-way table."""
    rows, columns = len(sheet.places.names), len(sheet.columns)
    if not (
        sheet.names and rows <= min(2 * columns, _MOST_CATEGORIES) and columns <= _MOST_CATEGORIES
    ):
        return
    if all((c.numbers >= 0).all() and are_whole(c.numbers) for c in sheet.columns):
        yield (
            f"The table has only {rows} rows of whole numbers, and may count the pairs of levels "
            "of two variables. Each row is taken as one observation. For counts, give a column to "
            "each variable, and name the column of counts in --weights."
        )


def _thin_evidence(cast: Cast, values: Array) -> Iterator[str]:
    """Warn of variables with very few observed cells, and of pairs never observed together."""
    gapped = [k for k, v in enumerate(cast.variables) if len(v.observed) < len(values)]
    seen = ~np.isnan(values[:, gapped])
    labels = np.array([cast.variables[k].label for k in gapped])
    is_thin = seen.sum(axis=0) < min(_FEWEST_SEEN, len(values) / 3)
    if is_thin.any():
        thin = labels[is_thin].tolist()
        yield (
            f"Fewer than {_FEWEST_SEEN} cells are observed in {some(thin)}, so their edges are "
            f"guesses. Give {as_flag('--exclude', thin)}."
        )
    flags = seen[:, ~is_thin].astype(np.float32)
    apart = labels[~is_thin][np.argwhere(np.triu(flags.T @ flags == 0))].tolist()
    if apart:
        yield (
            f"No row has both {some([' and '.join(pair) for pair in apart], 3)}, so an edge "
            "between them rests on the model alone. Ignore those edges, or leave one of each "
            "pair out with --exclude."
        )


def _may_be_far(observed: Array) -> bool:
    """Tell cheaply whether a long column's range is wide enough to be searched for an outlier."""
    sample = observed[:: len(observed) // 2000 + 1]
    return bool(np.ptp(observed) > 2 * _FAR * sample.std())


def _decisive_rows(cast: Cast, values: Array) -> Iterator[str]:
    """Warn of a row that is an outlier in two columns, whose correlation rests on it alone."""
    rows = len(values)
    far = dict[int, list[int]]()
    for index, variable in enumerate(cast.variables if rows > 10 else ()):
        if rows > _MOST_CHECKED and not _may_be_far(variable.observed):
            continue
        squares = standardised(variable.values) ** 2
        row = int(squares.argmax())
        if len(variable.observed) > 10 and squares[row] > _FAR**2 * (1 - squares[row] / (rows - 1)):
            far.setdefault(row, []).append(index)
    for row, columns in far.items():
        whole, without = (
            np.abs(scaled @ scaled.T) / np.sqrt(scaled.shape[1])
            for part in (values[:, columns], np.delete(values[:, columns], row, axis=0))
            for scaled in [np.array(list(map(standardised, part.T)))]
        )
        np.fill_diagonal(whole, 0)
        made = np.flatnonzero(((whole > _CERTAIN) & (without < _DOUBTFUL)).any(axis=0))
        if len(made):
            skip = ""
            if cast.places.noun == "line":
                skip = f", or leave it out with --skip-lines={cast.places.names[row]}"
            yield (
                f"One row, {cast.places(row)}, makes an edge between "
                f"{some([cast.variables[columns[k]].label for k in made])}. Give --model copula, "
                f"which uses ranks{skip}."
            )


def _skew(cast: Cast) -> Iterator[str]:
    """Warn if two or more variables are strongly skewed, even without their most extreme 1%."""

    def skewness(variable: Variable) -> float:
        scaled = standardised(variable.observed[:_MOST_CHECKED])
        scaled = standardised(scaled[np.argsort(np.abs(scaled))[: len(scaled) * 99 // 100]])
        return abs(float(scaled**2 @ scaled)) / len(scaled)

    measured = (v for v in cast.variables if v.role == "continuous" and len(v.observed) > 10)
    skewed = [variable.label for variable in measured if skewness(variable) > _STRONG_SKEW]
    if len(skewed) > 1:
        yield (
            f"The columns {some(skewed)} are strongly skewed. Under the Gaussian model a few large "
            "values then make false edges. Give --model copula, which uses ranks."
        )


def _sparse_cells(cast: Cast) -> Iterator[str]:
    """Warn if the discrete model's contingency table has far more cells than there are rows."""
    levels = {v.label: len(np.unique(v.observed)) for v in cast.variables}
    ordered = sum(variable.role == "ordinal" for variable in cast.variables) > len(levels) / 2
    typical = int(np.median(list(levels.values())))
    cells = np.log(list(levels.values())).sum()
    per_cell = 10 if ordered and typical > 4 else 1
    if cast.size < per_cell * typical**2 and cells > np.log(20 * cast.size):
        most = sorted(levels, key=lambda label: -levels[label])
        remedy = "Give --model copula" if ordered else "If levels have an order, give --level-order"
        yield (
            f"The discrete model's cells far outnumber the {cast.size:,} rows: two such variables "
            f"as {some(most, 2)} already have {typical**2} or more. It will miss edges. {remedy}."
        )
