"""Reading delimited text, such as CSV.

The file is read in blocks of whole lines. The first block settles the delimiter and the layout.
Pandas' compiled parser reads the later ones, and Python's `csv` module any that are irregular.
"""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence, Set
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from paralleldg.errors import InputError, counted
from paralleldg.tables.cells.grid import Grid
from paralleldg.tables.cells.layout import DOUBTFUL_LEAD, SAMPLE_ROWS, Layout, Row, trimmed
from paralleldg.tables.decoding import Encoding, Source, find_encoding, open_text, without_marks
from paralleldg.tables.limits import LONGEST_CELL, require_short_rows
from paralleldg.tables.numbers import Decimal, cell_text, find_decimal, is_number
from paralleldg.tables.options import Reading
from paralleldg.tables.sheet import Column, Sheet, column_of_distinct

DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_SAMPLE_SIZE = 1 << 16  # characters in the first block
_BLOCK_SIZE = 1 << 23  # characters in each later block
_FEWEST_LINES = 60  # in the first block, however long they are
_THREADS = 2
_SWAP_MARKS = str.maketrans(".,", ",.")
_USUAL_MISSING = ["", "NA", "NaN", "nan", "N/A", "#N/A", "#NULL!", "NULL"]
_FEWEST_TRIANGLE_ROWS = 3


class Block:
    """A run of whole lines of a file.

    The text is split into lines only if some need to be examined one by one.
    """

    def __init__(self, first: int, text: str) -> None:
        self.first = first  # the number of the block's first line in the file
        self.text = text
        self.count = text.count("\n") + (text[-1:] not in "\n")  # of lines

    @cached_property
    def lines(self) -> list[str]:
        return io.StringIO(self.text).readlines()

    def without(self, skipped: Set[int]) -> "Block":
        """Return the block with the `skipped` lines made blank, so that line numbers still hold."""
        if not skipped or skipped.isdisjoint(range(self.first, self.first + self.count)):
            return self
        numbered = enumerate(self.lines, self.first)
        return Block(self.first, "".join("\n" if k in skipped else line for k, line in numbered))

    def with_empty_rows(self, delimiter: str) -> "Block":
        """Return the block with NA in rows of only delimiters, which would otherwise be dropped."""

        def filled(row: re.Match[str]) -> str:
            return delimiter.join(["NA"] * (len(row[0]) + 1))

        return Block(self.first, re.sub(rf"(?m)^{re.escape(delimiter)}+$", filled, self.text))


def read_delimited(source: Source, reading: Reading) -> Sheet:
    """Read delimited text into a sheet, detecting its encoding, delimiter, layout and decimals."""
    encoding = find_encoding(source, reading.encoding)
    blocks = _blocks(source, encoding, reading)
    head = next(blocks, Block(1, ""))
    delimiter = _delimiter(head, reading.delimiter)
    if reading.keeps_empty_rows and delimiter != " ":
        head = head.with_empty_rows(delimiter)
        blocks = (b.with_empty_rows(delimiter) for b in blocks)
    rows = list(_rows(head, delimiter))
    if _triangle_start(rows) is not None:
        rows = _squared([*rows, *(row for block in blocks for row in _rows(block, delimiter))])
    layout = Layout(rows[:SAMPLE_ROWS], reading)
    later = islice(_blocks(source, encoding, reading), 1, None)
    samples = _samples(rows[layout.start :], later, delimiter)
    grid = Grid(layout, find_decimal(samples, reading.decimal, delimiter))
    grid.add_rows(rows[layout.start :])
    header = {head.lines[line - 1] for line in layout.header_lines}
    for block, frame in _parsed_ahead(blocks, delimiter, grid):
        if not _add_quickly(grid, block, frame, delimiter, header):
            grid.add_rows(_rows(block, delimiter))
    if delimiter == " " and grid.short_lines:
        raise InputError(
            f"Line {grid.short_lines[0]} has too few cells, and spaces do not show which is "
            f"missing. Give --skip-lines={','.join(map(str, grid.short_lines[:50]))}."
        )
    name = DELIMITERS.get(delimiter, delimiter)
    sheet = grid.sheet(f"{encoding.description} text, {name}-separated", reading)
    is_plain = delimiter == "," and grid.decimal.basis == "guessed"
    return sheet._replace(decimal=None) if is_plain else sheet


def _blocks(source: Source, encoding: Encoding, reading: Reading) -> Iterator[Block]:
    """Yield the file as blocks of whole lines, none of which ends inside quotes.

    The first block is a small sample, and later ones are large. The lines to skip are made blank.
    """
    first = 1
    size = _SAMPLE_SIZE
    skipped = reading.skipped_lines
    with open_text(source, encoding) as stream:
        while text := stream.read(size):
            block = Block(first, without_marks(text + stream.readline()))
            if first == 1:
                require_short_rows(block.without(skipped).text, reading)
            more = "".join(
                islice(stream, max(0, _FEWEST_LINES * (1 if first == 1 else 8) - block.count))
            )
            if _ends_in_quotes([block.text, more]):
                more += "".join(_until_quote(stream))
            block = Block(first, block.text + without_marks(more)) if more else block
            yield block.without(skipped)
            first = first + block.count
            size = _BLOCK_SIZE


