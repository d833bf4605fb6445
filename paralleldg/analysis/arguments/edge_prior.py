"""Reading the edge prior: prior probabilities for named pairs, from a file, a frame or a matrix."""

import os
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from paralleldg.errors import InputError, did_you_mean
from paralleldg.formats.matrices import as_text
from paralleldg.tables.cells.sources import read_sheet
from paralleldg.tables.numbers import is_number, parse_number
from paralleldg.tables.options import Reading
from paralleldg.tables.sheet import Column, Sheet, clean_label, clean_word

_HEADER = ("source", "target", "probability")
_FORMS = "Give rows of source,target,probability, or a square matrix with blanks for other pairs."


def listed_pairs(source: Any, labels: list[str]) -> list[list[Any]]:
    """Read and check an edge prior, and return [first, second, probability] for each of its pairs.

    `first` and `second` are positions among `labels`, with `first` the smaller. The pairs are
    sorted.
    """
    places = {
        form(label): k for form in (clean_word, as_text, str) for k, label in enumerate(labels)
    }
    listed: dict[tuple[int, int], float] = {}
    for *names, probability in _triples(source, labels):
        first, second = sorted(_place(name, places) for name in names)
        pair = f"{names[0]} - {names[1]}"
        if first == second:
            raise InputError(f"The edge prior joins '{names[0]}' to itself. Remove that row.")
        if not 0 <= probability <= 1:
            raise InputError(f"The edge prior of {pair} must be a probability from 0 to 1.")
        if listed.setdefault((first, second), probability) != probability:
            raise InputError(f"The edge prior gives {pair} two probabilities. Leave one blank.")
    return [[*pair, probability] for pair, probability in sorted(listed.items())]


def _place(name: str, places: dict[str, int]) -> int:
    """Return the position of a variable that the edge prior names, or refuse an unknown name."""
    if name not in places:
        hint = did_you_mean(name, places)
        raise InputError(f"The edge prior names '{name}', which is not a variable.{hint}")
    return places[name]


def _starts_with_a_label(row: Any) -> bool:
    return isinstance(row, list | tuple) and any(isinstance(cell, str) for cell in row[:1])


def _triples(source: Any, labels: list[str]) -> Iterator[tuple[str, str, float]]:
    """Yield (name, name, probability) from an edge prior in any of its forms.

    The forms are a dictionary keyed by pairs, a list of triples, a table of source, target and
    probability, and a square matrix. A table or a matrix may be in a file.
    """
    if isinstance(source, dict) and all(isinstance(key, tuple) for key in source):
        source = [(*pair, probability) for pair, probability in source.items()]
    if isinstance(source, list | tuple) and all(map(_starts_with_a_label, source)):
        source = dict(zip(_HEADER, map(list, zip(*source, strict=True)), strict=False)) or None
    if source is None:
        return
    is_file = isinstance(source, str | os.PathLike)
    sheet = read_sheet(source, Reading(row_names=False))
    given = [column.label.lower() for column in sheet.columns]
    if set(_HEADER) <= set(given):
        yield from _rows([sheet.columns[given.index(name)] for name in _HEADER], labels)
    elif len(given) == 3 and sheet.columns[1].word_counts():
        names_a_pair = {column.label for column in sheet.columns[:2]} <= set(labels)
        if is_file and (names_a_pair or is_number(sheet.columns[2].label)):  # so it is no header
            sheet = read_sheet(source, Reading(row_names=False, header=False))
        yield from _rows(sheet.columns, labels)
    else:
        yield from _entries(read_sheet(source, Reading(header=True)) if is_file else sheet, labels)


def _rows(columns: list[Column], labels: list[str]) -> Iterator[tuple[str, str, float]]:
    """Yield (name, name, probability) from the three columns of a table of pairs.

    The reader takes a label such as 01 or 1.10 for a number. Such a cell is therefore matched to
    the label that has the same value.
    """
    first, second, probabilities = columns
    spellings = defaultdict(list)
    for label in labels:
        spellings[parse_number(label, ".")].append(label)

    def name(column: Column, row: int) -> str:
        matches = spellings.get(column.numbers[row], [column.cell(row)])
        if len(matches) > 1:
            raise InputError(
                f"The labels {' and '.join(matches)} are one number, so the edge prior cannot tell "
                "them apart. Give it as a square matrix, with blanks for other pairs."
            )
        return matches[0]

    for row, probability in enumerate(probabilities.numbers.tolist()):
        yield name(first, row), name(second, row), probability


def _entries(sheet: Sheet, labels: list[str]) -> Iterator[tuple[str, str, float]]:
    """Yield (name, name, probability) for each filled cell of a square matrix.

    One triangle is enough, and the diagonal is ignored. A matrix without labels is taken to be in
    the order of `labels`.
    """
    count = len(sheet.places.names)
    names = [column.label for column in sheet.columns]
    if not sheet.has_labels or (names == list(map(str, range(len(labels)))) != labels):
        names = labels
    rows = [clean_label(sheet.names.cell(row)) for row in range(count)] if sheet.names else names
    if (
        len(rows) != count
        or len(names) != len(sheet.columns)
        or any(c.word_counts() for c in sheet.columns)
    ):
        raise InputError(
            f"The edge prior has {count} rows and {len(sheet.columns)} columns. {_FORMS}"
        )
    for name, column in zip(names, sheet.columns, strict=True):
        for row in np.flatnonzero(~np.isnan(column.numbers)).tolist():
            if rows[row] != name:
                yield rows[row], name, float(column.numbers[row])
