"""Numbers, and their absence, as people and programs write them."""

import math
import re
from collections.abc import Iterable
from string import ascii_lowercase
from typing import NamedTuple

MISSING = frozenset(
    ["", "na", "n/a", "nan", "null", "<na>", "nat", "?", "\\n", ".", "._"]
    + ["#n/a", "#null!", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#nv", "#zahl!"]
    + [f".{letter}" for letter in ascii_lowercase]
)
# These can be categories, so they are missing values only among numbers.
MISSING_AMONG_NUMBERS = MISSING | {"none", "n.a.", "..", "-", "--", "\u2013", "\u2014"}

_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2019": "'"})
_TIDY |= {code + 0xFEE0: chr(code) for code in b"+,-.0123456789"}  # full-width forms
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_OWED = re.compile(r"\((\d+[.,][\d.,]+)\)|(\d+[.,][\d.,]+)-")  # as accountants write negatives
_CLASS = re.compile(r"([<>≤≥]=?)? ?(-?\d+(?:\.\d+)?)( ?\+| ?(?:[-\u2013]|to) ?\d+(?:\.\d+)?)?")
AMOUNT = re.compile(r"(-?)([$€£¥]?) ?([-+]?[\d.,]*\d) ?([%‰€$£]|°?[^\W\d]{1,4}(?:/\w{1,4})?)?")
_OTHER = {".": ",", ",": "."}


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?")


_PATTERNS = {mark: _pattern(mark, other) for mark, other in _OTHER.items()}


def parse_number(cell: str, decimal: str) -> float | None:
    cell = cell if cell.isascii() else cell.translate(_TIDY)
    if _PATTERNS[decimal].fullmatch(cell):
        return float(re.sub(rf"[^-+\deE{decimal}]", "", cell).replace(",", "."))
    if (owed := _OWED.fullmatch(cell)) and (size := parse_number(owed[1] or owed[2], decimal)):
        return -size
    return float(cell) if _INFINITE.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    return any(parse_number(cell, decimal) is not None for decimal in _PATTERNS)


def is_text(cell: str) -> bool:
    return cell.lower() not in MISSING_AMONG_NUMBERS and not is_number(cell)


def is_class(cell: str) -> bool:
    """Tell whether it is a range of numbers, such as <5, 18-24 or 3+."""
    return bool(_CLASS.fullmatch(cell))


def unit_of(cell: str) -> str | None:
    """Return what stands beside the number in such a cell as 12% or $5, if it is one."""
    found = AMOUNT.fullmatch(cell)
    return found[2] + (found[4] or "") if found and is_number(found[3]) else None


def cell_text(value: object) -> str:
    """Write a typed value so that no decimal mark can change its meaning."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    text = repr(float(value)).removesuffix(".0")
    return text + "0" * (text[-4:-3] == ".")


class Decimal(NamedTuple):
    mark: str = "."
    basis: str = "guessed"  # or "proved" by some cell, or "given" by the user

    def parse(self, cell: str) -> float:
        """Return NaN for anything but a number. A guess does not decide what 1,234 means."""
        if self.basis == "guessed" and self.mark == "." and "," in cell:
            return math.nan
        number = parse_number(cell, self.mark)
        if number is None and self.basis == "given":
            number = parse_number(cell, _OTHER[self.mark])
        return math.nan if number is None else number


def find_decimal(samples: Iterable[Iterable[str]], given: str | None, delimiter: str) -> Decimal:
    """Go by the first sample of cells in which some can be read with one mark alone."""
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
