"""Transforming and dropping rows as the options ask, which settles the roles of numbers.

Columns that are parts of a whole, such as the counts of species, depend on each other through the
row's total. The *centred log-ratio* of a part is its logarithm less the mean logarithm of the row's
parts (Aitchison 1982). It does not depend on the total.
"""

from collections import Counter
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, counted, some
from paralleldg.spelling import as_flag
from paralleldg.tables.cast import MOST_LEVELS, Cast, Variable
from paralleldg.tables.numbers import are_whole, count_distinct
from paralleldg.tables.options import Reading, choose, items, split_items

_MOST_FRACTIONAL_LEVELS = 7  # the most for a rating whose values are not all whole
_LOG_TOTAL = "log of the row's total"  # the label of a covariate that the transform adds
FEWEST_PARTS = 3
_SAME_TOTAL = 0.03  # totals whose standard deviation is this share of their mean count as equal


def with_final_rows(cast: Cast, reading: Reading) -> Cast:
    """Transform and drop rows as the options ask, and settle the roles that depend on the rows.

    Constant columns are left out, unless the options allow them. Each column of numbers becomes
    continuous, ordinal or binary. A table with fewer than two observations is refused.
    """
    for flag, whole in _wholes(cast, reading):
        cast = _with_log_ratios(cast, flag, whole)
    if not reading.allow_constant and cast.size > 1:
        cast = cast.changed(_unless_constant)
    if cast.weights is not None:
        cast = cast.rows(cast.weights > 0)
    if reading.differences:
        cast = _differences(cast)
    cast = _complete_rows(cast) if reading.drop_missing else _informative_rows(cast)
    if cast.size < 2:
        remedy = "Leave out --drop-missing" if reading.drop_missing else "Give two or more rows"
        raise InputError(f"The table has {counted(cast.size, 'complete row')}. {remedy}.")
    if not reading.allow_constant:
        cast = cast.changed(_unless_constant)
    share = cast.size / len(cast.places.names)

    def with_role(column: Variable) -> Variable:
        observed = column.observed
        return column._replace(role=_role_of_numbers(observed, len(observed) * share))

    return cast.changed(lambda column: column if column.levels else with_role(column))


def _rows_among(flags: Array) -> str:
    return counted(int(flags.sum()), "row")


def _unless_constant(column: Variable) -> Variable:
    return column.left_out("constant") if count_distinct(column.observed, 1) < 2 else column


def _complete_rows(cast: Cast) -> Cast:
    """Drop each row with a missing or infinite value, and warn if that is over half of them."""
    keep = np.ones(len(cast.places.names), bool)
    gaps = Counter[str]()
    for column in cast.used:
        keep &= (usable := np.isfinite(column.values))
        gaps[column.label] = int((~usable).sum())
    if keep.all():
        return cast
    cast = cast.noting(f"{_rows_among(~keep)} with missing or infinite values dropped")
    if keep.mean() < 0.5:
        worst = [f"{label} ({count:,})" for label, count in gaps.most_common() if count]
        cast.warnings.append(
            f"--drop-missing dropped {(~keep).sum():,} of {len(keep):,} rows, for gaps in "
            f"{some(worst)}. Leave the option out, and the model uses every row."
        )
    return cast.rows(keep)


def _informative_rows(cast: Cast) -> Cast:
    """Drop the rows in which every variable is missing, or a continuous covariate is.

    A gap in a categorical covariate is one more category, so its row stays. A gap in a measured
    covariate cannot be treated so.
    """
    filled = np.zeros(len(cast.places.names), bool)
    for column in cast.variables:
        filled |= ~np.isnan(column.values)
    if cast.variables and not filled.all():
        cast = cast.noting(f"{_rows_among(~filled)} without any value dropped").rows(filled)
    for index in range(len(cast.covariates)):
        column = cast.covariates[index]
        known = ~np.isnan(column.values)
        if (
            not (column.levels or known.all())
            and _role_of_numbers(column.observed, known.sum()) == "continuous"
        ):
            cast = cast.noting(f"{_rows_among(~known)} without {column.label} dropped").rows(known)
    return cast


def _differences(cast: Cast) -> Cast:
    """Subtract the previous row from each row, and drop the first row.

    Covariates and nominal columns keep their values.
    """
    if cast.weights is not None or cast.declared_levels:
        raise InputError(
            "--differences needs one row for each observation, in order. Leave it out."
        )

    def change(column: Variable) -> Variable:
        if column.label in cast.adjusted or column.role == "nominal":
            return column
        return Variable(column.label, "continuous", np.diff(column.values, prepend=np.nan))

    later = np.arange(len(cast.places.names)) > 0
    return cast.changed(change).rows(later).noting("each row less the row before it")


