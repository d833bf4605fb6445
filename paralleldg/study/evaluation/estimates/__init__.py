"""The evaluations that draw estimated graphs and edge probabilities."""

from typing import Literal

from pydantic import Field

from paralleldg.study.config.keys import Ids, Keys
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

    ids: Ids
    convert_to: list[Literal["cpdag", "pattern", "skeleton"]] | None = Field(
        None, description="More forms of each estimate."
    )
    graphs: bool = Field(True, description="Draw each graph.")
    adjmats: bool = Field(True, description="Draw each adjacency matrix.")
    diffplots: bool = Field(False, description="Draw each matrix's differences from the truth.")
    csvs: bool = Field(True, description="Write each matrix as a CSV file.")
    graphvizcompare: bool = Field(False, description="Draw each graph beside the truth.")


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
