"""Planning for the modules that judge edge probabilities: their runs, and their references."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from paralleldg.errors import InputError
from paralleldg.study.algorithms import ChainSpec
from paralleldg.study.evaluation.requests import Dataset, Run
from paralleldg.study.jobs import RESULTS, ChainJob, Job, ReferenceJob
from paralleldg.study.names import reference_name
from paralleldg.study.targets import stated_target, target_of


def judged_runs(module: str, runs: tuple[Run, ...], notes: dict[str, None]) -> tuple[Run, ...]:
    """Return the runs whose probabilities the module can judge, and note what it leaves out."""
    for run in runs:
        if any(point.estimator.burn_in != run.burn_in for point in run.estimates):
            notes[f"{module} uses only the burnin_frac {run.burn_in:g} of '{run.id}'."] = None
    kept = tuple(run for run in runs if run.dataset.graph_path or module != "calibration")
    if len(kept) < len(runs):
        notes["calibration leaves out the data that have no true graph."] = None
    return kept


def with_references(
    runs: tuple[Run, ...],
    options: dict[str, Any],
    jobs: dict[str, Job],
    specs_of: Callable[[str, Dataset], list[ChainSpec]],
    where: str,
) -> tuple[Run, ...]:
    """Add to `jobs` one reference for each data set and target. `specs_of` takes an id."""
    stated, tolerance = options["same_target"], options["reference_tolerance"]
    if odd := stated.keys() - {run.id for run in runs if run.module == "external"}:
        raise InputError(
            f"Config: {where} has the key '{min(odd)}', which is no external command among the "
            "module's ids. Its keys are external ids, and its values ours."
        )
    found = []
    for run in runs:
        dataset, job = run.dataset, jobs[run.chain_path]
        assert isinstance(job, ChainJob)
        target = target_of(job.spec, dataset)
        if like := stated.get(run.id):
            target = stated_target(dataset, like, specs_of(like, dataset), where)
        if target:
            path = f"{RESULTS}/references/{reference_name(target, dataset, tolerance)}.json"
            jobs[path] = ReferenceJob(path, job.inputs, job.order, target, tolerance)
        found.append(replace(run, reference_path=path if target else None))
    return tuple(found)
