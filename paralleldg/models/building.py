"""Choose and build the model for a table, given its weights, covariates, ranks and gaps.

A *gap* is a missing cell, held as NaN. A row's *weight* is the number of times that it occurs. The
*design* is the matrix of covariates, with one row for each row of the table.
"""

from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.models.augmented.gapped import GappedDiscrete
from paralleldg.models.augmented.latent import LatentGaussian
from paralleldg.models.augmented.margins import Intervals, normal_intervals
from paralleldg.models.base import Model
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.gaussian.design import design_basis
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.row_transform import RowTransform, transform_of, with_margins

_MOST_CELLS = 200_000_000  # of a weighted table that has to be written out


class GaussianPrior(NamedTuple):
    """The user's settings for the Gaussian prior, as `GaussianModel.from_data` takes them."""

    raw: bool  # take the columns as they are, without centring or scaling them
    delta: float | None  # the prior's degrees of freedom, or None for the default
    scale: Array | None  # the prior's scale matrix or its diagonal, or None for the default


def covariance_model(matrix: Array, observations: int, prior: GaussianPrior) -> Model:
    """Build the Gaussian model from a covariance matrix and its number of observations.

    The matrix is taken to have the divisor n - 1, and to be about the sample mean. The model is
    given artificial rows that have the same scatter matrix.
    """
    roots = np.sqrt(matrix.diagonal())
    sizes, directions = np.linalg.eigh(matrix / roots / roots[:, None])
    rows = (directions * np.sqrt(sizes.clip(0) * (observations - 1))).T * roots
    return GaussianModel.from_residuals(rows, observations - 1, *prior)


def discrete_model(codes: Array, levels: Array, weights: Array | None, total: float) -> Model:
    """Build the discrete model, or the version that imputes gaps if any code is NaN.

    `total` is the number of pseudo-observations in the hyper-Dirichlet prior.
    """
    if not np.isnan(codes).any():
        return DiscreteModel.from_data(codes, levels, pseudo_obs=total, counts=weights)
    return GappedDiscrete.from_data(_written_out(codes, weights), levels, total)


def continuous_model(
    values: Array,
    design: Array | None,
    weights: Array | None,
    ordinal: Array | None,
    prior: GaussianPrior,
) -> tuple[Model, RowTransform]:
    """Build the Gaussian model or the copula, and the row transform that new rows will need.

    The model is a `LatentGaussian` if any cell is missing or known only to lie in an interval.
    Otherwise it is a plain `GaussianModel`.

    Args:
        values: The table, with a column for each variable.
        design: The covariates to regress out, or None.
        weights: How often each row occurs, or None if each occurs once.
        ordinal: For the copula, a flag for each column that says whether it is ordinal.
            None selects the Gaussian model.
        prior: The settings of the Gaussian prior.
    """
    is_complete = ordinal is None and not np.isnan(values).any()
    if not is_complete:
        design = None if design is None else _written_out(design, weights)
        values = _written_out(values, weights)
        weights = None
    rows = len(values)
    roots = np.ones(rows) if weights is None else np.sqrt(weights)
    has_mean = design is not None or not prior.raw
    basis = design_basis(design, rows, roots) if has_mean else np.empty((rows, 0))
    transform = transform_of(values, design, basis, roots)
    if is_complete:
        return _gaussian(values, basis, weights, prior), transform
    if ordinal is None:
        intervals = Intervals.of_gaps(values, basis, standardise=not prior.raw)
    else:
        intervals = normal_intervals(values, ordinal, basis)
        transform = with_margins(transform, values, intervals, basis)
    if intervals.is_latent.any():
        return LatentGaussian.from_intervals(intervals, basis, *prior), transform
    return _gaussian(intervals.guess, basis, None, prior), transform


def _gaussian(
    values: Array, basis: Array, weights: Array | None, prior: GaussianPrior
) -> GaussianModel:
    """Build the Gaussian model of a complete table, after regressing out the `basis`.

    The basis is orthonormal, and spans the intercept and the covariates. Its rows are already
    multiplied by the square roots of the weights.
    """
    if weights is None and basis.shape[1] == (not prior.raw):
        return GaussianModel.from_data(values, **prior._asdict())
    count = len(values) if weights is None else int(weights.sum())
    roots = np.ones(len(values)) if weights is None else np.sqrt(weights)
    rows = (values - values[0] * bool(basis.shape[1])) * roots[:, None]
    rows -= basis @ (basis.T @ rows)
    return GaussianModel.from_residuals(rows, count - basis.shape[1], *prior)


def _written_out(values: Array, weights: Array | None) -> Array:
    """Repeat each row as often as its weight says, so that every copy is imputed separately."""
    if weights is None:
        return values
    if weights.sum() * values.shape[1] > _MOST_CELLS:
        raise InputError(
            f"The weights stand for {weights.sum():,} rows, too many to impute. Give "
            "--drop-missing, with --model gaussian or --model discrete."
        )
    return np.repeat(values, weights, axis=0)
