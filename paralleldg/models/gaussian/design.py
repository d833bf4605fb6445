"""The basis of the covariates that a continuous model regresses out."""

import numpy as np

from paralleldg.arrays import Array


def design_basis(design: Array | None, rows: int, roots: Array | None = None) -> Array:
    """Return orthonormal columns that span the intercept and the covariates in `design`.

    The intercept is the first column. Covariates that are constant or linearly dependent add no
    column. `roots` are the square roots of the rows' weights, and multiply the rows.
    """
    roots = np.ones(rows) if roots is None else roots
    intercept = (roots / np.linalg.norm(roots))[:, None]
    if design is None or not design.shape[1]:
        return np.asarray(intercept)
    centred = (design - design[0]) * roots[:, None]
    centred -= intercept @ (intercept.T @ centred)
    lengths = np.linalg.norm(centred, axis=0)
    directions, sizes, _ = np.linalg.svd(
        centred / np.where(lengths, lengths, 1), full_matrices=False
    )
    return np.hstack([intercept, directions[:, sizes > 1e-8]])
