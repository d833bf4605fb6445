"""The evaluation `posterior_error`: how far each chain is from the posterior that it samples.

This file plans the references, which are the edge probabilities that chains are judged by.
"""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from paralleldg.errors import InputError
from paralleldg.samplers.registry import DEFAULT_SAMPLER, revision_of
from paralleldg.samplers.targets import DECOMPOSABLE_GRAPHS
from paralleldg.study.config.keys import Keys, Real
from paralleldg.study.evaluation.contract import (
    Evaluation,
    OneObject,
    Planner,
    imported_later,
    note_unused_burn_ins,
)
from paralleldg.study.jobs.chains import ChainSpec, PosteriorSpec
from paralleldg.study.jobs.kinds import ChainJob, ReferenceJob
from paralleldg.study.jobs.names import reference_name
from paralleldg.study.jobs.paths import RESULTS
from paralleldg.study.jobs.requests import Dataset, Request

REFERENCE_REVISION = 0  # raise it when a correction changes how references are found


class PosteriorError(Keys):
    """The algorithms to judge. `same_target` maps another program's id to one of ours."""

    ids: list[str]
    reference_tolerance: Annotated[Real, Field(ge=0.001, le=0.02)] = 0.005
    same_target: dict[str, str] = Field(default_factory=dict)


def _target_of(spec: ChainSpec, dataset: Dataset) -> PosteriorSpec | None:
    """Return a chain's target, or None unless it is exact for a prior on decomposable graphs."""
    settings = spec.resolved(dataset.order)
    if settings is None or not settings.exact or settings.target != DECOMPOSABLE_GRAPHS:
        return None
    delta, pseudo_obs = (spec.model.get(key, 1.0) for key in ("delta", "pseudo_obs"))
    model = spec.datatype or dataset.datatype, spec.mean, spec.is_raw, delta, pseudo_obs
    return PosteriorSpec(str(settings.prior), settings.max_clique, *model)


def _stated_target(like: str, dataset: Dataset, planner: Planner, where: str) -> PosteriorSpec:
    """Return the target of the id `like`, which the config says that another program has."""
    target, *others = {_target_of(spec, dataset) for spec in planner.specs(like, dataset, where)}
    if others or target is None:
        raise InputError(
            f"Config: {where} names '{like}', which must be an exact sampler on decomposable "
            "graphs, with one prior and one model."
        )
    return target


def _with_references(request: Request, planner: Planner, where: str) -> Request:
    """Add to the plan one reference for each data set and target, and give each run its own."""
    note_unused_burn_ins(request, planner)
    stated, tolerance = request.options["same_target"], request.options["reference_tolerance"]
    where = f"{where}.same_target"
    revision = REFERENCE_REVISION + revision_of(DEFAULT_SAMPLER)
    if odd := stated.keys() - {run.id for run in request.runs if run.ran_in}:
        raise InputError(
            f"Config: {where} has the key '{min(odd)}', which is no external command among the "
            "module's ids. Its keys are external ids, and its values ours."
        )
    runs = []
    for run in request.runs:
        dataset = run.dataset
        job = planner.jobs[run.chain_path]
        path = None
        assert isinstance(job, ChainJob)
        target = _target_of(job.spec, dataset)
        if like := stated.get(run.id):
            target = _stated_target(like, dataset, planner, where)
        if target:
            name = reference_name(target, dataset, tolerance, revision)
            path = f"{RESULTS}/references/{name}.json"
            planner.jobs[path] = ReferenceJob(path, job.inputs, job.order, target, tolerance)
        runs.append(replace(run, reference_path=path))
    return replace(request, runs=tuple(runs))


POSTERIOR_ERROR = Evaluation(
    name="posterior_error",
    title="Error in the posterior",
    form=OneObject(PosteriorError),
    evaluate=imported_later(f"{__name__}.errors", "posterior_error"),
    tables=("summary.csv",),
    plan=_with_references,
)
