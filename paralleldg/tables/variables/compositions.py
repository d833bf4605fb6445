"""Compositions: columns that are parts of a whole, such as the counts or shares of species.

Such columns depend on each other through the row's total, even if the amounts behind them are
independent. The *centred log-ratio* of a part is its logarithm less the mean logarithm of the
row's parts (Aitchison 1982). It does not depend on the total.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, counted, some
from paralleldg.spelling import as_flag
from paralleldg.tables.variables.cast import Cast
from paralleldg.tables.variables.roles import Variable, are_whole, standardised
from paralleldg.tables.variables.selection import choose

_LOG_TOTAL = "log of the row's total"  # the label of a covariate that the transform adds
_FEWEST_PARTS = 3
_FEWEST_COUNTS = 5  # columns, below which a shared total cannot be told from true edges
_MOST_ROWS, _MOST_COLUMNS = 2000, 300  # that are examined for a shared total
_SAME_TOTAL = 0.03  # totals whose standard deviation is this share of their mean count as equal
# Counts share a total if the logarithms of the totals have this standard deviation, and if they are
# labelled as taxa or most pairs have this correlation, of which little is left beyond the total.
_TOTALS_SPREAD, _COMMON_CORRELATION, _LEFT_OVER = 0.3, 0.25, 0.04
_TAXON = re.compile(r"(?i)^(z?otu|asv|taxon|taxa)|[kpcofgs]__")


def with_log_ratios(cast: Cast, option: Any) -> Cast:
    """Replace the variables that --log-ratio names by their centred log-ratios.

    A zero counts as half the smallest positive cell. Its log-ratio then falls as the total rises,
    so with zeros the total also becomes a covariate. A row with a missing part, or with only zeros,
    has no log-ratios.
    """
    if option is None or option is False:
        return cast
    parts = _parts(cast, "*" if option is True else option)
    values = np.column_stack([part.values for part in parts])
    totals = values.sum(axis=1)
    is_usable = np.isfinite(totals) & (totals > 0)
    if is_usable.sum() < 2:
        raise InputError("--log-ratio needs rows in which no part is missing, and found too few.")
    if not is_usable.all():
        note = (
            f"{counted(int((~is_usable).sum()), 'row')} dropped, for a missing part or a zero total"
        )
        cast = cast.rows(is_usable).noting(note)
        values = values[is_usable]
        totals = totals[is_usable]
    floor = values[values > 0].min() / 2
    logs = np.log(np.maximum(values, floor))
    labels = [part.label for part in parts]
    ratios = dict(zip(labels, (logs - logs.mean(axis=1, keepdims=True)).T, strict=True))
    cast = cast.changed(
        lambda column: column._replace(values=ratios.get(column.label, column.values))
    )
    cast = cast._replace(log_ratios=labels).noting(f"centred log-ratios of {some(labels, 4)}")
    if values.all():
        return cast
    cast = cast.noting(f"zeros taken as {floor:.3g}, which is half the smallest positive cell")
    if _are_equal(totals):
        return cast
    covariate = Variable(_LOG_TOTAL, "continuous", np.log(totals))
    return cast._replace(columns=[*cast.columns, covariate], adjusted=cast.adjusted | {_LOG_TOTAL})


def _parts(cast: Cast, option: Any) -> list[Variable]:
    """Return the variables that the option names. A pattern skips words and constant columns."""
    chosen = choose(option, [column.label for column in cast.columns], "--log-ratio")
    parts = [v for v in cast.variables if v.label in chosen.matched and not v.levels]
    if unfit := sorted(chosen.named - {part.label for part in parts}):
        raise InputError(f"--log-ratio names '{unfit[0]}', which is no variable of numbers.")
    if cast.declared_levels:
        raise InputError("--log-ratio is for amounts, and the first row declares categories.")
    for part in parts:
        if (part.observed < 0).any():
            raise InputError(
                f"--log-ratio takes counts or shares, but '{part.label}' has a negative value. "
                "Name only the columns that are parts of a whole."
            )
    parts = [part for part in parts if part.observed.any()]
    if len(parts) < _FEWEST_PARTS:
        raise InputError(f"--log-ratio needs {_FEWEST_PARTS} or more columns, not {len(parts)}.")
    return parts


def _are_equal(totals: Array) -> bool:
    return bool(totals.std() <= _SAME_TOTAL * totals.mean())


def _remedy(cast: Cast, labels: Sequence[str]) -> str:
    """Return the option that takes log-ratios of these columns, by a pattern if one fits."""
    numeric = [variable.label for variable in cast.variables if not variable.levels]
    for length in range(len(labels[0])):
        prefix = labels[0][:length]
        matched = [label for label in numeric if label.startswith(prefix)]
        if matched == list(labels) and not set(prefix) & set("*?[,"):
            return as_flag("--log-ratio", [f"{prefix}*"])
    return as_flag("--log-ratio", labels)


def shares_warning(cast: Cast, labels: Sequence[str]) -> str:
    """Return the warning for columns that have the same total in every row."""
    return (
        f"The columns {some(labels)} have the same total in every row, as shares of a whole do. "
        f"That makes false edges, even if one is left out. Give {_remedy(cast, labels)}."
    )


def _complete_rows(variables: Sequence[Variable]) -> Array:
    """Return the variables' values in those of the table's first rows that have no gap."""
    values = np.column_stack([variable.values[:_MOST_ROWS] for variable in variables])
    return np.asarray(values[~np.isnan(values).any(axis=1)])


def are_shares(variables: Sequence[Variable]) -> bool:
    """Tell whether these variables are amounts that have the same total in every row."""
    if len(variables) < _FEWEST_PARTS or any(variable.levels for variable in variables):
        return False
    if all(variable.role == "binary" for variable in variables):
        return False  # indicators of one category
    values = _complete_rows(variables)
    if len(values) < 5 or values.min() < 0:
        return False
    totals = values.sum(axis=1)
    return _are_equal(totals) and totals.var() < 0.03 * values.var(axis=0).sum()


def shared_totals(cast: Cast) -> Iterator[str]:
    """Warn of counts that all rise and fall with the row's total, as with a sample's depth."""
    counts = [
        variable
        for variable in cast.variables
        if not variable.levels and variable.observed.min() >= 0 and are_whole(variable.observed)
    ]
    taxa = [variable for variable in counts if _TAXON.search(variable.label)]
    are_taxa = len(taxa) >= _FEWEST_COUNTS
    varied = [v for v in (taxa if are_taxa else counts) if v.role == "continuous"][:_MOST_COLUMNS]
    if len(varied) < _FEWEST_COUNTS:
        return
    values = _complete_rows(varied)
    if len(values) < 10:
        return
    logs = np.log(values + 0.5)
    follows = np.ones(len(varied), bool) if are_taxa else _follow_the_rest(logs)
    if follows.sum() < _FEWEST_COUNTS or not (are_taxa or _have_one_factor(logs[:, follows])):
        return
    if np.log(values[:, follows].sum(axis=1) + 0.5).std() > _TOTALS_SPREAD:
        apart = {variable.label for variable, flag in zip(varied, follows, strict=True) if not flag}
        parts = taxa if are_taxa else [v for v in counts if v.role == "continuous"]
        labels = [part.label for part in parts if part.label not in apart]
        yield (
            f"The counts in {some(labels)} rise and fall with the row's total. If that total "
            "only reflects effort, such as the depth of sequencing, it makes false edges: give "
            f"{_remedy(cast, labels)}."
        )


def _follow_the_rest(logs: Array) -> Array:
    """Flag the columns that are clearly correlated with several others."""
    scaled = np.array([standardised(column) for column in logs.T])
    correlations = np.sort(scaled @ scaled.T / len(logs))
    least = max(_COMMON_CORRELATION, 3 / np.sqrt(len(logs)))
    return np.asarray(correlations[:, 1 - _FEWEST_COUNTS] > least)


def _have_one_factor(logs: Array) -> bool:
    """Tell whether one common factor explains the correlations of most pairs of columns.

    Strong edges along a chain also correlate most pairs, but neighbours far more than others.
    """
    correlations = np.corrcoef(logs, rowvar=False)
    pairs = np.triu_indices(len(correlations), 1)
    if np.median(correlations[pairs]) < _COMMON_CORRELATION:
        return False
    for _ in range(10):  # the centroid method of factor analysis
        loadings = correlations.sum(axis=0) / np.sqrt(correlations.sum())
        np.fill_diagonal(correlations, loadings**2)
    own = np.sqrt(np.maximum(1 - loadings**2, 1e-6))
    left = (correlations - np.outer(loadings, loadings)) / np.outer(own, own)
    return bool(np.median(np.abs(left[pairs])) < _LEFT_OVER + 0.7 / np.sqrt(len(logs)))
