"""Columns of numbers or of categories, from cells or from a data frame."""

import unicodedata
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.io.numbers import MISSING, MISSING_AMONG_NUMBERS, parse_column

if TYPE_CHECKING:
    import pandas as pd

Locate = Callable[[int], str]
"""Names a row for an error message, given its position."""


class Column(NamedTuple):
    label: str
    values: Array  # numbers, or codes into `categories`; NaN where missing
    categories: list[str] | None = None


def clean_label(label: object) -> str:
    """Return the label on one line, without characters that XML or a terminal cannot show."""
    text = unicodedata.normalize("NFC", str(label))
    shown = (" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in text)
    return " ".join("".join(shown).split())


def column_of_cells(
    label: str, cells: Sequence[str], decimal: str, locate: Locate, categorical: bool = False
) -> Column:
    """Read numbers if most cells are. Other text among them is refused unless `categorical`."""
    numbers = parse_column(cells, decimal)
    unread = np.flatnonzero(np.isnan(numbers)).tolist()
    words = [row for row in unread if cells[row].lower() not in MISSING_AMONG_NUMBERS]
    read = len(cells) - len(unread)
    if read and not words:
        return Column(label, numbers)
    # "0", "1", "2", "3+" are categories; one word among many numbers is a slip.
    recurs = len(words) > 2 * len({cells[row] for row in words}) and len(set(cells)) <= 10
    if read > len(words) and not (categorical or recurs):
        raise InputError(
            f"Column '{label}' has '{cells[words[0]]}' among numbers, in {locate(words[0])}. "
            "Correct it, or empty the cell and drop rows with missing values."
        )
    return _categories(label, [None if cell.lower() in MISSING else cell for cell in cells])


def _categories(label: str, cells: Sequence[str | None]) -> Column:
    tidy = {cell: clean_label(unicodedata.normalize("NFKC", cell)) for cell in set(cells) if cell}
    names = [tidy[cell] if cell else None for cell in cells]
    categories = sorted({name for name in names if name is not None})
    code = {name: float(index) for index, name in enumerate(categories)}
    return Column(label, np.array([np.nan if n is None else code[n] for n in names]), categories)


def column_of_series(label: str, series: "pd.Series", locate: Locate, categorical: bool) -> Column:
    kind = series.dtype.kind
    if kind in "iuf":
        return Column(label, series.to_numpy(float, na_value=np.nan))
    if kind in "cmM":
        raise InputError(
            f"Column '{label}' has the type {series.dtype}. Convert it to real numbers, or drop it."
        )
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    cells = [None if absent else str(value).strip() for value, absent in pairs]
    if series.dtype == "category":
        return _categories(label, cells)
    return column_of_cells(label, [cell or "" for cell in cells], ".", locate, categorical)
