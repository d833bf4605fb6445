"""The interface between a sampler and the driver that runs it.

A `Sampler` is what an algorithm declares about itself, and `Settings` is what one chain is started
with. To add a sampler, write a module that ends in a `Sampler`, and list that in `registry.py`.

*Work* is cost that is counted and not timed, in units of about a nanosecond of one core. *Pilot
chains* are extra chains from dispersed starts, which a sampler's own burn-in may run.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, NotRequired, Protocol, TypedDict

from numpy.random import Generator, SeedSequence

from paralleldg.arrays import Array, Edges
from paralleldg.models.base import Model
from paralleldg.models.priors import LEARNED, Prior, PriorTerms
from paralleldg.samplers.options import Option
from paralleldg.samplers.recording.log import Log, new_tally
from paralleldg.samplers.recording.occupancy import PairSummary
from paralleldg.samplers.targets import Options as Options
from paralleldg.samplers.targets import SavedState as SavedState
from paralleldg.samplers.targets import Target


class Needs(NamedTuple):
    """Generous bounds on a chain's time and memory, from which a cluster's limits are set."""

    seconds_per_step: float
    megabytes: int = 0  # beyond what any job has


def needs_per_variable(seconds: float) -> Callable[[int, Options], Needs]:
    """Build a `Sampler.needs` under which a step takes `seconds` for each variable."""
    return lambda order, options: Needs(seconds * order)


def steps_per_variable(steps: int, least: int, most: int) -> Callable[[int], int]:
    """Build a `Sampler.steps`: `steps` for each variable, but from `least` to `most` in all."""
    return lambda order: min(max(steps * order, least), most)


class Workers(Protocol):
    """The driver's threads, as a burn-in uses them."""

    @property
    def must_end_burn_in(self) -> bool:
        """Whether a signal or the time limit asks the burn-in to end."""

    def run(self, tasks: Sequence[Iterator[object]]) -> None:
        """Run the tasks side by side, each by iterating over it to its end."""

    def announce(self, activity: str) -> None:
        """Name the current activity on the progress bar."""


class BurnInPlan(NamedTuple):
    """What the driver asks of a sampler's own burn-in."""

    seed: SeedSequence
    chains: int  # how many states to return
    start: Edges | None  # the graph at which the main chains must begin, if the user gave one
    most_work: float  # the burn-in's budget of work


class BurnInReport(TypedDict):
    """How a burn-in went. A saved run and its summary hold this under the key "search"."""

    starts: int  # the number of pilot chains that were started
    agreed: bool  # whether they came to agree on every edge
    dispersed: bool  # whether the main chains began where pilots from dispersed starts ended
    steps: NotRequired[int]  # of all pilots in their last round, if they moved as main chains do
    rungs: NotRequired[int]  # of a ladder of temperatures, if the sampler can have one
    lowest_power: NotRequired[float]  # on the likelihood, at the ladder's hottest rung


class BurnIn(NamedTuple):
    """What a sampler's own burn-in returns."""

    states: list[dict[str, Array]]  # one for each main chain, as `StateSaving.restore` takes it
    starts: list[Edges]  # the graphs of those states
    work: int  # what the burn-in spent
    pilot_estimates: PairSummary | None  # from the last round of pilot chains, if there were any
    report: BurnInReport
    work_per_step: float  # an estimate for one chain, which sets the main chains' first length
    go_on: Callable[[float], "BurnIn | None"] | None = None
    """Continues the same pilot chains for at most so much more work, and returns the new outcome.
    It returns None if that work affords no further round, or if it is interrupted."""

    def outdates(self, earlier: "BurnIn") -> bool:
        """Whether main chains that began after `earlier` must begin again, for lack of a ladder."""
        return self.report.get("rungs") != earlier.report.get("rungs")


class StateSaving(NamedTuple):
    """How to save and restore a state that holds more than its graph.

    `restore` takes the model, the settings, the saved arrays and the graph that was last logged.
    `snapshot` takes the state and the arrays that it was restored from, and returns new ones.
    """

    restore: Callable[[Model, "Settings", SavedState, Edges], Any]
    snapshot: Callable[[Any, SavedState], dict[str, Array]]


class LearnedOdds(NamedTuple):
    """The prior on graphs that `prior="learned"` came to stand for."""

    edge_penalty: float  # of a pair with no common neighbour
    common_neighbour: float  # what a sure common neighbour adds to a pair's log odds
    pairs: Array  # rows of (first, second, probability), for the pairs that have odds of their own
    hub: float = 0.0  # the coefficient of the term for hubs

    def describe(self) -> dict[str, float]:
        return {name: value for name, value in self._asdict().items() if name != "pairs"}


