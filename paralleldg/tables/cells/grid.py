"""Collecting rows of cells, from text or a workbook, into a `Sheet` of labelled columns."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, counted, some
from paralleldg.spelling import as_flag
from paralleldg.tables.cells.layout import Layout, Row
from paralleldg.tables.numbers import Decimal, unit_of
from paralleldg.tables.options import Reading
from paralleldg.tables.sheet import (
    Column,
    Places,
    Sheet,
    clean_label,
    column_of_cells,
    distinct_labels,
    joined,
)

_INDEX_LABEL = re.compile(r"#|id|index|row|no\.?|nr\.?|obs|sample|subject|.*[ _.]id", re.IGNORECASE)
_BLANK_LABEL = re.compile(r"|Unnamed: 0|\.\.\.1|row[._]?names?", re.IGNORECASE)


class Grid:
    """The body of a table, collected block by block and then turned into a sheet.

    The grid also notes the lines that are not data, and those with too many or too few cells.
    """

    def __init__(self, layout: Layout, decimal: Decimal) -> None:
        self.layout = layout
        self.decimal = decimal
        self._parts: list[list[Column]] = [[] for _ in range(layout.width)]
        self._lines: list[Array] = []  # the line numbers of each block's rows
        self._aside: list[int] = []  # lines skipped as not being data
        self._summaries: set[int] = set()  # lines to skip if they end the table
        self.long_lines: list[tuple[int, int]] = []  # each line's number, and its number of cells
        self.short_lines: list[int] = []

    def takes(self, row: Row) -> bool:
        """Tell whether the row is data, and note what is odd about it."""
        if self.layout.is_aside(row):
            self._aside.append(row.line)
            return False
        if self.layout.is_summary(row):
            self._summaries.add(row.line)
        if row.extent > self.layout.width:
            self.long_lines.append((row.line, row.extent))
        elif len(row.cells) < self.layout.fewest_cells:
            self.short_lines.append(row.line)
        return True

    def add_rows(self, rows: Iterable[Row]) -> None:
        """Parse and add the rows that are data, each padded or cut to the table's width."""
        width = self.layout.width
        kept = list(filter(self.takes, rows))
        padded = [(row.cells + [""] * (width - len(row.cells)))[:width] for row in kept]
        cells = zip(*padded, strict=True) if kept else [()] * width
        columns = [column_of_cells(column, self.decimal) for column in cells]
        self.add_columns(columns, np.array([row.line for row in kept], np.int64))

    def add_columns(self, columns: Sequence[Column], lines: Array) -> None:
        """Add a block of parsed columns, whose rows came from these line numbers."""
        self._lines.append(lines)
        for parts, column in zip(self._parts, columns, strict=True):
            parts.append(column)

    def sheet(self, description: str, reading: Reading) -> Sheet:
        """Join the blocks into a labelled sheet, without the totals and the like at its end.

        `description` names the kind of source, and becomes the first note. The blocks are used up,
        so this can be called only once.
        """
        self._require_straight()
        lines = np.concatenate(self._lines)
        end = len(lines)
        while end and lines[end - 1] in self._summaries:
            end -= 1
        self._aside += lines[end:].tolist()
        decimal_notes = ["decimal commas"] if self.decimal.mark == "," else []
        notes = [description, *decimal_notes, *self.layout.notes]
        if self._aside:
            notes.append(f"line {some(self._aside)} skipped as notes, totals or repeated labels")
        columns = [joined(self._parts.pop(0)) for _ in range(self.layout.width)]
        places = Places("line", lines)
        sheet = Sheet(columns, None, places, notes, self._short_line_warning(), self.decimal)
        return labelled(sheet.rows(slice(end)), self.layout.labels, reading)

    def _require_straight(self) -> None:
        """Refuse the table if some line has more cells than there are columns."""
        if self.long_lines:
            line, cells = self.long_lines[0]
            lines = [str(n) for n, _ in self.long_lines]
            remedy = as_flag("--skip-lines", lines) if len(lines) <= 50 else "--skip-lines"
            raise InputError(
                f"Line {line} has {cells} cells, but the table has {self.layout.width} columns. "
                f"A value may hold the delimiter. Leave out {counted(len(lines), 'such line')} "
                f"with {remedy}"
            )

    def _short_line_warning(self) -> list[str]:
        """Return a list with one warning about the lines that have too few cells, if any do."""
        lines = list(map(str, self.short_lines))
        if not lines:
            return []
        return [
            f"Line {some(lines)} has fewer than {self.layout.width} cells, and its last columns "
            "are taken as missing. If cells were lost earlier in the line, leave it out with "
            f"{as_flag('--skip-lines', lines[:50])}."
        ]


def labelled(sheet: Sheet, given: Sequence[str] | None, reading: Reading) -> Sheet:
    """Label a sheet's columns, and set the row names apart.

    `given` holds the header's labels, or is None without a header. Columns with neither label nor
    cells are dropped, except from an array. Blank and repeated labels are numbered.
    """
    labels = list(map(clean_label, given or ()))
    is_array = given is None and sheet.places.noun == "row"
    labels += [""] * (len(sheet.columns) - len(labels))
    columns = [
        column._replace(label=label)
        for column, label in zip(sheet.columns, labels, strict=True)
        if label or is_array or not column.is_empty()
    ]
    names = None
    notes = list(sheet.notes)
    has_names = reading.row_names
    if has_names is None:
        has_names = len(columns) > 1 and _are_row_names(columns, given is not None, reading)
    if has_names and columns:
        names = columns.pop(0)
    labels, new = distinct_labels([column.label for column in columns])
    if given is None:
        notes.append("no header, so labels X0, X1, ...")
        new = []
    elif new:
        notes.append(f"blank or repeated labels became {some(new)}")
    columns = [column._replace(label=label) for column, label in zip(columns, labels, strict=True)]
    return sheet._replace(
        columns=columns, names=names, notes=notes, has_labels=given is not None, renamed=new
    )


def _are_row_names(columns: list[Column], has_header: bool, reading: Reading) -> bool:
    """Guess whether the first column names the rows, and so is not a variable.

    The signs are a blank label, words that all differ, a count 1, 2, 3, ... without a proper
    label, or distinct whole numbers under a label such as "id". A column with a declared type
    never names the rows.
    """
    first = columns[0]
    rows = len(columns[0].numbers)
    words = first.word_counts()
    if first.declared:
        return False
    if has_header and _BLANK_LABEL.fullmatch(first.label):
        return True
    if sum(words.values()) == rows:
        if len(units := set(map(unit_of, islice(words, 100)))) == 1 and None not in units:
            return False
        has_numbers = not all(np.isnan(other.numbers[:3]).all() for other in columns[1:])
        return reading.transpose or (len(words) == rows > 2 and (rows > 8 or has_numbers))
    if rows < 3 or words or not (first.numbers[:100] % 1 == 0).all():
        return False
    if reading.transpose and has_header:  # an id, unless it is labelled like the observations
        return (
            re.sub(r"\d", "", first.label) != re.sub(r"\d", "", columns[1].label)
            and len(np.unique(first.numbers)) == rows
        )
    if not has_header or first.label.lower() == "x":
        return rows > 4 and first.numbers[0] in (0, 1) and bool((np.diff(first.numbers) == 1).all())
    return bool(_INDEX_LABEL.fullmatch(first.label)) and len(np.unique(first.numbers)) == rows
