"""Reading any kind of source into a `Sheet` of labelled columns, by choosing its reader."""

import os
import re
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from paralleldg.errors import InputError, some
from paralleldg.tables.cells.delimited import read_delimited
from paralleldg.tables.cells.frames import is_typed, read_frame, read_typed
from paralleldg.tables.cells.workbooks import read_workbook
from paralleldg.tables.decoding import Source
from paralleldg.tables.options import Reading, items, split_items
from paralleldg.tables.sheet import Column, Places, Sheet, clean_label, distinct_labels, joined

_ANNOTATION = re.compile(r"(?i)chr(om(osome)?)?|start|end|strand|length|pos(ition)?|entrez.*")
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # the first bytes of .xlsx or .ods, and of .xls


def is_file(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) or callable(getattr(type(given), "read", None))


def file_name(given: Any) -> str | None:
    """Return the name of the file that a source is, without its folders, or None if it has none."""
    path = given if isinstance(given, str | os.PathLike) else getattr(given, "name", None)
    if not (is_file(given) and isinstance(path, str | os.PathLike)):
        return None
    return "standard input" if path == "-" else clean_label(os.path.basename(path))


def read_sheet(given: Any, reading: Reading) -> Sheet:
    """Read a file, a data frame or an array into a sheet, transposed if the options ask.

    A file's format is known by its content, never by its name.
    """
    try:
        sheet = (
            _read_file(Source.of(given), reading) if is_file(given) else read_frame(given, reading)
        )
    except MemoryError:
        raise InputError(
            "The table does not fit in memory. Save only the rows and columns to analyse."
        ) from None
    if reading.skip_lines is not None:
        sheet.notes.append(f"line {some(sorted(reading.skipped_lines))} skipped, as asked")
    return _transposed(sheet, reading) if reading.transpose else sheet


def _read_file(source: Source, reading: Reading) -> Sheet:
    """Read a file, or the table in a zip archive, as a typed file, a workbook or delimited text."""
    source = source.unzipped(reading.sheet)
    reader = read_workbook if source.read(4) in _WORKBOOKS else read_delimited
    reader = read_typed if is_typed(source) else reader
    sheet = reader(source.within_limits(is_text=reader is read_delimited), reading)
    if source.member:
        sheet.notes.insert(0, f"'{source.member}' from the archive")
    return sheet


def _transposed(sheet: Sheet, reading: Reading) -> Sheet:
    """Transpose a sheet whose rows are the variables, so that its row names become the labels.

    Some columns describe the variables, and so do not become observations. These are annotations
    such as "Length" and, if most columns hold numbers, those that hold none. Columns that
    `reading.exclude` names are dropped too.
    """
    notes = [*sheet.notes, "transposed, so each row is a variable"]
    count = len(sheet.places.names)
    numeric = [column for column in sheet.columns if np.isfinite(column.numbers).any()]
    observed = numeric if len(numeric) > len(sheet.columns) / 2 else sheet.columns
    unwanted = [*items(reading.exclude), *split_items(reading.exclude)]
    observed = [c for c in observed if not _ANNOTATION.fullmatch(c.label)]
    observed = [c for c in observed if not any(fnmatchcase(c.label, name) for name in unwanted)]
    if others := sorted({c.label for c in sheet.columns} - {c.label for c in observed}):
        notes.append(f"columns that are not taken as observations: {some(others)}")
    given = [sheet.names.cell(row) if sheet.names else "" for row in range(count)]
    cells = joined(observed or [Column("", np.empty(0))])
    columns = [
        _compact(cells.rows(slice(row, None, count))._replace(label=label))
        for row, label in enumerate(distinct_labels(given)[0])
    ]
    places = Places("column", np.array([column.label for column in observed]))
    labels = [column.label for column in sheet.columns]
    return sheet._replace(
        columns=columns, names=None, places=places, notes=notes, observation_labels=labels
    )


def _compact(column: Column) -> Column:
    """Drop a column's list of words if none of its cells is a word."""
    if column.word_at is not None and column.word_at.max(initial=-1) < 0:
        return column._replace(words=(), word_at=None)
    return column
