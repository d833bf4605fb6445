"""A user's new rows, read as the run's table was, and given back as data frames."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from paralleldg.analysis.arguments.checks import require_sense
from paralleldg.analysis.prediction.predictors import Guess, predictor
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.errors import InputError, warn
from paralleldg.io.model_input import Table
from paralleldg.io.options import Reading
from paralleldg.io.reading.columns import Column, Sheet
from paralleldg.io.reading.frames import read_frame
from paralleldg.io.reading.sources import is_file, read_sheet
from paralleldg.io.variables.roles import are_whole

_DIALECT = "delimiter", "decimal", "encoding", "transpose"  # which new files are taken to share
_TRUTHS = {"True": True, "False": False}


class NewRows:
    def __init__(self, found: Estimates, source: Any) -> None:
        if isinstance(source, Table):
            raise InputError("Give the new rows as a path, a data frame or an array, not a Table.")
        source = _as_rows(source)
        self._labels = found.labels
        self._source = source
        self._predictor = predictor(found)
        options = found.settings.get("reading", {})
        self._is_frame = not (is_file(source) or options.get("transpose"))
        self._sheet = self._predictor.codebook.aligned(self._read(options))
        self._values, self._design = self._predictor.codebook.read(
            self._sheet, options.get("missing_values"), found.is_discrete
        )
        if not len(self._values):
            raise InputError("The new table has no rows.")

    def _read(self, options: dict[str, Any]) -> Sheet:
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
        names = self._sheet.places.names
        return names if isinstance(names, pd.Index) else pd.RangeIndex(len(names))

    def _guesses(self, level: float) -> list[Guess]:
        require_sense(level=level)
        tails = np.array([1 - level, 1 + level]) / 2
        found = self._predictor.guesses(self._values, self._design, tails)
        return sorted(found, key=lambda guess: guess[:2])

    def log_scores(self) -> pd.Series:
        scores = self._predictor.log_scores(self._values, self._design)
        return pd.Series(scores, self._index, name="log_score")

    def intervals(self, level: float) -> pd.DataFrame:
        index = self._index
        rows = [
            (index[row], self._labels[vertex], *map(_as_truth, cells), probability)
            for row, vertex, *cells, probability in self._guesses(level)
        ]
        return pd.DataFrame(rows, columns=["row", "variable", *Guess._fields[2:]])

    def filled(self) -> pd.DataFrame:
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
        """Return a data frame as it came, and anything else as it was read.

        Reading a file may change an id such as 007, so only the model's columns are returned.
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
    """Take one row as a table."""
    if isinstance(source, dict) and not any(map(np.ndim, source.values())):
        return pd.DataFrame([source])
    if isinstance(source, pd.Series):
        return source.to_frame().T.infer_objects()
    return (
        source[None]
        if isinstance(source, np.ndarray) and source.ndim == 1 and not source.dtype.names
        else source
    )


def _as_truth(cell: Any) -> Any:
    return _TRUTHS.get(cell, cell)


def _series(column: Column) -> Any:
    if not column.word_counts():
        return column.numbers
    return [
        _as_truth(column.cell(row) or None) if np.isnan(number) else number
        for row, number in enumerate(column.numbers.tolist())
    ]


def _like(original: pd.Series, cells: Sequence[Any]) -> Any:
    """Keep a type of whole numbers or of categories, if it can hold the cells."""
    if original.dtype.kind in "iu" and are_whole(np.array(cells, float)):
        return pd.array(cells).astype(original.dtype)
    if original.dtype == "category":
        own = {str(level).removesuffix(".0"): level for level in original.cat.categories}
        names = [str(cell).removesuffix(".0") for cell in cells]
        if own.keys() >= set(names):
            return pd.Categorical([own[name] for name in names], dtype=original.dtype)
    return pd.Series(cells).array
