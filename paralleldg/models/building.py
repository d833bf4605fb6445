"""The model for a table, given its weights, covariates, ranks and gaps."""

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
    raw: bool
    delta: float | None
    scale: Array | None


def covariance_model(matrix: Array, observations: int, prior: GaussianPrior) -> Model:
    """The matrix is taken to have the divisor n - 1, and to be about the sample mean."""
    roots = np.sqrt(matrix.diagonal())
    sizes, directions = np.linalg.eigh(matrix / roots / roots[:, None])
    rows = (directions * np.sqrt(sizes.clip(0) * (observations - 1))).T * roots
    return GaussianModel.from_residuals(rows, observations - 1, *prior)


def discrete_model(codes: Array, levels: Array, weights: Array | None, total: float) -> Model:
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
    """`ordinal` flags columns for the copula, and is None for the Gaussian model."""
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
    if weights is None and basis.shape[1] == (not prior.raw):
        return GaussianModel.from_data(values, **prior._asdict())
    count = len(values) if weights is None else int(weights.sum())
    roots = np.ones(len(values)) if weights is None else np.sqrt(weights)
    rows = (values - values[0] * bool(basis.shape[1])) * roots[:, None]
    rows -= basis @ (basis.T @ rows)
    return GaussianModel.from_residuals(rows, count - basis.shape[1], *prior)


def _written_out(values: Array, weights: Array | None) -> Array:
    if weights is None:
        return values
    if weights.sum() * values.shape[1] > _MOST_CELLS:
        raise InputError(
            f"The weights stand for {weights.sum():,} rows, too many to impute. Give "
            "--drop-missing, with --model gaussian or --model discrete."
        )
    return np.repeat(values, weights, axis=0)
