"""Columns whose cells are numbers, words or missing, and the `Sheet` that holds them.

A word is the text of any cell that is neither a number nor missing. It may have spaces.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.tables.numbers import MISSING, Decimal, numeral

INVISIBLE = " \t\n\xa0\u200b\u202f\u3000\ufeff"
_PLAIN = re.compile(r"[-+.\deE\n]*", re.ASCII)
_TRUTHS = {"true": "True", "false": "False"}


class Column(NamedTuple):
    """A column of cells, each of which is a number, a word or missing."""

    label: str
    numbers: Array  # NaN where a cell is missing, or is a word
    words: Sequence[str] = ()  # the distinct words; some may occur in no cell
    word_at: Array | None = None  # each cell's index in `words`, or -1; None if no words
    # The type that the source declares: "ordinal" (in the order of `words`), "nominal" or "date".
    # It is "coded" if the source gives `words` the order of their codes, and declares no more.
    declared: str | None = None
    codes: Mapping[str, float] | None = None  # the numbers that a file's value labels stand for

    def rows(self, chosen: Any) -> "Column":
        """Return the column with only the rows that a slice, a mask or indices choose."""
        word_at = None if self.word_at is None else self.word_at[chosen]
        return self._replace(numbers=self.numbers[chosen], word_at=word_at)

    def word_counts(self) -> dict[str, int]:
        """Map each word that occurs in the column to its number of cells."""
        if self.word_at is None:
            return {}
        counts = np.bincount(self.word_at + 1, minlength=len(self.words) + 1)[1:].tolist()
        return {word: count for word, count in zip(self.words, counts, strict=True) if count}

    def with_numbers(self, meanings: dict[str, float]) -> "Column":
        """Return the column with each word in `meanings` replaced by its number; NaN is missing."""
        if self.word_at is None or not meanings:
            return self
        turned = np.array([word in meanings for word in self.words] + [False])[self.word_at]
        values = np.array([meanings.get(word, np.nan) for word in self.words])[self.word_at]
        return self._replace(
            numbers=np.where(turned, values, self.numbers),
            word_at=np.where(turned, -1, self.word_at),
        )

    def cell(self, row: int) -> str:
        """Return one cell as text, which is empty if the cell is missing."""
        if self.word_at is not None and self.word_at[row] >= 0:
            return self.words[int(self.word_at[row])]
        return "" if np.isnan(self.numbers[row]) else numeral(self.numbers[row])

    def is_empty(self) -> bool:
        return not self.word_counts() and bool(np.isnan(self.numbers).all())


class Places(NamedTuple):
    """Where each row stands in the source, for messages.

    Calling this with a row's index gives text such as "line 12".
    """

    noun: str  # "line", "row", or "column" in a transposed table
    names: Any  # an array or an index, with an entry for each row

    def __call__(self, row: int) -> str:
        return f"{self.noun} {self.names[row]}"

    def rows(self, chosen: Any) -> "Places":
        return self._replace(names=self.names[chosen])


class Sheet(NamedTuple):
    """A source read as labelled columns of cells, before the columns are given roles."""

    columns: list[Column]
    names: Column | None  # the row names, if there are any
    places: Places
    notes: list[str]  # how the source was read; shown to the user
    warnings: list[str]
    decimal: Decimal | None = None  # None where a point can mean nothing but decimals
    has_labels: bool = True  # False if the source had no header
    renamed: Sequence[str] = ()  # the labels that stand for blank or repeated ones
    observation_labels: Sequence[str] = ()  # the labels before transposing; --exclude may name them

    def rows(self, chosen: Any) -> "Sheet":
        """Return the sheet with only the rows that a slice, a mask or indices choose."""
        return self._replace(
            columns=[column.rows(chosen) for column in self.columns],
            names=self.names and self.names.rows(chosen),
            places=self.places.rows(chosen),
        )


def clean_label(label: object) -> str:
    """Return the label on one line, without characters that XML or a terminal cannot show."""
    text = str(label)
    if not (text.isascii() and text.isprintable()):
        hidden = ("Cc", "Cs", "Cn")
        text = unicodedata.normalize("NFC", text)
        text = "".join(" " if unicodedata.category(c) in hidden else c for c in text)
    return " ".join(text.split())


def clean_word(cell: str) -> str:
    """Normalise a word's Unicode form and spaces, and the case of "true" and "false"."""
    word = clean_label(unicodedata.normalize("NFKC", cell))
    return _TRUTHS.get(word.lower(), word)


def column_of_cells(cells: Sequence[str], decimal: Decimal) -> Column:
    """Parse cells of text into a column, whose label is left empty."""
    if decimal.mark == "." and _PLAIN.fullmatch("\n".join(cells)):
        try:
            return Column("", np.array([cell or "nan" for cell in cells], float))
        except ValueError:
            pass  # a date, or a lone sign
    distinct: dict[str, int] = {}
    places = np.array([distinct.setdefault(cell, len(distinct)) for cell in cells], np.intp)
    return column_of_distinct(list(distinct), places, decimal)


def column_of_distinct(distinct: Sequence[str], places: Array, decimal: Decimal) -> Column:
    """Make an unlabelled column from its distinct cells, parsing each of them only once.

    Row i holds `distinct[places[i]]`, or is missing if its place is -1.
    """
    words: dict[str, int] = {}
    numbers, codes = [], []
    for cell in (*(cell.strip(INVISIBLE) for cell in distinct), ""):
        numbers.append(decimal.parse(cell))
        is_word = math.isnan(numbers[-1]) and cell.lower() not in MISSING
        codes.append(words.setdefault(clean_word(cell), len(words)) if is_word else -1)
    word_at = np.array(codes, np.int32)[places] if words else None
    return Column("", np.array(numbers)[places], list(words), word_at)


def joined(parts: Sequence[Column]) -> Column:
    """Join columns end to end into one unlabelled column, merging their lists of words."""
    numbers = np.concatenate([part.numbers for part in parts])
    words = dict[str, int]()
    if all(part.word_at is None for part in parts):
        return Column("", numbers)
    codes = []
    for part in parts:
        places = [words.setdefault(word, len(words)) for word in part.words]
        word_at = np.full(len(part.numbers), -1) if part.word_at is None else part.word_at
        codes.append(np.array([*places, -1], np.int32)[word_at])
    return Column("", numbers, list(words), np.concatenate(codes))


def distinct_labels(given: Sequence[str]) -> tuple[list[str], list[str]]:
    """Number blank and repeated labels. Return all the labels, and those that are new."""
    taken = set(given)
    seen = Counter[str]()
    labels = []
    for index, label in enumerate(given):
        seen[label] += 1
        if not label or seen[label] > 1:
            label = f"{label} ({seen[label]})" if label else f"X{index}"
            while label in taken:
                label += "_"
            taken.add(label)
        labels.append(label)
    return labels, [new for new, old in zip(labels, given, strict=True) if new != old]


def levels_of(column: Column) -> list[str]:
    """Return a column's distinct cells as text: its words, and then its numbers in rising order."""
    numbers = np.unique(column.numbers[~np.isnan(column.numbers)])
    return [*column.word_counts(), *map(numeral, numbers)]
