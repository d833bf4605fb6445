"""The evaluation `posterior_error`: how far each chain is from the posterior that it samples.

A chain's target is that posterior. A reference is an accurate set of edge probabilities for one
target and data set, which the chains are compared with. This file adds to the plan the jobs that
find the references.
"""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from paralleldg.errors import InputError
from paralleldg.samplers.registry import revision_of
from paralleldg.study.config.keys import Keys, Real
from paralleldg.study.evaluation.contract import (
    Evaluation,
    OneObject,
    Planner,
    imported_later,
    note_unused_burn_ins,
)
from paralleldg.study.jobs.chains import ChainSpec, PosteriorSpec
from paralleldg.study.jobs.job import Job
from paralleldg.study.jobs.names import reference_name
from paralleldg.study.jobs.paths import RESULTS
from paralleldg.study.jobs.requests import Dataset, Request

REFERENCE_REVISION = 0  # raise it when a correction changes how references are found
_MINUTES = 60  # to reserve for finding one: well above two runs to the cap


class PosteriorError(Keys):
    """The algorithms to judge. `same_target` maps another program's id to one of ours."""

    ids: list[str]
    reference_tolerance: Annotated[Real, Field(ge=0.001, le=0.02)] = 0.005
    same_target: dict[str, str] = Field(default_factory=dict)


def _target_of(spec: ChainSpec, dataset: Dataset) -> PosteriorSpec | None:
    """Return the posterior that a chain samples, if a reference can be found for it.

    The result is None unless the chain is from one of our samplers, and is exact for a target that
    pilot chains can check.
    """
    settings = spec.resolved(dataset.order)
    if settings is None or not settings.exact or not settings.target.pilot_sampler:
        return None
    delta, pseudo_obs = (spec.model.get(key, 1.0) for key in ("delta", "pseudo_obs"))
    model = spec.datatype or dataset.datatype, spec.mean, spec.is_raw, delta, pseudo_obs
    return PosteriorSpec(
        str(settings.prior),
        settings.max_clique,
        *model,
        settings.target.pilot_sampler,
        dict(settings.target.pilot_options),
    )


def _stated_target(like: str, dataset: Dataset, planner: Planner, where: str) -> PosteriorSpec:
    """Return the target of our algorithm `like`, which `same_target` says another program shares.

    Raise `InputError` unless all the points of that algorithm's grid have one known target.
    """
    target, *others = {_target_of(spec, dataset) for spec in planner.specs(like, dataset, where)}
    if others or target is None:
        raise InputError(
            f"Config: {where} names '{like}', which must be an exact sampler with a prior on "
            "graphs, and have one prior and one model."
        )
    return target


def _with_references(request: Request, planner: Planner, where: str) -> Request:
    """Add to the plan one reference for each data set and target, and point each run to its own.

    A run whose target is unknown gets no reference.
    """
    note_unused_burn_ins(request, planner)
    stated, tolerance = request.options["same_target"], request.options["reference_tolerance"]
    where = f"{where}.same_target"
    if odd := stated.keys() - {run.id for run in request.runs if run.ran_in}:
        raise InputError(
            f"Config: {where} has the key '{min(odd)}', which is not one of the evaluation's "
            "external ids. It must map each external program's id to the id of one of our samplers."
        )
    runs = []
    for run in request.runs:
        dataset = run.dataset
        chain = planner.jobs[run.chain_path].arguments
        path = None
        target = _target_of(chain["algorithm"], dataset)
        if like := stated.get(run.id):
            target = _stated_target(like, dataset, planner, where)
        if target:
            revision = REFERENCE_REVISION + revision_of(target.sampler)
            name = reference_name(target, dataset, tolerance, revision)
            path = f"{RESULTS}/references/{name}.json"
            arguments = {"data": chain["data"], "target": target, "tolerance": tolerance}
            planner.jobs[path] = Job.sized(path, arguments, dataset.order, minutes=_MINUTES)
        runs.append(replace(run, reference_path=path))
    return replace(request, runs=tuple(runs))


POSTERIOR_ERROR = Evaluation(
    name="posterior_error",
    title="Error in the posterior",
    form=OneObject(PosteriorError),
    evaluate=imported_later(f"{__name__}.errors", "posterior_error"),
    tables=("summary.csv", "errors.csv"),
    plan=_with_references,
    findings=imported_later(f"{__name__}.findings", "findings"),
)
