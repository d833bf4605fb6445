"""The model that a study's chain samples."""

import numpy as np

from paralleldg.analysis.scale import prepared
from paralleldg.chains.driver import Preparation
from paralleldg.io.model_input import Table
from paralleldg.models.base import Model
from paralleldg.study.algorithms import ChainSpec
from paralleldg.study.means import for_zero_mean


def model_for(table: Table, spec: ChainSpec) -> tuple[Model, Preparation | None]:
    """Return it, and what learns its scale once the chain's clock runs."""
    delta, pseudo_obs = spec.model.get("delta"), spec.model.get("pseudo_obs")
    if spec.is_raw:
        return for_zero_mean(table, spec.mean).model(
            raw=True, delta=delta, pseudo_obs=pseudo_obs
        ), None
    unlearned = table.model(delta=delta, scale=np.array(delta), pseudo_obs=pseudo_obs)
    return unlearned, lambda model, crew: prepared(model, True, crew)
