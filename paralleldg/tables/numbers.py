"""Recognising numbers and missing values in cells, as people and programs write them.

The decimal mark is the point or the comma that begins a number's fraction.
"""

import math
import re
from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal as ExactNumber
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array

MISSING = frozenset(
    ["", "na", "n/a", "nan", "null", "<na>", "nat", "?", "\\n", ".", "._"]
    + ["#n/a", "#null!", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#nv", "#zahl!"]
    + [f".{letter}" for letter in ascii_lowercase]
)
# These can be categories, so they are missing values only among numbers.
MISSING_AMONG_NUMBERS = MISSING | {"none", "n.a.", "..", "*", "-", "--", "\u2013", "\u2014"}
# An answer that is no point on a scale, with or without its code, as in "9 - Don't know".
NO_ANSWER = re.compile(
    r"(?i)(\(?-?\d+\W+)?((i )?(don['\u2019]?t|do not) know|refused|no answer|not applicable|missing"
    r"|prefer not to (say|answer))(\W+\d+\)?)?"
)
# A number that is often a code for a missing cell, such as -99.
USUAL_CODE = re.compile(r"-?(9+[6-9]|8{2,}|7{2,}|6{2,}|9|8|9{2,}\.9+)|-[1-9]|0")

_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2019": "'"})
_TIDY |= {code + 0xFEE0: chr(code) for code in b"+,-.0123456789"}  # full-width forms
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_OWED = re.compile(r"\((\d+[.,][\d.,]+)\)|(\d+[.,][\d.,]+)-")  # as accountants write negatives
_CLASS = re.compile(r"([<>≤≥]=?)? ?(-?\d+(?:\.\d+)?)( ?\+| ?(?:[-\u2013]|to) ?\d+(?:\.\d+)?)?")
# The groups are a minus sign, a currency before the number, the number, and a unit after it.
AMOUNT = re.compile(r"(-?)([$€£¥]?) ?([-+]?[\d.,]*\d) ?([%‰€$£]|°?[^\W\d]{1,4}(?:/\w{1,4})?)?")
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    """Compile the pattern of a number with this decimal mark.

    Thousands may be separated by `group`, a space or an apostrophe.
    """
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?")


_PATTERNS = {mark: _pattern(mark, other) for mark, other in _OTHER.items()}


def parse_number(cell: str, decimal: str) -> float | None:
    """Return the number that a cell holds under this decimal mark, or None if it holds none.

    Separators of thousands, infinities, and accountants' negatives such as (1.50) are understood.
    """
    cell = cell if cell.isascii() else cell.translate(_TIDY)
    if _PATTERNS[decimal].fullmatch(cell):
        return float(re.sub(rf"[^-+\deE{decimal}]", "", cell).replace(",", "."))
    if (owed := _OWED.fullmatch(cell)) and (size := parse_number(owed[1] or owed[2], decimal)):
        return -size
    return float(cell) if _INFINITE.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return any(parse_number(cell, decimal) is not None for decimal in _PATTERNS)


def is_text(cell: str) -> bool:
    """Tell whether a cell is neither a number nor a mark for a missing value."""
    return cell.lower() not in MISSING_AMONG_NUMBERS and not is_number(cell)


def is_no_answer(word: str) -> bool:
    """Tell whether a word stands in place of an answer, as "Don't know" and "none" do."""
    return bool(NO_ANSWER.fullmatch(word)) or word.lower() in MISSING_AMONG_NUMBERS


def is_class(cell: str) -> bool:
    """Tell whether a cell is a range of numbers, such as <5, 18-24 or 3+, or a plain number."""
    return bool(_CLASS.fullmatch(cell))


def unit_of(cell: str) -> str | None:
    """Return the unit of a cell such as 12% or $5.

    A bare number gives "", and a cell that is not an amount gives None.
    """
    amount = AMOUNT.fullmatch(cell)
    return amount[2] + (amount[4] or "") if amount and is_number(amount[3]) else None


def cell_text(value: object) -> str:
    """Return a typed value as text whose meaning no decimal mark can change.

    A fraction with three decimals gets a fourth, since 1.234 could be read as thousands. A duration
    becomes its number of days.
    """
    if isinstance(value, timedelta):
        value = value / timedelta(days=1)
    if not isinstance(value, float | ExactNumber):
        return "" if value is None else str(value)
    text = repr(float(value)).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." else text


class Decimal(NamedTuple):
    """A table's decimal mark, and the grounds for believing it."""

    mark: str = "."
    basis: str = "guessed"  # or "proved" by some cell, or "given" by the user

    def parse(self, cell: str) -> float:
        """Return the number in a cell, or NaN for anything else.

        A guessed point does not decide what 1,234 means, so that cell gives NaN. If the user gave
        the mark, a cell that can be read only with the other mark is read with that.
        """
        if self.basis == "guessed" and self.mark == "." and "," in cell:
            return math.nan
        number = parse_number(cell, self.mark)
        if number is None and self.basis == "given":
            number = parse_number(cell, _OTHER[self.mark])
        return math.nan if number is None else number


def find_decimal(samples: Iterable[Iterable[str]], given: str | None, delimiter: str) -> Decimal:
    """Return the decimal mark that is given, or else the one that the cells show.

    The first sample in which some cell can be read with only one mark decides, for the mark that
    reads more of its cells. Failing that, the guess is a point, or a comma if numbers have commas
    and the delimiter is a semicolon.
    """
    if given:
        return Decimal(given, "given")
    has_commas = False
    for cells in samples:
        marked = [cell for cell in set(cells) if "," in cell or "." in cell]
        read = {
            mark: {cell for cell in marked if parse_number(cell, mark) is not None}
            for mark in _OTHER
        }
        if read["."] != read[","]:
            return Decimal(max(read, key=lambda mark: len(read[mark])), "proved")
        has_commas |= any("," in cell for cell in read[","])
    return Decimal("," if has_commas and delimiter == ";" else ".")


def numeral(number: float) -> str:
    return f"{number:.15g}"


def are_whole(values: Array) -> bool:
    """Tell whether every value is a whole number. The first few are tried first, for speed."""
    return all((part == np.round(part)).all() for part in (values[:64], values))


def count_distinct(values: Array, most: int) -> int:
    """Count the distinct values. Above `most`, the count may stop short of the true number."""
    few = len(np.unique(values[: 20 * most]))
    return few if few > most else len(np.unique(values))
