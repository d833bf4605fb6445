"""The edges as rows: most probable first, and among equals the strongest."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from paralleldg.analysis.summaries import associations
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.analysis.summaries.weights import intervals
from paralleldg.arrays import Array, Edges
from paralleldg.estimates.diagnostics import LISTED
from paralleldg.graphs.pairs import edges_at, pair_count
from paralleldg.models.augmented.base import fixed_part
from paralleldg.models.discrete.model import DiscreteModel

PRESENT, UNDECIDED, ABSENT = "present", "undecided", "absent"
_DOUBT = 0.1  # an edge is decided within this of 0 or 1


class Edge(NamedTuple):
    source: str
    target: str
    probability: float
    mc_error: float | None
    sign: int | None
    partial_correlation: float | None
    disagreement: float
    settled: bool
    sign_levels: str | None  # the upper levels of worded variables, which a positive sign joins
    decomposability: str | None  # "forced" or "shut out", if the edge's probability is due to it
    lower: float  # of the partial correlation, or for discrete variables of the strength
    upper: float
    strength: float
    evidence: str


def edge_rows(found: Estimates, least: float = LISTED, most: int | None = None) -> list[Edge]:
    order = len(found.labels)
    pairs = _listed(found, least)
    weights = found.parameters.weights
    ranked = np.lexsort((-abs(weights.at(pairs)[0]), -found.pairs.at(pairs).probability.round(9)))
    pairs, probability, error, disagreement = found.pairs.at(pairs[ranked[:most]])
    ends = edges_at(pairs, order)
    (estimates, draws) = weights.at(pairs)
    signs = _signs(found, ends, estimates)
    if found.is_discrete:
        estimates, draws = abs(estimates), abs(draws)
    bounds = intervals(draws, estimates)
    columns = (
        *([found.labels[vertex] for vertex in column] for column in ends.T.tolist()),
        probability.tolist(),
        [None if math.isnan(value) else value for value in error.tolist()],
        [int(sign) or None for sign in signs],
        [None] * len(pairs) if found.is_discrete else estimates.tolist(),
        disagreement.tolist(),
        found.is_settled(pairs).tolist(),
        _upper_levels(found, ends, signs),
        found.decomposability.marks(pairs),
        *(column.tolist() for column in (*bounds, abs(estimates), _evidence(found, pairs))),
    )
    return list(map(Edge._make, zip(*columns, strict=True)))


def evidence_counts(found: Estimates) -> dict[str, int]:
    """Count all pairs, listed or not."""
    listed = _listed(found, LISTED)
    counts = Counter(_evidence(found, listed).tolist())
    unlisted = pair_count(len(found.labels)) - len(listed)
    counts[UNDECIDED if found.is_too_short else ABSENT] += unlisted
    return {kind: counts[kind] for kind in (PRESENT, UNDECIDED, ABSENT)}


def _listed(found: Estimates, least: float) -> Array:
    """The usual list also has what the pilots found and the chains missed, or had to."""
    if least <= 0:
        return np.arange(pair_count(len(found.labels)))
    pairs = found.pairs.pairs[found.pairs.probability >= least]
    missed = np.append(found.contradicted_pairs, found.decomposability.shut_out)
    return np.union1d(pairs, missed) if least <= LISTED else pairs


def _evidence(found: Estimates, pairs: Array) -> Array:
    probability = found.pairs.at(pairs).probability
    is_doubted = ~found.is_settled(pairs) | np.isin(pairs, np.append(*found.decomposability[:2]))
    is_open = is_doubted | ((probability > _DOUBT) & (probability < 1 - _DOUBT))
    return np.where(is_open, UNDECIDED, np.where(probability > 0.5, PRESENT, ABSENT))


def _signs(found: Estimates, ends: Edges, estimates: Array) -> Array:
    model = fixed_part(found.contents.model)
    if isinstance(model, DiscreteModel):
        return associations.discrete_signs(model, ends, found.edges_above(0.5))
    return associations.gaussian_signs(model, ends, estimates, found.edges_above(0.5))


def _upper_levels(found: Estimates, ends: Edges, signs: Array) -> Iterable[str | None]:
    tops = {c["label"]: f"{c['label']}={c['levels'][-1]}" for c in found.columns if "levels" in c}
    named = [tops.get(label) for label in found.labels]
    for (first, second), sign in zip(ends.tolist(), signs, strict=True):
        yield (", ".join(filter(None, (named[first], named[second]))) if sign else "") or None
