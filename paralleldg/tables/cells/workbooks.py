"""Reading Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from paralleldg.errors import InputError, suggest
from paralleldg.tables.cells.grid import Grid
from paralleldg.tables.cells.layout import SAMPLE_ROWS, Layout, Row, trimmed
from paralleldg.tables.decoding import Source
from paralleldg.tables.limits import (
    MOST_SHEET_CELLS,
    chunks_of,
    require_cells,
    require_columns,
    require_unpacked,
)
from paralleldg.tables.numbers import cell_text, find_decimal
from paralleldg.tables.options import Reading
from paralleldg.tables.sheet import Sheet

_DECLARED_END = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')


def read_workbook(source: Source, reading: Reading) -> Sheet:
    """Read the table on one worksheet, finding its layout as for a text file."""
    from python_calamine import CalamineError, CalamineWorkbook

    content = source.read()
    wanted = None if reading.sheet == source.member else reading.sheet
    try:
        require_unpacked(_unpacked_size(content), source.size, source.name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name, rows = _chosen_sheet(book, wanted, content)
    except (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError) as error:
        raise InputError(f"Cannot open the workbook {source.name} ({error}).") from None
    skipped = reading.skipped_lines
    rows = [row for row in rows if row.line not in skipped]
    require_columns(max((row.extent for row in rows[:SAMPLE_ROWS]), default=0), reading)
    layout = Layout(rows[:SAMPLE_ROWS], reading)
    body = rows[layout.start :]
    samples = (row.cells for row in body)
    grid = Grid(layout, find_decimal(samples, reading.decimal, ""))
    grid.add_rows(body)
    hint = " (set --sheet for another)" if len(book.sheet_names) > 1 and not reading.sheet else ""
    return grid.sheet(f"workbook, sheet '{name}'{hint}", reading)


def _chosen_sheet(book: Any, wanted: str | None, content: bytes) -> tuple[str, list[Row]]:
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
        require_cells(*_extent(content, name), MOST_SHEET_CELLS, f"The sheet '{name}'")
        rows = list(_rows(book.get_sheet_by_name(name)))
        if any(row.filled > 1 for row in rows):
            return name, rows
    return "", []


def _rows(sheet: Any) -> Iterator[Row]:
    """Yield a worksheet's rows that are not empty, as text, with their row numbers."""
    for line, values in enumerate(sheet.to_python(skip_empty_area=False), start=1):
        if row := trimmed(line, map(cell_text, values)):
            yield row


def _unpacked_size(content: bytes) -> int:
    """Return the bytes that a workbook unpacks to. All but the old .xls format are zip archives."""
    if not content.startswith(b"PK"):
        return len(content)
    return sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())


def _extent(content: bytes, name: str) -> tuple[int, int]:
    """Return a bound on the rows and columns of an .xlsx worksheet, or zeros for another format.

    The reader would allocate every cell up to a stray one in a far corner. A sheet declares its
    extent, but that also counts cells that only have a format. So a large one is measured.
    """
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        part = archive.getinfo(_part_of(archive, name))
    except (zipfile.BadZipFile, KeyError):
        return 0, 0
    with archive.open(part) as stream:
        rows, columns = _corner(_DECLARED_END.findall(stream.read(4096)))
        if 0 < rows * columns <= MOST_SHEET_CELLS:
            return rows, columns
        stream.seek(0)
        corners = [_corner(_FILLED_CELL.findall(chunk)) for chunk in chunks_of(stream)]
    return max((row for row, _ in corners), default=0), max((k for _, k in corners), default=0)


def _part_of(archive: zipfile.ZipFile, name: str) -> str:
    """Return the file in an .xlsx archive that holds the named sheet. Raise `KeyError` if none."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")
    attributes = {sheet.get("name"): sheet.attrib for sheet in sheets}[name]
    link = next((value for key, value in attributes.items() if key.endswith("}id")), None)
    return "xl/" + targets[link].removeprefix("/xl/")


def _corner(cells: list[tuple[bytes, bytes]]) -> tuple[int, int]:
    """Return the last row and column among some cells, each given as letters and digits."""
    letters = max(
        (letters for letters, _ in cells), key=lambda each: (len(each), each), default=b""
    )
    column = sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[::-1]))
    return max((int(digits) for _, digits in cells), default=0), column
