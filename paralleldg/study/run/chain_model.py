"""The model that a study's chain samples."""

import numpy as np

from paralleldg.models.base import Model
from paralleldg.study.jobs.chains import ChainSpec
from paralleldg.study.run.means import for_zero_mean
from paralleldg.tables.model_input import Table


def model_for(table: Table, spec: ChainSpec) -> Model:
    """Return the chain's model. Unless it is raw, its scale is where the learning starts."""
    delta, pseudo_obs = spec.model.get("delta"), spec.model.get("pseudo_obs")
    if spec.is_raw:
        return for_zero_mean(table, spec.mean).model(raw=True, delta=delta, pseudo_obs=pseudo_obs)
    return table.model(delta=delta, scale=np.array(delta), pseudo_obs=pseudo_obs)
