"""What an evaluation declares about itself, and the forms that its value in a config can take."""

import importlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from pydantic import Field

from paralleldg.study.config.grids import expand, require_few_points
from paralleldg.study.config.keys import Fraction, Keys, Named
from paralleldg.study.config.schema import Objects
from paralleldg.study.jobs.chains import ChainSpec
from paralleldg.study.jobs.job import Job
from paralleldg.study.jobs.requests import Dataset, Request, Run


class Selection(NamedTuple):
    """What a config asks of one evaluation."""

    options: Any  # plain values, which become `Request.options`
    ids: list[str] | None = None  # the algorithms to evaluate; None if it takes none
    requires_ids: bool = False  # if not, an undefined id is skipped, as Benchpress skips it


class Form(Protocol):
    """The form of an evaluation's value in a config."""

    @property
    def annotation(self) -> Any:
        """The type that the value is checked against."""

    def select(self, value: Any, where: str) -> Selection:
        """Return the options and the algorithms that a checked value asks for.

        `where` is the value's place in the config, for errors.
        """


class Switch:
    """The form of an evaluation whose value is true or false."""

    annotation = bool

    def select(self, value: bool, where: str) -> Selection:
        return Selection(value)


class ListOfIds:
    """The form of an evaluation whose value is a list of algorithms' ids."""

    annotation = list[str]

    def select(self, value: list[str], where: str) -> Selection:
        return Selection(value, value)


class OneObject(NamedTuple):
    """The form of an evaluation whose value is one object, with the given `keys`.

    A key `ids`, if there is one, lists the algorithms to evaluate.
    """

    keys: type[Keys]

    @property
    def annotation(self) -> Any:
        return self.keys | None

    def select(self, value: Keys, where: str) -> Selection:
        return Selection(value.model_dump(), getattr(value, "ids", None), requires_ids=True)


class ChainEntry(Named):
    """One algorithm's chains."""

    burn_in: Fraction = Field(0.0, description="The share of each chain that is dropped.")
    active: bool = Field(True, description="If false, the entry is skipped.")


class ObjectPerId(NamedTuple):
    """The form of an evaluation whose value is a list of objects, each about one algorithm.

    Each object is a grid, so a list may stand in place of a value.
    """

    keys: type[ChainEntry]

    @property
    def annotation(self) -> Any:
        return Objects

    def select(self, value: Objects, where: str) -> Selection:
        """Expand each object's grid, and select the points whose key `active` is true."""
        require_few_points({f"{where}[{index}]": entry for index, entry in enumerate(value)})
        active = [
            point.keys.model_dump()
            for index, entry in enumerate(value)
            for point in expand(self.keys, entry, "", f"{where}[{index}]")
            if point.keys.active
        ]
        return Selection(active, [entry["id"] for entry in active])


class Planner(Protocol):
    """What an evaluation can ask of the plan, while the plan is being made."""

    jobs: dict[str, Job]  # by output; an evaluation may add its own
    raw_config: dict[str, Any]  # as the user wrote it

    def note(self, warning: str) -> None:
        """Show a warning in the report, and at the end of the study."""

    def has_algorithm(self, name: str) -> bool:
        """Whether an algorithm has this id."""

    def runs(self, name: str, dataset: Dataset) -> tuple[Run, ...]:
        """Plan and return the runs of the algorithm whose id is `name`."""

    def specs(self, name: str, dataset: Dataset, where: str) -> list[ChainSpec]:
        """Describe the chain of each point of the grid of the algorithm whose id is `name`.

        `where` is the config key that names the id, for errors.
        """


def true_graphs(request: Request) -> Iterable[str | None]:
    """List the files of the true graphs."""
    return [dataset.graph_path for dataset in request.datasets]


def chains_and_data(request: Request) -> Iterable[str | None]:
    """List the files of the chains, their references, the true graphs and the data."""
    chains = [path for run in request.runs for path in (run.chain_path, run.reference_path)]
    chains += [other.chain_path for run in request.runs for other in run.reference_runs]
    return [*chains, *true_graphs(request), *(dataset.data_path for dataset in request.datasets)]


class Findings(NamedTuple):
    """A table for an evaluation's section of the report, and warnings for the report's top."""

    title: str
    explanation: str  # of the table's columns
    headings: list[str]
    rows: list[list[Any]]
    doubts: list[str]  # each is a sentence or two
    remarks: Sequence[str] = ()  # on what was checked and found in order


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """A kind of job that writes tables and figures, which a setup's `evaluation` can ask for.

    Each evaluation writes to its own folder. `evaluate` takes the `Request` and a `Gallery` for its
    figures. Raise `revision` when a correction changes what it writes, so that every study runs it
    again.
    """

    name: str  # its key in a setup's `evaluation`
    title: str  # of its section in the report
    form: Form
    evaluate: Callable[[Request, Any], None]
    reads: Callable[[Request], Iterable[str | None]] = chains_and_data  # lists its input files
    tables: tuple[str, ...] = ()  # its main files, which Snakemake then knows as outputs
    # Adjusts the request while the study is planned. The string is its place in the config.
    plan: Callable[[Request, Planner, str], Request] = lambda request, planner, where: request
    # Plans further requests beside an adjusted one. Each needs a `prefix` of its own.
    sequels: Callable[[Request, Planner], list[Request]] = lambda request, planner: []
    revision: int = 0
    # What the report shows beside the figures. Both are called after `evaluate` has run.
    findings: Callable[[Request], Findings | None] = lambda request: None
    rankings: Callable[[Request], list[Any]] = lambda request: []  # see benchmarks/rankings.py


def note_unused_burn_ins(request: Request, planner: Planner) -> None:
    """Warn if an algorithm has several burn-ins, for an evaluation that takes only the first."""
    for run in request.runs:
        if any(point.estimator.burn_in != run.burn_in for point in run.estimates):
            planner.note(
                f"{request.module} uses only the burnin_frac {run.burn_in:g} of '{run.id}'."
            )


def imported_later(module: str, function: str) -> Callable[..., Any]:
    """Refer to a function by its name, so that planning a study does not import its libraries."""

    def call(*arguments: Any) -> Any:
        return getattr(importlib.import_module(module), function)(*arguments)

    return call
