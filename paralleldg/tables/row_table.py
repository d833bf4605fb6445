"""Making a `Table` of observations, from columns whose roles are known.

The input is a `Cast`: every column of the source with its role, such as continuous or left out.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, counted, some
from paralleldg.tables.model_input import Table, recoded
from paralleldg.tables.variables import choice
from paralleldg.tables.variables.cast import Cast
from paralleldg.tables.variables.cautions import cautions
from paralleldg.tables.variables.codebook import Codebook, Entry
from paralleldg.tables.variables.covariates import Covariate, with_covariates
from paralleldg.tables.variables.description import role_notes, role_records
from paralleldg.tables.variables.roles import Variable


def table_of_rows(whole: Cast, allowed: Sequence[str], options: dict[str, Any]) -> Table:
    """Choose the model for the columns, and gather their values into a `Table`.

    Args:
        whole: Every column with its role, before any is turned into a covariate for a model.
        allowed: The names of the models to choose among.
        options: The reading options that were set, from `Reading.given`. With `allow_constant`,
            the checks of `cautions` are skipped.
    """
    _require_two(whole)
    cast = whole
    design = None
    model, reason = choice.choose_model(whole, allowed)
    covariates: list[Covariate] = []
    if model == "discrete":
        choice.require_categories(cast)
    else:
        cast, covariates, design = with_covariates(cast, model)
        _require_two(cast)
    labels = [variable.label for variable in cast.variables]
    levels = None
    values = _side_by_side([variable.values for variable in cast.variables])
    doubts = [] if options.get("allow_constant") else list(cautions(cast, model, values, design))
    if model == "discrete" and cast.declared_levels:
        levels = np.array([cast.declared_levels[label] for label in labels])
    elif model == "discrete" or (
        model == "copula" and all(v.role != "continuous" for v in cast.variables)
    ):
        values, levels = _as_codes(values)
    ranks = {} if levels is None else _alphabetical_ranks(cast.variables)
    values = recoded(values, {index: np.argsort(each) for index, each in ranks.items()})
    size = f"{cast.size:,} rows, {len(labels):,} variables"
    notes = [*cast.notes, *role_notes(cast, model), size, f"{model} model: {reason}"]
    records = role_records(cast, whole.adjusted)
    table = Table(
        labels, values, levels, notes, [*cast.warnings, *doubts], records, cast.weights,
        design, None, model == "copula", options, ranks, _codebook(cast, model, covariates, levels),
        has_levels_row=bool(cast.declared_levels),
    )  # fmt: skip
    if table.is_copula:
        object.__setattr__(table, "_recast", partial(table_of_rows, whole, options=options))
    return table


def _codebook(
    cast: Cast, model: str, covariates: list[Covariate], levels: Array | None
) -> Codebook:
    """Record how cells became the model's values, so that new rows can be read in the same way."""
    if cast.declared_levels and model == "discrete":
        return Codebook.plain([variable.label for variable in cast.variables], levels)
    entries = [Entry.of(variable, levels is not None) for variable in cast.variables]
    return Codebook(entries, covariates, levels is not None, cast.units)


def _side_by_side(columns: Sequence[Array]) -> Array:
    """Stack columns into a matrix of floats, as `np.column_stack` would.

    A few rows are copied at a time, so that they stay in the processor's cache.
    """
    values = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(values), 2048):
        values[start : start + 2048].T[:] = [column[start : start + 2048] for column in columns]
    return values


def _as_codes(values: Array) -> tuple[Array, Array]:
    """Recode each column as 0, 1, ... in increasing order; return the codes and numbers of levels.

    `values` is overwritten. The codes are integers, unless some are missing and so must be NaN.
    """
    for column in values.T:
        known = ~np.isnan(column)
        column[known] = np.unique(column[known], return_inverse=True)[1]
    levels = np.nanmax(values, axis=0).astype(np.int64) + 1
    return values if np.isnan(values).any() else values.astype(np.int64), levels


def _alphabetical_ranks(variables: Sequence[Variable]) -> dict[int, Array]:
    """Map each column on a known scale of words to the ranks of its levels, taken alphabetically.

    A known scale is one such as never < sometimes < always, whose order nobody declared.
    `Table.values` codes such words by the alphabet, although the model uses the scale's order.
    Entry k of a column's array is the place on the scale of its alphabetically k-th word.
    """
    known = ((index, v.levels) for index, v in enumerate(variables) if v.is_known_scale)
    return {index: np.argsort(levels) for index, levels in known}


def _require_two(cast: Cast) -> None:
    """Refuse a table with fewer than two variables, naming any columns that were left out."""
    if len(cast.variables) < 2:
        unused = [f"{c.label} ({c.reason})" for c in cast.columns if c.reason]
        remedy = "Give two or more, or set --delimiter."
        if unused:
            remedy = (
                f"Left out: {some(unused)}. An id, a date or text is kept if --columns names it."
            )
        raise InputError(
            f"The table has {counted(len(cast.variables), 'column')} of data, read as "
            f"{cast.notes[0]}. {remedy}"
        )
