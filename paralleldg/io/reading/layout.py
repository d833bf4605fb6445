"""Finding the table in a sample of rows.

Each column shows what fits in it: numbers, or words that recur. The data begin at the first row
that fits. Of the rows above, those as wide as the table are its header, and the rest are titles.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from paralleldg.errors import InputError
from paralleldg.io.options import some
from paralleldg.io.reading.numbers import (
    MISSING_AMONG_NUMBERS,
    is_class,
    is_number,
    is_text,
    unit_of,
)

SAMPLE_ROWS = 200
_JUDGED_COLUMNS, _MOST_HEADER_ROWS = 60, 4
_TOTAL = re.compile(r"((grand|sub)[ -]?)?totals?:?", re.IGNORECASE)
_STATISTIC = re.compile(r"(sum|mean|average|median|sd|std\.? ?(dev\.?)?):?", re.IGNORECASE)
DOUBTFUL_LEAD = r"(?i)^#|:|total|sum|mean|average|median|sd|std"  # the first cell of a full aside
_UNIT = re.compile(r"[(\[].*[)\]]|%|[kmcµμn]?(m|g|l|s|mol)|.*/.*|°.", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, and not all empty
    is_prose: bool = False  # whether a space follows each of its commas

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is filled."""
        return next(end for end in range(len(self.cells), 0, -1) if self.cells[end - 1])

    @property
    def first(self) -> str:
        return next(filter(None, self.cells))

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and is_text(self.cells[0])


