"""Reading and writing Benchpress's CSV layout: a row of labels, then rows of numbers."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError, some
from paralleldg.files import PathLike, atomic_path
from paralleldg.formats.data import read_numbers
from paralleldg.tables.cells.sources import read_sheet
from paralleldg.tables.numbers import is_number
from paralleldg.tables.options import Reading

_ROUNDING = 1e-6


def as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula and not is_number(cell) else cell


def write_rows(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a CSV file. Text in `rows` must already have passed through `as_text`."""
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(map(as_text, header))
        writer.writerows(rows)


def write_matrix(path: PathLike, labels: Sequence[str], matrix: Array) -> None:
    """Write a matrix under its labels. A missing value, NaN, leaves its cell empty."""
    rows = (row.tolist() for row in matrix)
    if matrix.dtype.kind == "f" and np.isnan(matrix).any():
        rows = ([None if math.isnan(value) else value for value in row] for row in rows)
    write_rows(path, labels, rows)


def write_sparse_matrix(path: PathLike, labels: Sequence[str], edges: Edges, values: Array) -> None:
    """Write the symmetric matrix that has `values` at `edges`, and zeros elsewhere.

    Rows are written one at a time, so the whole matrix is never held.
    """
    from scipy.sparse import csr_array

    both_ways = tuple(np.vstack([edges, edges[:, ::-1]]).T)
    cells = csr_array((np.tile(values, 2), both_ways), shape=(len(labels), len(labels)))
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerow(map(as_text, labels))
        for filled in map(slice, cells.indptr[:-1], cells.indptr[1:]):
            row, columns = ["0.0"] * len(labels), cells.indices[filled].tolist()
            for column, value in zip(columns, cells.data[filled].tolist(), strict=True):
                row[column] = str(value)
            stream.write(",".join(row) + "\n")


def read_matrix(path: PathLike) -> tuple[list[str], Array]:
    """Read the labels and the numbers of a square matrix with a header."""
    labels, matrix = read_numbers(path)
    rows, columns = matrix.shape
    if rows != columns:
        raise InputError(
            f"{path} has {rows} rows under {columns} labels. Give a square matrix with a header."
        )
    return labels, matrix


def read_single_row(path: PathLike) -> tuple[list[str], Array] | None:
    """Return the labels and numbers of a file with one row under its header, or else None."""
    sheet = read_sheet(path, Reading(header=True))
    if len(sheet.places.names) != 1:
        return None
    return [c.label for c in sheet.columns], np.array([c.numbers[0] for c in sheet.columns])


def read_arrows(path: PathLike) -> tuple[list[str], Array]:
    """Read an adjacency matrix as Booleans. Any entry but zero, off the diagonal, is true."""
    labels, matrix = read_matrix(path)
    return labels, (matrix != 0) & ~np.eye(len(labels), dtype=bool)


def places_of(labels: Sequence[str], among: Sequence[str]) -> list[int] | None:
    """Return the index in `among` of each label, or None unless both hold the same labels.

    A label matches with or without the apostrophe that `as_text` would put before it.
    """
    position = {as_text(label): index for index, label in enumerate(among)}
    if position.keys() != set(map(as_text, labels)):
        return None
    return [position[as_text(label)] for label in labels]


def read_matched(path: PathLike, labels: Sequence[str]) -> Array:
    """Read a program's matrix, with its variables in the order of `labels`, and a zero diagonal."""
    return _in_order_of(path, labels, *_read_square(path, len(labels)))


def read_probabilities(path: PathLike, labels: Sequence[str]) -> Array:
    """Read a symmetric matrix of edge probabilities, or one triangle, as a value for each pair."""
    written, matrix = _read_square(path, len(labels))
    if matrix.min() < 0 or matrix.max() > 1 + _ROUNDING:
        raise InputError(f"{path} has values outside 0 to 1.")
    is_triangle = not (np.triu(matrix).any() and np.tril(matrix).any())
    if not (is_triangle or np.allclose(matrix, matrix.T, 0, _ROUNDING)):
        raise InputError(f"{path} is neither symmetric nor a triangle.")
    whole = _in_order_of(path, labels, written, np.maximum(matrix, matrix.T).clip(0, 1))
    return np.asarray(whole[np.triu_indices(len(labels), 1)])


def _read_square(path: PathLike, order: int) -> tuple[list[str], Array]:
    """Read the labels and the values of a matrix on `order` variables, and clear its diagonal."""
    written, matrix = read_matrix(path)
    if len(written) != order:
        raise InputError(f"{path} has {len(written)} columns, but the data have {order}.")
    np.fill_diagonal(matrix, 0)
    return written, matrix


def _in_order_of(
    path: PathLike, labels: Sequence[str], written: Sequence[str], matrix: Array
) -> Array:
    """Put a matrix whose labels are `written` in the order of the data's `labels`."""
    places = matching_places(path, labels, written)
    return matrix[np.ix_(places, places)]


def matching_places(path: PathLike, labels: Sequence[str], written: Sequence[str]) -> list[int]:
    """Return the place of each of the data's `labels` among those `written` in a program's file.

    Programs rename variables, as X0 or V1, and some then sort them as text. So new labels that are
    numbered are taken in the order of their numbers, and any others in the order that they have.
    """
    places = places_of(labels, written)
    if places is None:
        ours, theirs = _numbers_in(labels), _numbers_in(written)
        if theirs and theirs != ours:
            places = np.argsort(theirs).tolist()
            is_unclear = sorted(ours) == sorted(theirs) and ours != sorted(ours)
        else:
            places, kept = list(range(len(labels))), set(labels)
            is_unclear = any(
                new != old and new in kept for new, old in zip(written, labels, strict=True)
            )
        if is_unclear:
            raise InputError(
                f"The labels of {path}, {some(written)}, are neither the data's nor in their "
                "order. Write the data's own labels."
            )
    return places


def _numbers_in(labels: Sequence[str]) -> list[int]:
    """Return the labels' numbers, if each is one prefix and then a number of its own."""
    parts = [re.fullmatch(r"(\D*)(\d{1,9})", label) for label in labels]
    numbers = [int(part[2]) for part in parts if part]
    is_numbered = len({part[1] for part in parts if part}) == 1 and len(set(numbers)) == len(labels)
    return numbers if is_numbered else []
