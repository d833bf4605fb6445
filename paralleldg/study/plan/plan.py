"""Every job that a config implies. Making the plan checks the config, and runs nothing."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from paralleldg.errors import InputError, suggest
from paralleldg.study.benchpress.schemas import Incomplete
from paralleldg.study.config import limits
from paralleldg.study.config.grids import check
from paralleldg.study.config.schema import Config, Setup, read_setups
from paralleldg.study.evaluation.contract import Evaluation, Selection
from paralleldg.study.evaluation.registry import EVALUATIONS, evaluation_keys
from paralleldg.study.jobs.chains import ChainSpec
from paralleldg.study.jobs.descriptions import write_description
from paralleldg.study.jobs.job import Job
from paralleldg.study.jobs.names import digest
from paralleldg.study.jobs.paths import RESULTS, log_of
from paralleldg.study.jobs.requests import Dataset, Report, Request, Run
from paralleldg.study.plan.datasets import Datasets
from paralleldg.study.plan.runs import Runs
from paralleldg.study.plan.simulations import Simulations
from paralleldg.study.run.images import Containers


class Plan:
    """The jobs of one config.

    Attributes:
        jobs: The jobs that simulate, sample and score, by their outputs.
        reports: One for each benchmark setup, with the requests for its evaluations.
        left_out: A warning for each algorithm that lacks a key or a file, and so has no runs.
        summary_path: The file that keeps what the study prints when it ends.
    """

    def __init__(self, config: Mapping[str, Any], containers: Containers | None = None) -> None:
        """Check the config and plan its jobs. `containers` is None if containers are off."""
        if not config:
            raise InputError("No config was given. Pass one, as in --configfile config/quick.json.")
        self.raw_config = dict(config)
        limits.require_modest(self.raw_config)
        self.config = check(Config, self.raw_config, "")
        self.jobs: dict[str, Job] = {}
        self.left_out = dict[str, None]()
        self._containers = containers
        self._notes = dict[str, None]()
        self._left_out = list[Incomplete]()
        simulations = Simulations(self.config, containers, self.jobs)
        self._datasets = Datasets(self.config, simulations, self.note)
        self._runs = Runs(self.config, simulations, self.jobs, self.note)
        setups = read_setups(self.config)
        self._require_few_jobs(setups)
        self.reports = [self._report(setup, where) for where, setup in setups.items()]
        read = (path for job in self.jobs.values() for path in job.inputs)
        if braced := next((path for path in read if "{" in path), None):
            raise InputError(
                f"Snakemake would take the braces in {braced} for a wildcard. Rename it."
            )
        pages = tuple(report.output for report in self.reports)
        self.summary_path = f"{RESULTS}/summaries/{digest(pages)}.txt"

    def every_job(self) -> dict[str, Job]:
        """Return `jobs`, and then those that evaluate and report, whose descriptions this writes.

        A job comes after those that it needs.
        """
        jobs, reports = list(self.jobs.values()), []
        for report in self.reports:
            for request in report.requests:
                arguments = {"description": write_description(request)}
                jobs.append(Job(request.output, arguments, 2000, 15 + len(request.runs) // 4))
            reports.append(write_description(report))
            jobs.append(Job(report.output, {"description": reports[-1]}))
        jobs.append(Job(self.summary_path, {"descriptions": reports}))
        return {job.output: job for job in jobs}

    def note(self, warning: str) -> None:
        """Add a warning to the report that is being planned."""
        self._notes[warning] = None

    def has_algorithm(self, name: str) -> bool:
        return name in self._runs.algorithms

    def runs(self, name: str, dataset: Dataset) -> tuple[Run, ...]:
        """Plan and return the runs of the algorithm whose id is `name`."""
        return tuple(self._runs.of(name, dataset))

    def specs(self, name: str, dataset: Dataset, where: str) -> list[ChainSpec]:
        """Describe the chain of each point of the grid of the algorithm whose id is `name`.

        `where` is the config key that names the id, for errors.
        """
        self._defined([name], where, required=True)
        return [
            self._runs.spec(point, dataset) for point in self._runs.algorithms.chosen(name).points
        ]

    def _require_few_jobs(self, setups: dict[str, Setup]) -> None:
        """Refuse a study that is too large. What several setups share is counted for each."""
        jobs = estimates = 0
        for where, setup in setups.items():
            data_sets = sum(map(self._datasets.count, setup.data))
            selected = _selections(setup, f"{where}.evaluation").values()
            algorithms = self._runs.algorithms
            ids = {name for each in selected for name in each.ids or () if name in algorithms}
            jobs += data_sets * 3  # a graph, parameters and data
            for name in ids:
                with suppress(Incomplete):
                    jobs += data_sets * 2 * len(self._runs.chains(name))  # a run and its scores
                    estimates += data_sets * len(algorithms.chosen(name).points)
        remedy = "Narrow a seed_range, shorten the lists, or split the study."
        limits.require_at_most(limits.MOST_JOBS, jobs, "Config: it has {} jobs", remedy)
        what = "Config: it estimates {} graphs"
        limits.require_at_most(limits.MOST_ESTIMATES, estimates, what, remedy)

    def _report(self, setup: Setup, where: str) -> Report:
        """Plan one setup's data sets, runs and evaluations, and return the job for its report."""
        self._notes, self._left_out = {}, []
        if self.config.container and not self._containers:
            self.note(
                f"The config names the image {self.config.container}, but without "
                "--use-singularity this run's jobs do not use it. They run on the host."
            )
        datasets = self._datasets.of_entries(setup.data, where)
        where = f"{where}.evaluation"
        folder = "/".join(filter(None, [RESULTS, "output", setup.title]))
        requests = []
        for name, selection in _selections(setup, where).items():
            is_old = setup.title is None
            blank = Request(name, f"{folder}/{name}", None, datasets, old_dialect=is_old)
            if request := self._request(EVALUATIONS[name], blank, selection, f"{where}.{name}"):
                sequels = EVALUATIONS[name].sequels(request, self)
                requests += [_with_inputs(each) for each in (request, *sequels)]
        if self._left_out and not requests:
            raise self._left_out[0]
        title = setup.title or next((request.prefix.strip("/") for request in requests), "")
        return Report(
            title=title or "Study",
            folder=folder,
            requests=tuple(requests),
            config=self.raw_config,
            notes=tuple(self._notes),
            logs=self._logs_behind(requests),
        )

    def _request(
        self, evaluation: Evaluation, blank: Request, selection: Selection, where: str
    ) -> Request | None:
        """Fill in the request for one evaluation, or return None if it has no run to evaluate."""
        options, ids, requires_ids = selection
        place = f"{where}.ids" if requires_ids else where
        names = self._defined(ids or [], place, required=requires_ids and self.config.check_ids)
        runs = self._complete_runs(names, blank.datasets)
        request = replace(blank, options=options, runs=runs, revision=evaluation.revision)
        if runs or ids is None:
            request = evaluation.plan(request, self, where)
        return None if ids is not None and not request.runs else request

    def _complete_runs(self, names: list[str], datasets: tuple[Dataset, ...]) -> tuple[Run, ...]:
        """Plan the runs of these ids, and leave out those that lack a key or a file.

        Several of Benchpress's own configs have an algorithm that its module has outgrown.
        """
        runs: list[Run] = []
        for name in names:
            try:
                runs += [run for dataset in datasets for run in self._runs.of(name, dataset)]
            except Incomplete as fault:
                self._left_out.append(fault)
                self.note(warning := f"'{name}' is left out of the study. {fault}")
                self.left_out[warning] = None
        return tuple(runs)

    def _defined(self, ids: list[str], where: str, required: bool) -> list[str]:
        """Return the ids that name an algorithm. The others are an error if `required`."""
        known = self._runs.algorithms.ids
        for name in ids:
            if name not in known:
                problem = f"{where} names '{name}', which is not the id of any algorithm."
                if required:
                    raise InputError(f"Config: {problem} {suggest(name, known)}")
                self.note(f"{problem} It is skipped, as in Benchpress.")
        return [name for name in dict.fromkeys(ids) if name in known]

    def _logs_behind(self, requests: list[Request]) -> dict[str, str]:
        """Map to its log the output of each request, and of every job that they depend on."""
        logs: dict[str, str] = {}

        def add(paths: Iterable[str]) -> None:
            for path in paths:
                if path in self.jobs and path not in logs:
                    add(self.jobs[path].inputs)
                    logs[path] = log_of(path)

        for request in requests:
            add(request.inputs)
        return logs | {request.output: request.log for request in requests}


def _with_inputs(request: Request) -> Request:
    """Complete a request with the list of the files that its evaluation reads."""
    paths = EVALUATIONS[request.module].reads(request)
    return replace(request, inputs=tuple(dict.fromkeys(filter(None, paths))))


def _selections(setup: Setup, where: str) -> dict[str, Selection]:
    """Check a setup's `evaluation`, and return what it asks of each evaluation that it names."""
    values = check(evaluation_keys(), setup.evaluation, where)
    return {
        name: evaluation.form.select(value, f"{where}.{name}")
        for name, evaluation in EVALUATIONS.items()
        if (value := getattr(values, name))
    }
