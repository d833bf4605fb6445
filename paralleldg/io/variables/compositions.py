"""Compositions: columns that are parts of a whole, such as the counts or shares of species.

Such columns depend on each other through the row's total, even if the amounts behind them are
independent. The *centred log-ratio* of a part is its logarithm less the mean logarithm of the
row's parts (Aitchison 1982). It does not depend on the total.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, some
from paralleldg.io.variables.cast import Cast
from paralleldg.io.variables.roles import Variable, are_whole
from paralleldg.io.variables.selection import choose
from paralleldg.spelling import as_flag

LOG_TOTAL = "log of the row's total"  # the label of a covariate that the transform adds
_FEWEST_PARTS = 3
_FEWEST_COUNTS = 5  # columns, below which a shared total cannot be told from true edges
_MOST_ROWS, _MOST_COLUMNS = 2000, 300  # that are examined for a shared total
_SAME_TOTAL = 0.01  # the share by which totals may differ and count as equal, as after rounding
# Counts share a total if the logarithms of the totals have this standard deviation, and nearly all
# pairs of columns have this correlation of logarithms.
_TOTALS_SPREAD, _COMMON_CORRELATION = 0.3, 0.25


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
        note = f"{(~is_usable).sum():,} rows dropped, with a missing part or a total of zero"
        cast, values, totals = (
            cast.rows(is_usable).noting(note),
            values[is_usable],
            totals[is_usable],
        )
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
    covariate = Variable(LOG_TOTAL, "continuous", np.log(totals))
    return cast._replace(columns=[*cast.columns, covariate], adjusted=cast.adjusted | {LOG_TOTAL})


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
    return bool(np.ptp(totals) <= _SAME_TOTAL * totals.mean())


def remedy(cast: Cast, labels: Sequence[str]) -> str:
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
        f"That makes false edges, even if one is left out. Give {remedy(cast, labels)}."
    )


def are_shares(variables: Sequence[Variable]) -> bool:
    """Tell whether these variables are amounts that have the same total in every row."""
    if len(variables) < _FEWEST_PARTS or any(variable.levels for variable in variables):
        return False
    if all(variable.role == "binary" for variable in variables):
        return False  # indicators of one category
    values = np.column_stack([variable.values[:_MOST_ROWS] for variable in variables])
    values = values[~np.isnan(values).any(axis=1)]
    if len(values) < 5 or values.min() < 0:
        return False
    totals = values.sum(axis=1)
    return _are_equal(totals) and totals.var() < 0.01 * values.var(axis=0).sum()


def shared_totals(cast: Cast) -> Iterator[str]:
    """Warn of counts that all rise and fall with the row's total, as with a sample's depth."""
    counts = [
        variable
        for variable in cast.variables
        if not variable.levels and variable.observed.min() >= 0 and are_whole(variable.observed)
    ]
    varied = [variable for variable in counts if variable.role == "continuous"][:_MOST_COLUMNS]
    if len(varied) < _FEWEST_COUNTS:
        return
    values = np.column_stack([variable.values[:_MOST_ROWS] for variable in varied])
    values = values[~np.isnan(values).any(axis=1)]
    values = values[:, np.ptp(values, axis=0) > 0] if len(values) else values
    if len(values) < 10 or values.shape[1] < _FEWEST_COUNTS:
        return
    correlations = np.corrcoef(np.log(values + 0.5), rowvar=False)
    low, middle = np.quantile(correlations[np.triu_indices(len(correlations), 1)], [0.1, 0.5])
    noise = 1.5 / np.sqrt(len(values))
    is_common = middle > max(_COMMON_CORRELATION, 2 * noise) and low > 0.7 * middle - noise
    if is_common and np.log(values.sum(axis=1) + 0.5).std() > _TOTALS_SPREAD:
        labels = [v.label for v in counts if v.role == "continuous" or v.observed.min() == 0]
        yield (
            f"The counts in {some(labels)} all rise and fall with the row's total. If that total "
            "only reflects effort, such as the depth of sequencing, it makes false edges: give "
            f"{remedy(cast, labels)}."
        )
