"""Numbers as people write them."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError

MISSING = frozenset(["", "na", "n/a", "nan", "null", "#n/a", "<na>", "?"])
# These can be categories, so they are missing values only among numbers.
MISSING_AMONG_NUMBERS = MISSING | {"none", ".", "-", "--", "\u2013", "\u2014"}

_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2019": "'"})
_TIDY |= {code + 0xFEE0: chr(code) for code in b"+,-.0123456789"}  # full-width forms
_PLAIN = re.compile(r"[-+.\deE\n]*", re.ASCII)
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_number(cell: str, decimal: str) -> float | None:
    cell = cell if cell.isascii() else cell.translate(_TIDY)
    if _PATTERNS[decimal].fullmatch(cell):
        return float(re.sub(rf"[^-+\deE{decimal}]", "", cell).replace(",", "."))
    return float(cell) if _INFINITE.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    return any(parse_number(cell, decimal) is not None for decimal in _PATTERNS)


def is_text(cell: str) -> bool:
    return cell.lower() not in MISSING_AMONG_NUMBERS and not is_number(cell)


def parse_column(cells: Sequence[str], decimal: str) -> Array:
    """Return the numbers, with NaN for every cell that is not one."""
    if decimal == "." and _PLAIN.fullmatch("\n".join(cells)):
        try:
            return np.array(cells, float)
        except ValueError:
            pass  # an empty cell, or a date
    numbers = {cell: parse_number(cell, decimal) for cell in set(cells)}
    return np.array([math.nan if numbers[cell] is None else numbers[cell] for cell in cells])


def find_decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """Return the decimal mark that the cells prove. Refuse a real ambiguity, such as 1,234."""
    cells = set(cells)
    with_commas = sorted(cell for cell in cells if "," in cell and is_number(cell))
    if not with_commas:
        return "."
    proofs = {
        mark: min(
            (c for c in cells if parse_number(c, other) is None and is_number(c)), default=None
        )
        for mark, other in (".,", ",.")
    }
    if proofs["."] and proofs[","]:
        raise InputError(
            f"The table mixes decimal points ({proofs['.']}) and decimal commas ({proofs[',']}). "
            "Use one of them throughout."
        )
    if proofs["."]:
        return "."
    if proofs[","] or delimiter == ";":
        return ","
    raise InputError(
        f"The comma in {with_commas[0]} could mark decimals or thousands. "
        "Set decimal to ',' or '.'."
    )
