"""Deciding a column's role: a measurement, a rating, a category, or nothing to analyse.

A measurement has the role continuous, and a rating is ordinal. Categories without an order are
nominal, and a column with two levels is binary. A word is a cell that is neither a number nor
missing.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.tables.reading.columns import Column, numeral
from paralleldg.tables.reading.numbers import NO_ANSWER, is_class, is_number
from paralleldg.tables.variables.words.label_numbers import ranks_by_numbers
from paralleldg.tables.variables.words.scales import ranks_on_a_scale

MOST_LEVELS = 11  # the most that a rating can have, as on a scale from 0 to 10
_MOST_FRACTIONAL_LEVELS = 7  # the most for a rating whose values are not all whole
# Where the order of a column's levels can come from. Users are shown these words.
FROM_USER = "the user"
FROM_TYPE = "the declared type"
FROM_CODES = "the file's codes"
FROM_WORDS = "a known scale"
FROM_NUMBERS = "the numbers in the labels"
FROM_DATA = "the data"
FROM_DATA_AND_NUMBERS = "the numbers, with the ends placed by the data"
_COMMON = 10  # the cells that make a level common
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


class Variable(NamedTuple):
    """One column of a table, with its role and its cells as numbers."""

    label: str
    role: str  # continuous, ordinal, binary, nominal, weight or "left out"
    values: Array  # numbers, or indices into `levels`; NaN where missing
    levels: Sequence[str] = ()  # the categories' names in order; empty for a column of numbers
    reason: str = ""  # why the column is left out, if it is
    is_known_scale: bool = False  # whether its levels have an order that nobody declared
    order_from: str = ""  # one of the sources above; empty for numbers, and without an order
    # If its order's direction is unknown, the first label among the columns that share the order.
    battery: str = ""
    is_declared: bool = False  # whether the source declares it nominal
    coded_levels: Sequence[str] = ()  # its levels in the order of a file's codes, if it has those

    @property
    def observed(self) -> Array:
        """The values without the missing cells."""
        has_gaps = len(self.values) and np.isnan(self.values.max())
        return self.values[~np.isnan(self.values)] if has_gaps else self.values

    def left_out(self, reason: str) -> "Variable":
        return Variable(self.label, "left out", np.empty(0), (), reason)

    def rows(self, chosen: Array) -> "Variable":
        """Return a copy with only the chosen rows, and only the levels that those rows use."""
        values = self.values[chosen]
        if not self.levels:
            return self._replace(values=values)
        used = np.unique(values[~np.isnan(values)])
        values = np.where(np.isnan(values), np.nan, np.searchsorted(used, values))
        role = "binary" if len(used) == 2 else self.role
        return self._replace(role=role, values=values, levels=[self.levels[int(k)] for k in used])


def are_whole(values: Array) -> bool:
    """Tell whether every value is a whole number. The first few are tried first, for speed."""
    return all((part == np.round(part)).all() for part in (values[:64], values))


def count_distinct(values: Array, most: int) -> int:
    """Count the distinct values. Above `most`, the count may stop short of the true number."""
    few = len(np.unique(values[: 20 * most]))
    return few if few > most else len(np.unique(values))


def standardised(values: Array) -> Array:
    """Centre a column and scale it to unit variance. Missing cells become the mean, zero."""
    centred = np.nan_to_num(values - np.nanmean(values))
    centred /= np.abs(centred).max() or 1
    return np.asarray(centred / (centred.std() or 1))


def role_of_numbers(observed: Array, rows: float) -> str:
    """Return "continuous", "ordinal" or "binary" for a column of numbers.

    `rows` is the number of observations that the values stand for. In a frequency table it can be
    more than the number of values.
    """
    levels = count_distinct(observed, MOST_LEVELS)
    if levels > min(MOST_LEVELS, rows / 2):
        return "continuous"
    if levels == 2:
        return "binary"
    is_coarse = levels <= min(_MOST_FRACTIONAL_LEVELS, rows / 10)
    return "ordinal" if is_coarse or are_whole(observed) else "continuous"


def is_measured(variable: Variable) -> bool:
    """Tell whether a variable has too many distinct, fractional values to be categories."""
    observed = variable.observed
    return not are_whole(observed) and len(np.unique(observed)) > max(10, len(observed) / 2)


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


def ranks_of(words: Sequence[str]) -> tuple[Sequence[float] | None, str]:
    """Return the rank of each word and the source of that order, or None and "" without one."""
    if ranks := ranks_on_a_scale(words):
        return ranks, FROM_WORDS
    if ranks := ranks_by_numbers(words):
        return ranks, FROM_NUMBERS
    return None, ""


def without_non_answers(column: Column) -> tuple[Column, list[str]]:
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


def levels_of(column: Column) -> list[str]:
    """Return a column's distinct cells as text: its words, and then its numbers in rising order."""
    numbers = np.unique(column.numbers[~np.isnan(column.numbers)])
    return [*column.word_counts(), *map(numeral, numbers)]


