"""Accuracy of an estimate. `truth` and its estimates have one entry per pair of vertices."""

import numpy as np

from paralleldg.arrays import Array

Metrics = dict[str, float | None]


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def confusion(
    truth: Array, estimate: Array, in_pattern: int = 0, in_cpdag: int | None = 0
) -> Metrics:
    """Return Benchpress's columns, in its order.

    `in_pattern` and `in_cpdag` count the shared edges whose directions differ there; the second
    is None if the estimate has no CPDAG. In a pattern, each is half false and half missed.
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
    return _ratio(2 * int((truth & estimate).sum()), int(truth.sum() + estimate.sum()))


def ranking_accuracy(truth: Array, probabilities: Array) -> Metrics:
    """Return AUC (ties count half), average precision, and F1 at probability 0.5."""
    level = np.unique(-probabilities, return_inverse=True)[1]
    true = np.bincount(level, truth)
    false = np.bincount(level, ~truth)
    found = np.cumsum(true)
    raised = np.cumsum(true + false)
    return {
        "auc": _ratio(float(false @ (found - true / 2)), float(true.sum() * false.sum())),
        "average_precision": _ratio(float(true @ (found / raised)), float(true.sum())),
        "f1": f1_score(truth, probabilities > 0.5),
    }
