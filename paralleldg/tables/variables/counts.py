"""Finding numbers in a table that are not data: a column of counts, and a levels row.

A frequency table has a column that counts how often each row occurs. Benchpress's categorical files
have a levels row: a first row that gives each column's number of levels.
"""

import re
from collections.abc import Sequence

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.spelling import as_flag
from paralleldg.tables.reading.columns import Column, Places
from paralleldg.tables.variables.roles import MOST_LEVELS, are_whole, count_distinct

_COUNT = re.compile(r"(?i)_?(freq(uency)?|counts?|n|nn|f|wt|weights?|number|total|cases|size)_?")
SHARE = re.compile(
    r"(?i)(cum\w*[ ._]?)?(percent(age)?|pct|%|prop(ortion)?|share)|cum\w*[ ._]?freq\w*"
)
_SURELY_COUNT = re.compile(r"(?i)_?(freq(uency)?|counts?)_?")


def may_have_levels_row(columns: Sequence[Column]) -> bool:
    """Tell whether the first row could give each column's number of levels, as in Benchpress."""
    for column in columns:
        first = column.numbers[:1]
        codes = column.numbers[1:]
        if not are_whole(first) or column.word_counts():
            return False
        codes = codes[np.isfinite(codes)]
        if len(codes) < 2 or not (are_whole(codes) and codes.min() >= 0 and codes.max() < first[0]):
            return False
    # Counts sorted downwards look the same, but codes start at zero and recur.
    return any(np.nanmin(c.numbers) == 0 for c in columns) and any(
        len(np.unique(c.numbers)) < len(c.numbers) for c in columns
    )


def has_levels_row(columns: Sequence[Column]) -> bool:
    """Tell whether the first row is a levels row, by a stricter test than `may_have_levels_row`.

    The row must also be one number throughout, or be one above the largest code in at least half of
    the columns.
    """
    if not may_have_levels_row(columns):
        return False
    tight = sum(np.nanmax(column.numbers[1:]) + 1 == column.numbers[0] for column in columns)
    return tight >= len(columns) / 2 or len({column.numbers[0] for column in columns}) == 1


def declared_levels(columns: Sequence[Column]) -> dict[str, int]:
    """Read each label's number of levels from the first row, and refuse a row that has none."""
    for column in columns:
        first = column.numbers[:1]
        if column.word_counts() or not (len(first) and 1 <= first[0] < 2**31 and are_whole(first)):
            raise InputError(
                f"The first row gives no number of levels for column '{column.label}'. "
                "Benchpress's categorical files have labels, then the levels, then codes from 0. "
                "Give --no-levels-row."
            )
    return {column.label: int(column.numbers[0]) for column in columns}


def find_count_column(columns: Sequence[Column]) -> tuple[str | None, list[str]]:
    """Detect the column of counts in a frequency table.

    The candidates are the columns with a label such as "freq" or "n", and the last column. The
    other columns must be categories, and no combination of them may repeat.

    Returns:
        The column's label or None, and a list of warnings. A column that only may be the counts
        gives None and one warning.
    """
    columns = [column for column in columns if not SHARE.fullmatch(column.label)]
    counted = [column for column in columns if _COUNT.fullmatch(column.label)]
    for column in counted + list(columns[-1:]):
        others = [other for other in columns if other is not column]
        if len(others) < 2 or not _are_counts(column) or not all(map(_is_factor, others)):
            continue
        keys = np.column_stack([_codes(other) for other in others])
        is_distinct = len(np.unique(keys, axis=0)) == len(keys)
        filled = len(keys) / np.prod(keys.max(axis=0) + 1.0)
        is_named = any(column is c for c in counted)
        is_sure = _SURELY_COUNT.fullmatch(column.label)
        if is_distinct and (is_sure or (is_named and filled > 0.5)):
            return column.label, []
        if is_sure or (is_distinct and filled == 1):
            return None, [
                f"Column '{column.label}' is taken as a variable, but it may count how often each "
                f"row occurs. If so, give {as_flag('--weights', [column.label])}."
            ]
    return None, []


def _are_counts(column: Column) -> bool:
    """Tell whether a column holds whole numbers, with none negative and some above one."""
    numbers = column.numbers
    return bool(len(numbers) and are_whole(numbers) and numbers.min() >= 0 and numbers.max() > 1)


def _is_factor(column: Column) -> bool:
    """Tell whether a column could classify the rows of a frequency table.

    It must have fewer levels than rows. If it has numbers, it must also have few levels.
    """
    numbers = column.numbers[~np.isnan(column.numbers)]
    levels = len(column.word_counts()) + count_distinct(numbers, MOST_LEVELS)
    return levels < len(column.numbers) and (not len(numbers) or levels <= MOST_LEVELS)


def _codes(column: Column) -> Array:
    """Number a column's distinct cells from zero, whether they are words, numbers or missing."""
    places = np.unique(column.numbers, return_inverse=True)[1]
    if column.word_at is not None:
        places = np.where(column.word_at < 0, -1 - places, column.word_at)
    return np.unique(places, return_inverse=True)[1]


def counts_of(column: Column, places: Places) -> Array:
    """Return a column of counts as integers, and refuse any cell that is not a count."""
    numbers = column.numbers
    wrong = np.flatnonzero(~((numbers >= 0) & (numbers < 2**40) & (numbers == np.round(numbers))))
    if len(wrong):
        raise InputError(
            f"Weights count how often each row occurs, but '{column.label}' has "
            f"'{column.cell(wrong[0])}' in {places(wrong[0])}. Sampling weights are not supported: "
            f"in place of --weights, give {as_flag('--exclude', [column.label])}."
        )
    return numbers.astype(np.int64)