def _ends_in_quotes(lines: list[str]) -> bool:
    """Tell whether the lines leave a quote open, by having an odd number of quotation marks."""
    return sum(line.count('"') for line in lines if '"' in line) % 2 == 1


def _until_quote(stream: Iterator[str]) -> Iterator[str]:
    """Yield lines up to and including the one that closes an open quote."""
    for line in stream:
        yield line
        if line.count('"') % 2:
            return


def _delimiter(head: Block, given: str | None) -> str:
    """Return the delimiter that is given, or declared by a first line such as "sep=;", or detected.

    Such a first line is made blank in `head.lines`.
    """
    if declared := re.fullmatch(r'"?sep=(.)"?\n', "".join(head.lines[:1])):
        head.lines[0] = "\n"
        given = given or declared[1]
    names = {name: mark for mark, name in DELIMITERS.items()} | {"\\t": "\t"}
    delimiter = names.get(given, given) if given else _find_delimiter(head)
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise InputError(
            f"The delimiter must be one character, or: {', '.join(DELIMITERS.values())}."
        )
    return delimiter


def _find_delimiter(head: Block) -> str:
    """Choose the delimiter that gives the most regular rows and the most numbers.

    Cells that still hold several semicolons or tabs count against it.
    """

    def merit(delimiter: str) -> float:
        rows: list[list[str]] = []
        with suppress(InputError):  # the rows before a stray quote still count
            rows.extend(row.cells for row in islice(_rows(head, delimiter), _FEWEST_LINES))
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        if not widths:
            return 0.0
        width, count = widths.most_common(1)[0]
        cells = [cell for row in rows if len(row) == width for cell in row[:20] if cell]
        unsplit = sum(cell.count(";") + cell.count("\t") > 1 for cell in cells)
        return count / len(rows) * (1 + (sum(map(is_number, cells)) - unsplit) / max(len(cells), 1))

    merits = {delimiter: merit(delimiter) for delimiter in DELIMITERS}
    return max(merits, key=merits.__getitem__) if any(merits.values()) else ","


def _rows(block: Block, delimiter: str) -> Iterator[Row]:
    """Split a block into its rows that are not empty, with Python's `csv` module.

    When the delimiter is a space, any run of spaces and tabs separates two cells.
    """
    lines = block.lines
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_CELL))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    begun = 0
    try:
        for cells in reader:
            raw = lines[begun]
            if reader.line_num > begun + 1:
                _require_one_row(lines[begun : reader.line_num], block.first + begun, delimiter)
            is_prose = delimiter == "," and 0 < raw.count(", ") == raw.count(",")
            if row := trimmed(block.first + begun, cells, is_prose):
                yield row
            begun = reader.line_num
    except csv.Error:
        line = block.first + begun
        fault = "opens a quote that is never closed"
        if not _ends_in_quotes(lines[begun : begun + 1]) and len(lines[begun]) > LONGEST_CELL:
            fault = f"has a cell of more than {LONGEST_CELL:,} characters, which is the limit"
        raise InputError(f"Line {line} {fault}. Give --skip-lines={line}.") from None


def _require_one_row(lines: list[str], first: int, delimiter: str) -> None:
    """Refuse a row that spans several lines if a stray quote seems to have joined them.

    A quoted cell may hold several lines, but not ones that are each shaped like a row. A quote
    that never closes raises `csv.Error`, which the caller reports.
    """
    if _ends_in_quotes(lines):
        raise csv.Error
    counts = [line.count(delimiter) for line in lines]
    if delimiter != " " and min(counts) > 0 and counts.count(counts[0]) > 0.7 * len(counts):
        raise InputError(
            f"Line {first} opens a quote that takes in the next {counted(len(lines) - 1, 'row')}. "
            f"Give --skip-lines={first},{first + len(lines) - 1}."
        )


def _samples(rows: list[Row], later: Iterator[Block], delimiter: str) -> Iterator[set[str]]:
    """Yield sets of cells that may show the decimal mark, from `rows` and then the later blocks."""
    for start in range(0, len(rows), 20):
        yield {cell for row in rows[start : start + 20] for cell in row.cells}
    for block in later:
        text = block.text
        if "." in text or ('"' if delimiter == "," else ",") in text:
            parts = text.replace("\n", delimiter).split('"')
            yield set(map(str.strip, {*parts[1::2], *"".join(parts[::2]).split(delimiter)}))


