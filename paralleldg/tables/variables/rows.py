"""Deciding which rows are kept, and then the final roles of the columns of numbers."""

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, counted, some
from paralleldg.tables.options import Reading
from paralleldg.tables.variables.cast import Cast
from paralleldg.tables.variables.roles import Variable, count_distinct, role_of_numbers


def with_final_rows(cast: Cast, reading: Reading) -> Cast:
    """Drop or difference rows as the options ask, and settle the roles that depend on the rows.

    Constant columns are left out, unless the options allow them. Each column of numbers becomes
    continuous, ordinal or binary. A table with fewer than two observations is refused.
    """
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
    return cast.changed(
        lambda column: (
            column
            if column.levels
            else column._replace(
                role=role_of_numbers(column.observed, len(column.observed) * share)
            )
        )
    )


def _rows_among(flags: Array) -> str:
    return counted(int(flags.sum()), "row")


def _unless_constant(column: Variable) -> Variable:
    return column.left_out("constant") if count_distinct(column.observed, 1) < 2 else column


def _complete_rows(cast: Cast) -> Cast:
    """Drop each row with a missing or infinite value, and warn if that is over half of them."""
    keep = np.ones(len(cast.places.names), bool)
    gaps = {}
    for column in cast.used:
        keep &= (usable := np.isfinite(column.values))
        gaps[column.label] = int((~usable).sum())
    if keep.all():
        return cast
    cast = cast.noting(f"{_rows_among(~keep)} with missing or infinite values dropped")
    if keep.mean() < 0.5:
        worst = [
            f"{label} ({gaps[label]:,})"
            for label in sorted(gaps, key=lambda k: -gaps[k])
            if gaps[label]
        ]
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
            and role_of_numbers(column.observed, known.sum()) == "continuous"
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
