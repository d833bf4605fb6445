"""Making a `Table` of observations, from columns whose roles are known."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, some
from paralleldg.io.model_input import Table, recoded
from paralleldg.io.variables import choice
from paralleldg.io.variables.casting import Cast
from paralleldg.io.variables.cautions import cautions
from paralleldg.io.variables.codebook import Codebook, Entry
from paralleldg.io.variables.covariates import Covariate, with_covariates
from paralleldg.io.variables.description import role_notes, role_records
from paralleldg.io.variables.roles import Variable


def table_of_rows(whole: Cast, allowed: Sequence[str], options: dict[str, Any]) -> Table:
    _require_two(whole)
    cast = whole
    design = None
    (model, reason) = choice.choose_model(whole, allowed)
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
    table = Table(
        labels, values, levels, notes, [*cast.warnings, *doubts], role_records(cast), cast.weights,
        design, None, model == "copula", options, ranks, _codebook(cast, model, covariates, levels),
    )  # fmt: skip
    if table.is_copula:
        object.__setattr__(table, "_recast", partial(table_of_rows, whole, options=options))
    return table


def _codebook(
    cast: Cast, model: str, covariates: list[Covariate], levels: Array | None
) -> Codebook:
    if cast.declared_levels and model == "discrete":
        return Codebook.plain([variable.label for variable in cast.variables], levels)
    entries = [Entry.of(variable, levels is not None) for variable in cast.variables]
    return Codebook(entries, covariates, levels is not None, cast.units)


def _side_by_side(columns: Sequence[Array]) -> Array:
    """Like `np.column_stack`, a few rows at a time so that they stay in the cache."""
    values = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(values), 2048):
        values[start : start + 2048].T[:] = [column[start : start + 2048] for column in columns]
    return values


def _as_codes(values: Array) -> tuple[Array, Array]:
    for column in values.T:
        known = ~np.isnan(column)
        column[known] = np.unique(column[known], return_inverse=True)[1]
    levels = np.nanmax(values, axis=0).astype(np.int64) + 1
    return values if np.isnan(values).any() else values.astype(np.int64), levels


def _alphabetical_ranks(variables: Sequence[Variable]) -> dict[int, Array]:
    """`Table.values` codes undeclared words by the alphabet, even where the model knows better."""
    known = ((index, v.levels) for index, v in enumerate(variables) if v.is_known_scale)
    return {index: np.argsort(levels) for index, levels in known}


def _require_two(cast: Cast) -> None:
    if len(cast.variables) < 2:
        unused = [f"{c.label} ({c.reason})" for c in cast.columns if c.reason]
        remedy = "Give two or more, or set --delimiter."
        if unused:
            remedy = (
                f"Left out: {some(unused)}. An id, a date or text is kept if --columns names it."
            )
        raise InputError(
            f"The table has {len(cast.variables)} column(s) of data, read as {cast.notes[0]}. "
            f"{remedy}"
        )
