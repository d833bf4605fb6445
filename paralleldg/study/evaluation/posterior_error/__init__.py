"""The evaluation `posterior_error`: how far each chain is from the posterior that it samples.

A chain's target is that posterior. A reference is an accurate set of edge probabilities for one
target and data set, which the chains are compared with. This file adds to the plan the jobs that
find the references, unless the config names a reference of its own.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import Field

from paralleldg.errors import InputError
from paralleldg.formats.data import read_labels
from paralleldg.formats.matrices import read_probabilities
from paralleldg.samplers.registry import revision_of
from paralleldg.study.config.keys import Fraction, Ids, Keys, Real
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
from paralleldg.study.jobs.requests import Dataset, Request, Run

REFERENCE_REVISION = 0  # raise it when a correction changes how references are found
_MINUTES = 60  # to reserve for finding one: well above two runs to the cap


class PosteriorError(Keys):
    """A test of whether each algorithm samples its own posterior."""

    ids: Ids
    reference_tolerance: Annotated[Real, Field(ge=0.001, le=0.02)] = Field(
        0.005, description="The Monte Carlo error of a sampled reference."
    )
    same_target: dict[str, str] = Field(
        default_factory=dict,
        description="Maps an algorithm's id to its reference: another id, or files.",
    )
    file_error: Fraction = Field(
        0.0, description="The standard error of a reference that is no chain."
    )


def _target_of(spec: ChainSpec, dataset: Dataset) -> PosteriorSpec | None:
    """Return the posterior that a chain samples, if a reference can be found for it.

    The result is None unless the chain is from one of our samplers, and is exact for a target that
    pilot chains can check.
    """
    settings = spec.resolved(dataset.order)
    if settings is None or spec.as_table or not settings.exact or not settings.target.pilot_sampler:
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


def _with_references(request: Request, planner: Planner, where: str) -> Request:
    """Point each run to its reference. A run whose target is unknown gets none."""
    note_unused_burn_ins(request, planner)
    stated, tolerance = request.options["same_target"], request.options["reference_tolerance"]
    where = f"{where}.same_target"
    if odd := stated.keys() - {run.id for run in request.runs}:
        raise InputError(
            f"Config: {where} has the key '{min(odd)}', which is not one of the evaluation's ids. "
            "It must map the id of a method that is judged to that of its reference, or to a file."
        )
    runs, data_of_file = [], dict[str, str]()
    for run in request.runs:
        like, dataset = stated.get(run.id), run.dataset
        if like is None:
            target = _target_of(planner.jobs[run.chain_path].arguments["algorithm"], dataset)
            runs.append(_with_found(run, target, tolerance, planner))
        elif like.lower().endswith(".csv") and not planner.has_algorithm(like):
            path = _checked_file(like, dataset, where)
            if data_of_file.setdefault(path, dataset.data_path) != dataset.data_path:
                raise InputError(
                    f"Config: {where} gives the file {path} for several data sets, but each has "
                    "its own posterior. Put {data} in the file's name, or {seed} if the data sets "
                    "differ only in their seeds."
                )
            runs.append(replace(run, reference_path=path))
        else:
            runs.append(_with_other(run, like, tolerance, planner, where))
    return replace(request, runs=tuple(runs))


def _with_found(run: Run, target: PosteriorSpec | None, tolerance: float, planner: Planner) -> Run:
    """Point a run to the reference of its target, and add the job that finds that reference."""
    if target is None:
        return run
    revision = REFERENCE_REVISION + revision_of(target.sampler)
    path = f"{RESULTS}/references/{reference_name(target, run.dataset, tolerance, revision)}.json"
    arguments = {"data": Path(run.dataset.data_path), "target": target, "tolerance": tolerance}
    planner.jobs[path] = Job.sized(path, arguments, run.dataset.order, minutes=_MINUTES)
    return replace(run, reference_path=path)


def _with_other(run: Run, like: str, tolerance: float, planner: Planner, where: str) -> Run:
    """Point a run to the reference of the algorithm `like` or, if it has none, to its runs."""
    specs = planner.specs(like, run.dataset, where)
    target, *more = {_target_of(spec, run.dataset) for spec in specs}
    if target and not more:
        return _with_found(run, target, tolerance, planner)
    others = planner.runs(like, run.dataset)
    settings = specs[0].resolved(run.dataset.order)
    if (
        like == run.id
        or len({each.series for each in others}) > 1
        or (settings and not settings.exact)
    ):
        raise InputError(
            f"Config: {where} names '{like}', which must be an exact sampler or another program, "
            "be other than the method that is judged, and have one prior and one model."
        )
    return replace(run, reference_runs=others)


def _checked_file(pattern: str, dataset: Dataset, where: str) -> str:
    """Return the file of a data set's reference. {data} stands for the name of the data's file."""
    data = Path(dataset.data_path)
    path = pattern.replace("{seed}", str(dataset.seed)).replace("{data}", data.stem)
    if not Path(path).is_file():
        raise InputError(
            f"Config: {where} needs the file {path}, with the edge probabilities for the data in "
            f"{data}. To simulate those first, take the entry out and run with --until data."
        )
    if data.is_file():  # refuse a malformed file now, and not after the chains have run
        read_probabilities(path, read_labels(data))
    return path


POSTERIOR_ERROR = Evaluation(
    name="posterior_error",
    title="Error in the posterior",
    form=OneObject(PosteriorError),
    evaluate=imported_later(f"{__name__}.errors", "posterior_error"),
    tables=("summary.csv", "errors.csv", "bias_tests.csv", "biased_edges.csv"),
    plan=_with_references,
    findings=imported_later(f"{__name__}.findings", "findings"),
)
