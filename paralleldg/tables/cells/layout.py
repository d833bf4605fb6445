"""Finding the titles, the header and the start of the data in a sample of rows.

Each column shows what fits in it: numbers, or words that recur. The data begin at the first row
that fits. Of the rows above, those as wide as the table are its header, and the rest are titles.
An aside is a row among the data that is not data, such as a comment or a subtotal.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from paralleldg.errors import InputError, some
from paralleldg.tables.numbers import MISSING_AMONG_NUMBERS, is_class, is_number, is_text, unit_of
from paralleldg.tables.options import Reading, split_items
from paralleldg.tables.sheet import INVISIBLE

_JUDGED_COLUMNS = 60  # how many columns, from the left, a profile examines
_MOST_HEADER_ROWS = 4
SAMPLE_ROWS = 200
_SUBTOTAL = re.compile(r"(?i)(grand|sub)[ -]?totals?:?")
_SUMMARY = re.compile(r"(?i)(totals?|sum|mean|average|median|sd|std\.? ?(dev\.?)?):?")
# A full row whose first cell has this pattern may be an aside or a summary.
DOUBTFUL_LEAD = r"(?i)^#|:|total|sum|mean|average|median|sd|std"
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|%|[kmcµμn]?(m|g|l|s|mol)|.*/.*|°.|bpm|mmhg|inch(es)?|lbs?|points"
    r"|years?|yrs?|months?|days?|hours?|min|sec"
)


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


def trimmed(line: int, cells: Iterable[str], is_prose: bool = False) -> Row | None:
    """Make a row of the cells without their surrounding spaces, or return None if all are empty."""
    row = Row(line, [cell.strip(INVISIBLE) for cell in cells], is_prose)
    return row if any(row.cells) else None


class Profile:
    """A summary of a sample of rows: the table's width, and what each column holds.

    Only the first `_JUDGED_COLUMNS` columns are examined. A column's kind comes from its lower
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
        self._copies = Counter(tuple(row.cells[:_JUDGED_COLUMNS]) for row in rows)
        self._common = max(3, len(rows) / 10)  # the words of a row with this many copies all fit
        self.numeric: list[int] = []
        self._plain: set[int] = set()  # the numeric columns without ranges or units
        self.words: dict[int, Counter[str]] = {}
        for index in range(min(self.width, _JUDGED_COLUMNS)):
            cells = [cell for cell in self.cells(rows[len(rows) > 1 :], index) if _is_there(cell)]
            lower = cells[min(len(cells) // 2, _MOST_HEADER_ROWS) :]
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
        cells = {i: cell for i, cell in enumerate(row.cells[:_JUDGED_COLUMNS]) if _is_there(cell)}
        is_common = self._copies[tuple(row.cells[:_JUDGED_COLUMNS])] >= self._common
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
            has_cells = row.filled > 1 and self.width <= row.extent <= self.width + 1
            return row.first[0] == "#" and has_cells
        span = self.width - self.margin
        return row.extent >= self.width - 1 and row.filled >= min(span, max(2, span / 2))


def _is_there(cell: str) -> bool:
    """Tell whether a cell holds a value, and not a mark for a missing one."""
    return cell.lower() not in MISSING_AMONG_NUMBERS


def _is_numeric(cell: str) -> bool:
    """Tell whether a cell is a number, a range such as 18-24, a percentage or a sum of money."""
    return is_number(cell) or is_class(cell) or unit_of(cell) in ("%", "$", "€", "£")


class Layout:
    """The place and shape of a table, as found from the first rows of its source.

    Attributes:
        start: The index, among those rows, at which the data begin.
        labels: The columns' labels, or None without a header.
        width: The number of columns.
        fewest_cells: The number of cells below which a line counts as short.
        margin: The number of empty columns to the left of the table.
        notes: Lines that tell the user where the labels came from, and what was skipped.
    """

    def __init__(self, rows: Sequence[Row], reading: Reading) -> None:
        if not rows:
            raise InputError("The file holds no table. Give one with two or more rows and columns.")
        codes = set(split_items(reading.missing_values))
        header = reading.header
        judged = rows
        if codes:
            judged = [
                row._replace(cells=["NA" if c in codes and is_text(c) else c for c in row.cells])
                for row in rows
            ]
        self._profile = (profile := Profile(judged))
        self._reading = reading
        first = next((k for k in range(len(rows)) if not self._is_title(judged[k : k + 8])), 0)
        if header is None:
            header = self._is_header(judged[first], judged[first + 1 :])
        self.start = first + header
        while header and self.start < min(len(rows) - 1, first + _MOST_HEADER_ROWS):
            if not self._continues_header(judged[first], judged[self.start]):
                break
            self.start += 1
        self._header = rows[first : self.start]
        body = rows[self.start :]
        self._titles = list(rows[:first])
        self.notes = list[str]()
        self.labels = self._labels(body) if header else None
        self.fewest_cells = max(profile.width, len(self.labels or ()))
        self.width = self.fewest_cells
        if not header:
            self.width = max(profile.width, min(len(row.cells) for row in body[:5]))
        self.margin = profile.margin
        self._leading = Counter(profile.cells(body, profile.margin))
        if self._titles:
            self.notes.insert(0, f"text on line {some([row.line for row in self._titles])} skipped")

    def _is_title(self, rows: Sequence[Row]) -> bool:
        """Tell whether `rows[0]` is a title above the table, given the few rows that follow it."""
        profile = self._profile
        row, *below = rows
        if row.first.startswith("!") and row.is_comment:  # as in a GEO series matrix
            return True
        if row.extent < profile.width and self._is_below(row, below):
            return True
        if not any(map(is_text, row.cells)) or (profile.votes(row)[0] and not _is_keyed(row)):
            return row.is_comment and not profile.is_wide(row)
        if not profile.is_wide(row):
            return True
        if len(below) < 2 or not all(map(is_text, filter(None, below[0].cells))):
            return False
        if below[0].filled == 1:
            return row.extent != profile.width
        if profile.votes(below[0])[0] or _has_units(below[0]):
            return False
        if self._reading.header:
            return row.is_comment or row.filled < below[0].filled - 1
        stands_apart = below[0].line - row.line > below[1].line - below[0].line
        is_prose = row.is_comment or (row.is_prose and not below[0].is_prose)
        return stands_apart or is_prose or row.filled < below[0].filled - 1

    def _is_below(self, row: Row, below: Sequence[Row]) -> bool:
        """Tell whether the header lies below `row`.

        It does if, in the first later row as wide as the table, no cell fits and several misfit.
        """
        profile = self._profile
        full = next((other for other in below if other.extent >= profile.width), row)
        fits, misfits = profile.votes(full)
        return full is not row and not fits and misfits > 1

    def _is_header(self, row: Row, body: Sequence[Row]) -> bool:
        """Tell whether the first row after the titles holds labels, by how it fits the columns."""
        profile = self._profile
        fits, misfits = self._profile.votes(row)
        if not body:
            return any(map(is_text, row.cells))
        if profile.has_text_over_numbers(row) or not fits:
            return misfits > 0 or any(map(is_text, row.cells))
        numbers = [cell for cell in row.cells if is_number(cell)]
        recurring = fits - len(numbers[:_JUDGED_COLUMNS])
        if misfits or recurring > 0:
            return misfits > recurring
        return self._numbers_are_labels(row, numbers, body)

    def _numbers_are_labels(self, row: Row, numbers: list[str], body: Sequence[Row]) -> bool:
        """Tell whether the numbers in a first row are labels, although they fit their columns.

        They must be distinct whole numbers. They are then labels if they stand above fractions,
        if they are rising years above cells that are not years, or if enough of them count up.
        """
        if not all(map(str.isdecimal, numbers)) or len(set(numbers)) < len(numbers):
            return False
        columns = [self._profile.cells(body, index) for index in self._profile.numeric]
        if not any(cell.lstrip("-").isdecimal() for cells in columns[1:4] for cell in cells[:3]):
            return len(numbers) > 1
        counted = list(map(int, numbers))
        if (
            len(counted) > 2
            and 1900 <= counted[0] <= counted[-1] <= 2100
            and counted == sorted(counted)
        ):
            return not any(re.fullmatch(r"(19|20)\d\d", c) for cells in columns for c in cells)
        if any(later != earlier + 1 for earlier, later in pairwise(counted)):
            return False
        pairs = list(zip(row.cells[-len(numbers) :], columns[-len(numbers) :], strict=False))
        levels_follow = all(cells[0] not in cells[1:] for _, cells in pairs if cells)
        is_new = not all(cell in cells for cell, cells in pairs)
        return len(numbers) > 4 or (
            len(numbers) > 1 + (counted[0] > 1) and (is_new or levels_follow)
        )

    def _continues_header(self, top: Row, row: Row) -> bool:
        """Tell whether `row` is a further row of the header that begins with `top`.

        Such a row may give units, descriptions, or the options under a survey's question.
        """
        fits, misfits = self._profile.votes(row)
        blanks = [k for k in range(top.cells.index(top.first), top.extent) if not top.cells[k]]
        if blanks and self._profile.has_text_over_numbers(row):  # options under a question
            return all(k < len(row.cells) and is_text(row.cells[k]) for k in blanks) or not fits
        if fits or not misfits or row.cells == top.cells:
            return row.cells == top.cells and not fits
        if self._profile.has_text_over_numbers(row):
            return True
        phrases = sum(" " in cell or cell.startswith("{") for cell in row.cells)
        return misfits > 1 and (phrases > row.filled / 2 or _is_incomplete(top))

    def _labels(self, body: Sequence[Row]) -> list[str]:
        """Return the columns' labels, and add notes on the lines that gave them.

        The first header row gives the labels. If it has blanks or repeats, or is shorter than
        another header row, it may be joined with the header row below or the title above.
        """
        levels = [self._header[0]]
        if _is_incomplete(levels[0]) or any(r.extent > levels[0].extent for r in self._header):
            if len(self._header) > 1:
                filled = list(filter(None, levels[0].cells))
                if len(set(filled)) < len(filled) or not _has_units(self._header[1]):
                    levels.append(self._header[1])
            elif self._titles and self._titles[-1].filled > 1:
                levels.insert(0, self._titles.pop())
        labels = _joined(*levels) if len(levels) > 1 else levels[0].cells[: levels[0].extent]
        if labels[0] == "#" and len(labels) > self._profile.width:  # as numpy.savetxt writes it
            labels = labels[1:]
        labels = [re.sub("^# (?!of )", "", labels[0]), *labels[1:]]
        is_short = len(levels[0].cells) + 1 == self._profile.width and len(levels) == 1
        names = self._profile.cells(body, 0)
        if is_short and (self._reading.row_names or _are_names(names)):
            labels = ["", *labels]  # R leaves out the label of its row names
        lines = " and ".join(str(row.line) for row in levels)
        self.notes.append(f"labels from line {lines}{', joined' if len(levels) > 1 else ''}")
        self.notes += [
            f"line {row.line} ('{row.first[:30]}', ...) skipped as units or descriptions"
            for row in self._header
            if row not in levels
        ]
        return labels

    @property
    def header_lines(self) -> list[int]:
        return [row.line for row in self._header]

    def is_aside(self, row: Row) -> bool:
        """Tell whether a row among the data is a comment, a footnote, a total or the header."""
        profile = self._profile
        lead = row.cells[profile.margin] if profile.margin < len(row.cells) else row.first
        if any(row.cells == other.cells for other in self._header if is_text(other.first)):
            return True
        if not is_text(lead) or is_class(lead) or self.width == 1:
            return False
        is_numeric = profile.margin in profile.numeric
        is_new = self._leading[lead] <= 1
        if _SUBTOTAL.fullmatch(lead) or (is_numeric and _SUMMARY.fullmatch(lead)):
            return True
        if row.filled == 1:
            return is_numeric or (is_new and " " in lead) or row.is_comment
        is_out_of_line = len(row.cells) < self.width or row.extent > self.width
        is_prose = row.is_comment or _is_keyed(row) or (" " in lead and not profile.votes(row)[0])
        return is_prose and (is_out_of_line or (is_numeric and row.is_prose))

    def is_summary(self, row: Row) -> bool:
        """Tell whether the row would be a total, a mean or the like, if it ended the table.

        Its first cell must be such a word, and one that does not recur in the sampled rows.
        """
        return bool(_SUMMARY.fullmatch(row.first)) and self._leading[row.first] <= 1


def _has_units(row: Row) -> bool:
    """Tell whether some cell after the row's first looks like a unit, such as "kg" or "(years)"."""
    return any(map(_UNIT.fullmatch, row.cells[1:]))


def _is_keyed(row: Row) -> bool:
    """Tell whether the row begins with a key and a colon, as in "Source: the lab, 2020"."""
    return bool(re.match(r"\w[\w ]*:( |$)", row.first))


def _is_incomplete(row: Row) -> bool:
    """Tell whether a row has blanks or repeats between its first and last filled cells."""
    cells = row.cells[row.cells.index(row.first) : row.extent]
    return "" in cells or len(set(cells)) < len(cells)


def _joined(upper: Row, lower: Row) -> list[str]:
    """Join two header rows into one label for each column.

    A merged cell stands at the first of its columns, so an upper cell also covers the blanks to
    its right.
    """
    pairs = list(zip_longest(upper.cells, lower.cells, fillvalue=""))
    pairs = pairs[: max(upper.extent, lower.extent)]
    spread = [top for top, _ in pairs]
    for index in range(1, len(spread)):
        spread[index] = spread[index] or spread[index - 1]
    return [
        f"{wide} {low}".strip() if low else top
        for wide, (top, low) in zip(spread, pairs, strict=True)
    ]


def _are_names(cells: Sequence[str]) -> bool:
    """Tell whether cells could be R's row names: distinct, and often text or whole numbers.

    R names a row that is drawn again 5.1, so some may have a point.
    """
    plain = sum(is_text(cell) or cell.isdecimal() for cell in cells)
    return len(set(cells)) == len(cells) and plain > len(cells) / 3
