"""Computes every number that the tables need from one chain, for all its thresholds at once.

To score a chain here is to compute its metrics. In the columns `mean_score` and `ess_score`,
however, "score" is the log score that the chain's record stores for each graph, and in `ess_size`,
"size" is the number of edges.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.chains.record import Record
from paralleldg.estimates import replay
from paralleldg.estimates.mixing import effective_size
from paralleldg.graphs.chordal import is_chordal
from paralleldg.graphs.pairs import edges_at
from paralleldg.study.evaluation.scoring import metrics, patterns
from paralleldg.study.evaluation.scoring.estimated import (
    EstimatedGraph,
    arrow_probabilities,
    estimator_of,
    is_directed_chain,
)
from paralleldg.study.evaluation.scoring.metrics import confusion, ranking_accuracy
from paralleldg.study.evaluation.scoring.stops import halved_lengths, is_one_graph, stops_at
from paralleldg.study.evaluation.scoring.stops import probabilities_of as probabilities_of
from paralleldg.study.jobs.requests import Estimator

FORMAT_VERSION = 2
ABOUT_RUN = "program", "chosen", "passed", "n_warnings"
"""What a record's footer may say of its run, and the tables repeat. See `run/as_table.py`."""
_ESS_DRAWS = 20_000, 200_000, 2_000_000  # tried in turn
_DRAWS_PER_EFFECTIVE = 5  # with fewer, it is the thinning that limits an effective sample size
_LENGTHS_PER_DOUBLING = 4  # at which the search for a chain's plateau looks
_TAIL = [0.0001, 0.0003, 0.001, 0.002, 0.005]
THRESHOLDS = np.sort([*np.arange(101) / 100, *_TAIL, *(1 - np.array(_TAIL))])
"""The thresholds that the lines of the ROC and precision-recall curves pass through."""


def score_chain(
    record: Record,
    graph: Array | None,
    estimators: Sequence[Estimator],
    counts_steps: bool = True,
    moral: bool = False,
) -> dict[str, Any]:
    """Compute all the metrics of one chain, as the content of its file of scores.

    Args:
        record: The chain. If it failed, the result has no metrics of it.
        graph: The true adjacency matrix with its directions, or None if there is no true graph.
        estimators: The ways to turn the chain into one graph.
        counts_steps: False if the index of a program's trajectory may count something else.
        moral: Whether to compare the moral graphs of the truth and of each estimate.

    Returns:
        Plain values for JSON. "estimates" has an entry for each estimator, and "chain" has one for
            each distinct burn-in. For each burn-in, "progress" has the accuracy at several lengths
            of the chain, and "sweeps" has the numbers of true and false edges at `THRESHOLDS`.
    """
    order, failed = record.order, record.footer.status == "failed"
    truth = None if graph is None else _Truth(patterns.moral(graph) if moral else graph)
    pick = estimator_of(record)
    # The probabilities of a directed run are those of its skeleton, and not of its moral graph.
    is_moralised = moral and bool(is_directed_chain(record) or record.footer.settings.get("arrows"))

    def estimate(how: Estimator) -> EstimatedGraph:
        picked = pick(how)
        return EstimatedGraph.of(patterns.moral(picked.matrix(order))) if is_moralised else picked

    scores: dict[str, Any] = {
        "format": FORMAT_VERSION,
        "status": record.footer.status,
        **{name: record.footer.settings.get(name) for name in ABOUT_RUN},
        "seconds": None if failed else record.footer.seconds,
        "estimates": [
            _score_estimate(truth, None if failed else estimate(how), order) for how in estimators
        ],
        "chain": [],
        "progress": [],
        "sweeps": [],
    }
    for burn_in in dict.fromkeys(estimator.burn_in for estimator in estimators):
        scores["chain"].append(summary := dict[str, Any]({"burnin_frac": burn_in}))
        if failed:
            continue
        ranked = truth.joined if truth and not (is_one_graph(record) or is_moralised) else None
        summary |= _summarise(record, ranked, burn_in, counts_steps)
        if ranked is not None:
            scores["progress"] += _progress(record, ranked, burn_in)
            scores["sweeps"].append(_sweep(record, ranked, burn_in))
        elif truth:
            median = estimate(Estimator("threshold", 0.5, burn_in)).joined
            summary |= ranking_accuracy(truth.joined, median.astype(float), is_one_graph=True)
    return scores


class _Truth:
    """A true graph, and the forms of it that estimates are compared with."""

    def __init__(self, graph: Array) -> None:
        self._graph = graph
        self.joined, arrows = EstimatedGraph.of(graph)
        self.is_directed = bool(len(arrows))

    @functools.cached_property
    def directed_forms(self) -> tuple[Array, Array]:
        """Its pattern and its CPDAG, which `patterns.py` defines."""
        return patterns.pattern(self._graph), patterns.completed(self._graph)


