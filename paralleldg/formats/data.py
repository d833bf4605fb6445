"""Reading a benchmark study's data and matrices.

The layout is found as for a user's table, but the rules are stricter. There must be a header,
every column is a variable, and no cell may be missing.
"""

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, counted
from paralleldg.files import PathLike
from paralleldg.tables.cast import Variable, is_measured
from paralleldg.tables.cells.sources import read_sheet
from paralleldg.tables.limits import require_width
from paralleldg.tables.model_input import Table
from paralleldg.tables.numbers import are_whole, count_distinct
from paralleldg.tables.options import Reading
from paralleldg.tables.roles.cleaning import without_dashes
from paralleldg.tables.roles.screening import holds_numbers
from paralleldg.tables.roles.selection import declared_levels, may_have_levels_row
from paralleldg.tables.sheet import Sheet

_SURELY_CODES = 4  # whole numbers with this few values are codes, even beside measurements
_PERHAPS_CODES = 10  # with this few, they are codes if no column holds measurements


def read_labels(path: PathLike) -> list[str]:
    """Return the labels of a file that has a header, whatever its cells hold."""
    return [column.label for column in _sheet(path).columns]


def _sheet(path: PathLike) -> Sheet:
    """Read a file's columns, refusing too few, too many, and blank or repeated labels."""
    sheet = read_sheet(path, Reading(header=True))
    require_width(len(sheet.columns))
    if len(sheet.columns) < 2:
        raise InputError(
            f"The table has {counted(len(sheet.columns), 'column')}. Give two or more."
        )
    if sheet.renamed:
        raise InputError(f"The label of '{sheet.renamed[0]}' is blank or repeated. Rename it.")
    return sheet


def read_data(path: PathLike, datatype: str | None) -> Table:
    """Read a study's data set as a `Table` for the Gaussian or the discrete model.

    `datatype` is "continuous", "discrete", or None to detect which. Unless it is "continuous", a
    first row that can be Benchpress's numbers of levels is taken as such.
    """
    sheet = _sheet(path)
    labels = [column.label for column in sheet.columns]
    levels = None
    if datatype != "continuous" and may_have_levels_row(sheet.columns):
        levels = np.array(list(declared_levels(sheet.columns).values()))
        sheet = sheet.rows(slice(1, None))
    variables = _variables(sheet, datatype == "discrete")
    values = [variable.values for variable in variables]
    if levels is None and _is_discrete(variables, datatype):
        values = [np.unique(column, return_inverse=True)[1] for column in values]
        levels = np.array([column.max() + 1 for column in values])
    return Table(labels, np.column_stack(values), levels, sheet.notes)


def observations_of(path: PathLike) -> Sheet:
    """Read a data set's columns of cells, whatever they hold, without any row of levels."""
    sheet = _sheet(path)
    return sheet.rows(slice(1, None)) if may_have_levels_row(sheet.columns) else sheet


def read_numbers(path: PathLike) -> tuple[list[str], Array]:
    """Read a matrix and its labels. TRUE and FALSE, as R writes a logical matrix, are 1 and 0."""
    variables = _variables(_sheet(path), is_discrete=False)
    for place, variable in enumerate(variables):
        words = [str(level).lower() for level in variable.levels or ()]
        if words and set(words) <= {"true", "false"}:
            is_true = np.array([word == "true" for word in words], float)
            values = is_true[variable.values.astype(int)]
            variables[place] = Variable(variable.label, "continuous", values)
    _is_discrete(variables, "continuous")  # called only to refuse any other text
    return [each.label for each in variables], np.column_stack([each.values for each in variables])


def _variables(sheet: Sheet, is_discrete: bool) -> list[Variable]:
    """Turn every column into a variable, refusing missing and infinite cells.

    A column with words is coded in alphabetical order. A stray word among numbers is refused
    unless `is_discrete`.
    """
    if (rows := len(sheet.places.names)) < 2:
        raise InputError(f"The table has {counted(rows, 'row')}. Give two or more.")
    variables = []
    for column in map(without_dashes, sheet.columns):
        words = sorted(column.word_counts())
        if words and holds_numbers(column) and not is_discrete:
            raise InputError(f"Column '{column.label}' has '{words[0]}' among numbers. Correct it.")
        variable = Variable(column.label, "continuous", column.numbers)
        if words:
            cells = np.array([column.cell(row) for row in range(rows)])
            names, codes = np.unique(cells, return_inverse=True)
            variable = Variable(
                column.label, "nominal", np.where(cells == "", np.nan, codes), names.tolist()
            )
        if not (usable := np.isfinite(variable.values)).all():
            raise InputError(
                f"Column '{column.label}' has a missing or infinite value in "
                f"{sheet.places(int(usable.argmin()))}. This takes complete data: fill it in."
            )
        variables.append(variable)
    return variables


def _is_coded(variable: Variable, most: int) -> bool:
    """Tell whether a variable holds words, or at most `most` distinct whole numbers that recur."""
    is_few = count_distinct(variable.values, most) <= min(most, len(variable.values) // 2)
    return bool(variable.levels) or (is_few and are_whole(variable.values))


def _is_discrete(variables: list[Variable], datatype: str | None) -> bool:
    """Tell whether the variables are categorical, refusing any that contradict `datatype`.

    With no `datatype`, the values decide. A mixture of measurements and categories is then
    refused, as is text that hardly repeats.
    """
    worded = [variable for variable in variables if variable.levels]
    if datatype == "continuous" and worded:
        raise InputError(
            f"Column '{worded[0].label}' holds text, such as '{worded[0].levels[0]}'. "
            "Remove it, or use the discrete model."
        )
    for variable in variables if datatype == "discrete" else ():
        if is_measured(variable):
            raise InputError(
                f"Column '{variable.label}' holds measurements, not categories. Cut it into "
                "classes, remove it, or use the Gaussian model."
            )
    if datatype:
        return datatype == "discrete"
    for label, _, values, levels, *_ in worded:
        if len(values) > _PERHAPS_CODES and len(levels) > 0.8 * len(values):
            raise InputError(f"Column '{label}' holds text that hardly repeats. Remove it.")
    measured = [variable for variable in variables if not _is_coded(variable, _PERHAPS_CODES)]
    coded = worded or [variable for variable in variables if _is_coded(variable, _SURELY_CODES)]
    if measured and coded:
        raise InputError(
            f"The table mixes continuous columns, such as '{measured[0].label}', with categorical "
            f"ones, such as '{coded[0].label}'. Keep one kind, or set the data type."
        )
    return not measured
