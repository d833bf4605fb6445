"""The paper's supplement: how often each graph on seven vertices is visited without data."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns

from paralleldg.arrays import Array
from paralleldg.chains.driver import scratch_chain
from paralleldg.estimates.replay import graph_frequencies
from paralleldg.graphs.enumeration import decomposable_graphs, junction_tree_counts
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.report.style import new_figure
from paralleldg.samplers.registry import resolve
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.tables import write_table
from paralleldg.study.jobs.requests import Request

_X_LABEL = "Graphs, from most junction trees to fewest"


class _Experiment:
    """Cumulative frequencies of the graphs, in decreasing order of their number of trees."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        self._order = options["dim"]
        counts = junction_tree_counts(self._order)
        self._ranking = np.argsort(-counts, kind="stable")
        self.laws = {
            "uniform over junction trees": np.cumsum(counts[self._ranking]) / counts.sum(),
            "uniform over graphs": np.arange(1, len(counts) + 1) / len(counts),
        }
        self.rows: list[dict[str, Any]] = []

    def observe(self, law: str, sampler: str, **options: Any) -> Array:
        """Run a chain, and note its largest distance from the law."""
        settings = resolve(sampler, self._order, steps=self._options["M"], **options)
        model = GaussianModel.without_data(self._order)
        seed = self._options["mcmc_seed"]
        with scratch_chain(model, settings, seed) as record:
            shares = graph_frequencies(record, 0.0, decomposable_graphs(self._order).codes)
        observed = np.cumsum(shares[self._ranking])
        gap = np.abs(observed - self.laws[law]).max()
        self.rows.append(
            {"sampler": sampler, "prior": str(settings.prior), "law": law, "largest_gap": gap}
        )
        return observed


def _plot(axes: Any, cumulative: Array, **style: Any) -> None:
    shown = np.unique(np.linspace(0, len(cumulative) - 1, 3000).astype(int))
    axes.plot(shown + 1, cumulative[shown], **style)


def seven_vertex_distributions(request: Request, gallery: Gallery) -> None:
    experiment = _Experiment(request.options)
    dim = request.options["dim"]
    figure, panels = new_figure(1, 2, (5.2, 3.8), sharey=True)
    for axes, (law, expected), corrected in zip(
        panels, experiment.laws.items(), (False, True), strict=True
    ):
        _plot(axes, expected, color="0.6", lw=3, label="expected")
        observed = experiment.observe(law, "gt13-s", tree_correction=corrected)
        _plot(axes, observed, color="black", ls="--", label="observed, gt13-s")
        axes.set(title=law.capitalize(), xlabel=_X_LABEL, ylabel="Cumulative frequency")
        axes.legend()
    caption = (
        f"Decomposable graphs on {dim} vertices. The paper does not define its sampler restricted "
        "to reduced junction trees, so these panels use gt13-s, without (left) and with (right) "
        "the division by the number of junction trees."
    )
    gallery.add(figure, "reduced_trees.png", caption, featured=True)
    law = "uniform over graphs"
    biases = request.options["rho"]
    for sampler in ("single-move", "parallel"):
        figure, (axes,) = new_figure()
        _plot(axes, experiment.laws[law], color="0.6", lw=3, label=law)
        for rho, colour in zip(biases, sns.color_palette("viridis", len(biases)), strict=True):
            observed = experiment.observe(law, sampler, prior=f"jump-penalty:{rho}")
            _plot(
                axes, observed, color=colour, ls="--", label=f"\N{GREEK SMALL LETTER RHO} = {rho:g}"
            )
        axes.set(
            title=f"Add-bias, {sampler} sampler", xlabel=_X_LABEL, ylabel="Cumulative frequency"
        )
        axes.legend()
        caption = f"Decomposable graphs on {dim} vertices, as the {sampler} sampler visits them."
        gallery.add(figure, f"add_bias_{sampler}.png", caption, featured=True)
    write_table(request.path("distances.csv"), pd.DataFrame(experiment.rows))
