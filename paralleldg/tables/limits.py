"""The limits on a table's size. They are checked before the table is held in memory.

Each is well above what real tables need. `docs/input.md` lists them for users.
"""

import re
from collections.abc import Iterator
from typing import IO

from paralleldg.arrays import MAX_VARIABLES
from paralleldg.errors import InputError
from paralleldg.tables.options import Reading

MOST_COLUMNS = 250_000  # of a table from which options choose the variables
LONGEST_LINE = 16_000_000  # bytes
LONGEST_CELL = 1_000_000  # characters
MOST_CELLS = 250_000_000  # of a Parquet or Feather file
MOST_SHEET_CELLS = 50_000_000  # of a worksheet, counting the empty ones up to its last
MOST_PIPED = 1_000_000_000  # bytes
# A compressed file may unpack to so many times its size, within these bounds in bytes. Tables of
# measurements shrink about threefold, and sparse counts up to a hundredfold.
_MOST_RATIO, _ALWAYS_UNPACKED, _MOST_UNPACKED = 200, 250_000_000, 2_000_000_000
CHUNK = 1 << 20  # bytes that are read at a time
_QUOTED = re.compile(r'"[^"]*"')


def require_width(variables: int) -> None:
    """Refuse a table with more variables than the samplers take."""
    if variables > MAX_VARIABLES:
        raise InputError(
            f"The table has {variables:,} columns; at most {MAX_VARIABLES:,} variables fit. "
            "Choose some with --columns, or give --transpose if its rows are the variables."
        )


def require_columns(columns: int, reading: Reading) -> None:
    """Refuse a table that is too wide to read, or that would leave far too many variables."""
    if columns > MOST_COLUMNS:
        raise InputError(
            f"The table has {columns:,} columns, and at most {MOST_COLUMNS:,} can be read. Save "
            f"only the columns to analyse, of which at most {MAX_VARIABLES:,} can be variables."
        )
    chooses = reading.transpose or reading.columns is not None or reading.exclude is not None
    if not chooses and columns > 2 * MAX_VARIABLES:  # below that, many may be empty or text
        require_width(columns)


def require_short_rows(text: str, reading: Reading) -> None:
    """Refuse delimited text whose first lines have too many cells, without splitting them."""
    line = _QUOTED.sub("x", max(text.split("\n"), key=len))
    delimiters = max(map(line.count, ",;\t|"))
    require_columns(delimiters + 1 if delimiters else len(line.split()), reading)


def require_cells(rows: int, columns: int, most: int, subject: str) -> None:
    """Refuse a table of more than `most` cells. `subject` begins the message."""
    if rows * columns > most:
        raise InputError(
            f"{subject} spans {rows:,} rows and {columns:,} columns, and at most {most:,} cells "
            "can be read. Save only the rows and columns to analyse."
        )


def require_unpacked(size: int, packed: int, name: str) -> None:
    """Refuse a file of `packed` bytes if it unpacks to `size` bytes, and that is too many."""
    most = min(max(_MOST_RATIO * packed, _ALWAYS_UNPACKED), _MOST_UNPACKED)
    if size > max(most, packed):
        raise InputError(
            f"{name} unpacks to more than {most // 10**6:,} MB, the limit for a compressed file of "
            "its size. If it really is a table, unpack it and give the unpacked file."
        )


def chunks_of(stream: IO[bytes]) -> Iterator[bytes]:
    """Yield a stream's bytes a megabyte at a time."""
    while chunk := stream.read(CHUNK):
        yield chunk.encode() if isinstance(chunk, str) else chunk


def read_piped(stream: IO[bytes], name: str) -> bytes:
    """Read a stream that can be read only once, and refuse one that is too long to hold."""
    content = bytearray()
    for chunk in chunks_of(stream):
        content += chunk
        if len(content) > MOST_PIPED:
            raise InputError(
                f"More than {MOST_PIPED // 10**6:,} MB came from {name}. Save the table as a file, "
                "and give its path."
            )
    return bytes(content)


def require_bounded(stream: IO[bytes], packed: int, name: str, is_text: bool) -> None:
    """Read through a file, and refuse it if it unpacks to too much, or is text with a long line.

    `packed` is the file's size as it is stored.
    """
    size = 0
    line = 0  # the bytes since the last line ended
    for chunk in chunks_of(stream):
        size += len(chunk)
        require_unpacked(size, packed, name)
        end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        line = line + len(chunk) if end < 0 else len(chunk) - end
        if is_text and line > LONGEST_LINE:
            raise InputError(
                f"{name} has a line of more than {LONGEST_LINE // 10**6} MB, which is the limit. "
                "A table has one row on each line: check that this file is one."
            )
