"""Every number that the tables need from one chain, for all its thresholds at once."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError
from paralleldg.evaluation.metrics import confusion, f1_score, ranking_accuracy
from paralleldg.evaluation.study import Estimator
from paralleldg.graphs.chordal import is_chordal
from paralleldg.io.matrices import read_graph
from paralleldg.posterior import replay
from paralleldg.posterior.mixing import effective_size
from paralleldg.posterior.record import Record

FORMAT_VERSION = 1
_ESS_DRAWS = 20_000
_HALVINGS = 10


def pair_flags(edges: Edges, order: int) -> Array:
    flags = np.zeros(replay.pair_count(order), bool)
    flags[replay.pair_index(edges[:, 0], edges[:, 1], order)] = True
    return flags


def estimator_of(record: Record) -> Callable[[Estimator], Array]:
    """Return a function from an estimator to its pairs, which replays the record sparingly."""
    probabilities = functools.cache(functools.partial(replay.pair_probabilities, record))
    best = functools.cache(lambda: pair_flags(replay.best_graph(record), record.order))
    return lambda how: best() if how.name == "map" else probabilities(how.burn_in) > how.threshold


def score_chain(
    record: Record, graph_path: str | None, estimators: Sequence[Estimator]
) -> dict[str, Any]:
    truth = None
    if graph_path:
        labels, edges = read_graph(graph_path)
        if len(labels) != record.order:
            raise InputError(
                f"The graph {graph_path} has {len(labels)} vertices, but the data have "
                f"{record.order} columns. Give files that match."
            )
        truth = pair_flags(edges, record.order)
    failed, estimate = record.footer.status == "failed", estimator_of(record)
    burn_ins = dict.fromkeys(estimator.burn_in for estimator in estimators)
    return {
        "format": FORMAT_VERSION,
        "status": record.footer.status,
        "seconds": None if failed else record.footer.seconds,
        "estimates": [
            _score_estimate(truth, None if failed else estimate(how), record.order)
            for how in estimators
        ],
        "chain": [
            {"burnin_frac": burn_in} | ({} if failed else _summarise(record, truth, burn_in))
            for burn_in in burn_ins
        ],
        "progress": [] if failed or truth is None else _progress(record, truth),
    }


def _score_estimate(truth: Array | None, estimate: Array | None, order: int) -> dict[str, Any]:
    scores: dict[str, Any] = {"n_nodes": order}
    if truth is not None:
        scores |= {
            "true_n_edges_skel": int(truth.sum()),
            "true_n_non_edges_skel": int((~truth).sum()),
        }
    if estimate is not None:
        decomposable = is_chordal(replay.edges_at(np.flatnonzero(estimate), order), order)
        scores["graph_type"] = "cpdag" if decomposable else "ug"
        if truth is not None:
            scores |= confusion(truth, estimate, decomposable)
            scores |= {"FPR_true": scores["FPR_pattern"], "F1_skel": f1_score(truth, estimate)}
    return scores


def _summarise(record: Record, truth: Array | None, burn_in: float) -> dict[str, Any]:
    probabilities, seconds = replay.pair_probabilities(record, burn_in), record.footer.seconds
    first, end = replay.kept_span(record, burn_in)
    trace = replay.trace(record, replay.spaced_steps(record, burn_in, min(_ESS_DRAWS, end - first)))
    proposals = record.footer.counters.get("proposals")
    summary: dict[str, Any] = {
        "steps": record.steps,
        "mean_edges": float(probabilities.sum()),
        "mean_score": float(trace.score.mean()) if record.steps else None,
        "acceptance_rate": record.rate("accepted", "proposals"),
        "graph_acceptance_rate": record.rate("graph_accepted", "graph_proposals"),
        "graph_change_rate": record.rate("changes", "steps"),
        "proposals_per_step": record.rate("proposals", "steps"),
        "seconds_per_1000_steps": 1000 * seconds / record.steps if record.steps else None,
        "seconds_per_1000_proposals": 1000 * seconds / proposals if proposals else None,
    }
    for name, draws in (("size", trace.size), ("score", trace.score)):
        size = summary[f"ess_{name}"] = effective_size(draws[None])
        summary[f"ess_{name}_per_second"] = size / seconds if size and seconds else None
    return summary if truth is None else summary | ranking_accuracy(truth, probabilities)


def seconds_at(record: Record, step: int) -> float:
    """Interpolate the time at which a step was reached."""
    marks = [*(record.footer.checkpoints or [(0, 0.0)]), (record.steps, record.footer.seconds)]
    return float(np.interp(step, [mark[0] for mark in marks], [mark[1] for mark in marks]))


def _progress(record: Record, truth: Array) -> list[dict[str, Any]]:
    """Score the chain as if it had ended at 1/2, 1/4, ... of its length, on its second half."""
    bounds = sorted({max(record.steps, 1) >> halvings for halvings in range(_HALVINGS + 1)})
    points = []
    for step, (pairs, share) in zip(bounds[1:], replay.occupancies(record, bounds), strict=True):
        probabilities = np.zeros(len(truth))
        probabilities[pairs] = share
        point = {"steps": step, "seconds": seconds_at(record, step)}
        points.append(point | ranking_accuracy(truth, probabilities))
    return points
