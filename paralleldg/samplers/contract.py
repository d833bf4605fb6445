"""What a sampler declares about itself, and the settings that it is started with."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

from numpy.random import Generator, SeedSequence

from paralleldg.arrays import Array, Edges, edge_array
from paralleldg.errors import InputError
from paralleldg.graphs.sandwich import chordal_between
from paralleldg.models.base import Model
from paralleldg.models.priors import Prior, PriorTerms
from paralleldg.models.pseudo import log_pseudo_likelihood
from paralleldg.samplers.log import Log
from paralleldg.samplers.occupancy import PairSummary
from paralleldg.samplers.options import Option

Options = Mapping[str, Any]


class Needs(NamedTuple):
    """Generous bounds on what a chain takes, from which a cluster's limits are set."""

    seconds_per_step: float
    megabytes: int = 0  # beyond what any job has


def needs_per_variable(seconds: float) -> Callable[[int, Options], Needs]:
    return lambda order, options: Needs(seconds * order)


def steps_per_variable(steps: int, least: int, most: int) -> Callable[[int], int]:
    return lambda order: min(max(steps * order, least), most)


class Crew(Protocol):
    """The driver's threads, as a burn-in uses them."""

    @property
    def hurried(self) -> bool:
        """Whether a signal or the time limit asks the burn-in to end."""

    def run(self, tasks: Sequence[Iterator[object]]) -> None:
        """Exhaust the tasks, side by side."""

    def announce(self, activity: str) -> None:
        """Say what is going on, for the progress bar."""


class BurnInPlan(NamedTuple):
    seed: SeedSequence
    chains: int
    start: Edges | None  # where the kept run must begin
    most_work: float


class BurnIn(NamedTuple):
    packed: list[dict[str, Array]]  # each chain's state, for `Adaptation.restore`
    starts: list[Edges]
    work: int
    survey: PairSummary | None  # what chains from dispersed starts saw last
    report: dict[str, Any]
    work_per_step: float


class Adaptation(NamedTuple):
    """For a sampler that tunes itself first. It also counts its work and thins its own log."""

    burn_in: Callable[[Model, "Settings", BurnInPlan, Crew], BurnIn]
    restore: Callable[[Model, "Settings", Mapping[str, Array], Edges], Any]  # and the last logged
    snapshot: Callable[[Any, Mapping[str, Array]], dict[str, Array]]  # updates a packed state


@dataclass(frozen=True)
class Sampler:
    """Where a run is cut into chunks must not change its result.

    `start` returns the state that stands for a graph. `advance` is a kernel: given the state,
    the score, the prior, the log and the generator, it takes steps while
    `next_step(log, until)`, and logs every edge that changes.
    """

    name: str
    start: Callable[[Model, "Settings", Edges, Generator], Any]
    advance: Callable[[Any, Any, PriorTerms, Log, Generator, int], None]
    space: Literal["graphs", "all graphs", "latent trees"]  # what its prior is a law on
    steps: Callable[[int], int]  # the default length for a number of variables
    options: tuple[Option, ...] = ()
    prior: str = "uniform"
    max_clique: int | None = None
    is_exact: Callable[[Options], bool] = lambda options: True
    other_space: Callable[[Options], str | None] = lambda options: None  # if an option moves it
    needs: Callable[[int, Options], Needs] = needs_per_variable(3e-8)  # noqa: RUF009
    adaptation: Adaptation | None = None
    takes_edge_prior: bool = False
    imputes: bool = False  # whether it takes a model with unobserved cells
    revision: int = 0  # raise it when a seed gives another chain, so that studies run it again
    builds_on: tuple[str, ...] = ()  # the samplers whose code it runs; their revisions count too

    def has_option(self, name: str) -> bool:
        return any(option.name == name for option in self.options)


@dataclass(frozen=True)
class Settings:
    """The checked settings of one chain, from `registry.resolve`."""

    sampler: Sampler
    steps: int
    prior: Prior
    max_clique: int
    options: Options  # a value for each of the sampler's
    edge_prior: Sequence[Sequence[Any]] = ()  # [first, second, probability]; `prior` has its costs

    @property
    def exact(self) -> bool:
        return self.sampler.is_exact(self.options)

    @property
    def space(self) -> str:
        return self.sampler.other_space(self.options) or self.sampler.space

    @property
    def pseudo_power(self) -> float:
        """The power on the pseudo-likelihood, or 0 where graphs are decomposable."""
        return float(self.options["power"]) if self.space == "all graphs" else 0.0

    def log_likelihood(self, model: Model, edges: Edges) -> float:
        if self.pseudo_power:
            return self.pseudo_power * log_pseudo_likelihood(model, edges)
        return model.log_marginal_likelihood(edges)

    def first_graph(self, rng: Generator) -> Edges:
        """Return the required edges, with any chords that they need. Most often there are none."""
        required, forbidden = self.prior.pairs_at(-math.inf), self.prior.pairs_at(math.inf)
        if self.pseudo_power:
            return edge_array(required)
        edges = chordal_between(required, forbidden, self.max_clique, rng)
        if edges is None:
            raise InputError(
                "No decomposable graph was found with the required edges, without the forbidden "
                f"ones, and with cliques of at most {self.max_clique}: a cycle needs chords. Allow "
                "some, or give --sampler mpl."
            )
        return edges

    @property
    def target(self) -> str:
        """The law that the chain samples, or approximates."""
        listed = f", with {len(self.edge_prior)} pair(s) of their own" * bool(self.edge_prior)
        by = ", by pseudo-likelihood" * bool(self.pseudo_power)
        return f"the posterior under the prior {self.prior} on {self.space}{listed}{by}"

    def describe(self) -> dict[str, Any]:
        """Return the arguments of `resolve` that repeat these settings, as JSON holds them."""
        options = {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in self.options.items()
        }
        common = {"steps": self.steps, "prior": str(self.prior), "max_clique": self.max_clique}
        listed = {"edge_prior": self.edge_prior} if self.edge_prior else {}
        return {"sampler": self.sampler.name, **common, **options, **listed}
