"""Plans the runs of an algorithm on a data set, and the jobs that sample and score them."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from paralleldg.errors import InputError, suggest
from paralleldg.formats.data import read_data
from paralleldg.study.benchpress.choice import Resources
from paralleldg.study.benchpress.folders import ALGORITHM_KIND
from paralleldg.study.benchpress.module import BenchpressAlgorithm
from paralleldg.study.benchpress.schemas import Incomplete
from paralleldg.study.config.grids import Point, benchpress_name, variant_name
from paralleldg.study.config.keys import ESTIMATOR_KEYS, AlgorithmKeys
from paralleldg.study.config.schema import Config
from paralleldg.study.evaluation.scoring import metrics
from paralleldg.study.jobs.chains import TABLE, ChainSpec
from paralleldg.study.jobs.job import Job
from paralleldg.study.jobs.names import chain_name, scores_name
from paralleldg.study.jobs.paths import RESULTS
from paralleldg.study.jobs.requests import Dataset, Estimate, Estimator, Run
from paralleldg.study.model import uncentred_columns, uncentred_warning
from paralleldg.study.plan.simulations import Simulations

CONSTRAINTS = Path("resources/constraints")


class Runs:
    """Finds the runs of the config's algorithms, and adds their jobs to `jobs`."""

    def __init__(
        self,
        config: Config,
        simulations: Simulations,
        jobs: dict[str, Job],
        note: Callable[[str], None],
    ) -> None:
        self.algorithms = Resources(config, ALGORITHM_KIND)
        self._simulations = simulations
        self._jobs = jobs
        self._note = note
        self._places: dict[str, int] = {}
        self.chains = functools.cache(self._chains)
        self._uncentred = functools.cache(_uncentred_columns)

    def _chains(self, name: str) -> list[list[Point]]:
        """Group the points of an id's grid by the chain that they share."""
        chains = defaultdict(list)
        for point in self.algorithms.chosen(name).points:
            chains[repr(point.keys.model_dump(exclude=set(ESTIMATOR_KEYS)))].append(point)
        return list(chains.values())

    def of(self, name: str, dataset: Dataset) -> Iterator[Run]:
        """Yield a run for each chain of an id. Its estimators and thresholds share that chain."""
        module, _, warnings = self.algorithms.chosen(name)
        for warning in warnings:
            self._note(warning)
        for points in self.chains(name):
            first = points[0]
            spec = self.spec(first, dataset)
            chain = self._add_chain(first, spec, dataset)
            estimates = tuple(map(_estimate, points))
            settings = spec.resolved(dataset.order)
            command, unresolved = spec.command, (spec.as_table or {}).get("sampler", name)
            yield Run(
                id=name,
                module=first.module,
                sampler=settings.sampler.name if settings else unresolved,
                engine=spec.engine,
                series=variant_name(first, without=(*ESTIMATOR_KEYS, "mcmc_seed")),
                mcmc_seed=spec.seed,
                settings=benchpress_name(first, without=("id", *ESTIMATOR_KEYS)),
                dataset=dataset,
                chain_path=chain,
                scores_path=self._add_scores(chain, dataset, estimates, spec.counts_steps),
                estimates=estimates,
                prior=_prior_label(first.keys, spec, dataset.order),
                ran_in=command.ran_in if command else None,
                writes_trajectory=bool(command and command.output == "trajectory"),
                place=0 if settings else self._places.setdefault(name, len(self._places)),
                counts_steps=spec.counts_steps,
                budget=spec.timeout if spec.is_budget else None,
                is_directed=isinstance(module, BenchpressAlgorithm) and module.folder.gives_arrows,
            )

    def spec(self, point: Point, dataset: Dataset) -> ChainSpec:
        """Describe the chain of one point on a data set, and check that the two suit each other."""
        module = self.algorithms.chosen(point.keys.id).module
        context = self._simulations.context(dataset.order, dataset.seed)._replace(
            datatype=dataset.datatype
        )
        try:
            spec: ChainSpec = module.planned(point.keys, context)
        except InputError as error:
            raise InputError(f"Config: {point.where}: {error}") from None
        if spec.datatype and dataset.datatype not in (spec.datatype, None, TABLE):
            raise InputError(_wrong_datatype(point, spec.datatype, dataset))
        if dataset.datatype is None and spec.settings and spec.is_raw:
            # Simulated data have mean zero, but a user's file may not.
            columns = self._uncentred(dataset.data_path, spec.datatype)
            spec = module.planned(
                point.keys, context._replace(is_continuous_file=columns is not None)
            )
            if columns and spec.mean == "zero":
                key = "centre" if hasattr(point.keys, "centre") else "unknown_mean"
                remedy = f'Add "{key}": true to {point.where}.'
                self._note(uncentred_warning(dataset.data_path, columns, remedy))
        is_raw = spec.settings and spec.is_raw and spec.datatype != "discrete"
        if dataset.datatype == TABLE and is_raw and spec.mean == "zero":
            self._note(
                f"{point.where} assumes normal columns with mean zero, which the data of "
                f"'{dataset.title}' need not have. That makes false edges. Leave out its datatype."
            )
        return spec

    def _add_chain(
        self, point: Point, spec: ChainSpec, dataset: Dataset, before: tuple[str, ...] = ()
    ) -> str:
        """Add the job that runs an algorithm on a data set, and return the file that it writes.

        `before` has the ids of the algorithms that wait for this one's result.
        """
        arguments: dict[str, Any] = {}
        roles = spec.command.module.places if spec.command and spec.command.module else {}
        if "constraints" in roles:
            arguments["constraints"] = self._add_constraints(point, spec, dataset)
        if "input" in roles:
            arguments |= self._add_input(point, dataset, (*before, point.keys.id))
        name = chain_name(spec, dataset, list(map(str, arguments.values())))
        path = f"{RESULTS}/{'external' if spec.command else 'chains'}/{name}.pdg"
        command = spec.command and self._simulations.located(spec.command)
        spec = replace(spec, datatype=spec.datatype or dataset.datatype, command=command)
        arguments |= {"data": Path(dataset.data_path), "algorithm": spec}
        job = Job.sized(path, arguments, dataset.order, *_needs(spec, dataset.order))
        megabytes, minutes = point.keys.mem_mb or job.megabytes, point.keys.runtime or job.minutes
        if 60 * minutes < (spec.longest_seconds or 0):
            raise InputError(
                f"Config: {point.where}.runtime is {minutes} minutes, but a run may last for "
                f"{spec.longest_seconds:g} s before it is stopped. Raise it, or leave it out."
            )
        if shared := self._jobs.get(path):  # with another id, which may ask for more
            megabytes, minutes = max(megabytes, shared.megabytes), max(minutes, shared.minutes)
        self._jobs[path] = replace(job, megabytes=megabytes, minutes=minutes)
        return path

    def _add_constraints(self, point: Point, spec: ChainSpec, dataset: Dataset) -> Path:
        """Add the job that rewrites a module's `edgeConstraints` for it, and return that file."""
        name = str(point.values["edgeConstraints"])
        if (file := self._simulations.find(CONSTRAINTS / name)) is None:
            where = f"{point.where}.edgeConstraints"
            raise Incomplete(f"Config: {where} is '{name}', which is no file in {CONSTRAINTS}.")
        context = self._simulations.context(dataset.order, dataset.seed)
        try:
            command = self.algorithms.chosen(point.keys.id).module.converter(
                point.keys, context, spec.command
            )
        except InputError as error:
            raise InputError(f"Config: {point.where}: {error}") from None
        files: dict[str, str | None] = {"data": dataset.data_path, "constraints": str(file)}
        expected = {"stage": "constraints", "order": dataset.order}
        return Path(self._simulations.generated("constraints", command, files, 0, expected, "dat"))

    def _add_input(self, point: Point, dataset: Dataset, before: tuple[str, ...]) -> dict[str, Any]:
        """Add the run that a module's `input_algorithm_id` names. Return the arguments for it."""
        name = str(point.values["input_algorithm_id"])
        where = f"Config: {point.where}.input_algorithm_id is '{name}', which"
        if name not in self.algorithms:
            raise InputError(
                f"{where} is not the id of any algorithm. {suggest(name, self.algorithms.ids)}"
            )
        source, *others = self.algorithms.chosen(name).points
        if others or name in before:
            raise InputError(f"{where} must have no list of values, and must not need this one.")
        spec = self.spec(source, dataset)
        if spec.command and spec.command.module and spec.command.output == "adjmat":
            # Its file is passed on as it is, since it need not be a graph: mice's holds data.
            spec = replace(spec, command=replace(spec.command, output="file"))
        path = self._add_chain(source, spec, dataset, before)
        return {"input": Path(path), "input_estimator": _estimate(source).estimator}

    def _add_scores(
        self, chain: str, dataset: Dataset, estimates: tuple[Estimate, ...], counts_steps: bool
    ) -> str:
        """Add the job that computes a chain's metrics, and return the file that it writes."""
        estimators = [estimate.estimator for estimate in estimates]
        name = scores_name(Path(chain).stem, dataset, estimators, metrics.signature())
        path = f"{RESULTS}/scores/{name}.json"
        arguments = {
            "chain": Path(chain),
            "graph": dataset.graph_path and Path(dataset.graph_path),
            "vertices": list(dataset.graph_columns),
            "estimators": estimators,
            "counts_steps": counts_steps,
            "moral": dataset.is_moral,
        }
        self._jobs[path] = Job.sized(path, arguments, dataset.order)
        return path


