"""The verdict on a run's convergence, and the evidence that it rests on beside the chains."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from paralleldg.samplers.recording.occupancy import PairSummary

LISTED = 0.01  # the least probability at which a pair is listed as an edge


class Disagreement(NamedTuple):
    source: str
    target: str
    difference: float


class Evidence(NamedTuple):
    """What a run knows beside its chains."""

    tolerance: float
    pilot_estimates: PairSummary | None = None  # of pilots from dispersed starts
    search: dict[str, Any] | None = None  # their number, and whether they agreed
    comparable: bool = False  # whether pilots can sample this target
    cut_short: bool = False  # whether it was stopped before its first kept step
    steps_per_sweep: int | None = None  # between draws of the unobserved cells
    hurried: bool = False  # whether the time limit cut its burn-in, or the learning of its scale
    is_decomposable: bool = True  # whether its graphs must be


@dataclass(frozen=True)
class Diagnostics:
    """`r_hat` and `ess` are keyed by "score" and "size", and are None for a constant trace."""

    r_hat: dict[str, float | None]
    ess: dict[str, float | None]
    disagreements: list[Disagreement]  # between single chains, above 0.1, largest first
    problems: list[str]
    notes: list[str]
    unsettled: list[tuple[str, str]] = field(default_factory=list)  # least settled first
    settled_edges: int = 0  # among those of probability 0.01 or more
    largest_error: float | None = None
    is_long_enough: bool = False  # whether the checks pass that more steps could mend

    @property
    def converged(self) -> bool:
        """True if no check failed. No check can prove convergence."""
        return not self.problems

    @property
    def headline(self) -> str:
        return "The checks of convergence pass." if self.converged else "Do not trust this run yet."

    def __str__(self) -> str:
        return "\n".join([self.headline, *(f"- {line}" for line in self.problems + self.notes)])
