"""Computes every number that the tables need from one chain, for all its thresholds at once.

To score a chain here is to compute its metrics. In the columns `mean_score` and `ess_score`,
however, "score" is the log score that the chain's record stores for each graph, and in `ess_size`,
"size" is the number of edges.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from paralleldg.arrays import Array, Edges, adjacency_of, edge_array, edges_of
from paralleldg.chains.record import Record
from paralleldg.estimates import replay
from paralleldg.estimates.mixing import effective_size
from paralleldg.graphs.chordal import is_chordal
from paralleldg.graphs.pairs import edges_at, pair_count, pairs_of
from paralleldg.study.evaluation.scoring import metrics, patterns
from paralleldg.study.evaluation.scoring.metrics import confusion, ranking_accuracy
from paralleldg.study.evaluation.scoring.stops import halved_lengths, is_one_graph, stops_at
from paralleldg.study.evaluation.scoring.stops import probabilities_of as probabilities_of
from paralleldg.study.jobs.requests import Estimator

FORMAT_VERSION = 2
_ESS_DRAWS = 20_000
_LENGTHS_PER_DOUBLING = 4  # at which the search for a chain's plateau looks
_TAIL = [0.0001, 0.0003, 0.001, 0.002, 0.005]
THRESHOLDS = np.sort([*np.arange(101) / 100, *_TAIL, *(1 - np.array(_TAIL))])
"""The thresholds that the lines of the ROC and precision-recall curves pass through."""


def pair_flags(edges: Edges, order: int) -> Array:
    """Return a Boolean for each pair of vertices, which is true if the pair is one of the edges."""
    flags = np.zeros(pair_count(order), bool)
    flags[pairs_of(edges, order)] = True
    return flags


def estimator_of(record: Record) -> Callable[[Estimator], Array]:
    """Return a function that gives the graph an `Estimator` picks, as a Boolean for each pair.

    The function caches the best graph and each burn-in's probabilities, so that more thresholds
    cost no more replays of the record.
    """
    probabilities = functools.cache(functools.partial(probabilities_of, record))
    best = functools.cache(lambda: pair_flags(replay.best_graph(record), record.order))
    return lambda how: best() if how.name == "map" else probabilities(how.burn_in) > how.threshold


def score_chain(
    record: Record, graph: Array | None, estimators: Sequence[Estimator], counts_steps: bool = True
) -> dict[str, Any]:
    """Compute all the metrics of one chain, as the content of its file of scores.

    Args:
        record: The chain. If it failed, the result has no metrics of it.
        graph: The true adjacency matrix with its directions, or None if there is no true graph.
        estimators: The ways to turn the chain into one graph.
        counts_steps: False if the index of a program's trajectory may count something else.

    Returns:
        Plain values for JSON. "estimates" has an entry for each estimator, and "chain" has one for
            each distinct burn-in. For each burn-in, "progress" has the accuracy at several lengths
            of the chain, and "sweeps" has the numbers of true and false edges at `THRESHOLDS`.
    """
    truth = None if graph is None else pair_flags(edges_of(graph | graph.T), record.order)
    directions = _Directions(graph, record.footer.settings.get("arrows", []))
    failed = record.footer.status == "failed"
    estimate = estimator_of(record)
    burn_ins = dict.fromkeys(estimator.burn_in for estimator in estimators)
    scores: dict[str, Any] = {
        "format": FORMAT_VERSION,
        "status": record.footer.status,
        "program": record.footer.settings.get("program"),
        "seconds": None if failed else record.footer.seconds,
        "estimates": [
            _score_estimate(truth, directions, None if failed else estimate(how), record.order)
            for how in estimators
        ],
        "chain": [
            {"burnin_frac": burn_in}
            | ({} if failed else _summarise(record, truth, burn_in, counts_steps))
            for burn_in in burn_ins
        ],
        "progress": [],
        "sweeps": [],
    }
    if truth is not None and not failed and not is_one_graph(record):
        for burn_in in burn_ins:
            scores["progress"] += _progress(record, truth, burn_in)
            scores["sweeps"].append(_sweep(record, truth, burn_in))
    return scores


class _Directions:
    """Compares the arrows of a true graph with those of an estimate. Either may have none."""

    def __init__(self, graph: Array | None, arrows: list[list[int]]) -> None:
        self._arrows = edge_array(arrows)
        self._true = None
        if graph is not None and (arrows or (graph != graph.T).any()):
            self._true = patterns.pattern(graph), patterns.completed(graph)

    def compare(self, edges: Edges, order: int) -> tuple[str, int, int | None]:
        """Return the estimate's type, and its numbers of misdirected edges in pattern and CPDAG.

        The type is Benchpress's `graph_type`. The last number is None if the estimate has no CPDAG.
        `patterns.py` defines the terms.
        """
        kind = "cpdag" if is_chordal(edges, order) else "ug"
        in_pattern = in_cpdag = 0
        if self._true or len(self._arrows):
            graph = adjacency_of(edges, order)
            graph[self._arrows[:, 1], self._arrows[:, 0]] = False
            kind = patterns.directed_type(graph) if (graph != graph.T).any() else kind
        if self._true:
            in_pattern = patterns.misdirected(self._true[0], patterns.pattern(graph))
            in_cpdag = patterns.misdirected(self._true[1], patterns.completed(graph))
        return kind, in_pattern, in_cpdag if kind in ("cpdag", "dag") else None


def _score_estimate(
    truth: Array | None, directions: _Directions, estimate: Array | None, order: int
) -> dict[str, Any]:
    """Return the metrics of one estimated graph.

    `truth` and `estimate` have a Boolean for each pair. `truth` is None without a true graph, and
    `estimate` is None for a failed run. The metrics that need a missing one are left out.
    """
    scores: dict[str, Any] = {"n_nodes": order}
    if truth is not None:
        scores |= {
            "true_n_edges_skel": int(truth.sum()),
            "true_n_non_edges_skel": int((~truth).sum()),
        }
    if estimate is not None:
        edges = edges_at(np.flatnonzero(estimate), order)
        scores["graph_type"], in_pattern, in_cpdag = directions.compare(edges, order)
        if truth is not None:
            scores |= confusion(truth, estimate, in_pattern, in_cpdag)
            scores |= {name: measure(truth, estimate) for name, measure in metrics.OF_GRAPH.items()}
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
    trace = replay.trace(record, replay.spaced_steps(record, burn_in, min(_ESS_DRAWS, end - first)))
    accuracy = {} if truth is None else ranking_accuracy(truth, probabilities, is_one_graph(record))
    chain = metrics.Chain(
        record,
        probabilities,
        mean_score=float(trace.score.mean()) if record.steps else None,
        ess_size=effective_size(trace.size[None]),
        ess_score=effective_size(trace.score[None]),
        seconds_to_plateau=_seconds_to_plateau(record, truth, burn_in, accuracy.get("auc")),
        counted_steps=record.steps if counts_steps else None,
    )
    return accuracy | {name: measure(chain) for name, measure in metrics.OF_CHAIN.items()}


def _seconds_to_plateau(
    record: Record, truth: Array | None, burn_in: float, final: float | None
) -> float | None:
    """Return the seconds until a run's AUC first came within `PLATEAU` of its `final` value.

    A program that states its probabilities has none until it ends.
    """
    if truth is None or final is None:
        return None
    count = int(_LENGTHS_PER_DOUBLING * np.log2(record.steps + 1)) + 2
    lengths = np.unique(np.geomspace(1, max(record.steps, 1), count).round().astype(int))
    for stop in stops_at(record, burn_in, lengths.tolist()):
        if abs((metrics.auc(truth, stop.probabilities) or 0) - final) <= metrics.PLATEAU:
            break
    return stop.seconds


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
    sweep: dict[str, Any] = {"burnin_frac": burn_in}
    for name, chosen in ("true", truth), ("false", ~truth):
        stated = np.sort(probabilities[chosen & (probabilities > 0)])
        sweep[name] = (len(stated) - np.searchsorted(stated, THRESHOLDS, "right")).tolist()
    return sweep