class _Profile:
    """What the columns of some rows hold."""

    def __init__(self, rows: Sequence[Row]) -> None:
        extents = Counter(row.extent for row in rows if row.filled > 1 and not row.is_comment)
        self.width = max(extents, key=lambda extent: (extents[extent], extent), default=1)
        rows = [row for row in rows if row.filled > 1 or self.width == 1] or rows
        self.margin = min(row.cells.index(row.first) for row in rows)
        self._copies = Counter(tuple(row.cells[:_JUDGED_COLUMNS]) for row in rows)
        self._common = max(3, len(rows) / 10)
        self.numeric: list[int] = []
        self.words: dict[int, Counter[str]] = {}  # of the columns whose words recur
        for index in range(min(self.width, _JUDGED_COLUMNS)):
            cells = [cell for cell in self.cells(rows[len(rows) > 1 :], index) if _is_there(cell)]
            lower = cells[min(len(cells) // 2, _MOST_HEADER_ROWS) :]
            some_cells = lower[:: len(lower) // 30 + 1]
            if sum(map(_is_numeric, some_cells)) > len(some_cells) / 2:
                self.numeric.append(index)
            elif cells and len(set(lower)) <= max(len(lower) / 2, 2 * (len(lower) > 2)):
                self.words[index] = Counter(r[index] for r in self._copies if index < len(r))

    @staticmethod
    def cells(rows: Sequence[Row], index: int) -> list[str]:
        return [row.cells[index] for row in rows if index < len(row.cells)]

    def votes(self, row: Row) -> tuple[int, int]:
        """Count the row's cells that fit their columns, and those that do not."""
        cells = {i: cell for i, cell in enumerate(row.cells[:_JUDGED_COLUMNS]) if _is_there(cell)}
        is_common = self._copies[tuple(row.cells[:_JUDGED_COLUMNS])] >= self._common
        fits = [_is_numeric(cells[i]) for i in self.numeric if i in cells]
        fits += [is_common or self.words[i][cells[i]] > 1 for i in self.words if i in cells]
        return sum(fits), len(fits) - sum(fits)

    def has_text_over_numbers(self, row: Row) -> bool:
        cells = (row.cells[index] for index in self.numeric if index < len(row.cells))
        return any(_is_there(cell) and not _is_numeric(cell) for cell in cells)

    def is_wide(self, row: Row) -> bool:
        if row.is_comment:
            return self.width <= row.extent <= self.width + 1 and row.filled > 1
        span = self.width - self.margin
        return row.extent >= self.width - 1 and row.filled >= min(span, max(2, span / 2))


def _is_there(cell: str) -> bool:
    return cell.lower() not in MISSING_AMONG_NUMBERS


def _is_numeric(cell: str) -> bool:
    return is_number(cell) or is_class(cell) or unit_of(cell) in ("%", "$", "€", "£")


class Layout:
    """`labels` is None without a header. The data begin at `rows[start]`."""

    def __init__(self, rows: Sequence[Row], header: bool | None) -> None:
        if not rows:
            raise InputError("The file holds no table. Give one with two or more rows and columns.")
        self._profile = profile = _Profile(rows)
        first = next((k for k in range(len(rows)) if not self._is_title(rows[k : k + 8])), 0)
        if header is None:
            header = self._is_header(rows[first], rows[first + 1 :])
        self.start = first + header
        while header and self.start < min(len(rows) - 1, first + _MOST_HEADER_ROWS):
            if not self._continues_header(rows[first], rows[self.start]):
                break
            self.start += 1
        self._header, body = rows[first : self.start], rows[self.start :]
        self._titles, self.notes = list(rows[:first]), list[str]()
        self.labels = self._labels(body) if header else None
        self.width, self.margin = max(profile.width, len(self.labels or ())), profile.margin
        self._leading = Counter(profile.cells(body, profile.margin))
        if self._titles:
            self.notes.insert(0, f"text on line {some([row.line for row in self._titles])} skipped")

    def _is_title(self, rows: Sequence[Row]) -> bool:
        """Tell whether the first of some rows stands above the table."""
        profile, (row, *below) = self._profile, rows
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
        if profile.votes(below[0])[0] or any(map(_UNIT.fullmatch, below[0].cells[1:])):
            return False
        stands_apart = below[0].line - row.line > below[1].line - below[0].line
        is_prose = row.is_comment or (row.is_prose and not below[0].is_prose)
        return stands_apart or is_prose or row.filled < below[0].filled - 1

    def _is_below(self, row: Row, below: Sequence[Row]) -> bool:
        """Tell whether the first row that is as wide as the table is another header."""
        profile = self._profile
        full = next((other for other in below if other.extent >= profile.width), row)
        fits, misfits = profile.votes(full)
        return full is not row and not fits and misfits > 1

    def _is_header(self, row: Row, body: Sequence[Row]) -> bool:
        profile, (fits, misfits) = self._profile, self._profile.votes(row)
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
        """Distinct whole numbers are labels if they stand above fractions, or count up."""
        if not all(map(str.isdecimal, numbers)) or len(set(numbers)) < len(numbers):
            return False
        columns = [self._profile.cells(body, index) for index in self._profile.numeric]
        if not any(cell.lstrip("-").isdecimal() for cells in columns[1:4] for cell in cells[:3]):
            return len(numbers) > 1
        counted = list(map(int, numbers))
        if any(later != earlier + 1 for earlier, later in pairwise(counted)):
            return False
        pairs = list(zip(row.cells[-len(numbers) :], columns[-len(numbers) :], strict=False))
        levels_follow = all(cells[0] not in cells[1:] for _, cells in pairs if cells)
        is_new = not all(cell in cells for cell, cells in pairs)
        return len(numbers) > 4 or (
            len(numbers) > 1 + (counted[0] > 1) and (is_new or levels_follow)
        )

    def _continues_header(self, top: Row, row: Row) -> bool:
        fits, misfits = self._profile.votes(row)
        if fits or not misfits or row.cells == top.cells:
            return row.cells == top.cells and not fits
        if self._profile.has_text_over_numbers(row):
            return True
        phrases = sum(" " in cell or cell.startswith("{") for cell in row.cells)
        return misfits > 1 and (phrases > row.filled / 2 or _is_incomplete(top))

    def _labels(self, body: Sequence[Row]) -> list[str]:
        levels = [self._header[0]]
        if _is_incomplete(levels[0]) or any(r.extent > levels[0].extent for r in self._header):
            if len(self._header) > 1:
                levels.append(self._header[1])
            elif self._titles and self._titles[-1].filled > 1:
                levels.insert(0, self._titles.pop())
        labels = _joined(*levels) if len(levels) > 1 else levels[0].cells[: levels[0].extent]
        if labels[0] == "#" and len(labels) > self._profile.width:  # as numpy.savetxt writes it
            labels = labels[1:]
        labels = [labels[0].removeprefix("# "), *labels[1:]]
        is_short = len(levels[0].cells) + 1 == self._profile.width and len(levels) == 1
        if is_short and are_names(self._profile.cells(body, 0)):
            labels = ["", *labels]  # R leaves out the label of its row names
        lines = " and ".join(str(row.line) for row in levels)
        self.notes.append(f"labels from line {lines}{', joined' * (len(levels) > 1)}")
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
        is_numeric, is_new = profile.margin in profile.numeric, self._leading[lead] <= 1
        if _TOTAL.fullmatch(lead) or (
            _STATISTIC.fullmatch(lead) and profile.margin not in profile.words and is_new
        ):
            return True
        if row.filled == 1:
            return is_numeric or (is_new and " " in lead) or row.is_comment
        is_out_of_line = len(row.cells) < self.width or row.extent > self.width
        is_prose = row.is_comment or _is_keyed(row) or (" " in lead and not profile.votes(row)[0])
        return is_prose and (is_out_of_line or (is_numeric and row.is_prose))


def _is_keyed(row: Row) -> bool:
    """Such as "Source: the lab, 2020"."""
    return bool(re.match(r"\w[\w ]*:( |$)", row.first))


def _is_incomplete(row: Row) -> bool:
    cells = row.cells[row.cells.index(row.first) : row.extent]
    return "" in cells or len(set(cells)) < len(cells)


def _joined(upper: Row, lower: Row) -> list[str]:
    """A merged cell stands at the first of its columns."""
    pairs = list(zip_longest(upper.cells, lower.cells, fillvalue=""))
    pairs = pairs[: max(upper.extent, lower.extent)]
    spread = [top for top, _ in pairs]
    for index in range(1, len(spread)):
        spread[index] = spread[index] or spread[index - 1]
    return [
        f"{wide} {low}".strip() if low else top
        for wide, (top, low) in zip(spread, pairs, strict=True)
    ]


def are_names(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) and all(is_text(c) or c.isdecimal() for c in cells)
