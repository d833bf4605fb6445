"""Measures the accuracy of an estimated graph, or of edge probabilities, against the truth.

`truth` and its estimates have one entry per pair of vertices. A ratio whose denominator is zero is
None.
"""

import numpy as np

from paralleldg.arrays import Array

Metrics = dict[str, float | None]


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


def ranking_accuracy(truth: Array, probabilities: Array) -> Metrics:
    """Return the AUC and average precision of edge probabilities, and F1 at the threshold 0.5.

    In the AUC, a true edge that ties with a non-edge counts half.
    """
    # Pairs of equal probability share a level, and level 0 is the most probable.
    level = np.unique(-probabilities, return_inverse=True)[1]
    true = np.bincount(level, truth)
    false = np.bincount(level, ~truth)
    true_so_far = np.cumsum(true)
    pairs_so_far = np.cumsum(true + false)
    return {
        "auc": _ratio(float(false @ (true_so_far - true / 2)), float(true.sum() * false.sum())),
        "average_precision": _ratio(float(true @ (true_so_far / pairs_so_far)), float(true.sum())),
        "f1": f1_score(truth, probabilities > 0.5),
    }