def _needs(spec: ChainSpec, order: int) -> tuple[int, int]:
    """Return the megabytes and the minutes to reserve for an algorithm, beyond those of any job.

    The time comes from the time limit, else from our sampler's speed, and is otherwise a day.
    """
    megabytes, seconds = 0, 24 * 3600.0
    if settings := spec.resolved(order):
        needs = settings.sampler.needs(order, settings.options)
        megabytes = needs.megabytes
        if spec.engine == "paralleldg" and not spec.as_table:
            seconds = settings.steps * needs.seconds_per_step
    return megabytes, math.ceil((spec.longest_seconds or seconds) / 60)


def _wrong_datatype(point: Point, datatype: str, dataset: Dataset) -> str:
    """Return the message for an algorithm that takes `datatype`, but is given the other kind."""
    data = f"the data of '{dataset.title}' are {dataset.datatype}"
    if "datatype" in point.values:
        return (
            f"Config: {point.where}.datatype is '{datatype}', but {data}. Change it, or leave "
            "it out."
        )
    return (
        f"Config: {point.where}: {point.module} takes only {datatype} data, but {data}. Take "
        f"'{point.keys.id}' out of this setup's evaluations."
    )


def _uncentred_columns(path: str, datatype: str | None) -> list[str] | None:
    """Name the columns whose mean is far from zero, or return None for discrete data."""
    try:
        table = read_data(path, datatype)
    except InputError as error:
        remedy = 'To read it as a table of your own, give our sampler the key "model": "auto".'
        raise InputError(f"{path}: {error} {remedy}") from None
    return uncentred_columns(table) if table.kind == "gaussian" else None


def _prior_label(keys: AlgorithmKeys, spec: ChainSpec, order: int) -> str:
    """Describe a run's graph prior in words. Another program's is its key `prior_label`."""
    settings = spec.resolved(order)
    if settings is None and spec.as_table:
        return str(spec.as_table.get("prior", "the sampler's own"))
    if settings is None:
        return getattr(keys, "prior_label", None) or "not stated"
    cap = f", cliques of at most {settings.max_clique}" if settings.max_clique < order else ""
    return f"{settings.prior} on {settings.target.space}{cap}"


def _estimate(point: Point) -> Estimate:
    """Describe the estimate that one point of an algorithm's grid asks for.

    Its ROC curve follows the first varied key other than `mcmc_seed`. If there is none, the curve
    follows the first key other than `id`.
    """
    varied = [key for key in point.varied if key != "mcmc_seed"]
    curve_param = (varied or [key for key in point.values if key != "id"] or ["id"])[0]
    estimator = Estimator(point.keys.mcmc_estimator, point.keys.threshold, point.keys.burnin_frac)
    return Estimate(
        estimator, point.values, curve_param, variant_name(point, (curve_param, "mcmc_seed"))
    )