def _role_of_numbers(observed: Array, rows: float) -> str:
    """Return "continuous", "ordinal" or "binary" for a column of numbers.

    `rows` is the number of observations that the values stand for. In a frequency table it can be
    more than the number of values.
    """
    levels = count_distinct(observed, MOST_LEVELS)
    if levels > min(MOST_LEVELS, rows / 2):
        return "continuous"
    if levels == 2:
        return "binary"
    is_coarse = levels <= min(_MOST_FRACTIONAL_LEVELS, rows / 10)
    return "ordinal" if is_coarse or are_whole(observed) else "continuous"


def _wholes(cast: Cast, reading: Reading) -> list[tuple[str, Any]]:
    """Return the columns of each whole as the options give them, each with its flag.

    All of --log-ratio is one whole. Each item of --composition is one, unless all are labels.
    """
    wholes: list[tuple[str, Any]] = []
    labels = [column.label for column in cast.columns]
    if reading.log_ratio is not None and reading.log_ratio is not False:
        wholes.append(("--log-ratio", "*" if reading.log_ratio is True else reading.log_ratio))
        patterns = split_items(wholes[0][1])
        sizes = [len(choose(each, labels, "", must_match=False).matched) for each in patterns]
        if len(sizes) > 1 and min(sizes) >= FEWEST_PARTS:
            cast.warnings.append(
                f"--log-ratio takes {some(patterns)} as parts of one whole. If they were counted "
                f"apart, that makes false edges: give {as_compositions(patterns)} instead."
            )
    if given := items(reading.composition):
        is_one = isinstance(reading.composition, str) or set(given) <= set(labels)
        wholes += [("--composition", each) for each in ([given] if is_one else reading.composition)]
    return wholes


def as_compositions(patterns: list[str]) -> str:
    """Return the flags that make a whole of each pattern."""
    return " ".join(as_flag("--composition", [pattern]) for pattern in patterns)


def _with_log_ratios(cast: Cast, flag: str, whole: Any) -> Cast:
    """Replace the variables of one whole by their centred log-ratios.

    A zero counts as half the smallest positive cell. Its log-ratio then falls as the total rises,
    so with zeros the total also becomes a covariate. A row with a missing part, or with only zeros,
    has no log-ratios.
    """
    parts = _parts(cast, flag, whole)
    values = np.column_stack([part.values for part in parts])
    totals = values.sum(axis=1)
    is_usable = np.isfinite(totals) & (totals > 0)
    if is_usable.sum() < 2:
        raise InputError(f"{flag} needs rows in which no part is missing, and found too few.")
    if not is_usable.all():
        note = f"{_rows_among(~is_usable)} dropped, for a missing part or a zero total"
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
    cast = cast._replace(log_ratios=[*cast.log_ratios, *labels], wholes=[*cast.wholes, labels])
    cast = cast.noting(f"centred log-ratios of {some(labels, 4)}")
    if values.all():
        return cast
    cast = cast.noting(f"zeros taken as {floor:.3g}, which is half the smallest positive cell")
    if are_equal(totals):
        return cast
    label = _LOG_TOTAL + f" in whole {len(cast.wholes)}" * (len(cast.wholes) > 1)
    covariate = Variable(label, "continuous", np.log(totals))
    return cast._replace(columns=[*cast.columns, covariate], adjusted=cast.adjusted | {label})


def _parts(cast: Cast, flag: str, option: Any) -> list[Variable]:
    """Return the variables that the option names. A pattern skips words and constant columns."""
    chosen = choose(option, [column.label for column in cast.columns], flag)
    parts = [v for v in cast.variables if v.label in chosen.matched and not v.levels]
    if unfit := sorted(chosen.named - {part.label for part in parts}):
        raise InputError(f"{flag} names '{unfit[0]}', which is no variable of numbers.")
    if cast.declared_levels:
        raise InputError(f"{flag} is for amounts, and the first row declares categories.")
    if twice := sorted(chosen.matched & set(cast.log_ratios)):
        raise InputError(f"{flag} puts '{twice[0]}' in a second whole. Name it in only one.")
    for part in parts:
        if (part.observed < 0).any():
            raise InputError(
                f"{flag} takes counts or shares, but '{part.label}' has a negative value. "
                "Name only the columns that are parts of a whole."
            )
    parts = [part for part in parts if part.observed.any()]
    if len(parts) < FEWEST_PARTS:
        raise InputError(f"{flag} needs {FEWEST_PARTS} or more columns, not {len(parts)}.")
    return parts


def are_equal(totals: Array) -> bool:
    """Tell whether the rows' totals are the same, but for rounding."""
    return bool(totals.std() <= _SAME_TOTAL * totals.mean())
