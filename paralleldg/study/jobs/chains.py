"""Descriptions of a chain, and of the posterior that it samples."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from paralleldg.study.jobs.command import Command

if TYPE_CHECKING:
    from paralleldg.samplers.contract import Settings

Mean = Literal["zero", "centred", "unknown"]
"""What the Gaussian model takes the mean to be. `run/means.py` defines each choice."""


@dataclass(frozen=True)
class ChainSpec:
    """All that decides the result of one algorithm, given its data.

    One of our samplers has `settings`, another program has a `command`, and a baseline has
    neither. The result is stored as a chain's record even where it is a single graph.
    """

    engine: str  # whose code runs, such as "paralleldg", "scikit-learn" or "external"
    seed: int
    timeout: float | None
    datatype: str | None = None
    settings: dict[str, Any] | None = None  # from `Settings.describe`
    model: dict[str, Any] = field(default_factory=dict)  # the model's keys, or a baseline's
    command: Command | None = None
    mean: Mean = "zero"
    revision: int = 0  # of the config module; see `modules/contract.py`

    @property
    def is_raw(self) -> bool:
        """Whether the model takes the data unscaled, with a fixed scale for its prior.

        It is false for the model of `paralleldg sample`, which standardises the data and learns
        that scale.
        """
        return bool(self.model.get("raw", True))

    def resolved(self, order: int) -> "Settings | None":
        """Return the sampler's checked settings, or None if this is not one of our samplers."""
        if self.settings is None:
            return None
        from paralleldg.samplers.registry import resolve

        return resolve(order=order, **self.settings)


@dataclass(frozen=True)
class PosteriorSpec:
    """The posterior that a chain samples. Two exact samplers with one target must agree."""

    prior: str
    max_clique: int
    datatype: str | None
    mean: Mean
    raw: bool  # as `ChainSpec.is_raw`
    delta: float  # the Gaussian prior's degrees of freedom
    pseudo_obs: float  # the discrete prior's total count
    sampler: str = "tempered"  # the one that finds a reference for it
    options: dict[str, Any] = field(default_factory=dict, hash=False)  # that the target depends on
