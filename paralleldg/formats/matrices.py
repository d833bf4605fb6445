"""Reading and writing Benchpress's CSV layout: a row of labels, then rows of numbers."""

import csv
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from paralleldg.arrays import Array, Edges, edges_of
from paralleldg.errors import InputError
from paralleldg.files import PathLike, atomic_path
from paralleldg.formats.data import read_numbers
from paralleldg.tables.cells.sources import read_sheet
from paralleldg.tables.numbers import is_number
from paralleldg.tables.options import Reading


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
    write_rows(path, labels, (row.tolist() for row in matrix))


def write_sparse_matrix(path: PathLike, labels: Sequence[str], edges: Edges, values: Array) -> None:
    """Write the symmetric matrix that has `values` at `edges`, and zeros elsewhere.

    Rows are written one at a time, so the whole matrix is never held.
    """
    cells: list[dict[int, str]] = [{} for _ in labels]
    for (first, second), value in zip(edges.tolist(), values.tolist(), strict=True):
        cells[first][second] = cells[second][first] = str(value)
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerow(map(as_text, labels))
        for filled in cells:
            row = ["0.0"] * len(labels)
            for column, text in filled.items():
                row[column] = text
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


def read_graph(path: PathLike) -> tuple[list[str], Edges]:
    """Read the edges of an adjacency matrix, whatever their directions."""
    labels, arrows = read_arrows(path)
    return labels, edges_of(arrows | arrows.T)


def places_of(labels: Sequence[str], among: Sequence[str]) -> list[int] | None:
    """Return the index in `among` of each label, or None unless both hold the same labels.

    A label matches with or without the apostrophe that `as_text` would put before it.
    """
    position = {as_text(label): index for index, label in enumerate(among)}
    if position.keys() != set(map(as_text, labels)):
        return None
    return [position[as_text(label)] for label in labels]
