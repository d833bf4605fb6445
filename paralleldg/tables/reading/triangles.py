"""Recognising a lower triangle of numbers, as Tetrad and LISREL write a covariance matrix.

Each row of a triangle has one cell more than the row before. The first has one number, which may
follow the row's name.
"""

from collections.abc import Sequence

from paralleldg.tables.reading.numbers import is_number
from paralleldg.tables.reading.profile import Row

_FEWEST_ROWS = 3


def triangle_start(rows: Sequence[Row]) -> int | None:
    """Return the index at which a triangle begins that runs to the last row, or None."""
    start = len(rows) - 1
    while start > 0 and rows[start - 1].extent == rows[start].extent - 1:
        start -= 1
    if len(rows) - start < _FEWEST_ROWS:
        return None
    *name, number = rows[start].cells[: rows[start].extent]
    return start if len(name) < 2 and is_number(number) and not any(map(is_number, name)) else None


def squared(rows: list[Row]) -> list[Row]:
    """Return the rows with a triangle mirrored into a whole matrix. Other rows are unchanged."""
    start = triangle_start(rows)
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