def _parsed_ahead(
    blocks: Iterator[Block], delimiter: str, grid: Grid
) -> Iterator[tuple[Block, Any]]:
    """Yield each block in order, with the result of `_parsed` for it.

    Pandas' parser does not need the interpreter's lock, so it runs in threads while the next
    blocks are read.
    """
    waiting = deque[tuple[Block, Future[Any]]]()
    with ThreadPoolExecutor(_THREADS) as pool:
        for block in blocks:
            waiting.append((block, pool.submit(_parsed, block, delimiter, grid)))
            if len(waiting) > _THREADS:
                first, parsing = waiting.popleft()
                yield first, parsing.result()
        yield from ((block, parsing.result()) for block, parsing in waiting)


def _add_quickly(grid: Grid, block: Block, frame: Any, delimiter: str, header: set[str]) -> bool:
    """Add a block to the grid from its parsed frame, and tell whether that was possible.

    Each line must be one row that is no wider than the table; otherwise nothing is added. Rows
    that may be short, or may not be data, are still checked one by one. `header` holds the text
    of the header's lines, so that a repeat of them is noticed.
    """
    if frame is None or len(frame) != block.count or frame.iloc[:, -1].notna().any():
        return False
    *series, _ = (each for _, each in frame.items())
    doubtful = series[-1].isna().to_numpy()
    leads = series[grid.layout.margin]
    if leads.dtype.kind != "f":
        doubtful = doubtful | leads.astype(str).str.contains(DOUBTFUL_LEAD, na=False).to_numpy(bool)
    if any(each.dtype.kind != "f" for each in series):
        doubtful = doubtful | np.array([line in header for line in block.lines])
    keep = np.ones(len(frame), bool)
    for index in np.flatnonzero(doubtful).tolist():
        rows = _rows(Block(block.first + index, block.lines[index]), delimiter)
        keep[index] = any(map(grid.takes, rows))
    kept = slice(None) if keep.all() else keep
    is_swapped = _swaps_marks(block, grid.decimal)
    columns = [_column(each, grid.decimal, is_swapped).rows(kept) for each in series]
    grid.add_columns(columns, block.first + np.flatnonzero(keep))
    return True


def _swaps_marks(block: Block, decimal: Decimal) -> bool:
    """Tell whether points and commas must be swapped before pandas parses the block.

    Among decimal commas, the parser could still take the point in 1.234 for a decimal one.
    """
    return decimal.mark == "," and "." in block.text


def _parsed(block: Block, delimiter: str, grid: Grid) -> Any:
    """Parse a block with pandas into a data frame, or return None if pandas cannot.

    The frame has one column more than the table, which shows any line that is too long.
    """
    import pandas as pd

    width = grid.layout.width + 1
    content = f"{delimiter.join(['NA'] * width)}\n{block.text}".encode()  # a row fixes the width
    if not delimiter.isascii():
        return None
    if swaps := _swaps_marks(block, grid.decimal):
        content = content.translate(bytes.maketrans(b".,", b",."))
        delimiter = delimiter.translate(_SWAP_MARKS)
    is_old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)  # rounds unless told not to
    exactly = {"float_precision": "round_trip"} if is_old else {}
    try:
        return pd.read_csv(
            io.BytesIO(content),
            sep=r"\s+" if delimiter == " " else delimiter,
            decimal="." if swaps else grid.decimal.mark,
            header=None,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=_USUAL_MISSING,
            low_memory=False,
            **exactly,
        ).iloc[1:]
    except (ValueError, OverflowError):
        return None


def _column(series: Any, decimal: Decimal, is_swapped: bool) -> Column:
    """Convert a column that pandas parsed to a `Column`, undoing any swap of points and commas."""
    if series.dtype.kind in "fiu":
        return Column("", series.to_numpy(float))
    places, distinct = series.factorize()
    cells = list(map(cell_text, distinct.tolist()))
    if is_swapped:
        cells = [cell.translate(_SWAP_MARKS) for cell in cells]
    return column_of_distinct(cells, places, decimal)


def _triangle_start(rows: Sequence[Row]) -> int | None:
    """Return the index at which a triangle begins that runs to the last row, or None.

    Tetrad and LISREL write a covariance matrix as its lower triangle. Each row has one cell more
    than the row before. The first has one number, which may follow the row's name.
    """
    start = len(rows) - 1
    while start > 0 and rows[start - 1].extent == rows[start].extent - 1:
        start -= 1
    if len(rows) - start < _FEWEST_TRIANGLE_ROWS:
        return None
    *name, number = rows[start].cells[: rows[start].extent]
    return start if len(name) < 2 and is_number(number) and not any(map(is_number, name)) else None


def _squared(rows: list[Row]) -> list[Row]:
    """Return the rows with a triangle mirrored into a whole matrix. Other rows are unchanged."""
    start = _triangle_start(rows)
    if start is None:
        return rows
    named = rows[start].extent - 1
    triangle = rows[start:]
    return rows[:start] + [
        row._replace(
            cells=row.cells[: row.extent] + [below.cells[named + k] for below in triangle[k + 1 :]]
        )
        for k, row in enumerate(triangle)
    ]
