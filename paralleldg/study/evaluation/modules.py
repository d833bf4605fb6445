"""The evaluation modules, in the order of the report. Each is imported when it runs."""

import importlib
from pathlib import Path
from typing import NamedTuple

from paralleldg.study.evaluation.requests import Request


class Module(NamedTuple):
    source: str  # the file that has a function of the module's name
    title: str


MODULES = {
    "benchmarks": Module("benchmarks", "Accuracy, acceptance and time"),
    "posterior_error": Module("posterior_error", "Error in the posterior"),
    "calibration": Module("calibration", "Calibration"),
    "seven_vertex_distributions": Module("seven_vertices", "Sampling without data"),
    "mcmc_traj_plots": Module("traces", "Traces"),
    "mcmc_autocorr_plots": Module("traces", "Autocorrelation"),
    "mcmc_heatmaps": Module("estimates", "Edge probabilities"),
    "graph_plots": Module("estimates", "Estimated graphs"),
    "graph_estimation": Module("estimates", "Estimated graphs, by data set"),
    "graph_true_plots": Module("true_graphs", "True graphs"),
    "graph_true_stats": Module("true_graphs", "Properties of the true graphs"),
    "ggally_ggpairs": Module("true_graphs", "Data"),
}


def evaluate(request: Request) -> None:
    from paralleldg.report.style import theme
    from paralleldg.study.evaluation.gallery import Gallery

    source = importlib.import_module(
        f"paralleldg.study.evaluation.{MODULES[request.module].source}"
    )
    gallery = Gallery(request)
    with theme():
        getattr(source, request.module)(request, gallery)
    gallery.close()
    Path(request.path(f"{request.module}.done")).touch()
