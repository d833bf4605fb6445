"""The kinds of model for measurements and ranks: the Gaussian model, and the Gaussian copula.

`kinds.py` defines a table's gaps, weights and design.
"""

from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.models.augmented.latent import LatentGaussian
from paralleldg.models.augmented.margins import Intervals, normal_intervals
from paralleldg.models.base import Model, ParameterPrior, require_positive
from paralleldg.models.gaussian.model import GaussianModel, gaussian_part
from paralleldg.models.kinds import SCALE_MATRIX, Built, ModelData, ModelKind, written_out
from paralleldg.models.row_transform import RowTransform, design_basis, transform_of, with_margins


def _covariance_model(matrix: Array, observations: int, prior: ParameterPrior) -> Model:
    """Build the Gaussian model from a covariance matrix and its number of observations.

    The matrix is taken to have the divisor n - 1, and to be about the sample mean. The model is
    given artificial rows that have the same scatter matrix.
    """
    roots = np.sqrt(matrix.diagonal())
    sizes, directions = np.linalg.eigh(matrix / roots / roots[:, None])
    rows = (directions * np.sqrt(sizes.clip(0) * (observations - 1))).T * roots
    return GaussianModel.from_residuals(rows, observations - 1, prior)


def continuous_model(
    values: Array,
    design: Array | None,
    weights: Array | None,
    ordinal: Array | None,
    prior: ParameterPrior,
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
        design = None if design is None else written_out(design, weights)
        values = written_out(values, weights)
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
        return LatentGaussian.from_intervals(intervals, basis, prior), transform
    return _gaussian(intervals.guess, basis, None, prior), transform


def _gaussian(
    values: Array, basis: Array, weights: Array | None, prior: ParameterPrior
) -> GaussianModel:
    """Build the Gaussian model of a complete table, after regressing out the `basis`.

    The basis is orthonormal, and spans the intercept and the covariates. Its rows are already
    multiplied by the square roots of the weights.
    """
    if weights is None and basis.shape[1] == (not prior.raw):
        return GaussianModel.from_data(values, raw=prior.raw, delta=prior.delta, scale=prior.scale)
    count = len(values) if weights is None else int(weights.sum())
    roots = np.ones(len(values)) if weights is None else np.sqrt(weights)
    rows = (values - values[0] * bool(basis.shape[1])) * roots[:, None]
    rows -= basis @ (basis.T @ rows)
    return GaussianModel.from_residuals(rows, count - basis.shape[1], prior)


def _build(data: ModelData, prior: ParameterPrior, ordinal: Array | None = None) -> Built:
    """Build the Gaussian model or, given flags for the `ordinal` columns, the copula.

    A scale that is to be learned starts at delta. Only the chains can learn it.
    """
    is_given = prior.scale is not None
    learns_scale = prior.learns and not (is_given or prior.raw)
    if learns_scale and prior.delta is not None:
        require_positive("delta", prior.delta)
        prior = prior._replace(scale=np.array(prior.delta, float))
    if data.observations:
        model, transform = _covariance_model(data.values, data.observations, prior), None
    else:
        model, transform = continuous_model(data.values, data.design, data.weights, ordinal, prior)
    fixed = gaussian_part(model)
    settings: dict[str, Any] = {
        "raw": prior.raw,
        "delta": fixed.delta,
        "custom_scale": is_given,
        "learned_scale": learns_scale,
    }
    if is_given and not fixed.prior_scale.size:
        settings["scale"] = fixed.stated_diagonal.tolist()
    return Built(model, transform, settings)


GAUSSIAN = ModelKind(
    "gaussian",
    "the Gaussian model",
    _build,
    ("raw", "delta", "scale", SCALE_MATRIX),
    GaussianModel,
    LatentGaussian,
)
COPULA = ModelKind(
    "copula",
    "the Gaussian copula, which uses ranks",
    lambda data, prior: _build(data, prior._replace(raw=False), data.is_ordinal),
    ("delta", "scale"),
    GaussianModel,
    LatentGaussian,
    latent_values="the copula's latent values",
    stand_in=GAUSSIAN.name,
    takes_categories=True,
)
