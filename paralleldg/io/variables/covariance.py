"""A table that is a covariance or correlation matrix."""

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.io.reading.columns import Sheet

_ROUNDING = 0.011  # the most by which two printed copies of a correlation may differ


def as_covariance(sheet: Sheet) -> Array | None:
    """Return the matrix if the sheet is one, whole or as a triangle."""
    order = len(sheet.columns)
    if order < 2 or order != len(sheet.places.names):
        return None
    matrix = np.column_stack([column.numbers for column in sheet.columns])
    if sheet.names and sorted(names := _names(sheet)) == sorted(c.label for c in sheet.columns):
        matrix = matrix[[names.index(column.label) for column in sheet.columns]]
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
    return np.asarray((matrix + matrix.T) / 2)


def _names(sheet: Sheet) -> list[str]:
    return [sheet.names.cell(row) for row in range(len(sheet.places.names)) if sheet.names]


def given_others(matrix: Array, kept: Array, adjusted: Array) -> Array:
    """Return the covariance of the kept variables, given those adjusted for."""
    _require_semidefinite(matrix[np.ix_(kept | adjusted, kept | adjusted)])
    across = matrix[np.ix_(kept, adjusted)]
    explained = across @ np.linalg.pinv(matrix[np.ix_(adjusted, adjusted)]) @ across.T
    return np.asarray(matrix[np.ix_(kept, kept)] - explained)


def _require_semidefinite(matrix: Array) -> None:
    """Negative eigenvalues that rounding explains are allowed, and count as zero."""
    roots = np.sqrt(matrix.diagonal())
    least = np.linalg.eigvalsh(matrix / roots / roots[:, None])[0]
    if least < -_ROUNDING * np.sqrt(len(matrix)) / 2:
        raise InputError(
            f"No table has this matrix: it has an eigenvalue of {least:.3f}. Correlations from "
            "pairwise complete rows can be so. Give the table itself, gaps and all."
        )
