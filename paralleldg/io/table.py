"""Reading a user's table, from a file, a data frame or an array."""

from collections.abc import Sequence
from typing import Any

from paralleldg.errors import InputError, suggest, warn
from paralleldg.io.matrix_table import table_of_matrix
from paralleldg.io.model_input import Table
from paralleldg.io.options import MODELS, Reading
from paralleldg.io.reading.sources import read_sheet
from paralleldg.io.row_table import table_of_rows
from paralleldg.io.variables import covariance
from paralleldg.io.variables.casting import Caster
from paralleldg.io.variables.cautions import sideways
from paralleldg.io.variables.rows import with_final_rows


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
    reading = Reading(
        header=header,
        row_names=row_names,
        levels_row=levels_row,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        skip_lines=skip_lines,
        transpose=transpose,
        columns=columns,
        exclude=exclude,
        adjust_for=adjust_for,
        weights=weights,
        observations=observations,
        missing_values=missing_values,
        level_order=level_order,
        differences=differences,
        drop_missing=drop_missing,
        allow_constant=allow_constant,
    )
    return warned(table_for(source, models_named(model), reading))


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
        return table_of_matrix(sheet, labels, matrix, allowed, reading)
    if matrix is not None and (len(matrix) > 2 or (matrix.diagonal() == 1).all()):
        raise InputError(
            "The table is a covariance or correlation matrix. Give --observations N, the number "
            "of rows that it was computed from."
        )
    if not reading.transpose:
        sheet.warnings.extend(sideways(sheet))
    caster = Caster(sheet, reading, set(allowed) == {"discrete"})
    return table_of_rows(with_final_rows(caster.cast(), reading), allowed, reading.given())


# A copula's table that version 1.1 pickled names that function so.
_table_of = table_of_rows
