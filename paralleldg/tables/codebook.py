"""The codebook: a record of how a table's cells became the model's numbers.

A run keeps its codebook, so that new rows for prediction can be read in the same way.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, did_you_mean, some, warn
from paralleldg.models.row_transform import Margin
from paralleldg.tables.cast import TICK_BOX, Variable
from paralleldg.tables.covariates import Covariate, design_of
from paralleldg.tables.numbers import Decimal, is_no_answer, numeral
from paralleldg.tables.roles.casting import days_of
from paralleldg.tables.roles.cleaning import number_in
from paralleldg.tables.roles.requests import missing_codes, without_codes
from paralleldg.tables.sheet import Column, Sheet


class Entry(NamedTuple):
    """One variable's levels in the codebook. A measurement has neither words nor numbers."""

    label: str
    words: Sequence[str] = ()  # the levels of a column of words
    numbers: Sequence[float] = ()  # the levels of a column of numbers
    is_ordered: bool = True

    @classmethod
    def of(cls, variable: Variable, has_levels: bool) -> "Entry":
        """Make a variable's entry. With `has_levels`, even a continuous one lists its values."""
        is_listed = not variable.levels and (has_levels or variable.role != "continuous")
        numbers = np.unique(variable.observed).tolist() if is_listed else []
        return cls(variable.label, list(variable.levels), numbers, variable.role != "nominal")

    @property
    def levels(self) -> Sequence[Any]:
        return self.words or self.numbers


class Codebook(NamedTuple):
    """The levels, covariates and units with which a run's table was read."""

    variables: Sequence[Entry]
    covariates: Sequence[Covariate]
    is_coded: bool  # whether the model holds each number's index among the levels, not its value
    units: dict[str, str]  # by label, the unit that was taken off a column's numbers

    @classmethod
    def from_stored(cls, stored: Sequence[Any]) -> "Codebook":
        """Rebuild a codebook from the nested lists saved with a run."""
        variables, covariates, *rest = stored
        return cls([Entry(*v) for v in variables], [Covariate(*c) for c in covariates], *rest)

    @classmethod
    def plain(cls, labels: Sequence[str], levels: Array | None) -> "Codebook":
        """Return the codebook of a table whose cells are already the model's numbers.

        `levels` has each variable's number of levels, or is None for measurements.
        """
        counts = [0] * len(labels) if levels is None else levels.tolist()
        entries = [Entry(name, (), list(range(n))) for name, n in zip(labels, counts, strict=True)]
        return cls(entries, [], levels is not None, {})

    def levels_in_model(self, vertex: int) -> Array:
        """Return the numbers that stand for a variable's levels in the model, if it has levels."""
        entry = self.variables[vertex]
        is_placed = self.is_coded or entry.words
        return np.array(range(len(entry.levels)) if is_placed else entry.numbers, float)

    @property
    def labels(self) -> list[str]:
        return [each.label for each in self.variables] + [each.label for each in self.covariates]

    def aligned(self, sheet: Sheet) -> Sheet:
        """Return a sheet of new rows in which each of the model's labels names a column.

        Columns without labels are taken in the variables' order, provided that their number is
        right and the model has no covariates. A column that cannot be found is an error.
        """
        columns = [*filter(None, [sheet.names]), *sheet.columns]
        given = [column.label for column in columns]
        absent = sorted(set(self.labels) - set(given), key=self.labels.index)
        is_unlabelled = not sheet.has_labels or given == list(map(str, range(len(given))))
        if absent and is_unlabelled and len(given) == len(self.variables) == len(self.labels):
            columns = [c._replace(label=name) for c, name in zip(columns, self.labels, strict=True)]
        elif absent and is_unlabelled:
            raise InputError(f"The new rows have no labels. Label them {some(self.labels)}.")
        elif absent:
            raise InputError(
                f"The new rows have no column {some(list(map(repr, absent)))}."
                f"{did_you_mean(absent[0], set(given) - set(self.labels))} Give every column that "
                "the model has, with empty cells for a variable to predict."
            )
        return sheet._replace(columns=columns, names=None)

    def read(self, sheet: Sheet, missing_values: Any, is_strict: bool) -> tuple[Array, Array]:
        """Convert a sheet of new rows to the model's numbers.

        Args:
            sheet: The new rows, as `aligned` returns them.
            missing_values: The --missing-values option for these rows.
            is_strict: Whether a number that is none of its column's levels is refused. Otherwise it
                gets a warning.

        Returns:
            The variables' values, with NaN for a missing cell, and the covariates' design matrix.
        """
        codes = missing_codes(missing_values, self.labels, must_match=False)
        columns = {column.label: column for column in sheet.columns}

        def cells(label: str, words: Sequence[str]) -> Array:
            column = without_codes(columns[label], codes[label])[0]
            if words:
                return _places(column, words, sheet)
            return _numbers(column, codes[label], self.units.get(label), sheet)

        values = [cells(entry.label, entry.words) for entry in self.variables]
        for entry, column in zip(self.variables, values, strict=True):
            _check_levels(entry, column, is_strict)
        if self.is_coded:
            values = list(map(_coded, self.variables, values))
        others = [cells(each.label, each.words) for each in self.covariates]
        return np.column_stack(values), design_of(self.covariates, others, len(values[0]))


