"""A run's metadata: its settings, its input, and how it went."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, TypedDict, Unpack

from paralleldg.chains.driver import DEFAULT_TOLERANCE


class RunSettings(TypedDict, total=False):
    """The settings of a run, as `Posterior.settings` gives them.

    Most are the arguments of `paralleldg.sample`, with their defaults filled in. A sampler's own
    options are keys too. If such an option was learned, `learned_<option>` is true.
    """

    sampler: str
    steps: int  # the length that each chain was last asked to reach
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
    learned_pseudo_obs: bool
    scale: list[float]  # the diagonal of the Gaussian prior's scale, given or learned
    custom_scale: bool  # whether the caller gave the scale
    learned_scale: bool
    learned_odds: dict[str, float]  # from `LearnedOdds.describe`, if the prior is "learned"
    reading: dict[str, Any]  # the options that the table was read with
    custom_start: bool  # whether the caller gave a starting graph
    time_limit: float | None
    tolerance: float
    until_settled: bool  # whether its latest segment ran until the checks passed, or to the cap


_REQUIRED_SETTINGS = {"sampler", "steps", "seed", "prior", "max_clique", "custom_start"}


@dataclass(frozen=True)
class Metadata:
    """All that a saved run holds beside its arrays.

    The fields' names are the keys in the saved file, so they cannot change without a new format.
    """

    settings: RunSettings
    exact: bool  # whether the chains sample `target` exactly
    target: str  # the distribution that was sampled, in words
    sampling_seconds: float
    input: list[str]  # notes on how the table was read
    versions: dict[str, str]
    warnings: list[str] = field(default_factory=list)  # about the data
    columns: list[dict[str, Any]] = field(default_factory=list)  # each column's label and role
    codebook: Any = None  # how new rows are to be read
    hurried: bool = False  # whether the burn-in, or the learning of the scale, was interrupted
    cut_short: bool = False  # whether the run was stopped before its first kept step
    search: dict[str, Any] | None = None  # the pilot chains' report; see `BurnIn`
    comparable: bool = False  # whether pilot chains can sample this target
    steps_per_sweep: int | None = None  # the steps between two draws of the unobserved cells
    choice: str | None = None  # if the sampler was "auto", a sentence on which was chosen and why
    input_file: str | None = None  # the name of the table's file, if it was one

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
        """Return the metadata as a dictionary for JSON.

        Fields that are None are left out. Earlier releases take an absent key for its default.
        """
        stored = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in stored.items() if value is not None}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Rebuild the metadata from the dictionary saved with a run, ignoring unknown keys.

        Raises:
            TypeError, KeyError or ValueError: If a part is missing.
        """
        known = {each.name for each in fields(cls)}
        metadata = cls(**{name: value for name, value in stored.items() if name in known})
        settings = metadata.settings
        has_keys = settings.keys() >= _REQUIRED_SETTINGS
        if not (has_keys and settings["chains"] > 0 and 0 <= settings["burn_in"] < 1):
            raise ValueError("its settings are incomplete")
        return metadata
