"""Finding the table in a grid: titles, the header, row names and footnotes."""

import re
from collections import Counter
from typing import NamedTuple

from paralleldg.errors import InputError
from paralleldg.io.grid import Row
from paralleldg.io.numbers import is_number, is_text

_INDEX_LABEL = re.compile(
    r"#|id|index|row|no\.?|nr\.?|obs|sample|subject|.*[ _.]id|x", re.IGNORECASE
)
_BLANK_LABEL = re.compile(r"|Unnamed: 0|\.\.\.1|row\.?names?", re.IGNORECASE)
_SUMMARY = re.compile(r"((grand|sub) ?)?totals?:?|sum|mean|average", re.IGNORECASE)
_SAMPLE = 200


class Layout(NamedTuple):
    labels: list[str] | None
    rows: list[Row]  # all of one width
    notes: list[str]


def find_layout(rows: list[Row], header: bool | None, row_names: bool | None) -> Layout:
    """Strip all that is not data. For `header` and `row_names`, None means to detect it."""
    notes: list[str] = []
    rows = _without_margins(rows, notes)
    if not rows:
        raise InputError("The file holds no table. Give one with two or more rows and columns.")
    labels = None
    if _has_header(rows) if header is None else header:
        labels, rows = rows[0].cells, rows[1:]
        if rows and len(labels) + 1 == _usual_width(rows) and _are_names(rows):
            labels = ["", *labels]  # R leaves out the label of its row names
    notes.append("labels from the header" if labels else "no header, so labels X0, X1, ...")
    rows = _padded(rows, labels)
    labels, rows = _without_empty_columns(labels, rows)
    if rows and (_has_row_names(labels, rows) if row_names is None else row_names):
        name = f" ('{labels[0]}')" if labels and labels[0] else ""
        notes.append(f"first column{name} as row names")
        if _SUMMARY.fullmatch(rows[-1].cells[0]):
            notes.append(f"summary line {rows.pop().line} skipped")
        labels, rows = labels and labels[1:], [Row(line, cells[1:]) for line, cells in rows]
    return Layout(labels, rows, notes)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows[:_SAMPLE])
    return max(widths, key=lambda width: (widths[width] * (width > 1), width))


def _without_margins(rows: list[Row], notes: list[str]) -> list[Row]:
    """Drop the titles and comments above the table, and the notes below it."""
    if not rows:
        return rows
    usual = Counter(map(_filled, rows[:_SAMPLE]))
    width = max(usual, key=lambda count: (usual[count] * (count > 1), count))
    first, end = 0, len(rows)
    while first < end - 1 and _is_title(rows[first : first + 3], width):
        first += 1
    while end > first + 1 and width > 1 and _is_footnote(rows[end - 1], rows[first : end - 1]):
        end -= 1
    skipped = [str(row.line) for row in rows[:first] + rows[end:]]
    if skipped:
        notes.append(f"text on line {', '.join(skipped)} skipped")
    line, cells = rows[first]
    if cells[0] == "#" and len(cells) > width:  # the header that numpy.savetxt writes
        cells = cells[1:]
    return [Row(line, [cells[0].removeprefix("# "), *cells[1:]]), *rows[first + 1 : end]]


