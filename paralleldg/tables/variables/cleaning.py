"""Cleaning columns of numbers: codes for missing cells, units, and stray words.

A word is any cell that was read as neither a number nor missing, such as "12%" or "none". A stray
is a word that is still among numbers after cleaning, and the table is refused for it.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from paralleldg.errors import InputError, some
from paralleldg.spelling import as_flag
from paralleldg.tables.options import items
from paralleldg.tables.reading.columns import Column, Sheet, clean_word
from paralleldg.tables.reading.numbers import (
    AMOUNT,
    MISSING_AMONG_NUMBERS,
    Decimal,
    is_number,
    parse_number,
)
from paralleldg.tables.variables.selection import choose

_MOST_NAMED = 20  # stray words, beyond which --missing-values is not suggested


def missing_codes(
    option: Any, labels: Sequence[str], must_match: bool = True
) -> dict[str, list[str]]:
    """Parse the --missing-values option into each label's codes for a missing cell.

    A bare code applies to every column. COLUMNS=CODES, or a mapping, limits codes to some columns.
    With `must_match`, a name that matches no column is an error.
    """
    if isinstance(option, Mapping):
        pairs = [(columns, code) for columns, codes in option.items() for code in items(codes)]
    else:
        pairs = []
        for item in items(option):
            scope = None  # the columns before an =, which apply until the next =
            for part in [*item.split(","), *([] if "=" in item else [item])]:
                matched = re.fullmatch(r"([^<>=]+)=(.*)", part.strip())
                scope = matched[1] if matched else scope
                pairs.append((scope, matched[2] if matched else part.strip()))
    codes: dict[str, list[str]] = {label: [] for label in labels}
    for columns, code in pairs:
        chosen = choose(columns, labels, "--missing-values", must_match).matched
        for label in labels if columns is None else chosen:
            codes[label].append(code)
    return codes


def without_codes(column: Column, codes: Sequence[str]) -> tuple[Column, int]:
    """Return the column with the cells that hold these codes made missing, and how many did."""
    if not codes:
        return column, 0
    values = [value for code in codes if (value := parse_number(code, ".")) is not None]
    coded = np.isin(column.numbers, values)
    folded = {clean_word(c).casefold() for c in codes}
    folded |= {word.casefold() for word, code in (column.codes or {}).items() if code in values}
    words = {w: n for w, n in column.word_counts().items() if w.casefold() in folded}
    column = column._replace(numbers=np.where(coded, np.nan, column.numbers))
    return column.with_numbers(dict.fromkeys(words, math.nan)), coded.sum() + sum(words.values())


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
    return (
        column
        if np.isnan(column.numbers).all()
        else column.with_numbers(dict.fromkeys(words, math.nan))
    )


def without_unit(column: Column, decimal: Decimal) -> tuple[Column, str | None]:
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


def refuse_strays(columns: Sequence[Column], sheet: Sheet, drops_rows: bool) -> None:
    """Raise an error if columns of numbers still hold words, unclear marks or infinite values.

    The problems are reported together, so that one round of corrections is enough. Infinite values
    are allowed if `drops_rows` says that --drop-missing will remove their rows.
    """
    worded = [column for column in columns if column.word_counts()]
    problems = _problems_of_marks(worded, sheet) or _problems_of_thousands(columns, sheet)
    problems += _problems_of_words(worded, sheet)
    for column in () if drops_rows else columns:
        if (infinite := np.isinf(column.numbers)).any():
            problems.append(
                f"Column '{column.label}' has an infinite value in "
                f"{sheet.places(int(infinite.argmax()))}. Take such cells as missing with "
                "--missing-values=inf,-inf, or drop their rows with --drop-missing."
            )
            break
    if problems:
        raise InputError("\n".join(problems))


def _first_place(column: Column, word: str, sheet: Sheet) -> str:
    return sheet.places(int(np.argmax(column.word_at == list(column.words).index(word))))


def _problems_of_marks(columns: Sequence[Column], sheet: Sheet) -> list[str]:
    """Describe the first number that went unread because of its decimal point or comma, if any."""
    for column in columns:
        for word in filter(is_number, column.word_counts()):
            where = f"{word}, in column '{column.label}' and {_first_place(column, word, sheet)},"
            if None not in (parse_number(word, "."), parse_number(word, ",")):
                return [
                    f"The comma in {where} could mark decimals or thousands. Give "
                    "--decimal=, for decimals or --decimal=. for thousands."
                ]
            mark = "," if parse_number(word, ",") is None else "."
            return [
                f"The table mixes decimal points and decimal commas: {where} differs from most. "
                f"Read both with --decimal={mark} or give {as_flag('--exclude', [column.label])}."
            ]
    return []


def _problems_of_thousands(columns: Sequence[Column], sheet: Sheet) -> list[str]:
    """Describe the first column whose points may separate thousands, if any.

    With nothing else to go by, 1.234 beside 987 may well mean 1234. So the check applies only when
    the decimal point was a guess.
    """
    for column in columns if sheet.decimal == Decimal() else ():
        numbers = column.numbers[np.isfinite(column.numbers)]
        fractions = numbers[numbers % 1 != 0]
        if len(fractions) and numbers[numbers % 1 == 0].max(initial=0) > max(99, fractions.max()):
            return [
                f"The point in {fractions[0]:.3f}, in column '{column.label}', could mark decimals "
                "or thousands. Give --decimal=. or, for thousands, --decimal=,"
            ]
    return []


def _problems_of_words(columns: Sequence[Column], sheet: Sheet) -> list[str]:
    """Describe, in one message with its remedies, the words that are not numbers at all."""
    strays = {c.label: [w for w in c.word_counts() if not is_number(w)] for c in columns}
    columns = [column for column in columns if strays[column.label]]
    if not columns:
        return []
    first = columns[0]
    words = list(dict.fromkeys(w for each in strays.values() for w in each))
    word = strays[first.label][0]
    labels = [column.label for column in columns]
    remedies = [f"leave {'them' if labels[1:] else 'it'} out with {as_flag('--exclude', labels)}"]
    if len(words) <= _MOST_NAMED:
        remedies.insert(0, f"take such cells as missing with {as_flag('--missing-values', words)}")
    return [
        f"Column '{first.label}' has '{word}' among numbers, in {_first_place(first, word, sheet)}"
        + (f"; {some(labels[1:])} also have words" if len(labels) > 1 else "")
        + f". You can {', or '.join(remedies)}."
    ]
