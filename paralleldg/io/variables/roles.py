"""What one column is: a measurement, a rating, a category, or nothing to analyse."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.io.reading.columns import Column, numeral
from paralleldg.io.reading.numbers import is_class, is_number
from paralleldg.io.variables.scales import NO_ANSWER, ranks_of

MOST_LEVELS = 11  # of a rating from 0 to 10
_MOST_FRACTIONAL_LEVELS, _COMMON = 7, 10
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
    label: str
    role: str  # continuous, ordinal, binary, nominal, weight or "left out"
    values: Array  # numbers, or places in `levels`; NaN where missing
    levels: Sequence[str] = ()  # of a column of words
    reason: str = ""  # for leaving it out
    is_known_scale: bool = False  # whether the order of its levels comes from their words

    @property
    def observed(self) -> Array:
        has_gaps = len(self.values) and np.isnan(self.values.max())
        return self.values[~np.isnan(self.values)] if has_gaps else self.values

    def left_out(self, reason: str) -> "Variable":
        return Variable(self.label, "left out", np.empty(0), (), reason)

    def rows(self, chosen: Array) -> "Variable":
        """Keep these rows, and the levels that they use."""
        values = self.values[chosen]
        if not self.levels:
            return self._replace(values=values)
        used = np.unique(values[~np.isnan(values)])
        values = np.where(np.isnan(values), np.nan, np.searchsorted(used, values))
        role = "binary" if len(used) == 2 else self.role
        return self._replace(role=role, values=values, levels=[self.levels[int(k)] for k in used])


def are_whole(values: Array) -> bool:
    return all((part == np.round(part)).all() for part in (values[:64], values))


def count_distinct(values: Array, most: int) -> int:
    """Return their number, or any number above `most`."""
    few = len(np.unique(values[: 20 * most]))
    return few if few > most else len(np.unique(values))


def role_of_numbers(observed: Array, rows: float) -> str:
    """`rows` is the number of observations that they stand for."""
    levels = count_distinct(observed, MOST_LEVELS)
    if levels > min(MOST_LEVELS, rows / 2):
        return "continuous"
    if levels == 2:
        return "binary"
    is_coarse = levels <= min(_MOST_FRACTIONAL_LEVELS, rows / 10)
    return "ordinal" if is_coarse or are_whole(observed) else "continuous"


def is_measured(variable: Variable) -> bool:
    """Tell whether it would be absurd to take its values as categories."""
    observed = variable.observed
    return not are_whole(observed) and len(np.unique(observed)) > max(10, len(observed) / 2)


def holds_numbers(column: Column) -> bool:
    """Tell whether any words in it are slips among numbers, and not categories."""
    words = column.word_counts()
    if column.declared in ("ordinal", "nominal") or not words:
        return not words
    numbers = column.numbers[~np.isnan(column.numbers)]
    others = {word: count for word, count in words.items() if not is_number(word)}
    distinct = count_distinct(numbers, MOST_LEVELS + len(others)) + len(words) - len(others)
    if len(others) < len(words) or distinct > MOST_LEVELS or not are_whole(numbers):
        return distinct >= len(others)
    if all(map(is_class, words)):
        return False
    recurs = sum(words.values()) > 2 * len(words) and distinct + len(words) <= MOST_LEVELS
    return len(numbers) > sum(words.values()) and not recurs


def without_non_answers(column: Column) -> tuple[Column, list[str]]:
    """Beside numbers or a known scale, "don't know" is a missing cell."""
    words = column.word_counts()
    absent = [word for word in words if NO_ANSWER.fullmatch(word)]
    rest = [word for word in words if word not in absent]
    is_ranked = column.declared == "ordinal" or ranks_of(rest)
    is_scale = (len(rest) > 2 and is_ranked) or not (rest or np.isnan(column.numbers).all())
    if not (absent and is_scale):
        return column, []
    return column.with_numbers(dict.fromkeys(absent, math.nan)), absent


def categories(column: Column, orders: Sequence[Sequence[str]] = ()) -> Variable:
    """Levels follow a given, declared or known order, or else the alphabet."""
    words = list(column.word_counts())
    numbers = np.unique(column.numbers[~np.isnan(column.numbers)])
    names = _one_spelling([*words, *map(numeral, numbers)])
    is_given = any({n.casefold() for n in names} <= set(map(str.casefold, each)) for each in orders)
    ranks: Sequence[float] | Sequence[str] | None = ranks_of(names, orders)
    if column.declared == "ordinal" and not is_given:
        ranks = range(len(names))
    is_ordered = ranks is not None and (
        is_given or column.declared != "nominal" or not all(map(is_number, names))
    )
    _, first, places = np.unique(np.array(ranks or names), return_index=True, return_inverse=True)
    values = column.with_numbers(dict(zip(words, places.tolist(), strict=False))).numbers.copy()
    numeric = ~np.isnan(column.numbers)
    values[numeric] = places[len(words) + np.searchsorted(numbers, column.numbers[numeric])]
    role = "binary" if len(first) == 2 else "ordinal" if is_ordered else "nominal"
    is_known = is_ordered and not is_given and column.declared != "ordinal"
    return Variable(column.label, role, values, [names[index] for index in first], "", is_known)


def _one_spelling(words: list[str]) -> list[str]:
    """Yes, yes and YES are one word. AA, Aa and aa are not."""
    usual: dict[str, str] = {}

    def spelling(word: str) -> str:
        is_plain = word in (word.lower(), word.upper(), word.capitalize(), word.title())
        is_word = len(word) > 2 or word.lower() == "no"
        return usual.setdefault(word.lower(), word) if is_plain and is_word else word

    spelt = {word: spelling(word) for word in sorted(words)}
    return [spelt[word] for word in words]


def reason_to_leave_out(column: Column, is_first: bool) -> str | None:
    """Name what the column is, if it is an id, a date or free text."""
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
        return "free text" if is_rare and not ranks_of(list(words)) else None
    if len(numbers) > 2 and _are_dates(numbers, column.label):
        return "dates or times"
    counts_up = len(numbers) >= (10 if is_first else 30) and (np.diff(numbers) == 1).all()
    is_counter = _COUNTER.fullmatch(column.label) and distinct == filled > 2
    return "an id" if counts_up or is_counter else None


def _are_dates(numbers: Array, label: str) -> bool:
    """As in 20200131, or as large numbers under such a label as "date"."""
    numbers = numbers.clip(0, 1e18)
    year = numbers // 10_000
    month = numbers // 100 % 100
    day = numbers % 100
    valid = (abs(year - 2000) <= 100) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    return bool(valid.all() or (_TIME.fullmatch(label) and numbers.min() > 10_000))


def alike_levels(variable: Variable) -> list[str]:
    """Return the levels that differ from another only in spaces, case, a final stop or marks."""
    skeletons = [level.casefold().rstrip(".,;:!").replace(" ", "") for level in variable.levels]
    counts = Counter(skeletons)
    pairs = zip(variable.levels, skeletons, strict=True)
    alike = [level for level, skeleton in pairs if counts[skeleton] > 1]
    is_genotype = set(map(len, alike)) == {2} and len(alike) == 3
    return ([] if is_genotype else alike) or _lone_variant(variable)


def _lone_variant(variable: Variable) -> list[str]:
    """Return a level that occurs once and holds a common one, as <b>low</b> does, and that one."""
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
    """Return dates as numbers of days, if their year comes first and so leaves no doubt."""
    words = column.word_counts()
    try:
        days = {
            word: datetime.fromisoformat(word).replace(tzinfo=UTC).timestamp() / 86_400
            for word in words
        }
    except ValueError:
        return None
    return column.with_numbers(days).numbers if days and not column.declared else None