def _is_title(rows: list[Row], width: int) -> bool:
    """Tell whether the first of `rows` stands above the table."""
    row, filled = rows[0], _filled(rows[0])
    if width < 2 or not any(map(is_text, row.cells)):
        return False
    if len(rows) == 3 and _filled(rows[1]) >= width - 1:
        labels_follow = all(is_text(cell) for cell in rows[1].cells if cell)
        if labels_follow and any(map(is_number, rows[2].cells[1:])):
            return True
    if row.cells[0].startswith("#") and filled not in (width, width + 1):
        return True
    if filled != width and len(rows) > 1 and _filled(rows[1]) == 1 and is_text(rows[1].cells[0]):
        return True  # a subtitle follows
    return filled == 1 or filled < min(width - 1, max(3, width // 2))


def _is_footnote(row: Row, above: list[Row]) -> bool:
    if row.cells[0].startswith("#") and _filled(row) != _filled(above[-1]):
        return True
    is_prose = _filled(row) == 1 and is_text(row.cells[0]) and " " in row.cells[0]
    return is_prose and all(other.cells[0] != row.cells[0] for other in above)


def _column(rows: list[Row], index: int) -> list[str]:
    return [cells[index] for _, cells in rows if index < len(cells)]


def _are_whole(cells: list[str]) -> bool:
    return all(re.fullmatch(r"\d+", cell) for cell in cells)


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(n) for n in range(start, start + len(cells))] for start in (0, 1))


def _has_header(rows: list[Row]) -> bool:
    first, body = rows[0].cells, rows[1:_SAMPLE]
    if not body:
        return any(map(is_text, first))
    columns = [_column(body, index) for index in range(min(len(first), 50))]
    numeric = [sum(map(is_number, column)) > len(column) / 2 for column in columns]
    if any(is_text(cell) and flag for cell, flag in zip(first, numeric, strict=False)):
        return True
    filled = [cell for cell in first if cell]
    if _are_whole(filled) and len(set(filled)) == len(filled):
        return _numbers_are_labels(first, body)
    if any(numeric):
        return False
    recurring = sum(cell in column for cell, column in zip(first, columns, strict=False))
    return recurring < len(columns) / 2


def _numbers_are_labels(first: list[str], body: list[Row]) -> bool:
    """Distinct whole numbers are labels if they count up, or stand above fractions."""
    filled = [cell for cell in first if cell]
    if not any(_are_whole([cell.lstrip("-")]) for row in body[:3] for cell in row.cells[1:4]):
        return True
    recurs = all(cell in _column(body, index) for index, cell in enumerate(first))
    levels_follow = _are_whole(body[0].cells) and all(
        cell not in _column(body[1:], index) for index, cell in enumerate(body[0].cells)
    )
    return _counts_up(filled) and (len(filled) > 4 or not recurs or levels_follow)


def _are_names(rows: list[Row]) -> bool:
    names = _column(rows, 0)
    return len(set(names)) == len(names) and all(is_text(n) or _are_whole([n]) for n in names)


def _padded(rows: list[Row], labels: list[str] | None) -> list[Row]:
    width = max(len(labels or ()), _usual_width(rows) if rows else 0)
    for line, cells in rows:
        if len(cells) > width:
            raise InputError(
                f"Line {line} has {len(cells)} cells, but the table has {width} columns. "
                "Remove the extra cells, or quote values that contain the delimiter."
            )
        if cells == labels:
            raise InputError(f"Line {line} repeats the header. Remove it.")
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _without_empty_columns(
    labels: list[str] | None, rows: list[Row]
) -> tuple[list[str] | None, list[Row]]:
    if not rows:
        return labels, rows
    width = len(rows[0].cells)
    named = (labels or []) + [""] * (width - len(labels or ()))
    kept = [i for i in range(width) if named[i] or any(cells[i] for _, cells in rows)]
    if len(kept) < width:
        rows = [Row(line, [cells[index] for index in kept]) for line, cells in rows]
    return labels and [named[index] for index in kept], rows


def _has_row_names(labels: list[str] | None, rows: list[Row]) -> bool:
    names = _column(rows, 0)
    if labels and _BLANK_LABEL.fullmatch(labels[0]):
        return True
    if len(names) < 3 or not _are_names(rows):
        return False
    if all(map(is_text, names)):
        return len(names) > 8 or any(map(is_number, rows[0].cells[1:]))
    if labels is None or labels[0].lower() == "x":
        return len(names) > 4 and _counts_up(names)
    return bool(_INDEX_LABEL.fullmatch(labels[0]))
