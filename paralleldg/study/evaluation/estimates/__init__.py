"""The evaluations that draw estimated graphs and edge probabilities."""

from typing import Literal

from paralleldg.study.config.keys import Keys
from paralleldg.study.evaluation.contract import (
    ChainEntry,
    Evaluation,
    ListOfIds,
    ObjectPerId,
    OneObject,
    imported_later,
)


class GraphEstimation(Keys):
    """The algorithms whose estimated graphs are to be saved, and in which forms."""

    ids: list[str]
    convert_to: list[Literal["cpdag", "pattern", "skeleton"]] | None = None
    graphs: bool = True
    adjmats: bool = True
    diffplots: bool = False
    csvs: bool = True
    graphvizcompare: bool = False


HEATMAPS = Evaluation(
    name="mcmc_heatmaps",
    title="Edge probabilities",
    form=ObjectPerId(ChainEntry),
    evaluate=imported_later(f"{__name__}.figures", "mcmc_heatmaps"),
)
GRAPH_PLOTS = Evaluation(
    name="graph_plots",
    title="Estimated graphs",
    form=ListOfIds(),
    evaluate=imported_later(f"{__name__}.figures", "graph_plots"),
)
GRAPH_ESTIMATION = Evaluation(
    name="graph_estimation",
    title="Estimated graphs, by data set",
    form=OneObject(GraphEstimation),
    evaluate=imported_later(f"{__name__}.figures", "graph_estimation"),
)
