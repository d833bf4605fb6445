"""The list of evaluations, in the order of the report's sections."""

from typing import Any

from pydantic import Field, create_model

from paralleldg.study.config.keys import Keys
from paralleldg.study.evaluation import (
    benchmarks,
    calibration,
    estimates,
    inputs,
    posterior_error,
    seven_vertices,
    traces,
)

EVALUATIONS = {
    evaluation.name: evaluation
    for evaluation in (
        benchmarks.BENCHMARKS,
        posterior_error.POSTERIOR_ERROR,
        calibration.CALIBRATION,
        seven_vertices.DISTRIBUTIONS,
        traces.TRACES,
        traces.AUTOCORRELATIONS,
        estimates.HEATMAPS,
        estimates.GRAPH_PLOTS,
        estimates.GRAPH_ESTIMATION,
        inputs.TRUE_GRAPH_PLOTS,
        inputs.TRUE_GRAPH_STATISTICS,
        inputs.PAIRS_PLOTS,
    )
}


def evaluation_keys() -> type[Keys]:
    """Return the keys of a setup's `evaluation`: one for each evaluation, and all optional."""
    fields: dict[str, Any] = {
        name: (evaluation.form.annotation, Field(None, description=f"{evaluation.title}."))
        for name, evaluation in EVALUATIONS.items()
    }
    return create_model("Evaluations", __base__=Keys, **fields)
