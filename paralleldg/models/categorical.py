"""The kind of model for categories: the discrete model, with or without missing cells."""

import numpy as np

from paralleldg.arrays import Array
from paralleldg.models.augmented.gapped import GappedDiscrete
from paralleldg.models.base import Model, ParameterPrior
from paralleldg.models.discrete.learned_total import learn_total
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.kinds import Built, ModelData, ModelKind, written_out


def discrete_model(codes: Array, levels: Array, weights: Array | None, total: float) -> Model:
    """Build the discrete model, or the version that imputes gaps if any code is NaN.

    `total` is the number of pseudo-observations in the hyper-Dirichlet prior.
    """
    if not np.isnan(codes).any():
        return DiscreteModel.from_data(codes, levels, pseudo_obs=total, counts=weights)
    return GappedDiscrete.from_data(written_out(codes, weights), levels, total)


def _build(data: ModelData, prior: ParameterPrior) -> Built:
    """Build the discrete model. Benchpress's files keep its total count of 1, and learn none."""
    assert data.levels is not None
    learns = prior.learns and prior.pseudo_obs is None and not data.has_levels_row
    total = 1.0 if prior.pseudo_obs is None else prior.pseudo_obs
    if learns:
        total = learn_total(data.values, data.levels, data.weights)
    model = discrete_model(data.values, data.levels, data.weights, total)
    return Built(model, None, {"pseudo_obs": float(total), "learned_pseudo_obs": learns})


DISCRETE = ModelKind(
    DiscreteModel.name,
    "the discrete model, for categories",
    _build,
    ("pseudo_obs",),
    DiscreteModel,
    GappedDiscrete,
    takes_categories=True,
)
