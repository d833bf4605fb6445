"""Every job that a config implies. Building the plan checks the config, and runs nothing."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from paralleldg.errors import InputError, suggest
from paralleldg.io.benchmark_data import read_data
from paralleldg.samplers.contract import Settings
from paralleldg.study import schema
from paralleldg.study.algorithms import ChainSpec, chain_spec
from paralleldg.study.config import Point, check, expand, expand_resources, read_setups
from paralleldg.study.datasets import Datasets, benchpress_name, variant_name
from paralleldg.study.evaluation.modules import MODULES
from paralleldg.study.evaluation.requests import Dataset, Estimate, Estimator, Report, Request, Run
from paralleldg.study.images import Containers, is_remote
from paralleldg.study.jobs import RESULTS, ChainJob, ImageJob, Job, ScoreJob, TrajectoryJob
from paralleldg.study.judging import judged_runs, with_references
from paralleldg.study.means import uncentred_columns, uncentred_warning
from paralleldg.study.names import chain_name, scores_name

_ESTIMATOR_KEYS = ("mcmc_estimator", "threshold", "burnin_frac")
_DESCRIBE_INPUTS = ("graph_true_plots", "graph_true_stats", "ggally_ggpairs")


class Plan:
    def __init__(self, config: Mapping[str, Any], containers: Containers | None = None) -> None:
        """`containers` is None unless the workflow may use them."""
        if not config:
            raise InputError("No config was given. Pass one, as in --configfile config/quick.json.")
        self._raw = dict(config)
        self.config = check(schema.Config, self._raw, "")
        resources = expand_resources(self.config.resources)
        self._algorithms = resources["structure_learning_algorithms"]
        self.jobs: dict[str, Job] = {}  # by output
        self.trajectories: dict[str, None] = {}
        self.images: dict[str, ImageJob] = {}  # those to fetch, by output
        self._containers, self._uncentred = containers, functools.cache(_uncentred_columns)
        self._datasets = Datasets(resources, self.jobs)
        self.reports = [
            self._report(setup, where) for where, setup in read_setups(self.config).items()
        ]

    def every_job(self) -> dict[str, Any]:
        """Map the first output of each job to it."""
        requests = {
            outputs_of(each)[0]: each for report in self.reports for each in report.requests
        }
        return self.jobs | self.images | requests | {report.path: report for report in self.reports}

    def _report(self, setup: schema.Setup, where: str) -> Report:
        self._notes = self._datasets.notes = {}
        datasets, where = self._datasets.of_entries(setup.data, where), f"{where}.evaluation"
        folder = "/".join(filter(None, [RESULTS, "output", setup.title]))
        requests = []
        for module in MODULES:
            options, ids = self._options(
                module, getattr(setup.evaluation, module), f"{where}.{module}"
            )
            runs = tuple(
                run for name in ids for dataset in datasets for run in self._runs(name, dataset)
            )
            if module in ("posterior_error", "calibration"):
                runs = judged_runs(module, runs, self._notes)
            if module == "posterior_error" and runs:
                stated, key = options["same_target"], f"{where}.{module}.same_target"
                self._defined([*stated, *stated.values()], key, required=True)
                runs = with_references(runs, options, self.jobs, self._specs, key)
            if runs or (options and module in (*_DESCRIBE_INPUTS, "seven_vertex_distributions")):
                is_main = module == "benchmarks"
                prefix = _checked_prefix(options["filename_prefix"], where) if is_main else ""
                details = prefix, setup.title is None, self._raw if is_main else {}
                requests.append(
                    Request(module, f"{folder}/{module}", options, datasets, runs, *details)
                )
        title = setup.title or next((request.prefix.strip("/") for request in requests), "")
        return Report(
            title or "Study",
            f"{folder}/report.html",
            tuple(requests),
            self._raw,
            tuple(self._notes),
        )

    def _options(self, module: str, value: Any, where: str) -> tuple[Any, list[str]]:
        """Return a module's options as plain values, and the algorithms that it needs."""
        if module in schema.PER_CHAIN:
            model = schema.PER_CHAIN[module]
            points = [
                p
                for i, entry in enumerate(value)
                for p in expand(model, entry, module, f"{where}[{i}]")
            ]
            active = [point.keys.model_dump() for point in points if point.keys.active]
            return active, self._defined([entry["id"] for entry in active], where, required=False)
        if module == "graph_plots":
            return value, self._defined(value, where, required=False)
        options = value.model_dump() if isinstance(value, schema.Keys) else value
        ids = getattr(value, "ids", [])
        return options, self._defined(ids, f"{where}.ids", required=self.config.check_ids)

    def _defined(self, ids: list[str], where: str, required: bool) -> list[str]:
        for name in dict.fromkeys(ids):
            if name not in self._algorithms:
                problem = f"{where} names '{name}', which is no algorithm's id."
                if required:
                    raise InputError(f"Config: {problem} {suggest(name, self._algorithms)}")
                self._notes[f"{problem} It is skipped, as in Benchpress."] = None
        return [name for name in dict.fromkeys(ids) if name in self._algorithms]

    def _runs(self, name: str, dataset: Dataset) -> Iterator[Run]:
        """Group an algorithm's points by chain: estimators and thresholds share one."""
        chains = defaultdict(list)
        for point in self._algorithms[name]:
            chains[repr(point.keys.model_dump(exclude=set(_ESTIMATOR_KEYS)))].append(point)
        for points in chains.values():
            first, chain = points[0], self._chain(points[0], dataset)
            estimates = tuple(map(_estimate, points))
            estimators = tuple(estimate.estimator for estimate in estimates)
            key = scores_name(Path(chain.output).stem, dataset, estimators)
            inputs = tuple(filter(None, [chain.output, dataset.graph_path]))
            scores = ScoreJob(
                f"{RESULTS}/scores/{key}.json", inputs, dataset.order, dataset, estimators
            )
            self.jobs[scores.output] = scores
            settings, command = chain.spec.resolved(dataset.order), chain.spec.command
            yield Run(
                id=name,
                module=first.module,
                sampler=settings.sampler.name if settings else name,
                engine=chain.spec.engine,
                series=variant_name(first, without=(*_ESTIMATOR_KEYS, "mcmc_seed")),
                mcmc_seed=chain.spec.seed,
                settings=benchpress_name(first, without=("id", *_ESTIMATOR_KEYS)),
                dataset=dataset,
                chain_path=chain.output,
                scores_path=scores.output,
                estimates=estimates,
                prior=_prior_label(first.keys, settings, dataset.order),
                ran_in=command.ran_in if command else None,
            )

    def _specs(self, name: str, dataset: Dataset) -> list[ChainSpec]:
        return [self._spec(point, dataset) for point in self._algorithms[name]]

    def _spec(self, point: Point, dataset: Dataset) -> ChainSpec:
        try:
            spec = chain_spec(point.keys, dataset.order, self._containers is not None)
        except InputError as error:
            raise InputError(f"Config: {point.where}: {error}") from None
        if spec.datatype and dataset.datatype and spec.datatype != dataset.datatype:
            raise InputError(
                f"Config: {point.where}.datatype is '{spec.datatype}', but the data of "
                f"'{dataset.title}' are {dataset.datatype}. Change it, or leave it out."
            )
        if dataset.datatype is None and spec.settings and spec.is_raw:
            return self._for_fixed_data(spec, point, dataset.data_path)
        return spec

    def _chain(self, point: Point, dataset: Dataset) -> ChainJob:
        spec = self._spec(point, dataset)
        name = chain_name(spec, dataset)
        folder = "external" if spec.command else "chains"
        path, datatype = f"{RESULTS}/{folder}/{name}.pdg", spec.datatype or dataset.datatype
        job = self.jobs[path] = ChainJob(
            path, (dataset.data_path,), dataset.order, spec, datatype, self._image_options(spec)
        )
        if self.config.write_trajectories:
            target = f"{RESULTS}/trajectories/{name}.csv"
            self.jobs[target] = TrajectoryJob(
                target, (path, dataset.data_path), dataset.order, dataset
            )
            self.trajectories[target] = None
        return job

    def _for_fixed_data(self, spec: ChainSpec, point: Point, path: str) -> ChainSpec:
        """Simulated data have mean zero, but a file may not."""
        columns = self._uncentred(path, spec.datatype)
        if columns is not None and isinstance(point.keys, schema.ThomasSamplers):
            return replace(spec, mean="unknown")
        if columns and spec.mean == "zero":
            remedy = f'Add "centre": true to {point.where}.'
            self._notes[uncentred_warning(path, columns, remedy)] = None
        return spec

    def _image_options(self, spec: ChainSpec) -> tuple[str, ...]:
        if not (self._containers and spec.command and spec.command.container):
            return ()
        image = spec.command.container
        if is_remote(image):
            path = self._containers.file_of(image)
            self.images[path] = ImageJob(path, image)
        return self._containers.options_for(image)


