"""Rows of text cells, and a profile of what fits in each of their columns.

A cell fits if it is a number in a column of numbers, or a word that recurs in a column of
recurring words. `Layout` uses this to tell data from titles and headers.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from paralleldg.tables.reading.numbers import (
    MISSING_AMONG_NUMBERS,
    is_class,
    is_number,
    is_text,
    unit_of,
)

JUDGED_COLUMNS = 60  # how many columns, from the left, a profile examines
MOST_HEADER_ROWS = 4


class Row(NamedTuple):
    """One row of a text file or a workbook, with its cells as text."""

    line: int  # its number in the source, from 1
    cells: list[str]  # trimmed, and not all empty
    is_prose: bool = False  # whether a space follows each of its commas

    @property
    def filled(self) -> int:
        """The number of cells that are not empty."""
        return len(self.cells) - self.cells.count("")

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is filled."""
        return next(end for end in range(len(self.cells), 0, -1) if self.cells[end - 1])

    @property
    def first(self) -> str:
        """The first cell that is not empty."""
        return next(filter(None, self.cells))

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(("#", "!", "```")) and is_text(self.cells[0])


class Profile:
    """A summary of a sample of rows: the table's width, and what each column holds.

    Only the first `JUDGED_COLUMNS` columns are examined. A column's kind comes from its lower
    cells, since the top ones may be a header.

    Attributes:
        width: The commonest extent of a row, not counting comments and rows with one filled cell.
        margin: The number of empty columns to the left of the table.
        numeric: The indices of the columns that mostly hold numbers.
        words: For each column of recurring words, by index, how many distinct rows have each word.
    """

    def __init__(self, rows: Sequence[Row]) -> None:
        extents = Counter(row.extent for row in rows if row.filled > 1 and not row.is_comment)
        self.width = max(extents, key=lambda extent: (extents[extent], extent), default=1)
        rows = [row for row in rows if row.filled > 1 or self.width == 1] or rows
        self.margin = min(row.cells.index(row.first) for row in rows)
        self._copies = Counter(tuple(row.cells[:JUDGED_COLUMNS]) for row in rows)
        self._common = max(3, len(rows) / 10)  # the words of a row with this many copies all fit
        self.numeric: list[int] = []
        self._plain: set[int] = set()  # the numeric columns without ranges or units
        self.words: dict[int, Counter[str]] = {}
        for index in range(min(self.width, JUDGED_COLUMNS)):
            cells = [cell for cell in self.cells(rows[len(rows) > 1 :], index) if _is_there(cell)]
            lower = cells[min(len(cells) // 2, MOST_HEADER_ROWS) :]
            some_cells = lower[:: len(lower) // 30 + 1]
            if sum(map(_is_numeric, some_cells)) > len(some_cells) / 2:
                self.numeric.append(index)
                self._plain |= {index} if all(map(is_number, some_cells)) else set()
            elif cells and len(set(lower)) <= max(len(lower) / 2, 2 * (len(lower) > 2)):
                self.words[index] = Counter(r[index] for r in self._copies if index < len(r))

    @staticmethod
    def cells(rows: Sequence[Row], index: int) -> list[str]:
        """Return the cells of column `index`, from the rows that reach that far."""
        return [row.cells[index] for row in rows if index < len(row.cells)]

    def votes(self, row: Row) -> tuple[int, int]:
        """Count the row's cells that fit their columns, and those that do not.

        Missing cells count as neither, and so do those in columns of no known kind.
        """
        cells = {i: cell for i, cell in enumerate(row.cells[:JUDGED_COLUMNS]) if _is_there(cell)}
        is_common = self._copies[tuple(row.cells[:JUDGED_COLUMNS])] >= self._common
        numbers = {i: cells[i] for i in self.numeric if i in cells}
        # Above plain numbers, "65+" could be a label or a value, and says nothing.
        unsure = {i for i in self._plain & numbers.keys() if not is_number(numbers[i])}
        fits = [_is_numeric(c) for i, c in numbers.items() if not (i in unsure and _is_numeric(c))]
        fits += [is_common or self.words[i][cells[i]] > 1 for i in self.words if i in cells]
        return sum(fits), len(fits) - sum(fits)

    def has_text_over_numbers(self, row: Row) -> bool:
        """Tell whether the row has text in some column of numbers."""
        cells = (row.cells[index] for index in self.numeric if index < len(row.cells))
        return any(_is_there(cell) and not _is_numeric(cell) for cell in cells)

    def is_wide(self, row: Row) -> bool:
        """Tell whether the row spans enough of the table to be its header or its data.

        A comment counts only if it begins with "#" and has a cell for each column, or one more.
        """
        if row.is_comment:
            return (
                row.first[0] == "#"
                and self.width <= row.extent <= self.width + 1
                and row.filled > 1
            )
        span = self.width - self.margin
        return row.extent >= self.width - 1 and row.filled >= min(span, max(2, span / 2))


def _is_there(cell: str) -> bool:
    """Tell whether a cell holds a value, and not a mark for a missing one."""
    return cell.lower() not in MISSING_AMONG_NUMBERS


def _is_numeric(cell: str) -> bool:
    """Tell whether a cell is a number, a range such as 18-24, a percentage or a sum of money."""
    return is_number(cell) or is_class(cell) or unit_of(cell) in ("%", "$", "€", "£")
