"""The edge list: one row for each edge, most probable first, and among equals the strongest."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from paralleldg.analysis.summaries.absence import are_ruled_out
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.analysis.summaries.weights import intervals
from paralleldg.arrays import Array, Edges
from paralleldg.estimates.diagnostics import LISTED
from paralleldg.graphs.pairs import edges_at, pair_count, pairs_of

PRESENT, UNDECIDED, ABSENT = "present", "undecided", "absent"
_EVER_SEEN = 1e-15  # a least probability that lists every visited edge, where 0 lists all pairs
DOUBT = 0.1  # an edge is decided within this of 0 or 1
_MOST_TESTED = {
    True: 50_000,
    False: 1_000,
}  # pairs that stand for all, with a precision and without


class Edge(NamedTuple):
    """One row of the edge list. The fields are the columns of `edges.csv` and `Posterior.edges`."""

    source: str
    target: str
    probability: float
    mc_error: float | None  # of the probability; None if the chains are too short to tell
    sign: int | None  # 1 or -1; None if the dependence has no direction
    partial_correlation: float | None  # None for the discrete model, or if its sign is unknown
    disagreement: float  # the probability's range over chains, or over the halves of a single one
    settled: bool  # see `Estimates.is_settled`
    sign_levels: str | None  # the upper levels of worded variables, which a positive sign joins
    decomposability: str | None  # "forced" or "shut out", if the edge's probability is due to it
    lower: float  # with `upper`, a 95% interval for the partial correlation, or else the strength
    upper: float
    strength: float  # the size of the edge's weight; see `weights.py`
    evidence: str  # "present", "undecided" or "absent"
    prior_probability: float | None = None  # None for a sampler on decomposable graphs
    bayes_factor: float | None = None  # the edge's posterior odds over its prior odds
    negligible: float | None = None  # the probability that the weight is below the negligible size
    ruled_out: bool | None = None  # whether the data alone show that; see `absence.py`

    @property
    def estimate(self) -> float:
        """The number that `lower` and `upper` bound: the partial correlation, or the strength."""
        return self.strength if self.partial_correlation is None else self.partial_correlation


def edge_rows(estimates: Estimates, least: float = LISTED, most: int | None = None) -> list[Edge]:
    """Return the rows of the edge list, most probable first, without `with_evidence`.

    Args:
        estimates: The estimates of the run.
        least: The least probability of a listed edge. `_listed` has the exceptions.
        most: The most rows to return, or None for all.
    """
    order = len(estimates.labels)
    pairs = _listed(estimates, least)
    weights = estimates.parameters.weights
    ranked = np.lexsort(
        (-abs(weights.at(pairs)[0]), -estimates.pairs.at(pairs).probability.round(9))
    )
    pairs, probability, error, disagreement = estimates.pairs.at(pairs[ranked[:most]])
    ends = edges_at(pairs, order)
    means, draws = weights.at(pairs)
    has_direction = estimates.has_direction(ends)
    model = estimates.contents.model.fixed
    signs = model.edge_signs(ends, means, estimates.edges_above(0.5)) * has_direction
    is_signed = has_direction & model.has_precision
    bounds = np.empty((2, len(pairs)))
    if is_signed.any():
        bounds[:, is_signed] = intervals(draws[:, is_signed], means[is_signed])
    if not is_signed.all():
        bounds[:, ~is_signed] = intervals(abs(draws[:, ~is_signed]), abs(means[~is_signed]))
    columns = (
        *([estimates.labels[vertex] for vertex in column] for column in ends.T.tolist()),
        probability.tolist(),
        [None if math.isnan(value) else value for value in error.tolist()],
        [int(sign) or None for sign in signs],
        np.where(is_signed, means, np.array(None)).tolist(),
        disagreement.tolist(),
        estimates.is_settled(pairs).tolist(),
        _upper_levels(estimates, ends, signs),
        estimates.decomposability.marks(pairs),
        *(column.tolist() for column in (*bounds, abs(means), _evidence(estimates, pairs))),
    )
    return [Edge(*row) for row in zip(*columns, strict=True)]


def visited_edge_rows(estimates: Estimates, least: float) -> list[Edge]:
    """Return `edge_rows`, except that a `least` of 0 lists the visited edges and not all pairs."""
    return edge_rows(estimates, max(least, _EVER_SEEN))


def with_evidence(estimates: Estimates, rows: list[Edge], size: float | None = None) -> list[Edge]:
    """Fill in the rows' last four columns. `size` replaces the run's own negligible size."""
    pairs = pairs_of(ends_of(estimates, rows), len(estimates.labels))
    size, draws = size or estimates.negligible, estimates.parameters.weights.at(pairs)[1]
    small = 1 - (abs(draws) >= size).sum(axis=0) / draws.shape[0]
    columns = zip(rows, small.tolist(), are_ruled_out(estimates, pairs, size).tolist(), strict=True)
    rows = [row._replace(negligible=share, ruled_out=flag) for row, share, flag in columns]
    if estimates.prior_probabilities is None:
        return rows
    before, factors = _bayes_factors(estimates, pairs)
    return [
        row._replace(prior_probability=prior, bayes_factor=factor if 0 < prior < 1 else None)
        for row, prior, factor in zip(rows, before.tolist(), factors.tolist(), strict=True)
    ]


def ends_of(estimates: Estimates, rows: list[Edge]) -> Edges:
    """Return the ends of the rows' edges, as positions among the variables."""
    places = {label: place for place, label in enumerate(estimates.labels)}
    ends = [(places[row.source], places[row.target]) for row in rows]
    return np.array(ends, np.int64).reshape(-1, 2)


