"""What a study evaluates, as plain values. Paths are relative to the working directory."""

from dataclasses import dataclass, field
from typing import Any

from paralleldg.study.jobs.paths import RESULTS


@dataclass(frozen=True)
class Dataset:
    """One data set of a study: one seed of a setting, which is a graph, parameters and data.

    `adjmat`, `parameters` and `data` are Benchpress's names for the three parts of the setting.
    """

    adjmat: str
    parameters: str
    data: str
    seed: int
    title: str  # the setting, for people
    folder: str  # Benchpress's folder name in graph_estimation
    graph_path: str | None
    data_path: str
    datatype: str | None  # "continuous", "discrete", "table", or None if it is to be detected
    order: int
    graph_columns: tuple[int, ...] = ()  # where the graph's file has each variable, if elsewhere
    directed: bool = False  # whether the graph has arrows
    has_moral: bool = False  # whether the data follow those arrows, and so their moral graph
    is_moral: bool = False  # whether that moral graph is the truth here


@dataclass(frozen=True)
class Estimator:
    """A way to turn a chain into one graph."""

    name: str  # "map" for the best graph visited, or "threshold"
    threshold: float  # the probability above which an edge is kept
    burn_in: float  # the share of the chain that is dropped


@dataclass(frozen=True)
class Estimate:
    """One point of an algorithm's grid, which gives one estimated graph from a chain."""

    estimator: Estimator
    values: dict[str, Any]  # the keys as the config has them, `id` included
    curve_param: str  # the key that varies along the ROC curve
    curve: str  # names the ROC curve: the id, and the varied keys other than `curve_param`


@dataclass(frozen=True)
class Run:
    """One chain under one id, with every estimate made from it."""

    id: str
    module: str  # the config module that lists the id
    sampler: str  # the name of our sampler, or else the id
    engine: str  # whose code runs
    series: str  # the id, and the varied keys that change the chain, `mcmc_seed` aside
    mcmc_seed: int
    settings: str  # in Benchpress's module/key=value form
    dataset: Dataset
    chain_path: str
    scores_path: str
    estimates: tuple[Estimate, ...]
    prior: str  # in words, for the tables
    ran_in: str | None  # for an external command: its image, or "host"
    writes_trajectory: bool = False  # whether it is another program's chain
    reference_path: str | None = None  # for `posterior_error`, if its target is known
    place: int = 0  # its position among the methods that are not ours, which picks its colour
    counts_steps: bool = True  # False if the index of its trajectory may count something else
    budget: float | None = None  # the seconds that it is to sample for
    is_directed: bool = False  # whether the method is known to give arrows
    reference_runs: tuple["Run", ...] = ()  # another algorithm's, in place of `reference_path`

    @property
    def burn_in(self) -> float:
        """The first estimate's burn-in, for the evaluations that take only one."""
        return self.estimates[0].estimator.burn_in

    def status(self, recorded: str, steps: int) -> str:
        """Return the status for the tables. A trajectory with no step after its start is short."""
        is_empty = self.writes_trajectory and recorded == "complete" and not steps
        return "short" if is_empty else recorded


@dataclass(frozen=True)
class Request:
    """The job of running one evaluation on one benchmark setup."""

    module: str  # the evaluation's name
    folder: str
    options: Any  # the evaluation's value in the config, as `Selection.options`
    datasets: tuple[Dataset, ...] = ()
    runs: tuple[Run, ...] = ()
    prefix: str = ""  # goes before the name of each of its files
    old_dialect: bool = False  # whether the config is in Benchpress's old format, with no title
    config: dict[str, Any] = field(default_factory=dict)  # the whole config, if it is saved
    inputs: tuple[str, ...] = ()
    revision: int = 0

    @property
    def output(self) -> str:
        """The file that lists the evaluation's figures."""
        return self.path("figures.json")

    @property
    def done_marker(self) -> str:
        """The empty file that Benchpress leaves when an evaluation is done."""
        return self.path(f"{self.module}.done")

    @property
    def log(self) -> str:
        return f"{RESULTS}/logs/{self.path(self.module).removeprefix(f'{RESULTS}/')}.log"

    @property
    def is_moral(self) -> bool:
        """Whether the truths of the request are moral graphs."""
        return any(dataset.is_moral for dataset in self.datasets)

    def path(self, name: str) -> str:
        """Return the path of one of the evaluation's files."""
        return f"{self.folder}/{self.prefix}{name}"

    def runs_of(self, name: str) -> tuple[Run, ...]:
        """Return the runs of the algorithm with this id."""
        return tuple(run for run in self.runs if run.id == name)

    def runs_by_series(self) -> list[list[Run]]:
        """Group the runs that differ only in the sampler's seed."""
        groups: dict[tuple[Dataset, str], list[Run]] = {}
        for run in self.runs:
            groups.setdefault((run.dataset, run.series), []).append(run)
        return list(groups.values())


@dataclass(frozen=True)
class Report:
    """The page that sums up one benchmark setup, with its lists of jobs and of failed runs."""

    title: str
    folder: str
    requests: tuple[Request, ...]
    config: dict[str, Any]
    notes: tuple[str, ...]  # warnings from planning
    logs: dict[str, str]  # maps the output of each job behind the page to that job's log

    @property
    def output(self) -> str:
        return f"{self.folder}/report.html"

    @property
    def jobs_table(self) -> str:
        return f"{self.folder}/jobs.csv"

    @property
    def figures_folder(self) -> str:
        """The folder with a copy of each figure of the page, for Snakemake's own report."""
        return f"{self.folder}/report_figures"

    @property
    def failures_table(self) -> str:
        return f"{self.folder}/failures.csv"

    @property
    def runs(self) -> tuple[Run, ...]:
        """The setup's runs: each chain once for each id, however many evaluations use it."""
        judged = (run for request in self.requests for run in request.runs if not request.is_moral)
        runs = (each for run in judged for each in (run, *run.reference_runs))
        return tuple({(run.id, run.chain_path): run for run in runs}.values())

    @property
    def inputs(self) -> tuple[str, ...]:
        """The files that the report needs: each evaluation's list of figures, and the chains."""
        chains = dict.fromkeys(run.chain_path for run in self.runs)
        return *(request.output for request in self.requests), *chains
