"""The baselines: estimators that give one graph without sampling, under Benchpress's keys."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from paralleldg.arrays import Array
from paralleldg.study.config.keys import AlgorithmKeys, Count, Fraction, Positive, Real
from paralleldg.study.modules.contract import Baseline


class GraphicalLasso(AlgorithmKeys):
    """The graphical lasso of scikit-learn."""

    alpha: Annotated[Real, Field(ge=0)] = Field(description="The penalty.")
    mode: Literal["cd", "lars"] = Field("cd", description="As in scikit-learn.")
    tol: Positive = Field(1e-4, description="As in scikit-learn.")
    enet_tol: Positive = Field(1e-4, description="As in scikit-learn.")
    max_iter: Count = Field(100, description="As in scikit-learn.")
    precmat_threshold: Annotated[Real, Field(ge=0)] = Field(
        0.0, description="The size of precision above which an edge is kept."
    )
    verbose: bool = Field(False, description="As in scikit-learn.")
    assume_centered: bool = Field(False, description="As in scikit-learn.")


def graphical_lasso(values: Array, precmat_threshold: float, **options: Any) -> Array:
    """Keep the pairs whose estimated precision exceeds the threshold in size."""
    from sklearn import covariance

    precision = covariance.GraphicalLasso(**options).fit(values).precision_
    return np.asarray(np.abs(precision).round(3) > precmat_threshold)


GRAPHICAL_LASSO = Baseline(
    name="sklearn_glasso",
    keys=GraphicalLasso,
    estimate=graphical_lasso,
    engine="scikit-learn",
    imports=("sklearn.covariance",),
)


class CorrelationThreshold(AlgorithmKeys):
    """A threshold on each pair's correlation, or on the p-value of its test."""

    thresh: Fraction = Field(description="The threshold.")
    method: Literal["corr", "pval"] = Field(
        "corr", description="Whether it applies to the correlation's size, or to its p-value."
    )


def thresholded_correlation(values: Array, method: str, thresh: float) -> Array:
    """Keep the pairs whose correlation is above the threshold, or whose p-value is below it."""
    from scipy.special import betainc

    correlations = np.corrcoef(values, rowvar=False)
    if method == "corr":
        return np.asarray(np.abs(correlations) > thresh)
    unexplained = (1 - correlations**2).clip(0, 1)
    return np.asarray(betainc((len(values) - 2) / 2, 0.5, unexplained) < thresh)


CORRELATION_THRESHOLD = Baseline(
    name="corr_thresh",
    keys=CorrelationThreshold,
    estimate=thresholded_correlation,
    imports=("scipy.special",),
)
