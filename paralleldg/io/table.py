"""A user's table, from a file, a data frame or an array."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, suggest
from paralleldg.files import PathLike
from paralleldg.io import checks
from paralleldg.io.columns import Column, Locate, clean_label, column_of_cells, column_of_series
from paralleldg.io.grid import read_grid, require_width
from paralleldg.io.layout import find_layout
from paralleldg.io.numbers import find_decimal_mark
from paralleldg.models.base import Model
from paralleldg.models.discrete import DiscreteModel
from paralleldg.models.gaussian import GaussianModel

_MODELS = ("auto", "gaussian", "discrete")


@dataclass(frozen=True, eq=False)
class Table:
    labels: list[str]
    values: Array  # rows are observations; codes 0, 1, ... if discrete
    levels: Array | None  # None for continuous data
    notes: list[str]  # how it was read, and why the model was chosen

    @property
    def kind(self) -> str:
        return "gaussian" if self.levels is None else "discrete"

    def model(
        self,
        *,
        raw: bool = False,
        delta: float | None = None,
        scale: Array | None = None,
        pseudo_obs: float | None = None,
    ) -> Model:
        """Return the model for these data; the other model's options are ignored."""
        if self.levels is None:
            return GaussianModel.from_data(self.values, raw=raw, delta=delta, scale=scale)
        total = 1.0 if pseudo_obs is None else pseudo_obs
        return DiscreteModel.from_data(self.values, self.levels, pseudo_obs=total)


def read_table(
    source: Any,
    *,
    model: str = "auto",
    drop_missing: bool = False,
    header: bool | None = None,
    row_names: bool | None = None,
    levels_row: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    allow_constant: bool = False,
) -> Table:
    """Read and check a path, a DataFrame or an array. An option left as None is detected."""
    if model not in _MODELS:
        raise InputError(f"Unknown model '{model}'. {suggest(model, _MODELS)}")
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
    if isinstance(source, str | os.PathLike):
        options = header, row_names, delimiter, decimal, encoding, sheet
        columns, locate, notes = _read_file(source, model == "discrete", *options)
    else:
        columns, locate, notes = _read_frame(source, model == "discrete")
    if levels_row is None:
        levels_row = model != "gaussian" and checks.has_levels_row(columns)
    levels = _declared_levels(columns) if levels_row else None
    skipped = int(levels_row)
    columns = [column._replace(values=column.values[skipped:]) for column in columns]
    keep = checks.complete_rows(columns, lambda row: locate(row + skipped), drop_missing)
    columns = [column._replace(values=column.values[keep]) for column in columns]
    if not keep.all():
        notes.append(f"{(~keep).sum()} row(s) with missing or infinite values dropped")
    kind, reason = (
        ("discrete", "the first row gives the levels")
        if levels_row
        else checks.choose_model(columns, model)
    )
    if not allow_constant:
        checks.require_variation(columns)
        checks.warn_of_oddities(columns)
    values = [column.values for column in columns]
    if kind == "discrete" and levels is None:
        values = [np.unique(column, return_inverse=True)[1] for column in values]
        levels = np.array([column.max() + 1 for column in values])
    notes += [f"{keep.sum():,} rows, {len(columns):,} variables", f"{kind} model: {reason}"]
    return Table([column.label for column in columns], np.column_stack(values), levels, notes)


def read_labels(path: PathLike) -> list[str]:
    """Return the labels of a file that has a header, whatever its cells hold."""
    return _labels(find_layout(read_grid(path).rows, True, None).labels, 0)


def _declared_levels(columns: list[Column]) -> Array:
    for label, values, categories in columns:
        if categories is not None or not len(values) or not 1 <= values[0] < 2**31 or values[0] % 1:
            raise InputError(
                f"The first row gives no number of levels for column '{label}'. Benchpress's "
                "categorical files have labels, then the levels, then codes from 0."
            )
    return np.array([column.values[0] for column in columns], np.int64)


def _labels(given: list[Any] | None, count: int) -> list[str]:
    require_width(count)
    labels = (
        [f"X{index}" for index in range(count)] if given is None else list(map(clean_label, given))
    )
    checks.require_labels(labels)
    return labels


def _read_file(
    path: PathLike,
    categorical: bool,
    header: bool | None,
    row_names: bool | None,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
) -> tuple[list[Column], Locate, list[str]]:
    grid = read_grid(path, encoding, delimiter, sheet)
    given, rows, notes = find_layout(grid.rows, header, row_names)
    labels = _labels(given, len(given or rows[0].cells))
    decimal = decimal or find_decimal_mark(
        (cell for row in rows for cell in row.cells), grid.delimiter
    )

    def locate(row: int) -> str:
        return f"line {rows[row].line}"

    columns = [
        column_of_cells(label, [row.cells[index] for row in rows], decimal, locate, categorical)
        for index, label in enumerate(labels)
    ]
    return columns, locate, [grid.description, *["decimal commas"] * (decimal == ","), *notes]


def _read_frame(source: Any, categorical: bool) -> tuple[list[Column], Locate, list[str]]:
    import pandas as pd

    try:
        shape = np.shape(source) if not isinstance(source, dict) else (0, len(source))
        if len(shape) != 2:
            raise ValueError(f"it has {len(shape)} dimension(s)")
    except ValueError as error:
        raise InputError(
            f"The data are not a table ({error}). Give a path, a DataFrame, or an array with one "
            "row per observation."
        ) from None
    named = hasattr(source, "columns") or isinstance(source, dict)
    labels = _labels(list(getattr(source, "columns", source)) if named else None, shape[1])
    frame = pd.DataFrame(source)

    def locate(row: int) -> str:
        return f"row {frame.index[row]}"

    columns = [
        column_of_series(label, frame.iloc[:, index], locate, categorical)
        for index, label in enumerate(labels)
    ]
    return columns, locate, ["data frame" if named else "array, so labels X0, X1, ..."]
