"""Measures of centrality: what each variable's edges add up to, and how well others predict it."""

import numpy as np

from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.analysis.summaries.weights import TAILS
from paralleldg.arrays import Array
from paralleldg.graphs.pairs import edges_at

MEASURES = "strength", "expected_influence", "predictability", "bridge_strength"


def centralities(estimates: Estimates) -> dict[str, Array]:
    """Return the columns of the table of centrality, each with one value for every variable.

    `strength` sums the sizes of the weights of a variable's edges, and `expected_influence` sums
    them with their signs. `predictability` is the share of the variable that the others explain.
    `bridge_strength` is the part of its strength that leads to other clusters than its own.
    Each measure is followed by the ends of its 95% interval, under its name with `_lower` and
    `_upper`. An edge whose sign is unknown adds no influence; if it is likely, its ends have none.
    """
    from scipy.sparse import csr_array

    weights = estimates.parameters.weights
    order = len(estimates.labels)
    ends = edges_at(weights.pairs, order)
    places = np.arange(len(ends)).repeat(2), ends.ravel()
    touching = csr_array((np.ones(ends.size), places), (len(ends), order))
    strength = (abs(weights.draws) @ touching).toarray()
    is_signed = estimates.has_direction(ends)
    is_likely = estimates.pairs.at(weights.pairs).probability > 0.5
    influence = (weights.draws[:, is_signed] @ touching[is_signed]).toarray()
    influence[:, ends[is_likely & ~is_signed].ravel()] = np.nan
    if not estimates.contents.model.fixed.has_signs:
        influence[:] = np.nan
    columns: dict[str, Array] = {}
    sides = estimates.clusters.cluster[ends]
    is_bridge = (sides[:, 0] != sides[:, 1]) & sides.all(axis=1)
    bridges = (abs(weights.draws[:, is_bridge]) @ touching[is_bridge]).toarray()
    every = strength, influence, weights.predictability, bridges
    for name, draws in zip(MEASURES, every, strict=True):
        mean = draws.mean(axis=0)
        lower, upper = np.quantile(draws, TAILS, axis=0)
        columns |= {
            name: mean,
            f"{name}_lower": np.minimum(lower, mean),
            f"{name}_upper": np.maximum(upper, mean),
        }
    return columns
