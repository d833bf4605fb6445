"""What each variable's edges add up to, and how well the others predict it."""

import numpy as np

from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.analysis.summaries.weights import TAILS
from paralleldg.arrays import Array
from paralleldg.graphs.pairs import edges_at
from paralleldg.models.augmented.base import fixed_part
from paralleldg.models.discrete.model import DiscreteModel

MEASURES = "strength", "expected_influence", "predictability"


def centralities(found: Estimates) -> dict[str, Array]:
    """Return each measure by variable, followed by the ends of its 95% interval."""
    from scipy.sparse import csr_array

    weights = found.parameters.weights
    order = len(found.labels)
    ends = edges_at(weights.pairs, order)
    places = np.arange(len(ends)).repeat(2), ends.ravel()
    touching = csr_array((np.ones(ends.size), places), (len(ends), order))
    strength, influence = (
        (each @ touching).toarray() for each in (abs(weights.draws), weights.draws)
    )
    model = fixed_part(found.contents.model)
    if isinstance(model, DiscreteModel) and (model.levels > 2).any():
        influence[:] = np.nan  # only edges between two-level variables have signs
    columns: dict[str, Array] = {}
    for name, draws in zip(MEASURES, (strength, influence, weights.predictability), strict=True):
        mean = draws.mean(axis=0)
        (lower, upper) = np.quantile(draws, TAILS, axis=0)
        columns |= {
            name: mean,
            f"{name}_lower": np.minimum(lower, mean),
            f"{name}_upper": np.maximum(upper, mean),
        }
    return columns
