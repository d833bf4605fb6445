"""A run's metadata: its settings, its input, and how it went."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, TypedDict, Unpack

from paralleldg.chains.driver import DEFAULT_TOLERANCE


class RunSettings(TypedDict, total=False):
    """The settings of a run, as `Posterior.settings` gives them. A sampler's options are keys too.

    Most are the arguments of `paralleldg.sample`, with their defaults filled in.
    """

    sampler: str
    steps: int  # that each chain was last asked for
    prior: str
    max_clique: int
    edge_prior: list[list[Any]]  # [first, second, probability], by position
    chains: int
    seed: int
    burn_in: float
    model: str
    raw: bool
    delta: float
    pseudo_obs: float
    scale: list[float]  # the diagonal of the Gaussian prior's scale, given or learned
    custom_scale: bool
    learned_scale: bool
    reading: dict[str, Any]  # the options that the table was read with
    custom_start: bool
    time_limit: float | None
    tolerance: float
    until_settled: bool  # whether its latest segment ran until the checks passed, or to the cap


_REQUIRED_SETTINGS = {"sampler", "steps", "seed", "prior", "max_clique", "custom_start"}


@dataclass(frozen=True)
class Metadata:
    """All that a saved run holds beside its arrays. The fields' names are the stored keys."""

    settings: RunSettings
    exact: bool
    target: str  # the distribution that was sampled, in words
    sampling_seconds: float
    input: list[str]  # notes on how the table was read
    versions: dict[str, str]
    warnings: list[str] = field(default_factory=list)  # about the data
    columns: list[dict[str, Any]] = field(default_factory=list)  # each one's label and role
    codebook: Any = None  # how new rows are to be read
    hurried: bool = False  # whether a time limit cut the burn-in, or the learning of the scale
    cut_short: bool = False  # whether it was stopped before its first kept step
    search: dict[str, Any] | None = None  # the pilot chains' report; see `BurnIn`
    comparable: bool = False  # whether pilot chains can sample this target
    steps_per_sweep: int | None = None  # between two draws of the unobserved cells

    @property
    def tolerance(self) -> float:
        """The largest Monte Carlo error of a settled edge. The first release stored none."""
        return self.settings.get("tolerance", DEFAULT_TOLERANCE)

    @property
    def must_start_afresh(self) -> bool:
        """Whether the chains were stopped too early for them to be worth continuing."""
        return self.hurried or self.cut_short

    def with_settings(self, **changes: Unpack[RunSettings]) -> Self:
        """Return a copy in which these settings are changed."""
        return replace(self, settings=self.settings | changes)

    def to_stored(self) -> dict[str, Any]:
        """Return it as JSON holds it. Earlier releases take an absent key for its default."""
        stored = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in stored.items() if value is not None}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Rebuild it, or raise TypeError, KeyError or ValueError if a part is lost."""
        known = {each.name for each in fields(cls)}
        metadata = cls(**{name: value for name, value in stored.items() if name in known})
        settings = metadata.settings
        has_keys = settings.keys() >= _REQUIRED_SETTINGS
        if not (has_keys and settings["chains"] > 0 and 0 <= settings["burn_in"] < 1):
            raise ValueError("its settings are incomplete")
        return metadata
