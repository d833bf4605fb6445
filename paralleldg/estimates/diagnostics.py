"""The verdict on a run's convergence, and the evidence that it rests on beside the chains.

*Pilot chains* are extra chains from dispersed starts, with which the main chains are compared.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from paralleldg.samplers.contract import BurnInReport
from paralleldg.samplers.recording.occupancy import PairSummary

LISTED = 0.01  # the least probability at which a pair is listed as an edge


class Disagreement(NamedTuple):
    """A pair of variables, by their labels, on whose edge probability the chains differ."""

    source: str
    target: str
    difference: float  # the range over chains, or over the halves of a single one


class RunFacts(NamedTuple):
    """What the checks of convergence know about a run, beside the records of its main chains."""

    tolerance: float  # the largest Monte Carlo error that a settled edge may have
    pilot_estimates: PairSummary | None = None  # the pilot chains' edge probabilities
    search: BurnInReport | None = None  # how the pilot chains fared
    comparable: bool = False  # whether pilot chains can sample this target
    cut_short: bool = False  # whether the run was stopped before its first kept step
    steps_per_sweep: int | None = None  # between draws of the unobserved cells
    hurried: bool = False  # whether the time limit cut the burn-in, or the learning of the scale
    is_decomposable: bool = True  # whether the target has only decomposable graphs
    all_graphs: str = "`paralleldg learn`"  # how to try a sampler on all graphs, for the advice
    can_resume: bool = True  # whether the sampler's chains can be continued
    remedies: tuple[str, ...] = ()  # settings that the run lacks, to complete "Run again with"


@dataclass(frozen=True)
class Diagnostics:
    """The verdict on whether a run has converged, with the statistics behind it.

    Printing it gives the headline, the problems and the notes. A pair of variables is *settled* if
    the Monte Carlo error of its edge probability is within the run's tolerance, and the pilot
    chains (extra chains from dispersed starts) do not contradict it.

    Attributes:
        r_hat: The rank-normalised split R-hat of two traces: "score", the log likelihood less the
            prior's cost, and "size", the number of edges. A value is None if its trace is
            constant or too short.
        ess: The bulk effective sample size of the same traces, with None in the same cases.
        disagreements: The pairs whose edge probabilities differ by more than 0.1 between chains,
            or between the halves of a single chain, largest first. Each has the two labels,
            `source` and `target`, and the `difference`.
        problems: A message for each check that failed.
        notes: Messages that are not failures. If a check failed, the first says what to do next.
        unsettled: The pairs that are not settled, as two labels each, least settled first. If the
            run is too short to check, these are all the pairs that were ever an edge.
        settled_edges: The number of settled pairs among those of probability 0.01 or more.
        largest_error: The largest Monte Carlo standard error of an edge probability, or None if
            the chains are too short to estimate it.
        is_long_enough: Whether the run passes every check that more steps could mend.
        is_nearly_settled: Whether the only failure is a Monte Carlo error above the tolerance,
            and no error is above 0.05 or 2.5 times the tolerance. Such a run is fit for a first
            look, but is not `converged`.
        chains_disagree: Whether the run failed, and its chains differ from one another or from
            the pilot chains by far more than chance.
    """

    r_hat: dict[str, float | None]
    ess: dict[str, float | None]
    disagreements: list[Disagreement]
    problems: list[str]
    notes: list[str]
    unsettled: list[tuple[str, str]] = field(default_factory=list)
    settled_edges: int = 0
    largest_error: float | None = None
    is_long_enough: bool = False
    is_nearly_settled: bool = False
    chains_disagree: bool = False

    @property
    def converged(self) -> bool:
        """Whether the run passed every check. No check can prove convergence.

        Returns:
            True if `problems` is empty.
        """
        return not self.problems

    @property
    def headline(self) -> str:
        """The verdict in a few words.

        Returns:
            Text that says that the checks pass, that they nearly pass, or that the run cannot yet
            be trusted.
        """
        if self.converged:
            return "The checks of convergence pass."
        if self.is_nearly_settled:
            return "The chains agree, but some edges are slightly less precise than asked."
        return "Do not trust this run yet." + " The chains disagree." * self.chains_disagree

    def __str__(self) -> str:
        return "\n".join([self.headline, *(f"- {line}" for line in self.problems + self.notes)])
