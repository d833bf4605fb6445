"""The metrics of a run. To add one, give it a line in one of the three tables at the end.

It then reaches the CSV files and the report, and studies score their stored chains again. `truth`
and its estimates have one entry per pair of vertices. A ratio whose denominator is zero is None.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.chains.record import Record

REVISION = 2  # raise it when a correction changes a metric, so that studies score chains again
PLATEAU = 0.01  # as in Vogels and others (2024), doi:10.1080/01621459.2024.2395504
Metrics = dict[str, float | None]


class Accuracy(NamedTuple):
    """A measure of how well edge probabilities match the true graph."""

    heading: str  # its name for a reader
    measure: Callable[[Array, Array], float | None]  # takes the truth and the probabilities
    of_failure: float = 0.0  # what a failed run counts as, so that failing flatters no method
    is_error: bool = False  # whether lower is better
    suits_one_graph: bool = False  # whether it is fair to a method that gives no probabilities
    is_headline: bool = False  # whether the report's first table and the figures show it


class Chain(NamedTuple):
    """What the statistics of a chain are computed from. All but `record` drop its burn-in."""

    record: Record
    probabilities: Array
    mean_score: float | None  # of the log score that the record stores for each graph
    ess_size: float | None  # the effective sample size of the number of edges
    ess_score: float | None
    seconds_to_plateau: float | None  # until its AUC first came within `PLATEAU` of its last value
    seconds_to_settle: float | None  # until it stayed there
    counted_steps: int | None  # None if the record's index may count something other than steps

    def per_second(self, amount: float | None) -> float | None:
        return _ratio(amount, self.record.footer.seconds) if amount else None

    def seconds_per_1000(self, count: int | None) -> float | None:
        return _ratio(1000 * self.record.footer.seconds, count or 0)


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def confusion(
    truth: Array, estimate: Array, in_pattern: int = 0, in_cpdag: int | None = 0
) -> Metrics:
    """Return the counts and rates of true and false edges, as Benchpress's columns in its order.

    The columns that end in "skel" ignore directions. `FPR_skel` and `FPRn_pattern` are false edges
    per true edge, whereas `FPR_pattern` divides by the true non-edges. SHD is the structural
    Hamming distance.

    Args:
        truth: Whether each pair is a true edge.
        estimate: Whether each pair is an estimated edge.
        in_pattern: The number of shared edges whose directions differ between the two graphs'
            patterns. Each counts as half false and half missed.
        in_cpdag: The same number for their CPDAGs, or None if the estimate has no CPDAG.
    """
    edges = int(truth.sum())
    non_edges = int((~truth).sum())
    hits = int((truth & estimate).sum())
    false = int((~truth & estimate).sum())
    missed = edges - hits
    half = in_pattern / 2
    return {
        "TP_pattern": hits - half,
        "FP_pattern": false + half,
        "FN_pattern": missed + half,
        "TPR_pattern": _ratio(hits - half, edges),
        "FPR_pattern": _ratio(false + half, non_edges),
        "FPRn_pattern": _ratio(false + half, edges),
        "SHD_pattern": false + missed + in_pattern,
        "SHD_cpdag": None if in_cpdag is None else false + missed + in_cpdag,
        "FPR_skel": _ratio(false, edges),
        "FNR_skel": _ratio(missed, edges),
        "TP_skel": hits,
        "FN_skel": missed,
        "FP_skel": false,
        "TN_skel": non_edges - false,
    }


def f1_score(truth: Array, estimate: Array) -> float | None:
    """Return F1, the harmonic mean of precision and recall, or None if both graphs are empty."""
    return _ratio(2 * int((truth & estimate).sum()), int(truth.sum() + estimate.sum()))


def counts_by_level(truth: Array, probabilities: Array) -> tuple[Array, Array]:
    """Count the true edges and the non-edges at each distinct probability, the highest first."""
    stated = np.flatnonzero(probabilities)  # most pairs of a large graph have none, so go last
    level = np.unique(-probabilities[stated], return_inverse=True)[1]
    true, false = np.bincount(level, truth[stated]), np.bincount(level, ~truth[stated])
    unstated_edges = np.count_nonzero(truth) - true.sum()
    unstated_others = len(truth) - len(stated) - unstated_edges
    return np.append(true, unstated_edges), np.append(false, unstated_others)


def auc(truth: Array, probabilities: Array) -> float | None:
    """Return the area under the ROC curve. A true edge that ties with a non-edge counts half."""
    true, false = counts_by_level(truth, probabilities)
    return _ratio(float(false @ (np.cumsum(true) - true / 2)), float(true.sum() * false.sum()))


def average_precision(truth: Array, probabilities: Array) -> float | None:
    """Return the mean, over the true edges, of the precision among the pairs at least as likely."""
    true, false = counts_by_level(truth, probabilities)
    return _ratio(float(true @ (np.cumsum(true) / np.cumsum(true + false))), float(true.sum()))


def brier_score(truth: Array, probabilities: Array) -> float:
    """Return the mean squared difference between the probabilities and the truth."""
    return float(np.mean((probabilities - truth) ** 2))


def _mean_among(chosen: Array, probabilities: Array) -> float | None:
    return _ratio(float(probabilities.sum(where=chosen)), int(chosen.sum()))


def ranking_accuracy(truth: Array, probabilities: Array, is_one_graph: bool = False) -> Metrics:
    """Return every measure in `ACCURACY`. One graph ranks no pairs, so most are None for it."""
    return {
        name: each.measure(truth, probabilities)
        if each.suits_one_graph or not is_one_graph
        else None
        for name, each in ACCURACY.items()
    }


def signature() -> tuple[object, ...]:
    """Return what a file of scores depends on here: the revision, and the metrics' names."""
    return REVISION, *ACCURACY, *OF_CHAIN, *OF_GRAPH


