"""Reading Excel and OpenDocument workbooks."""

import io
from collections.abc import Iterator
from typing import Any

from paralleldg.errors import InputError, suggest
from paralleldg.io.decoding import Source
from paralleldg.io.options import Reading
from paralleldg.io.reading.columns import Sheet
from paralleldg.io.reading.grid import Grid, trimmed
from paralleldg.io.reading.layout import SAMPLE_ROWS, Layout
from paralleldg.io.reading.numbers import cell_text, find_decimal
from paralleldg.io.reading.profile import Row


def read_workbook(source: Source, reading: Reading) -> Sheet:
    """Read the table on one worksheet, finding its layout as for a text file."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.read()))
        name, rows = _chosen_sheet(book, None if reading.sheet == source.member else reading.sheet)
    except CalamineError as error:
        raise InputError(f"Cannot open the workbook {source.name} ({error}).") from None
    skipped = reading.skipped_lines
    rows = [row for row in rows if row.line not in skipped]
    layout = Layout(rows[:SAMPLE_ROWS], reading)
    body = rows[layout.start :]
    samples = (row.cells for row in body)
    grid = Grid(layout, find_decimal(samples, reading.decimal, ""))
    grid.add_rows(body)
    hint = " (set --sheet for another)" if len(book.sheet_names) > 1 and not reading.sheet else ""
    return grid.sheet(f"workbook, sheet '{name}'{hint}", reading)


def _chosen_sheet(book: Any, wanted: str | None) -> tuple[str, list[Row]]:
    """Return the name and the rows of the worksheet to read.

    The default is the first visible worksheet that has two filled cells in some row. If the
    choice has no such row, the name and the rows are empty.
    """
    from python_calamine import SheetVisibleEnum

    if wanted is not None and wanted not in book.sheet_names:
        raise InputError(
            f"The workbook has no sheet '{wanted}'. {suggest(wanted, book.sheet_names)}"
        )
    visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    for name in visible if wanted is None else [wanted]:
        rows = list(_rows(book.get_sheet_by_name(name)))
        if any(row.filled > 1 for row in rows):
            return name, rows
    return "", []


def _rows(sheet: Any) -> Iterator[Row]:
    """Yield a worksheet's rows that are not empty, as text, with their row numbers."""
    for line, values in enumerate(sheet.to_python(skip_empty_area=False), start=1):
        if row := trimmed(line, map(cell_text, values)):
            yield row
