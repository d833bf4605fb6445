"""Recognising a table that is a covariance or correlation matrix, and conditioning the matrix."""

import re

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.tables.reading.columns import Column, Sheet, distinct_labels
from paralleldg.tables.reading.numbers import Decimal

_DESCRIPTIVE = re.compile(r"(?i)m|mean|sd|n|alpha|range|min|max")
_ROUNDING = 0.011  # the most by which two printed copies of a correlation may differ


def as_covariance(sheet: Sheet) -> tuple[list[str], Array] | None:
    """Return a sheet's labels and matrix if it is a covariance or correlation matrix, else None.

    The matrix may be as a program or a paper prints it: one triangle, stars for significance,
    numbered columns, an empty diagonal, or extra columns such as the mean and SD.
    """
    order = len(sheet.places.names)
    if not 2 <= order <= len(sheet.columns):
        return None
    names = [sheet.names.cell(row) for row in range(order)] if sheet.names else []
    columns = _square_part(sheet.columns, names, order)
    if len(columns) != order:
        return None
    labels = [column.label for column in columns]
    matrix = np.column_stack(list(map(_without_stars, columns)))
    if sorted(names) == sorted(labels):
        matrix = matrix[[names.index(label) for label in labels]]
    elif names and all(label.rstrip(".").isdecimal() for label in labels):
        labels = distinct_labels([re.sub(r"^\d+[.)] ?", "", name) for name in names])[0]
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    if np.isnan(matrix.diagonal()).all() and not (np.abs(matrix) > 1).any():
        np.fill_diagonal(matrix, 1.0)
    if not (np.isfinite(matrix).all() and (matrix.diagonal() > 0).all()):
        return None
    roots = np.sqrt(matrix.diagonal())
    correlations = matrix / roots / roots[:, None]
    if (
        np.abs(correlations).max() > 1 + _ROUNDING
        or np.abs(correlations - correlations.T).max() > _ROUNDING
    ):
        return None
    return labels, (matrix + matrix.T) / 2


def _square_part(columns: list[Column], names: list[str], order: int) -> list[Column]:
    """Return the columns that could form a matrix with `order` rows, which may have these names.

    They are those that the rows name, perhaps after a prefix as in R's "cov.height". Failing that,
    they are all but those with labels such as "SD".
    """
    known = set(names)
    for labelled in (
        columns,
        (column._replace(label=column.label.partition(".")[2]) for column in columns),
    ):
        if len(named := [column for column in labelled if column.label in known]) == order:
            return named
    if len(columns) == order:
        return columns
    return [column for column in columns if not _DESCRIPTIVE.fullmatch(column.label)]


def _without_stars(column: Column) -> Array:
    """Return a column's numbers, reading cells such as 0.42** without their significance marks."""
    stripped = {word: word.rstrip("*†") for word in column.word_counts()}
    return column.with_numbers(
        {word: Decimal().parse(cell) for word, cell in stripped.items()}
    ).numbers


def given_others(matrix: Array, kept: Array, adjusted: Array) -> Array:
    """Return the covariance of the kept variables, conditional on those adjusted for.

    `kept` and `adjusted` are boolean masks over the matrix's variables.
    """
    _require_semidefinite(matrix[np.ix_(kept | adjusted, kept | adjusted)])
    across = matrix[np.ix_(kept, adjusted)]
    explained = across @ np.linalg.pinv(matrix[np.ix_(adjusted, adjusted)]) @ across.T
    return np.asarray(matrix[np.ix_(kept, kept)] - explained)


def _require_semidefinite(matrix: Array) -> None:
    """Refuse a matrix that is not positive semidefinite.

    Negative eigenvalues that rounding explains are allowed, and count as zero.
    """
    roots = np.sqrt(matrix.diagonal())
    least = np.linalg.eigvalsh(matrix / roots / roots[:, None])[0]
    if least < -_ROUNDING * np.sqrt(len(matrix)) / 2:
        raise InputError(
            f"No table has this matrix: it has an eigenvalue of {least:.3f}. Correlations from "
            "pairwise complete rows can be so. Give the table itself, gaps and all."
        )
