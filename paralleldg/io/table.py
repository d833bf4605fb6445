"""Reading a user's table, from a file, a data frame or an array."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, some, suggest, warn
from paralleldg.io.model_input import Table, recoded
from paralleldg.io.options import MODELS, Reading
from paralleldg.io.reading.columns import Sheet
from paralleldg.io.reading.sources import read_sheet
from paralleldg.io.variables import choice, covariance
from paralleldg.io.variables.casting import Cast, Caster
from paralleldg.io.variables.cautions import cautions, sideways
from paralleldg.io.variables.codebook import Codebook, Entry
from paralleldg.io.variables.covariates import Covariate, with_covariates
from paralleldg.io.variables.description import role_notes, role_records
from paralleldg.io.variables.roles import Variable
from paralleldg.io.variables.rows import with_final_rows
from paralleldg.io.variables.selection import choose


def read_table(
    source: Any,
    *,
    model: str = "auto",
    drop_missing: bool = False,
    header: bool | None = None,
    row_names: bool | None = None,
    levels_row: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    allow_constant: bool = False,
    skip_lines: Any = None,
    transpose: bool = False,
    columns: Any = None,
    exclude: Any = None,
    adjust_for: Any = None,
    weights: Any = None,
    observations: int | None = None,
    missing_values: Any = None,
    level_order: Any = None,
    differences: bool = False,
) -> Table:
    """Read and check a path, an open file, a data frame or an array.

    The options are those of `paralleldg sample`, and one left as None is detected. Where the
    command takes a list, give a list or the same text. `missing_values` may also map labels to
    their own codes.
    """
    return warned(table_for(source, models_named(model), Reading.among(locals())))


def models_named(model: str) -> tuple[str, ...]:
    if model not in ("auto", *MODELS):
        raise InputError(f"Unknown model '{model}'. {suggest(model, ('auto', *MODELS))}")
    return MODELS if model == "auto" else (model,)


def warned(table: Table) -> Table:
    for message in table.warnings:
        warn(message)
    return table


def table_for(source: Any, allowed: Sequence[str], reading: Reading) -> Table:
    """Read a table for the best of the allowed models."""
    sheet = read_sheet(source, reading)
    labels, matrix = covariance.as_covariance(sheet) or ([], None)
    if reading.observations is not None:
        return _matrix_table(sheet, labels, matrix, allowed, reading)
    if matrix is not None and (len(matrix) > 2 or (matrix.diagonal() == 1).all()):
        raise InputError(
            "The table is a covariance or correlation matrix. Give --observations N, the number "
            "of rows that it was computed from."
        )
    if not reading.transpose:
        sheet.warnings.extend(sideways(sheet))
    caster = Caster(sheet, reading, set(allowed) == {"discrete"})
    return _table_of(with_final_rows(caster.cast(), reading), allowed, reading.given())


def _table_of(whole: Cast, allowed: Sequence[str], options: dict[str, Any]) -> Table:
    _require_two(whole)
    cast, design, (model, reason) = whole, None, choice.choose_model(whole, allowed)
    covariates: list[Covariate] = []
    if model == "discrete":
        choice.require_categories(cast)
    else:
        cast, covariates, design = with_covariates(cast, model)
        _require_two(cast)
    labels, levels = [variable.label for variable in cast.variables], None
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
        object.__setattr__(table, "_recast", partial(_table_of, whole, options=options))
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


def _matrix_table(
    sheet: Sheet, every: list[str], matrix: Array | None, allowed: Sequence[str], reading: Reading
) -> Table:
    if matrix is None:
        raise InputError(
            f"--observations is for a symmetric covariance or correlation matrix, and this table "
            f"of {len(sheet.places.names):,} rows and {len(sheet.columns):,} columns is none. "
            "Leave it out."
        )
    if "gaussian" not in allowed or reading.weights or reading.differences:
        raise InputError(
            "A covariance matrix has no rows, so it takes only the Gaussian model, without "
            "--weights or --differences. Leave out the other options."
        )
    adjusted = choose(reading.adjust_for, every, "--adjust-for").matched
    wanted = choose(reading.columns, every, "--columns").matched or set(every)
    wanted -= (
        choose(reading.exclude, every + [c.label for c in sheet.columns], "--exclude").matched
        | adjusted
    )
    labels = [label for label in every if label in wanted]
    if len(labels) < 2:
        raise InputError(f"The options leave {len(labels)} column(s). Choose two or more.")
    matrix = covariance.given_others(matrix, np.isin(every, labels), np.isin(every, list(adjusted)))
    rows = int(reading.observations or 0)
    if rows - len(adjusted) < 3:
        raise InputError(f"{rows} observations are too few to adjust for {len(adjusted)} columns.")
    notes = [*sheet.notes, f"continuous: {some(labels, 4)}"]
    notes += [f"adjusted for, and so not in the graph: {some(sorted(adjusted))}"] * bool(adjusted)
    notes += [f"{rows:,} rows, {len(labels):,} variables", "gaussian model: a covariance matrix"]
    roles = [{"label": label, "role": "continuous"} for label in labels]
    return Table(
        labels,
        matrix,
        None,
        notes,
        columns=roles,
        observations=rows - len(adjusted),
        options=reading.given(),
    )