# Of edge probabilities. Each is a column of chains.csv, ranking.csv and accuracy_vs_seconds.csv.
ACCURACY = {
    "auc": Accuracy("AUC", auc, of_failure=0.5, is_headline=True),
    "average_precision": Accuracy("Average precision", average_precision, is_headline=True),
    "f1": Accuracy(
        "F1",
        lambda truth, probabilities: f1_score(truth, probabilities > 0.5),
        suits_one_graph=True,
        is_headline=True,
    ),
    "brier": Accuracy("Brier score", brier_score, of_failure=1.0, is_error=True),
    "pr_plus": Accuracy("Pr+", _mean_among),
    "pr_minus": Accuracy(
        "Pr-",
        lambda truth, probabilities: _mean_among(~truth, probabilities),
        of_failure=1.0,
        is_error=True,
    ),
}
# Of a chain, whatever the truth. Each is a column of chains.csv.
OF_CHAIN: dict[str, Callable[[Chain], float | None]] = {
    "acceptance_rate": lambda chain: chain.record.rate("accepted", "proposals"),
    "graph_acceptance_rate": lambda chain: chain.record.rate("graph_accepted", "graph_proposals"),
    "graph_change_rate": lambda chain: (
        chain.record.rate("changes", "steps") if chain.counted_steps else None
    ),
    "proposals_per_step": lambda chain: chain.record.rate("proposals", "steps"),
    "steps": lambda chain: chain.counted_steps,
    "mean_edges": lambda chain: float(chain.probabilities.sum()),
    "mean_score": lambda chain: chain.mean_score,
    "ess_size": lambda chain: chain.ess_size,
    "ess_score": lambda chain: chain.ess_score,
    "ess_size_per_second": lambda chain: chain.per_second(chain.ess_size),
    "ess_score_per_second": lambda chain: chain.per_second(chain.ess_score),
    "seconds_per_1000_steps": lambda chain: chain.seconds_per_1000(chain.counted_steps),
    "seconds_per_1000_proposals": lambda chain: chain.seconds_per_1000(
        chain.record.footer.counters.get("proposals")
    ),
    "seconds_to_plateau": lambda chain: chain.seconds_to_plateau,
    "seconds_to_settle": lambda chain: chain.seconds_to_settle,
}
# Of one estimated graph. Each is a column of joint_benchmarks.csv, after those of `confusion`.
OF_GRAPH: dict[str, Callable[[Array, Array], float | None]] = {
    "FPR_true": lambda truth, estimate: confusion(truth, estimate)["FPR_pattern"],
    "F1_skel": f1_score,
}