def _numbers(column: Column, codes: Sequence[str], unit: str | None, sheet: Sheet) -> Array:
    """Read new cells for a column that held numbers or dates in the run.

    A word is refused unless it is a number, bare or in the run's unit, or means "no answer". An
    infinite value is refused too.
    """
    if (days := days_of(column)) is not None:
        return days
    decimal = sheet.decimal or Decimal()
    meanings = {word: number_in(word, unit, decimal) for word in column.word_counts()}
    for word, number in meanings.items():
        if np.isnan(number) and not is_no_answer(word):
            had = f"in {unit}" if unit else "without a unit"
            _refuse_word(column, word, sheet, f"The run had numbers {had}.")
    numbers = without_codes(column.with_numbers(meanings), codes)[0].numbers
    if np.isinf(numbers).any():
        place = sheet.places(int(np.isinf(numbers).argmax()))
        raise InputError(f"Column '{column.label}' has an infinite value in {place}. Empty it.")
    return numbers


def _places(column: Column, words: Sequence[str], sheet: Sheet) -> Array:
    """Return each cell's index among the run's `words`, or NaN for a missing cell.

    An exact match is preferred to one that ignores case. An unknown word is refused.
    """
    cells = [column.cell(row) for row in range(len(column.numbers))]
    if list(words) == TICK_BOX:
        return np.array([cell not in ("", TICK_BOX[0]) for cell in cells], float)
    known = {form(word): k for form in (str.casefold, str) for k, word in enumerate(words)}
    known |= {"0": 0, "1": 1} if list(words) == ["False", "True"] else {}
    places = {cell: known.get(cell, known.get(cell.casefold(), np.nan)) for cell in set(cells)}
    for cell in sorted(places):
        if cell and np.isnan(places[cell]) and not is_no_answer(cell):
            _refuse_word(column, cell, sheet, f"The model knows only {some(words, 12)}.")
    return np.array([places[cell] for cell in cells], float)


def _refuse_word(column: Column, word: str, sheet: Sheet, reason: str) -> None:
    """Raise an error that names the first cell with this word, and gives the reason."""
    row = next(row for row in range(len(column.numbers)) if column.cell(row) == word)
    raise InputError(
        f"Column '{column.label}' has '{word}' in {sheet.places(row)}. {reason} Change that cell, "
        "or empty it."
    )


def _check_levels(entry: Entry, cells: Array, is_strict: bool) -> None:
    """Refuse, or only warn of, a number that is none of the levels which the run saw."""
    if entry.numbers and len(unknown := np.setdiff1d(cells[~np.isnan(cells)], entry.numbers)):
        known = some(list(map(numeral, entry.numbers)), 12)
        news = f"Column '{entry.label}' has {numeral(unknown[0])}, where the run had only {known}."
        if is_strict:
            raise InputError(f"{news} Change such cells, or empty them.")
        advice = "Where a level is needed, the nearest is taken. If it is a slip, empty the cell."
        warn(f"{news} {advice}")


def _coded(entry: Entry, cells: Array) -> Array:
    """Replace each number by the index of the nearest level. Words are indices already."""
    if entry.words:
        return cells
    places = Margin.rounding(np.array(entry.numbers)).levels_at(cells)
    return np.where(np.isnan(cells), np.nan, places)
