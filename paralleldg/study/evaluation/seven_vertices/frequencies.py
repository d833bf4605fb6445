"""Counts how often samplers without data visit each decomposable graph on up to seven vertices.

This repeats the experiment in the supplement of Elmasri's paper.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps

from paralleldg.arrays import Array
from paralleldg.chains.driver import scratch_chain
from paralleldg.estimates.replay import graph_frequencies
from paralleldg.graphs.enumeration import decomposable_graphs, junction_tree_counts
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.report.style import SeriesStyle, legend_below, new_figure
from paralleldg.samplers.registry import resolve
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.tables import write_table
from paralleldg.study.jobs.requests import Request

_X_LABEL = "Graphs, from most junction trees to fewest"
_EXPECTED = SeriesStyle("expected", "0.7", "-", "")
_OBSERVED = SeriesStyle("observed, by gt13-s", "black", "--", "")


class _Experiment:
    """Runs chains without data, and compares the graphs that they visit with a known law.

    Frequencies and laws are cumulative, over the graphs in decreasing order of their number of
    junction trees.

    Attributes:
        laws: The cumulative probabilities of each law, by its name.
        rows: A row of `distances.csv` for each chain that has been run.
    """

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
        """Run a chain, and return its cumulative frequencies.

        Their largest distance from the named `law` is added to `rows`. `options` are the sampler's.
        """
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


def _plot(axes: Any, cumulative: Array, style: SeriesStyle, **more: Any) -> None:
    """Draw a cumulative curve through at most 3,000 of its points."""
    shown = np.unique(np.linspace(0, len(cumulative) - 1, 3000).astype(int))
    axes.plot(shown + 1, cumulative[shown], **style.line(), **more)


def seven_vertex_distributions(request: Request, gallery: Gallery) -> None:
    """Run the chains of the evaluation `seven_vertex_distributions`, and write what they visit.

    One figure shows gt13-s without and with its correction for the number of junction trees. Two
    more show the single-move and parallel samplers, under each jump penalty `rho`. The table
    `distances.csv` has each chain's largest distance from its law.
    """
    experiment = _Experiment(request.options)
    dim = request.options["dim"]
    figure, panels = new_figure(1, 2, sharey=True)
    for axes, (law, expected), corrected in zip(
        panels, experiment.laws.items(), (False, True), strict=True
    ):
        _plot(axes, expected, _EXPECTED, lw=3)
        _plot(axes, experiment.observe(law, "gt13-s", tree_correction=corrected), _OBSERVED)
        axes.set(title=law.capitalize(), xlabel=_X_LABEL, ylabel="Cumulative frequency")
    legend_below(figure, [_EXPECTED, _OBSERVED])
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
        drawn = [_EXPECTED._replace(label="uniform")]
        _plot(axes, experiment.laws[law], drawn[0], lw=3)
        for place, rho in enumerate(biases):
            colour = colormaps["viridis"](0.85 * place / max(len(biases) - 1, 1))
            label = f"\N{GREEK SMALL LETTER RHO} = {rho:g}"
            drawn.append(SeriesStyle(label, colour, ("-", "--", ":")[place % 3], ""))
            _plot(axes, experiment.observe(law, sampler, prior=f"jump-penalty:{rho}"), drawn[-1])
        axes.set(
            title=f"Add-bias, {sampler} sampler", xlabel=_X_LABEL, ylabel="Cumulative frequency"
        )
        legend_below(figure, drawn)
        caption = f"Decomposable graphs on {dim} vertices, as the {sampler} sampler visits them."
        gallery.add(figure, f"add_bias_{sampler}.png", caption, featured=True)
    write_table(request.path("distances.csv"), pd.DataFrame(experiment.rows))