def _score_estimate(
    truth: _Truth | None, estimate: EstimatedGraph | None, order: int
) -> dict[str, Any]:
    """Return the metrics of one estimated graph.

    `truth` is None without a true graph, and `estimate` is None for a failed run. The metrics that
    need a missing one are left out.
    """
    scores: dict[str, Any] = {"n_nodes": order}
    if truth:
        edges = int(truth.joined.sum())
        scores |= {"true_n_edges_skel": edges, "true_n_non_edges_skel": len(truth.joined) - edges}
    if estimate is None:
        return scores
    if len(estimate.arrows):
        kind = patterns.directed_type(estimate.matrix(order))
    else:
        kind = (
            "cpdag" if is_chordal(edges_at(np.flatnonzero(estimate.joined), order), order) else "ug"
        )
    scores["graph_type"] = kind
    if truth:
        in_pattern = in_cpdag = 0  # the numbers of edges whose directions differ
        if truth.is_directed or len(estimate.arrows):
            graph, (pattern, cpdag) = estimate.matrix(order), truth.directed_forms
            in_pattern = patterns.misdirected(pattern, patterns.pattern(graph))
            in_cpdag = patterns.misdirected(cpdag, patterns.completed(graph))
        has_cpdag = kind in ("cpdag", "dag")
        scores |= confusion(
            truth.joined, estimate.joined, in_pattern, in_cpdag if has_cpdag else None
        )
        scores |= {name: of(truth.joined, estimate.joined) for name, of in metrics.OF_GRAPH.items()}
    return scores


def _summarise(
    record: Record, truth: Array | None, burn_in: float, counts_steps: bool
) -> dict[str, Any]:
    """Return a chain's rates, speed and effective sample sizes, and its accuracy if truth is known.

    The edge probabilities, means and effective sizes drop the share `burn_in` of the chain. The
    rates and times cover the whole chain.
    """
    probabilities = probabilities_of(record, burn_in)
    first, end = replay.kept_span(record, burn_in)
    for draws in _ESS_DRAWS:
        trace = replay.trace(record, replay.spaced_steps(record, burn_in, min(draws, end - first)))
        sizes = [effective_size(values[None]) for values in (trace.size, trace.score)]
        if draws >= min(end - first, _DRAWS_PER_EFFECTIVE * max(size or 0 for size in sizes)):
            break
    accuracy = {} if truth is None else ranking_accuracy(truth, probabilities)
    chain = metrics.Chain(
        record,
        probabilities,
        float(trace.score.mean()) if record.steps else None,
        sizes[0],
        sizes[1],
        *_seconds_until_near(record, truth, burn_in, accuracy.get("auc")),
        record.steps if counts_steps else None,
    )
    return accuracy | {name: measure(chain) for name, measure in metrics.OF_CHAIN.items()}


def _seconds_until_near(
    record: Record, truth: Array | None, burn_in: float, final: float | None
) -> tuple[float | None, float | None]:
    """Return the seconds until the AUC first came within `PLATEAU` of `final`, and until it stayed.

    A program that states its probabilities has none until it ends.
    """
    if truth is None or final is None:
        return None, None
    count = int(_LENGTHS_PER_DOUBLING * np.log2(record.steps + 1)) + 2
    lengths = np.unique(np.geomspace(1, max(record.steps, 1), count).round().astype(int))
    first = since = None
    for stop in stops_at(record, burn_in, lengths.tolist()):
        if abs((metrics.auc(truth, stop.probabilities) or 0) - final) > metrics.PLATEAU:
            since = None
        elif since is None:
            since = stop.seconds
            first = since if first is None else first
    return first, since


def _progress(record: Record, truth: Array, burn_in: float) -> list[dict[str, Any]]:
    """Return a chain's accuracy had it stopped at ..., 1/4, 1/2 and all of its length.

    Stated probabilities have no lengths, and give one point.
    """
    stops = stops_at(record, burn_in, halved_lengths(record.steps, least=2))
    points = [
        {"steps": max(stop.steps, 1), "seconds": stop.seconds}
        | ranking_accuracy(truth, stop.probabilities)
        | {"burnin_frac": burn_in, "share": 0.5**halvings}
        for halvings, stop in enumerate(stops)
    ]
    return points[::-1]


def _sweep(record: Record, truth: Array, burn_in: float) -> dict[str, Any]:
    """Count the true and the false edges whose probabilities are above each of `THRESHOLDS`."""
    probabilities = probabilities_of(record, burn_in)
    if is_directed_chain(record):  # a pair is joined if either of its arrows passes the threshold
        arrows = arrow_probabilities(record, burn_in)
        probabilities = np.maximum(arrows, arrows.T)[np.triu_indices(record.order, 1)]
    sweep: dict[str, Any] = {"burnin_frac": burn_in}
    for name, chosen in ("true", truth), ("false", ~truth):
        stated = np.sort(probabilities[chosen & (probabilities > 0)])
        sweep[name] = (len(stated) - np.searchsorted(stated, THRESHOLDS, "right")).tolist()
    return sweep
