"""Selecting the columns and rows of a sheet that hold data, as the options ask.

Two kinds of numbers in a table are not data. A frequency table has a column that counts how often
each row occurs. Benchpress's categorical files have a *levels row*: a first row that gives each
column's number of levels.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.spelling import as_flag
from paralleldg.tables.cast import MOST_LEVELS
from paralleldg.tables.numbers import are_whole, count_distinct
from paralleldg.tables.options import Reading, choose
from paralleldg.tables.roles.requests import given_ranks, missing_codes
from paralleldg.tables.sheet import Column, Places, Sheet

_COUNT = re.compile(r"(?i)_?(freq(uency)?|counts?|n|nn|f|wt|weights?|number|total|cases|size)_?")
_SHARE = re.compile(
    r"(?i)(cum\w*[ ._]?)?(percent(age)?|pct|%|prop(ortion)?|share)|cum\w*[ ._]?freq\w*"
)
_SURELY_COUNT = re.compile(r"(?i)_?(freq(uency)?|counts?)_?")


@dataclass
class Selection:
    """The columns that are in use, and what the options ask of them.

    `clean` and `screen` change a selection in place, and `cast_of` then makes its `Cast`.
    """

    sheet: Sheet  # as it was read, less any levels row; its notes and warnings are added to
    labels: list[str]  # of all the columns, with the row names first
    named: frozenset[str]  # the labels that the user spelt out, which no guess may leave out
    adjusted: frozenset[str]  # the labels of the covariates
    codes: dict[str, list[str]]  # by label, the codes for a missing cell
    ranks: dict[str, dict[str, int]]  # by label, the user's rank for each level
    declared_levels: dict[str, int] | None  # each label's number of levels, from a levels row
    only_categories: bool  # whether no allowed model takes measurements, so words are no mistakes
    nominal: frozenset[str] = frozenset()  # the labels that the user declared so
    columns: list[Column] = field(default_factory=list)  # those that are still in use
    left_out: dict[str, str] = field(default_factory=dict)  # by label, the reason
    weights: Array | None = None  # how often each row occurs, in a frequency table
    units: dict[str, str] = field(default_factory=dict)  # by label, those taken off the numbers
    numeric: set[str] = field(default_factory=set)  # the labels of columns that stay as numbers
    grouping_ids: list[str] = field(default_factory=list)  # ids left out, whose values repeat


def select(sheet: Sheet, reading: Reading, only_categories: bool) -> Selection:
    """Match the options to a sheet's labels, and set apart its levels row and its counts."""
    sheet, levels = _without_levels_row(sheet, reading)
    columns = {column.label: column for column in sheet.columns}
    names_label = sheet.names and (sheet.names.label or "the first column")
    if sheet.names and names_label and names_label not in columns:
        columns = {names_label: sheet.names._replace(label=names_label)} | columns
    labels = list(columns)
    wanted = choose(reading.columns, labels, "--columns")
    excluded = choose(reading.exclude, [*labels, *sheet.observation_labels], "--exclude").matched
    adjusted = choose(reading.adjust_for, labels, "--adjust-for").matched - excluded
    nominal = choose(reading.nominal, labels, "--nominal").matched
    columns |= {label: columns[label]._replace(declared="nominal") for label in nominal}
    named = (
        wanted.named | adjusted | nominal | set(labels[:1] if reading.row_names is False else ())
    )
    codes = missing_codes(reading.missing_values, labels)
    ranks, warnings = given_ranks(reading.level_order, sheet.columns, codes)
    sheet.warnings.extend(warnings)
    ranks = {label: each for label, each in ranks.items() if label not in nominal}
    selection = Selection(sheet, labels, named, adjusted, codes, ranks, levels, only_categories)
    selection.nominal = nominal
    counted = _given_count_column(reading.weights, labels)
    if not (counted or levels):
        found, warnings = _find_count_column(sheet.columns)
        counted = None if found in excluded | adjusted | nominal | wanted.named else found
        sheet.warnings.extend(warnings if reading.columns is None and not excluded else ())

    def reason_against(label: str) -> str | None:
        if counted and _SHARE.fullmatch(label) and label not in named:
            return "a share of the counts"
        if label in excluded:
            return "excluded"
        if label == names_label and label not in named:
            return None if any(column.label == label for column in sheet.columns) else "row names"
        is_wanted = reading.columns is None or label in wanted.matched or label in adjusted
        return None if is_wanted else "not chosen"

    for label, column in columns.items():
        if label == counted:
            selection.weights = _counts_of(column, sheet.places)
        elif reason := reason_against(label):
            selection.left_out[label] = reason
        else:
            selection.columns.append(column)
    return selection


def _without_levels_row(sheet: Sheet, reading: Reading) -> tuple[Sheet, dict[str, int] | None]:
    """Return the sheet without its levels row, and the numbers of levels, or None without one."""
    if not (_has_levels_row(sheet.columns) if reading.levels_row is None else reading.levels_row):
        return sheet, None
    sheet.notes.append("the first row as Benchpress's numbers of levels")
    return sheet.rows(slice(1, None)), declared_levels(sheet.columns)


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


def _has_levels_row(columns: Sequence[Column]) -> bool:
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


def _given_count_column(option: Any, labels: list[str]) -> str | None:
    """Return the label of the column of counts that --weights names, if it is given."""
    if option is None:
        return None
    chosen = choose(option, labels, "--weights").matched
    if len(chosen) != 1:
        raise InputError(f"--weights takes the label of one column, not {len(chosen)}.")
    return min(chosen)


def _find_count_column(columns: Sequence[Column]) -> tuple[str | None, list[str]]:
    """Detect the column of counts in a frequency table.

    The candidates are the columns with a label such as "freq" or "n", and the last column. The
    other columns must be categories, and no combination of them may repeat.

    Returns:
        The column's label or None, and a list of warnings. A column that only may be the counts
        gives None and one warning.
    """
    columns = [column for column in columns if not _SHARE.fullmatch(column.label)]
    counted = [column for column in columns if _COUNT.fullmatch(column.label)]
    for column in counted + list(columns[-1:]):
        others = [other for other in columns if other is not column]
        if len(others) < 2 or not _are_counts(column) or not all(map(_is_factor, others)):
            continue
        keys = np.column_stack([codes_of(other) for other in others])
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


def codes_of(column: Column) -> Array:
    """Number a column's distinct cells from zero, whether they are words, numbers or missing."""
    places = np.unique(column.numbers, return_inverse=True)[1]
    if column.word_at is not None:
        places = np.where(column.word_at < 0, -1 - places, column.word_at)
    return np.unique(places, return_inverse=True)[1]


def _counts_of(column: Column, places: Places) -> Array:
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