@dataclass(frozen=True)
class Sampler:
    """A Markov chain over graphs, as the driver sees it. Only the first five fields are required.

    The driver cuts a run into chunks of steps. Where those cuts fall must not change the result.
    """

    name: str
    start: Callable[[Model, "Settings", Edges, Generator], Any]
    """Builds the sampler's state from the model, the settings, a starting graph and a generator."""
    advance: Callable[[Any, Any, PriorTerms, Log, Generator, int], None]
    """The kernel that moves the chain. Its arguments are the state, the model's score, the prior,
    the log, the generator and `until`. It takes steps while `next_step(log, until)`, and logs
    every edge that changes."""
    target: Target
    """The distribution that the sampler draws from, under its default options."""
    steps: Callable[[int], int]
    """The default length of a chain, given the number of variables."""
    options: tuple[Option, ...] = ()
    """The sampler's own options. The driver also reads two of them, if they are declared:
    `warm_steps`, the length of a warm start, and `serial`, which counts proposals as steps."""
    prior: str = "uniform"
    """The default prior, as `Prior.parse` reads it."""
    max_clique: int | None = None
    """The default cap on the size of a clique, or None for no cap."""
    is_exact: Callable[[Options], bool] = lambda options: True
    """Whether, under these options, the chain converges to the posterior itself."""
    needs: Callable[[int, Options], Needs] = needs_per_variable(3e-8)  # noqa: RUF009
    """Bounds on a chain's time and memory, given the number of variables and the options."""
    takes_edge_prior: bool = False
    """Whether single pairs may be given prior probabilities of their own."""
    unobserved_cells: Literal["refused", "filled once", "sampled"] = "refused"
    """What becomes of missing cells, and of the copula's latent values."""
    steps_per_sweep: Callable[[Any], int | None] = lambda state: None
    """The steps between two draws of the unobserved cells, if the state has any."""
    warm_start: str | None = None
    """Another sampler that finds the starting graph, in as many steps as option `warm_steps`."""
    burn_in: Callable[[Model, "Settings", BurnInPlan, Workers], BurnIn] | None = None
    """The burn-in of a sampler that tunes itself. Such a sampler needs `saving`, and by default
    runs until the checks of convergence pass. `tuning/` has what such samplers share."""
    trial_steps: Callable[[int], int] = lambda order: 0
    """The length of a chain that is just long enough to predict well, if `learn` may choose the
    sampler. It takes the number of variables."""
    learn_prior: Callable[[Model, "Settings", bool, Workers], tuple[Model, "Settings"]] | None = (
        None
    )
    """Learns the parts of the prior that the settings leave open, and the model's scale if the
    third argument is true. The result must not depend on the run's seed. Without this function,
    the default sampler learns the scale."""
    prior_probabilities: Callable[[Model, "Settings"], Callable[[Edges], Array]] | None = None
    """Returns a function that gives the prior probability of each of some edges, if the sampler can
    compute it."""
    saving: StateSaving | None = None
    """How to save and restore the state, if the state holds more than its graph."""
    thins_itself: bool = False
    """Whether the kernel logs only the graph at every `stride` steps, and not every change."""
    counters: tuple[str, ...] = ()
    """Further fields of the tally to store, from those that `recording/log.py` defines. Listing
    "work" says that the kernel counts it."""
    revision: int = 0
    """Raise this when a seed gives another chain, so that studies run it again."""
    builds_on: tuple[str, ...] = ()
    """The samplers whose code this one runs. Their revisions are added to its own."""

    def __post_init__(self) -> None:
        if unknown := set(self.counters) - set(new_tally().dtype.names):
            raise ValueError(
                f"Add the counters {sorted(unknown)} to the tally in recording/log.py."
            )

    def has_option(self, name: str) -> bool:
        return any(option.name == name for option in self.options)


@dataclass(frozen=True)
class Settings:
    """The checked settings of one chain, as `registry.resolve` returns them."""

    sampler: Sampler
    steps: int
    prior: Prior
    max_clique: int
    options: Options
    edge_prior: Sequence[Sequence[Any]] = ()  # [first, second, probability]; `prior` has its costs
    learned_odds: LearnedOdds | None = None  # `prior` has these too

    @property
    def exact(self) -> bool:
        return self.sampler.is_exact(self.options)

    @property
    def target(self) -> Target:
        """The distribution that the chain samples, or approximates."""
        return self.sampler.target.with_options(self.options)

    @property
    def can_resume(self) -> bool:
        """Whether a chain can be continued from what is saved, which lacks a latent tree."""
        return bool(self.sampler.saving) or not self.target.has_latent_tree

    @property
    def warm_steps(self) -> int:
        """The length of the warm start, or 0 if there is none."""
        return int(self.options["warm_steps"]) if self.sampler.warm_start else 0

    def without_warm_start(self) -> "Settings":
        """Return these settings with no warm start, for a chain that has a starting graph."""
        return replace(self, options={**self.options, "warm_steps": 0}) if self.warm_steps else self

    def with_odds(self, odds: LearnedOdds) -> "Settings":
        """Return these settings with the prior on graphs that was learned for them."""
        prior = Prior("edge-penalty", (odds.edge_penalty,))
        listed = [*odds.pairs.tolist(), *self.edge_prior]
        return replace(self, prior=prior.with_pairs(listed), learned_odds=odds)

    def first_graph(self, rng: Generator) -> Edges:
        """Return the graph that a chain starts from by default. Most often it has no edges."""
        return self.target.first_graph(self.prior, self.max_clique, rng)

    def describe(self) -> dict[str, Any]:
        """Return the arguments of `resolve` that repeat these settings, as JSON holds them."""
        options = {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in self.options.items()
        }
        prior = LEARNED if self.learned_odds else str(self.prior)
        common = {"steps": self.steps, "prior": prior, "max_clique": self.max_clique}
        listed = {"edge_prior": self.edge_prior} if self.edge_prior else {}
        return {"sampler": self.sampler.name, **common, **options, **listed}
