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
from paralleldg.samplers.recording.occupancy import occupancies
from paralleldg.study.evaluation.scoring import metrics, patterns
from paralleldg.study.evaluation.scoring.metrics import confusion, ranking_accuracy
from paralleldg.study.jobs.probabilities import unpacked
from paralleldg.study.jobs.requests import Estimator

FORMAT_VERSION = 1
_ESS_DRAWS = 20_000
_HALVINGS = 10


def halved_lengths(steps: int) -> list[int]:
    """List the lengths at which a chain is judged: its own, half of that, and so on."""
    return [steps >> halvings for halvings in range(_HALVINGS + 1)]


def pair_flags(edges: Edges, order: int) -> Array:
    """Return a Boolean for each pair of vertices, which is true if the pair is one of the edges."""
    flags = np.zeros(pair_count(order), bool)
    flags[pairs_of(edges, order)] = True
    return flags


def probabilities_of(record: Record, burn_in: float) -> Array:
    """Return the edge probability of every pair, after dropping the share `burn_in` of the chain.

    If an external command wrote probabilities in place of a chain, they are returned as it stated
    them.
    """
    stated = record.footer.settings
    if "probabilities" in stated:
        return unpacked(stated, record.order)
    return replay.pair_probabilities(record, burn_in)


def estimator_of(record: Record) -> Callable[[Estimator], Array]:
    """Return a function that gives the graph an `Estimator` picks, as a Boolean for each pair.

    The function caches the best graph and each burn-in's probabilities, so that more thresholds
    cost no more replays of the record.
    """
    probabilities = functools.cache(functools.partial(probabilities_of, record))
    best = functools.cache(lambda: pair_flags(replay.best_graph(record), record.order))
    return lambda how: best() if how.name == "map" else probabilities(how.burn_in) > how.threshold


def score_chain(
    record: Record, graph: Array | None, estimators: Sequence[Estimator]
) -> dict[str, Any]:
    """Compute all the metrics of one chain, as the content of its file of scores.

    Args:
        record: The chain. If it failed, the result has no metrics of it.
        graph: The true adjacency matrix with its directions, or None if there is no true graph.
        estimators: The ways to turn the chain into one graph.

    Returns:
        Plain values for JSON. "estimates" has an entry for each estimator, "chain" has one for each
            distinct burn-in, and "progress" has the accuracy at several lengths of the chain.
    """
    truth = None if graph is None else pair_flags(edges_of(graph | graph.T), record.order)
    directions = _Directions(graph, record.footer.settings.get("arrows", []))
    failed = record.footer.status == "failed"
    estimate = estimator_of(record)
    burn_ins = dict.fromkeys(estimator.burn_in for estimator in estimators)
    return {
        "format": FORMAT_VERSION,
        "status": record.footer.status,
        "program": record.footer.settings.get("program"),
        "seconds": None if failed else record.footer.seconds,
        "estimates": [
            _score_estimate(truth, directions, None if failed else estimate(how), record.order)
            for how in estimators
        ],
        "chain": [
            {"burnin_frac": burn_in} | ({} if failed else _summarise(record, truth, burn_in))
            for burn_in in burn_ins
        ],
        "progress": [] if failed or truth is None else _progress(record, truth),
    }


class _Directions:
    """Compares the arrows of a directed true graph with those of an estimate, if it has any."""

    def __init__(self, graph: Array | None, arrows: list[list[int]]) -> None:
        self._arrows = edge_array(arrows)
        self._true = None
        if graph is not None and (graph != graph.T).any():
            self._true = patterns.pattern(graph), patterns.completed(graph)

    def compare(self, edges: Edges, order: int) -> tuple[str, int, int | None]:
        """Return the estimate's type, and its numbers of misdirected edges in pattern and CPDAG.

        The type is Benchpress's `graph_type`. No edge is misdirected unless the true graph has
        arrows. The last number is None if the estimate has no CPDAG. `patterns.py` defines the
        terms.
        """
        kind = "cpdag" if is_chordal(edges, order) else "ug"
        in_pattern = 0
        in_cpdag = 0
        if self._true:
            graph = adjacency_of(edges, order)
            graph[self._arrows[:, 1], self._arrows[:, 0]] = False
            kind = patterns.directed_type(graph) if (graph != graph.T).any() else kind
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


def _summarise(record: Record, truth: Array | None, burn_in: float) -> dict[str, Any]:
    """Return a chain's rates, speed and effective sample sizes, and its accuracy if truth is known.

    The edge probabilities, means and effective sizes drop the share `burn_in` of the chain. The
    rates and times cover the whole chain.
    """
    probabilities = probabilities_of(record, burn_in)
    first, end = replay.kept_span(record, burn_in)
    trace = replay.trace(record, replay.spaced_steps(record, burn_in, min(_ESS_DRAWS, end - first)))
    chain = metrics.Chain(
        record,
        probabilities,
        mean_score=float(trace.score.mean()) if record.steps else None,
        ess_size=effective_size(trace.size[None]),
        ess_score=effective_size(trace.score[None]),
    )
    summary = {name: measure(chain) for name, measure in metrics.OF_CHAIN.items()}
    return summary if truth is None else summary | ranking_accuracy(truth, probabilities)


def seconds_at(record: Record, step: int) -> float:
    """Return the seconds that a chain took to reach a step, interpolated between its checkpoints.

    Without checkpoints, the chain's time is spread evenly over its steps.
    """
    marks = [*(record.footer.checkpoints or [(0, 0.0)]), (record.steps, record.footer.seconds)]
    return float(np.interp(step, [mark[0] for mark in marks], [mark[1] for mark in marks]))


def _progress(record: Record, truth: Array) -> list[dict[str, Any]]:
    """Return a chain's accuracy had it stopped at ..., 1/4, 1/2 and all of its length.

    Each length is evaluated on its second half. Stated probabilities have no lengths, and give one
    point.
    """
    if "probabilities" in record.footer.settings:
        point = {"steps": 1, "seconds": record.footer.seconds}
        return [point | ranking_accuracy(truth, probabilities_of(record, 0.0))]
    bounds = sorted(set(halved_lengths(max(record.steps, 1))))
    points = []
    for step, (pairs, share) in zip(bounds[1:], occupancies(record, bounds), strict=True):
        probabilities = np.zeros(len(truth))
        probabilities[pairs] = share
        point = {"steps": step, "seconds": seconds_at(record, step)}
        points.append(point | ranking_accuracy(truth, probabilities))
    return points
