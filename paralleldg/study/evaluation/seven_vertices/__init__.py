"""The evaluation `seven_vertex_distributions`: the graphs that samplers visit without data."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from paralleldg.samplers.registry import revision_of
from paralleldg.study.config.keys import Count, Dimension, Keys, Real, Whole
from paralleldg.study.evaluation.contract import Evaluation, OneObject, Planner, imported_later
from paralleldg.study.jobs.requests import Request


class SevenVertices(Keys):
    """The distributions of graphs that the samplers give without data, as in the paper."""

    M: Count = Field(description="The number of steps.")
    rho: list[Real] = Field(description="The values of the bias against adding a vertex.")
    dim: Annotated[Dimension, Field(le=7)] = 7
    mcmc_seed: Whole = Field(0, description="The seed of the chains.")


def _following_its_samplers(request: Request, planner: Planner, where: str) -> Request:
    """Add the revisions of the samplers that this evaluation uses to its own revision.

    The evaluation runs its own chains, so a correction to one of those samplers must run it again.
    """
    revisions = sum(map(revision_of, ("gt13-s", "single-move", "parallel")))
    return replace(request, revision=request.revision + revisions)


DISTRIBUTIONS = Evaluation(
    name="seven_vertex_distributions",
    title="Sampling without data",
    form=OneObject(SevenVertices),
    evaluate=imported_later(f"{__name__}.frequencies", "seven_vertex_distributions"),
    tables=("distances.csv",),
    plan=_following_its_samplers,
)
