"""Screening cleaned columns: which hold numbers, which categories, and which nothing to analyse.

Ids, dates, free text and empty columns are left out. A *stray* is a word that is still among
numbers after cleaning, and the table is refused for it.
"""

import re
from collections.abc import Sequence

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, some
from paralleldg.spelling import as_flag
from paralleldg.tables.cast import MOST_LEVELS
from paralleldg.tables.limits import require_width
from paralleldg.tables.numbers import (
    Decimal,
    are_whole,
    count_distinct,
    is_class,
    is_number,
    numeral,
    parse_number,
)
from paralleldg.tables.options import Reading
from paralleldg.tables.roles.selection import Selection
from paralleldg.tables.roles.words import ranks_by_numbers, ranks_of
from paralleldg.tables.sheet import Column, Sheet

_ID = re.compile(
    r"(?i:(.*[ _.\-])?(id|uuid|key)|id[ _.\-].*|(subj(ect)?|participant|patient|respondent|record"
    r"|user|case|sample|response)[ _.]?(id|no\.?|nr\.?|num(ber)?|#)|subj(ect)?|participant"
    r"|respondent|seqn)|.*[a-z](ID|Id)"
)
_COUNTER = re.compile(r"(?i)#|index|idx|row|no\.?|nr\.?|obs|sample|case|patient|Unnamed: ?\d.*")
_TIME = re.compile(r"(?i)(.*[ _.])?(date|datetime|timestamp|epoch)([ _.].*)?")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\\.?"
_DATE = re.compile(
    rf"(?i)(\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d{{4}}[-/](\d\d|q\d)"
    rf"|(\d\d?[- ]?)?{_MONTH}[-, \d]*\d\d|\d\d?:\d\d(:\d\d)?)([ T,]+\d\d?:\d\d.*| [ap]m)?"
)
_MOST_NAMED = 20  # stray words, beyond which --missing-values is not suggested


def screen(selection: Selection, reading: Reading) -> None:
    """Leave out the selected columns that hold nothing to analyse, and mark those of numbers.

    An id that is adjusted for names groups of rows, so it is not marked, and becomes categories.
    """
    unfit = {c.label: reason for c in selection.columns if (reason := _unfit(c, selection))}
    selection.left_out |= unfit
    selection.columns = [column for column in selection.columns if column.label not in unfit]
    selection.grouping_ids = [
        column.label
        for column in selection.sheet.columns
        if unfit.get(column.label) == "an id" and _repeats(column)
    ]
    require_width(len(selection.columns))
    numeric = [column for column in selection.columns if _is_numeric(column, selection)]
    _refuse_strays(numeric, selection.sheet, reading.drop_missing)
    selection.numeric = {
        column.label
        for column in numeric
        if column.label not in selection.adjusted or _reason_to_leave_out(column, False) != "an id"
    }


def _unfit(column: Column, selection: Selection) -> str | None:
    """Return why a column's contents rule it out, such as "empty" or "an id", or None."""
    if column.is_empty():
        return "empty"
    is_asked_for = column.label in selection.named or column.label in selection.ranks
    if is_asked_for or selection.declared_levels or not selection.sheet.has_labels:
        return None
    return _reason_to_leave_out(column, column.label == selection.labels[0])


def _reason_to_leave_out(column: Column, is_first: bool) -> str | None:
    """Return "an id", "dates or times" or "free text" if the column is one of those, else None.

    `is_first` marks the table's first column, where fewer consecutive numbers suffice for an id.
    """
    words = column.word_counts()
    numbers = column.numbers[~np.isnan(column.numbers)]
    if column.declared == "date" or (words and all(map(_DATE.fullmatch, list(words)[:50]))):
        return "dates or times"
    if column.declared == "ordinal" or (not are_whole(numbers) and holds_numbers(column)):
        return None
    filled = len(numbers) + sum(words.values())
    distinct = len(words) + len(np.unique(numbers))
    if _ID.fullmatch(column.label) and distinct > 2:
        return "an id"
    if not holds_numbers(column):
        is_rare = distinct > max(filled / 2, MOST_LEVELS) or distinct == filled > 2
        return "free text" if is_rare and not ranks_of(list(words))[0] else None
    if len(numbers) > 2 and _are_dates(numbers, column.label):
        return "dates or times"
    counts_up = len(numbers) >= (10 if is_first else 30) and (np.diff(numbers) == 1).all()
    is_counter = _COUNTER.fullmatch(column.label) and distinct == filled > 2
    return "an id" if counts_up or is_counter else None


def _are_dates(numbers: Array, label: str) -> bool:
    """Tell whether numbers are dates: like 20200131, or large and under a label like "date"."""
    numbers = numbers.clip(0, 1e18)
    year = numbers // 10_000
    month = numbers // 100 % 100
    day = numbers % 100
    valid = (abs(year - 2000) <= 100) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    return bool(valid.all() or (_TIME.fullmatch(label) and numbers.min() > 10_000))


def _repeats(column: Column) -> bool:
    """Tell whether a column's values occur twice each on average, or more often."""
    distinct = len(column.word_counts()) + len(np.unique(column.numbers))
    return 2 * distinct <= len(column.numbers)


def _is_numeric(column: Column, selection: Selection) -> bool:
    """Tell whether a column is read as numbers, and not as categories."""
    is_declared = column.label in selection.ranks or column.label in selection.nominal
    are_levels = is_declared or (selection.only_categories and column.word_counts())
    return holds_numbers(column) and not are_levels


def holds_numbers(column: Column) -> bool:
    """Tell whether a column is numeric, so that any words in it are mistakes and not categories."""
    words = column.word_counts()
    if column.declared in ("ordinal", "nominal", "coded") or not words:
        return not words
    numbers = column.numbers[~np.isnan(column.numbers)]
    others = {word: count for word, count in words.items() if not is_number(word)}
    distinct = count_distinct(numbers, MOST_LEVELS + len(others)) + len(words) - len(others)
    if len(others) == len(words) and _are_open_ends(list(words), numbers):
        return False
    if len(others) < len(words) or distinct > MOST_LEVELS or not are_whole(numbers):
        return distinct >= len(others)
    if all(map(is_class, words)):
        return False
    recurs = sum(words.values()) > 2 * len(words) and distinct + len(words) <= MOST_LEVELS
    return len(numbers) > sum(words.values()) and not recurs


def _are_open_ends(words: list[str], numbers: Array) -> bool:
    """Tell whether words among whole numbers are open classes at the ends, as "4 or more" is."""
    if not (len(numbers) and len(words) <= 2 and are_whole(numbers)):
        return False
    ends = sorted({numeral(numbers.min()), numeral(numbers.max())}, key=float)
    ranks = ranks_by_numbers([*ends, *words])
    if ranks is None or not all(re.search(r"\d.* \w+ \w|\w .*\d|[<>≤≥+]", w) for w in words):
        return False
    return all(not ranks[0] <= rank <= ranks[len(ends) - 1] for rank in ranks[len(ends) :])


def _refuse_strays(columns: Sequence[Column], sheet: Sheet, drops_rows: bool) -> None:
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
