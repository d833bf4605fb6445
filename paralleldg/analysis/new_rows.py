"""Reading a user's new rows as the run's table was read, and returning predictions as data frames.

`predictors.py` computes the predictions.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from paralleldg.analysis.arguments.checks import require_sense
from paralleldg.analysis.predictors import Effort, Guess, predictor
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.errors import InputError, warn
from paralleldg.tables.cells.frames import read_frame
from paralleldg.tables.cells.sources import is_file, read_sheet
from paralleldg.tables.model_input import Table
from paralleldg.tables.numbers import are_whole
from paralleldg.tables.options import Reading
from paralleldg.tables.sheet import Column, Sheet

_DIALECT = "delimiter", "decimal", "encoding", "transpose"  # which new files are taken to share
_TRUTHS = {"True": True, "False": False}


class NewRows:
    """A table of new rows, coded as the run's model needs them and ready to be predicted or scored.

    `source` is a path, a data frame or an array. One row may also be a dictionary or a series.
    """

    def __init__(self, estimates: Estimates, source: Any) -> None:
        if isinstance(source, Table):
            raise InputError("Give the new rows as a path, a data frame or an array, not a Table.")
        source = _as_rows(source)
        self._labels = estimates.labels
        self._source = source
        self._predictor = predictor(estimates, Effort())
        options = estimates.settings.get("reading", {})
        self._is_frame = not (is_file(source) or options.get("transpose"))
        self._sheet = self._predictor.codebook.aligned(self._read(options))
        self._values, self._design = self._predictor.codebook.read(
            self._sheet, options.get("missing_values"), self._predictor.takes_codes
        )
        if not len(self._values):
            raise InputError("The new table has no rows.")

    def _read(self, options: dict[str, Any]) -> Sheet:
        """Read the source into columns of cells, keeping its empty rows.

        A file is taken to have the dialect of the run's own table, which `options` describes.
        """
        if self._is_frame:
            sheet = read_frame(self._source, Reading(row_names=False), keeps_rows=True)
            return sheet._replace(names=None)
        dialect = {key: options[key] for key in _DIALECT if key in options}
        sheet = read_sheet(self._source, Reading(**dialect, keeps_empty_rows=True))
        for note in (*sheet.warnings, *(note for note in sheet.notes if "skipped" in note)):
            warn(f"In the new rows: {note}")
        return sheet

    @property
    def _index(self) -> pd.Index:
        """The index of the results: a data frame's own, or else the rows counted from 0."""
        names = self._sheet.places.names
        return names if isinstance(names, pd.Index) else pd.RangeIndex(len(names))

    def _guesses(self, level: float) -> list[Guess]:
        """Predict every missing cell with a central interval of this level, by row and variable."""
        require_sense(level=level)
        tails = np.array([1 - level, 1 + level]) / 2
        guesses = self._predictor.guesses(self._values, self._design, tails)
        return sorted(guesses, key=lambda guess: guess[:2])

    def log_scores(self) -> pd.Series:
        """Return the log predictive density of each row's observed cells."""
        scores = self._predictor.log_scores(self._values, self._design)
        return pd.Series(scores, self._index, name="log_score")

    def intervals(self, level: float) -> pd.DataFrame:
        """Return a row for each missing cell, with its estimate and its predictive interval."""
        index = self._index
        rows = [
            (index[row], self._labels[vertex], *map(_as_truth, cells), probability)
            for row, vertex, *cells, probability in self._guesses(level)
        ]
        return pd.DataFrame(rows, columns=["row", "variable", *Guess._fields[2:]])

    def filled(self) -> pd.DataFrame:
        """Return the rows with each missing cell replaced by its estimate."""
        frame = self._frame()
        by_vertex = defaultdict(list)
        labels = [column.label for column in self._sheet.columns] if self._is_frame else list(frame)
        for guess in self._guesses(0.95):
            by_vertex[guess.vertex].append(guess)
        for vertex, guesses in by_vertex.items():
            place = labels.index(self._labels[vertex])
            has_levels = self._predictor.codebook.variables[vertex].levels
            cells = (frame.iloc[:, place] if has_levels else self._values[:, vertex]).tolist()
            for guess in guesses:
                cells[guess.row] = _as_truth(guess.estimate)
            frame.isetitem(place, _like(frame.iloc[:, place], cells))
        return frame

    def _frame(self) -> pd.DataFrame:
        """Return the rows to fill in: a copy of a data frame, or anything else as it was read.

        Reading a file may change an id such as 007, so of a file only the model's columns are
        returned.
        """
        source = self._source
        columns = self._sheet.columns
        if self._is_frame and isinstance(source, pd.DataFrame) and source.shape[1] == len(columns):
            return source.copy()
        if not self._is_frame:
            columns = [
                column for column in columns if column.label in self._predictor.codebook.labels
            ]
        return pd.DataFrame({column.label: _series(column) for column in columns}, self._index)


def _as_rows(source: Any) -> Any:
    """Turn a single row into a table of one row, and return any other source unchanged.

    A single row is a dictionary of scalars, a series or a one-dimensional array.
    """
    if isinstance(source, dict) and not any(map(np.ndim, source.values())):
        return pd.DataFrame([source])
    if isinstance(source, pd.Series):
        return source.to_frame().T.infer_objects()
    if isinstance(source, np.ndarray) and source.ndim == 1 and not source.dtype.names:
        return source[None]
    return source


def _as_truth(cell: Any) -> Any:
    """Turn the words "True" and "False" back into Booleans, and leave other cells unchanged."""
    return _TRUTHS.get(cell, cell)


def _series(column: Column) -> Any:
    """Return a column's cells for a data frame: numbers where they are numbers, or else words."""
    if not column.word_counts():
        return column.numbers
    return [
        _as_truth(column.cell(row) or None) if np.isnan(number) else number
        for row, number in enumerate(column.numbers.tolist())
    ]


def _like(original: pd.Series, cells: Sequence[Any]) -> Any:
    """Return the filled cells as an array, of the original column's type where possible.

    A type of whole numbers or of categories is kept if it can hold the cells.
    """
    if original.dtype.kind in "iu" and are_whole(np.array(cells, float)):
        return pd.array(cells).astype(original.dtype)
    if original.dtype == "category":
        own = {str(level).removesuffix(".0"): level for level in original.cat.categories}
        names = [str(cell).removesuffix(".0") for cell in cells]
        if own.keys() >= set(names):
            return pd.Categorical([own[name] for name in names], dtype=original.dtype)
    return pd.Series(cells).array