def categories(column: Column, given: Mapping[str, int] | None = None) -> Variable:
    """Turn a column into a binary, ordinal or nominal variable, whose values index its levels.

    `given` has the user's rank for each level, if there is one. Levels without any order follow
    the alphabet.
    """
    cells = levels_of(column)
    names = _one_spelling(cells)
    ranks, source = ([given[c] for c in cells], FROM_USER) if given else _own_ranks(column, names)
    _, first, places = np.unique(np.array(ranks or names), return_index=True, return_inverse=True)
    words = list(column.word_counts())
    values = column.with_numbers(dict(zip(words, places.tolist(), strict=False))).numbers.copy()
    numeric = ~np.isnan(column.numbers)
    numbers = np.unique(column.numbers[numeric])
    values[numeric] = places[len(words) + np.searchsorted(numbers, column.numbers[numeric])]
    return Variable(
        column.label,
        "binary" if len(first) == 2 else "ordinal" if source else "nominal",
        values,
        [names[index] for index in first],
        is_known_scale=source not in ("", FROM_USER, FROM_TYPE),
        order_from=source,
        is_declared=column.declared == "nominal",
        coded_levels=list(dict.fromkeys(names)) if column.declared == "coded" else (),
    )


def _own_ranks(column: Column, names: list[str]) -> tuple[Sequence[float] | None, str]:
    """Return the ranks that a column's type or labels give its levels, and the order's source.

    Numbers that are declared nominal are ranked, but have no order. Where a file's codes rise or
    fall along a known scale, they decide its direction, as they would for a column of numbers.
    """
    if column.declared == "ordinal":
        return range(len(names)), FROM_TYPE
    ranks, source = ranks_of(names)
    if column.declared == "nominal" and all(map(is_number, names)):
        return ranks, ""
    if ranks and column.codes and list(ranks) in (sorted(ranks), sorted(ranks)[::-1]):
        return range(len(names)), FROM_CODES
    return ranks, source


def _one_spelling(words: list[str]) -> list[str]:
    """Respell the words so that those which differ only in ordinary capitalisation are equal.

    Yes, yes and YES become one word. The genotypes AA, Aa and aa do not.
    """
    usual: dict[str, str] = {}

    def spelling(word: str) -> str:
        is_plain = word in (word.lower(), word.upper(), word.capitalize(), word.title())
        is_word = len(word) > 2 or word.lower() == "no"
        return usual.setdefault(word.lower(), word) if is_plain and is_word else word

    spelt = {word: spelling(word) for word in sorted(words)}
    return [spelt[word] for word in words]


def reason_to_leave_out(column: Column, is_first: bool) -> str | None:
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


def alike_levels(variable: Variable) -> list[str]:
    """Return the levels that look like different spellings of one category.

    They differ only in spaces, case or final punctuation. If there are none, the result is that of
    `_lone_variant`.
    """
    skeletons = [level.casefold().rstrip(".,;:!").replace(" ", "") for level in variable.levels]
    counts = Counter(skeletons)
    pairs = zip(variable.levels, skeletons, strict=True)
    alike = [level for level, skeleton in pairs if counts[skeleton] > 1]
    is_genotype = set(map(len, alike)) == {2} and len(alike) == 3
    return ([] if is_genotype else alike) or _lone_variant(variable)


def _lone_variant(variable: Variable) -> list[str]:
    """Find a level that occurs once and contains a common level, as <b>low</b> contains low.

    Returns:
        The lone level and the common one, or an empty list.
    """
    if variable.role != "nominal":
        return []
    counts = np.bincount(variable.observed.astype(int), minlength=len(variable.levels))
    common = [variable.levels[place] for place in np.flatnonzero(counts >= _COMMON).tolist()]
    for lone in (variable.levels[place] for place in np.flatnonzero(counts == 1).tolist()):
        for level in common:
            if len(level) > 2 and level in lone and not is_number(level):
                return [lone, level]
    return []


def days_of(column: Column) -> Array | None:
    """Return a column of ISO dates as days since 1970, or None for any other column.

    Only dates whose year comes first are read, because they leave no doubt about day and month.
    """
    words = column.word_counts()
    try:
        days = {
            word: datetime.fromisoformat(word).replace(tzinfo=UTC).timestamp() / 86_400
            for word in words
        }
    except ValueError:
        return None
    return column.with_numbers(days).numbers if days and not column.declared else None
