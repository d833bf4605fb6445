"""The model that a study's chain samples."""

import numpy as np

from paralleldg.chains.driver import Preparation
from paralleldg.io.model_input import Table
from paralleldg.models.base import Model
from paralleldg.study.jobs.chains import ChainSpec
from paralleldg.study.run.means import for_zero_mean


def model_for(table: Table, spec: ChainSpec) -> tuple[Model, Preparation | None]:
    """Return the model and, if its scale is to be learned, the function that will learn it."""
    delta, pseudo_obs = spec.model.get("delta"), spec.model.get("pseudo_obs")
    if spec.is_raw:
        return for_zero_mean(table, spec.mean).model(
            raw=True, delta=delta, pseudo_obs=pseudo_obs
        ), None
    from paralleldg.analysis.run.learned_scale import prepared

    unlearned = table.model(delta=delta, scale=np.array(delta), pseudo_obs=pseudo_obs)
    return unlearned, lambda model, workers: prepared(model, True, workers)
