"""Cleaning the cells of the selected columns: marking the missing ones, and taking off units.

A word is any cell that was read as neither a number nor missing, such as "12%" or "none".
"""

import math
import re

import numpy as np

from paralleldg.errors import some
from paralleldg.tables.numbers import (
    AMOUNT,
    MISSING_AMONG_NUMBERS,
    NO_ANSWER,
    Decimal,
    parse_number,
)
from paralleldg.tables.options import Reading
from paralleldg.tables.roles.requests import without_codes
from paralleldg.tables.roles.selection import Selection
from paralleldg.tables.roles.words import ranks_of
from paralleldg.tables.sheet import Column, levels_of


def clean(selection: Selection, reading: Reading) -> None:
    """Clean the cells of each selected column, and note what changed."""
    sheet = selection.sheet
    coded = {}  # by label, the number of cells that held a code for a missing one
    non_answers = set[str]()

    def without_noted_dashes(column: Column) -> Column:
        rest = without_dashes(column)
        non_answers.update(column.word_counts().keys() - rest.word_counts().keys())
        return rest

    def cleaned(column: Column) -> Column:
        label = column.label
        column, coded[label] = without_codes(column, selection.codes[label])
        if ranks := selection.ranks.get(label):
            absent = [word for word in column.word_counts() if word not in ranks]
            non_answers.update(absent)
            return column.with_numbers(dict.fromkeys(absent, np.nan))
        column = without_noted_dashes(column)
        if not selection.only_categories or (column.codes and not column.word_counts()):
            column, absent = _without_non_answers(column)
            non_answers.update(absent)
            column, unit = _without_unit(column, sheet.decimal or Decimal())
            if unit:
                selection.units[label] = unit
                column, more = without_codes(column, selection.codes[label])
                coded[label] += more
        return without_noted_dashes(column)

    selection.columns = list(map(cleaned, selection.columns))
    if reading.missing_values is not None:
        hit = some([f"{label} ({count:,})" for label, count in coded.items() if count])
        sheet.notes.append(f"--missing-values matched cells in {hit or 'no column'}")
    if units := [f"{label} ({unit})" for label, unit in selection.units.items()]:
        sheet.notes.append(f"numbers read without their unit: {some(units)}")
    if non_answers:
        sheet.notes.append(f"taken as missing: {some(sorted(non_answers))}")


def without_dashes(column: Column) -> Column:
    """Make words such as "-" and "none" missing, if the column has numbers and no other word.

    Beside two or more real words, a mere dash or star is missing too.
    """
    words = column.word_counts()
    marks = [word for word in words if not re.search(r"\w", word)]
    is_worded = len(words) - len(marks) > 1 and not column.declared
    if marks and is_worded and set(marks) <= MISSING_AMONG_NUMBERS:
        return column.with_numbers(dict.fromkeys(marks, math.nan))
    if not words or column.declared or not all(w.lower() in MISSING_AMONG_NUMBERS for w in words):
        return column
    if np.isnan(column.numbers).all():
        return column
    return column.with_numbers(dict.fromkeys(words, math.nan))


def _without_non_answers(column: Column) -> tuple[Column, list[str]]:
    """Make answers such as "don't know" missing cells, if they stand beside numbers or a scale.

    Returns:
        The column, and the words that were made missing.
    """
    words = column.word_counts()
    if not words:  # the numbers may be codes, with value labels in their file
        codes = (column.codes or {}).items()
        coded = {w: code for w, code in codes if NO_ANSWER.fullmatch(w) and code in column.numbers}
        if not coded:
            return column, []
        is_coded = np.isin(column.numbers, list(coded.values()))
        return column._replace(numbers=np.where(is_coded, np.nan, column.numbers)), list(coded)
    absent = [word for word in words if NO_ANSWER.fullmatch(word)]
    if not absent:
        return column, []
    answers = column.with_numbers(dict.fromkeys(absent, math.nan))
    rest = levels_of(answers)
    is_ranked = column.declared == "ordinal" or ranks_of(rest)[0]
    is_scale = (len(rest) > 2 and is_ranked) or (rest and not answers.word_counts())
    return (answers, absent) if is_scale else (column, [])


def _without_unit(column: Column, decimal: Decimal) -> tuple[Column, str | None]:
    """Read cells such as 12% or $5 as numbers, if every word of the column has the same unit.

    Returns:
        The column and its unit, or the unchanged column and None.
    """
    meanings = {}
    units = set()
    for word in () if column.declared else column.word_counts():
        if word.lower() in MISSING_AMONG_NUMBERS:
            meanings[word] = math.nan
            continue
        matched = AMOUNT.fullmatch(word)
        if not matched or not (matched[2] or matched[4]):
            return column, None
        meanings[word] = _amount(matched[1] + matched[3], decimal)
        units.add(matched[2] + (matched[4] or ""))
        if len(units) > 1 or math.isnan(meanings[word]):
            return column, None
    # Letters on a lone word, or beside bare numbers, may mark categories, as in stages 1, 1a and 2.
    is_mixed = len(meanings) == 1 or not np.isnan(column.numbers).all()
    if not units or (is_mixed and units.isdisjoint("%‰€$£¥")):
        return column, None
    return column.with_numbers(meanings), units.pop()


def number_in(word: str, unit: str | None, decimal: Decimal) -> float:
    """Read a word as a number that is bare or has this unit. Return NaN for anything else."""
    matched = AMOUNT.fullmatch(word)
    if matched and unit == matched[2] + (matched[4] or ""):
        return _amount(matched[1] + matched[3], decimal)
    return decimal.parse(word)


def _amount(text: str, decimal: Decimal) -> float:
    """Parse the number from a cell that had a unit.

    Such a cell took no part in finding the table's decimal mark, so it may be the first to show
    that mark. If the text has only one possible value, that value is therefore taken.
    """
    readings = {parse_number(text, mark) for mark in ".,"} - {None}
    return readings.pop() or 0.0 if len(readings) == 1 else decimal.parse(text)
