"""What each variable's edges add up to, and how well the others predict it."""

import numpy as np

from paralleldg.analysis.findings import Findings
from paralleldg.analysis.weights import TAILS
from paralleldg.arrays import Array
from paralleldg.graphs.pairs import edges_at
from paralleldg.models.augmented.base import fixed_part

MEASURES = "strength", "expected_influence", "predictability"


def centralities(found: Findings) -> dict[str, Array]:
    """Return each measure by variable, followed by the ends of its 95% interval."""
    from scipy.sparse import csr_array

    weights, order = found.parameters.weights, len(found.labels)
    ends = edges_at(weights.pairs, order)
    places = np.arange(len(ends)).repeat(2), ends.ravel()
    touching = csr_array((np.ones(ends.size), places), (len(ends), order))
    strength, influence = (
        (each @ touching).toarray() for each in (abs(weights.draws), weights.draws)
    )
    if found.is_discrete and (fixed_part(found.contents.model).levels > 2).any():
        influence[:] = np.nan  # only edges between two-level variables have signs
    columns: dict[str, Array] = {}
    for name, draws in zip(MEASURES, (strength, influence, weights.predictability), strict=True):
        mean, (lower, upper) = draws.mean(axis=0), np.quantile(draws, TAILS, axis=0)
        columns |= {
            name: mean,
            f"{name}_lower": np.minimum(lower, mean),
            f"{name}_upper": np.maximum(upper, mean),
        }
    return columns