def _uncentred_columns(path: str, datatype: str | None) -> list[str] | None:
    """Return None unless the file holds continuous data."""
    try:
        table = read_data(path, datatype)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return uncentred_columns(table) if table.kind == "gaussian" else None


def _prior_label(keys: schema.Algorithm, settings: Settings | None, order: int) -> str:
    if settings is None:
        return getattr(keys, "prior_label", None) or "not stated"
    cap = f", cliques of at most {settings.max_clique}" * (settings.max_clique < order)
    return f"{settings.prior} on {settings.space}{cap}"


def _estimate(point: Point) -> Estimate:
    """The curve follows the first key that has several values, or else the second key."""
    varied = [key for key in point.varied if key != "mcmc_seed"]
    curve_param = (varied or [key for key in point.values if key != "id"])[0]
    estimator = Estimator(point.keys.mcmc_estimator, point.keys.threshold, point.keys.burnin_frac)
    return Estimate(
        estimator, point.values, curve_param, variant_name(point, (curve_param, "mcmc_seed"))
    )


def _checked_prefix(prefix: str, where: str) -> str:
    parts = prefix.removesuffix("/").split("/") if prefix else []
    if not all(re.fullmatch(r"\w[\w .+=,-]*", part) for part in parts):
        raise InputError(
            f"Config: {where}.benchmarks.filename_prefix is '{prefix}'. Use letters, digits and "
            "._- in names that stay inside the output folder."
        )
    return prefix


def inputs_of(request: Request) -> list[str]:
    """Return the files that an evaluation reads."""
    if request.module == "benchmarks":
        return list(dict.fromkeys(run.scores_path for run in request.runs))
    paths = [path for run in request.runs for path in (run.chain_path, run.reference_path)]
    paths += [dataset.graph_path for dataset in request.datasets]
    if not request.module.startswith("graph_true"):
        paths += [dataset.data_path for dataset in request.datasets]
    return list(dict.fromkeys(filter(None, paths)))


def outputs_of(request: Request) -> list[str]:
    """Return the files that mark an evaluation as done."""
    tables = ["joint_benchmarks.csv", "ROC_data.csv"] * (request.module == "benchmarks")
    return [request.path(name) for name in ("figures.json", f"{request.module}.done", *tables)]
