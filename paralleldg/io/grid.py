"""From a text file or a workbook to rows of trimmed cells."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from paralleldg.arrays import MAX_VARIABLES
from paralleldg.errors import InputError, suggest
from paralleldg.files import PathLike
from paralleldg.io.decoding import decode, read_bytes
from paralleldg.io.numbers import is_number

DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_INVISIBLE = " \t\n\xa0\u200b\u202f\u3000\ufeff"


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    rows: list[Row]  # none of them empty
    delimiter: str  # empty for a workbook
    description: str


def require_width(columns: int, allowance: int = 0) -> None:
    if columns > MAX_VARIABLES + allowance:
        raise InputError(
            f"The table has {columns:,} columns; at most {MAX_VARIABLES:,} variables fit. "
            "Select fewer, or transpose it if its rows are the variables."
        )


def read_grid(
    path: PathLike,
    encoding: str | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
) -> Grid:
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return _read_workbook(content, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old Excel file. Save it as .xlsx or CSV.")
    text, encoding = decode(content, encoding)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
    names = {name: mark for mark, name in DELIMITERS.items()} | {"\\t": "\t"}
    delimiter = names.get(delimiter, delimiter) if delimiter else _find_delimiter(text)
    if len(delimiter) != 1:
        raise InputError(
            f"The delimiter must be one character, or: {', '.join(DELIMITERS.values())}."
        )
    try:
        rows = _collect(_split(text, delimiter))
    except csv.Error as error:
        raise InputError(f"Cannot split {path} into cells ({error}). Check its quotes.") from None
    return Grid(
        rows, delimiter, f"{encoding} text, {DELIMITERS.get(delimiter, delimiter)}-separated"
    )


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        yield reader.line_num, cells


def _collect(lines: Iterable[tuple[int, list[str]]]) -> list[Row]:
    rows = []
    for line, cells in lines:
        cells = [cell.strip(_INVISIBLE) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        require_width(len(cells), allowance=1)  # one column may hold row names
        if cells:
            rows.append(Row(line, cells))
    return rows


def _find_delimiter(text: str) -> str:
    """Choose the delimiter that gives the most regular rows and the most numbers."""

    def merit(delimiter: str) -> float:
        try:
            rows = list(islice((cells for _, cells in _split(text, delimiter) if any(cells)), 60))
        except csv.Error:
            return 0.0
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        if not widths:
            return 0.0
        width, count = widths.most_common(1)[0]
        cells = [cell.strip() for row in rows if len(row) == width for cell in row[:20] if cell]
        return count / len(rows) * (1 + sum(map(is_number, cells)) / max(len(cells), 1))

    best = max(DELIMITERS, key=merit)
    return best if merit(best) else ","


def _read_workbook(content: bytes, name: str | None) -> Grid:
    from openpyxl import load_workbook

    try:
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError, ValueError):
        raise InputError(
            "The file is a zip archive but no workbook. Save it as .xlsx or CSV."
        ) from None
    if name is not None and name not in book.sheetnames:
        raise InputError(f"The workbook has no sheet '{name}'. {suggest(name, book.sheetnames)}")
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in visible if name is None else [book[name]]:
        sheet.reset_dimensions()
        values = enumerate(sheet.iter_rows(values_only=True), start=1)
        rows = _collect((line, list(map(_cell_text, row))) for line, row in values)
        if any(len(row.cells) > 1 for row in rows):
            others = " (set sheet for another)" if len(visible) > 1 else ""
            return Grid(rows, "", f"workbook, sheet '{sheet.title}'{others}")
    return Grid([], "", "workbook")


def _cell_text(value: Any) -> str:
    return "" if value is None else str(value)