def _bayes_factors(estimates: Estimates, pairs: Array) -> tuple[Array, Array]:
    """Return the pairs' prior probabilities and their Bayes factors.

    The posterior odds are from the matrix of edge probabilities, which resolves rare edges too. An
    edge whose probability rounds to 1 has an infinite Bayes factor. A required or forbidden one
    has none.
    """
    assert estimates.prior_probabilities is not None
    before = estimates.prior_probabilities(edges_at(pairs, len(estimates.labels)))
    known, probabilities = estimates.probabilities
    places = np.searchsorted(known, pairs)
    is_known = np.searchsorted(known, pairs, side="right") > places
    after = np.zeros(len(pairs))
    after[is_known] = probabilities[places[is_known]].round(12)
    with np.errstate(divide="ignore", invalid="ignore"):
        return before, after / (1 - after) * (1 - before) / before


class Absence(NamedTuple):
    """What the data alone say against the pairs that are not present."""

    pairs: int  # that are not present
    ruled_out: int  # of those
    by_prior: int  # the absent pairs that are not ruled out
    is_exact: bool  # or else the counts are estimated from evenly spaced pairs


def absence_counts(estimates: Estimates) -> Absence:
    """Count the pairs that the data rule out, and those that only the prior makes absent."""
    every = pair_count(len(estimates.labels))
    count = min(every, _MOST_TESTED[estimates.has_precision])
    pairs = np.linspace(0, every - 1, count).round().astype(np.intp)
    evidence = _evidence(estimates, pairs)
    pairs, evidence = pairs[evidence != PRESENT], evidence[evidence != PRESENT]
    is_out, totals = (
        are_ruled_out(estimates, pairs, estimates.negligible),
        evidence_counts(estimates),
    )
    others = every - totals[PRESENT]
    by_prior = np.sum(~is_out[evidence == ABSENT]) / max(np.sum(evidence == ABSENT), 1)
    ruled_out = round(others * is_out.sum() / max(len(pairs), 1))
    return Absence(others, ruled_out, round(by_prior * totals[ABSENT]), count == every)


def expected_false_edges(estimates: Estimates) -> float:
    """Return the posterior mean number of present edges that are not in the graph."""
    pairs, probability = estimates.pairs[:2]
    return float(np.sum(1 - probability[_evidence(estimates, pairs) == PRESENT]))


def evidence_counts(estimates: Estimates) -> dict[str, int]:
    """Count the pairs that are present, undecided and absent, whether they are listed or not."""
    listed = _listed(estimates, LISTED)
    counts = Counter(_evidence(estimates, listed).tolist())
    unlisted = pair_count(len(estimates.labels)) - len(listed)
    counts[UNDECIDED if estimates.is_too_short else ABSENT] += unlisted
    return {kind: counts[kind] for kind in (PRESENT, UNDECIDED, ABSENT)}


def _listed(estimates: Estimates, least: float) -> Array:
    """Return the pairs to list: those with a probability of `least` or more.

    At the usual threshold or below, the list also has the pairs that the chains may have missed.
    Those are the pairs that the pilot chains contradict, and the ones that decomposability shuts
    out.
    """
    if least <= 0:
        return np.arange(pair_count(len(estimates.labels)))
    pairs = estimates.pairs.pairs[estimates.pairs.probability >= least]
    missed = np.append(estimates.convergence.contradicted_pairs, estimates.decomposability.shut_out)
    return np.union1d(pairs, missed) if least <= LISTED else pairs


def _evidence(estimates: Estimates, pairs: Array) -> Array:
    """Return "present", "undecided" or "absent" for each pair.

    A pair is undecided if its probability is not near 0 or 1, if it is not settled, or if
    decomposability forces it in or shuts it out.
    """
    probability = estimates.pairs.at(pairs).probability
    is_doubted = ~estimates.is_settled(pairs) | np.isin(
        pairs, np.append(*estimates.decomposability[:2])
    )
    is_open = is_doubted | ((probability > DOUBT) & (probability < 1 - DOUBT))
    return np.where(is_open, UNDECIDED, np.where(probability > 0.5, PRESENT, ABSENT))


def _upper_levels(estimates: Estimates, ends: Edges, signs: Array) -> Iterable[str | None]:
    """Yield, for each edge, the top levels of its worded ends, as in "smoker=yes".

    They tell a reader what the sign means. An edge with no sign or no worded end yields None.
    """
    tops = estimates.upper_levels
    named = [f"{label}={tops[label]}" if label in tops else None for label in estimates.labels]
    for (first, second), sign in zip(ends.tolist(), signs, strict=True):
        yield (", ".join(filter(None, (named[first], named[second]))) if sign else "") or None
