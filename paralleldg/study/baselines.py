"""Estimators that are no samplers, under Benchpress's keys. Each gives one graph."""

import signal
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from paralleldg.arrays import Array, edges_of, no_edges
from paralleldg.chains.recorder import record_graph


def graphical_lasso(values: Array, precmat_threshold: float, **options: Any) -> Array:
    from sklearn.covariance import GraphicalLasso

    precision = GraphicalLasso(**options).fit(values).precision_
    return np.asarray(np.abs(precision).round(3) > precmat_threshold)


def thresholded_correlation(values: Array, method: str, thresh: float) -> Array:
    from scipy.special import betainc

    correlations = np.corrcoef(values, rowvar=False)
    if method == "corr":
        return np.asarray(np.abs(correlations) > thresh)
    unexplained = (1 - correlations**2).clip(0, 1)
    return np.asarray(betainc((len(values) - 2) / 2, 0.5, unexplained) < thresh)


_ESTIMATORS: dict[str, Any] = {
    "sklearn_glasso": graphical_lasso,
    "corr_thresh": thresholded_correlation,
}


def _time_is_up(*details: object) -> None:
    raise TimeoutError


def run_baseline(
    values: Array, record: Path, timeout: float | None, module: str, **keys: Any
) -> None:
    """A failure marks its row, as that of an external command does."""
    estimate, edges, footer = _ESTIMATORS[module], no_edges(), dict[str, Any](status="complete")
    __import__("sklearn.covariance" if module == "sklearn_glasso" else "scipy.special")  # untimed
    signal.signal(signal.SIGALRM, _time_is_up)
    signal.setitimer(signal.ITIMER_REAL, timeout or 0)
    began = time.perf_counter()
    try:
        edges = edges_of(estimate(values, **keys))
    except (TimeoutError, FloatingPointError, ValueError) as error:
        print(f"{module} failed: {error!r}", file=sys.stderr)
        failure = "timeout" if isinstance(error, TimeoutError) else "error"
        footer = {"status": "failed", "settings": {"failure": failure}}
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    footer["seconds"] = time.perf_counter() - began
    record_graph(record, values.shape[1], edges, footer)
