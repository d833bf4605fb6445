"""Reading a user's table: `table_for` takes it through each stage, and then through the checks."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from paralleldg.checks.before_run import warnings_before_run
from paralleldg.errors import InputError, suggest, warn
from paralleldg.models.registry import MODELS
from paralleldg.tables.assembly import assembled
from paralleldg.tables.cast import Cast
from paralleldg.tables.cells.sources import file_name, read_sheet
from paralleldg.tables.model_input import Table, finished
from paralleldg.tables.options import Reading
from paralleldg.tables.roles.casting import cast_of
from paralleldg.tables.roles.cleaning import clean
from paralleldg.tables.roles.ordering import with_orders_from_data, words_among_numbers
from paralleldg.tables.roles.rows import with_final_rows
from paralleldg.tables.roles.screening import screen
from paralleldg.tables.roles.selection import select
from paralleldg.tables.shapes import doubts_of_shape, table_of_matrix
from paralleldg.tables.sheet import Sheet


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
    log_ratio: Any = None,
    nominal: Any = None,
    composition: Any = None,
) -> Table:
    r"""Read and check a table, give each column a role, and choose a model for the data.

    Use this to see how a file is read before you sample. `sample` takes the result in place of a
    path. An option of layout that is left as None is detected. Where an option takes several
    values, give a list, or one text with commas between them.

    Args:
        source: A path, "-" for standard input, an open file, a data frame or an array. A file may
            be delimited text, a workbook, or a Parquet, Feather, SPSS, Stata or SAS file. It may be
            compressed, and is known by its content.
        model: "gaussian", "copula", "discrete", or "auto" to choose by the columns' roles.
        drop_missing: Whether to drop rows with a missing or infinite value. By default the model
            uses incomplete rows.
        header: Whether a text file or a workbook has a row of labels.
        row_names: Whether the first column names the rows, and so is not a variable.
        levels_row: Whether the first row of data gives each column's number of levels, as in
            Benchpress's categorical files.
        delimiter: The character between the cells of a text file, or one of "tab", "semicolon",
            "comma", "bar" and "space".
        decimal: The decimal mark, "." or ",".
        encoding: The file's text encoding, such as "cp1250".
        sheet: The name of a workbook's sheet, or of a file in a zip archive. The default is the
            first visible sheet with two or more columns, or the archive's only table.
        allow_constant: Whether to keep columns that hold a single value, which are otherwise left
            out. This also skips most of the checks that warn about the data.
        skip_lines: Lines of a text file or a workbook to ignore, counted from 1, such as "1,17-20".
        transpose: Whether the rows are the variables, and the columns the observations.
        columns: The columns to use, as labels or patterns such as "Q*". By default all are used
            but ids, dates and free text. Such a column is kept if its label is spelt out here.
        exclude: The columns to leave out, as labels or patterns.
        adjust_for: The covariates to regress out, as labels or patterns. They are not in the graph.
        weights: The label of a column that counts how often each row occurs. By default a
            frequency table's counts are detected. Sampling weights are not supported.
        observations: If the source is a covariance or correlation matrix, the number of rows that
            it was computed from.
        missing_values: Further codes for a missing cell, such as [-99, 999]. Text such as "Q*=8,9"
            limits codes to some columns, as does a mapping from labels to their own codes.
        level_order: The words of an ordinal scale from low to high, such as "low,mid,high". Give a
            list of such orders for several scales, or a mapping from labels to their own orders.
        differences: Whether to analyse each row less the one before it, as for a series in time.
        log_ratio: The columns that are parts of a whole, as labels or patterns, or True for all.
            They become centred log-ratios, which removes the effect of each row's total.
        nominal: The columns that hold categories without an order, even if they are numbers.
        composition: As `log_ratio`, for several wholes: a list with the columns of each.

    Returns:
        The `Table`. Its `notes` say how the source was read, and why the model was chosen.

    Raises:
        InputError: If the source cannot be read, or an option must settle how to read it.

    Warns:
        InputWarning: For each doubt about the data. The table's `warnings` lists them too.

    Examples:
        >>> from pathlib import Path
        >>> import paralleldg
        >>> lines = ["id,height,mass", "a,1.62,58.1", "b,1.80,77.4", "c,1.75,80.9", "d,1.58,61.3"]
        >>> _ = Path("people.csv").write_text("\n".join(lines))
        >>> table = paralleldg.read_table("people.csv")
        >>> table.roles
        {'id': 'left out', 'height': 'continuous', 'mass': 'continuous'}
        >>> table.values.shape
        (4, 2)
        >>> table.kind
        'gaussian'
    """
    reading = Reading.among(locals())
    table = table_for(source, models_named(model), reading)
    for message in table.warnings:
        warn(message)
    return table


def models_named(model: str) -> tuple[str, ...]:
    """Return the models that the option `model` allows: the one named, or all for "auto"."""
    if model not in ("auto", *MODELS):
        raise InputError(f"Unknown model '{model}'. {suggest(model, ('auto', *MODELS))}")
    return tuple(MODELS) if model == "auto" else (model,)


def table_for(source: Any, allowed: Sequence[str], reading: Reading) -> Table:
    """Read a table for the best of the allowed models, without issuing its warnings."""
    file = file_name(source)
    sheet = read_sheet(source, reading)
    table = table_of_matrix(sheet, allowed, reading)
    if table is None:
        table = checked_table(cast_for(sheet, allowed, reading), allowed, reading.given())
    return finished(table, file)


def cast_for(sheet: Sheet, allowed: Sequence[str], reading: Reading) -> Cast:
    """Give each column of a sheet of rows its role, and keep the rows that the options ask for."""
    sheet.warnings.extend(doubts_of_shape(sheet, reading))
    selection = select(sheet, reading, only_categories=set(allowed) == {"discrete"})
    clean(selection, reading)
    screen(selection, reading)
    cast = with_final_rows(cast_of(selection), reading)
    if not selection.only_categories:
        cast = with_orders_from_data(cast)
        cast.warnings.extend(words_among_numbers(cast))
    return cast


def checked_table(whole: Cast, allowed: Sequence[str], options: dict[str, Any]) -> Table:
    """Assemble a table as `assembled` does, and add the warnings of the checks before a run.

    The option `allow_constant` skips the checks. A table of ranks or categories remembers this
    call, so that it can be repeated for other models.
    """
    table, cast = assembled(whole, allowed, options)
    if not options.get("allow_constant"):
        table.warnings.extend(warnings_before_run(table, cast))
    if table.is_copula or table.levels is not None:
        object.__setattr__(table, "_recast", partial(checked_table, whole, options=options))
        object.__setattr__(table, "_allowed", tuple(allowed))
    return table
