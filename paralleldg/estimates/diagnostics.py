"""Whether the chains can be trusted, in numbers and in plain words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from paralleldg.chains.record import Record
from paralleldg.estimates.mixing import effective_size, r_hat
from paralleldg.estimates.pooling import PairSummary
from paralleldg.estimates.replay import Trace, edges_at

LARGEST_R_HAT = 1.05
SMALLEST_ESS = 200
LARGEST_DISAGREEMENT = 0.1
_NAMED_EDGES = 5
_TRACES = {"score": "the score", "size": "the number of edges"}


class Disagreement(NamedTuple):
    source: str
    target: str
    difference: float


@dataclass(frozen=True)
class Diagnostics:
    """`r_hat` and `ess` are keyed by "score" and "size", and are None for a constant trace."""

    r_hat: dict[str, float | None]
    ess: dict[str, float | None]
    disagreements: list[Disagreement]  # above LARGEST_DISAGREEMENT, largest first
    problems: list[str]
    notes: list[str]

    @property
    def converged(self) -> bool:
        """True if no check failed. No check can prove convergence."""
        return not self.problems

    @property
    def headline(self) -> str:
        return "The checks of convergence pass." if self.converged else "Do not trust this run yet."

    def __str__(self) -> str:
        return "\n".join([self.headline, *(f"- {line}" for line in self.problems + self.notes)])


def diagnose(
    records: Sequence[Record], labels: Sequence[str], pairs: PairSummary, trace: Trace
) -> Diagnostics:
    draws = {name: getattr(trace, name) for name in _TRACES}
    r_hats = {name: r_hat(values) for name, values in draws.items()}
    sizes = {name: effective_size(values) for name, values in draws.items()}
    apart = np.flatnonzero(pairs.disagreement > LARGEST_DISAGREEMENT)
    apart = apart[np.argsort(-pairs.disagreement[apart], kind="stable")]
    ends = edges_at(apart, len(labels)).tolist()
    disagreements = [
        Disagreement(labels[first], labels[second], float(difference))
        for (first, second), difference in zip(ends, pairs.disagreement[apart], strict=True)
    ]
    problems = list(_problems(records, r_hats, sizes, disagreements, trace.step.shape[1]))
    notes = list(_notes(records, r_hats, sizes, pairs, bool(problems)))
    return Diagnostics(r_hats, sizes, disagreements, problems, notes)


def _problems(
    records: Sequence[Record],
    r_hats: dict[str, float | None],
    sizes: dict[str, float | None],
    disagreements: list[Disagreement],
    draws: int,
) -> Iterator[str]:
    if disagreements:
        who = "The chains" if len(records) > 1 else "The two halves of the chain"
        worst = ", ".join(f"{a} - {b} ({gap:.2f})" for a, b, gap in disagreements[:_NAMED_EDGES])
        yield (
            f"{who} disagree by more than {LARGEST_DISAGREEMENT} on the probability of "
            f"{len(disagreements):,} edge(s), most on {worst}."
        )
    if draws * len(records) < SMALLEST_ESS:
        yield f"Only {draws} step(s) of each chain are kept, too few to judge."
        return
    for name, what in _TRACES.items():
        if (value := r_hats[name]) is not None and value > LARGEST_R_HAT:
            yield f"R-hat for {what} is {value:.2f}, above {LARGEST_R_HAT}."
        elif (value := sizes[name]) is not None and value < SMALLEST_ESS:
            yield f"The effective sample size for {what} is {value:.0f}, below {SMALLEST_ESS}."


def _notes(
    records: Sequence[Record],
    r_hats: dict[str, float | None],
    sizes: dict[str, float | None],
    pairs: PairSummary,
    has_problems: bool,
) -> Iterator[str]:
    steps, settings = min(record.steps for record in records), records[0].footer.settings
    if has_problems:
        yield (
            f"Try longer chains (steps: {10 * max(steps, 1000):,}) or more of them. If that is not "
            "enough, a stronger prior (edge-penalty:2), a cap on clique size or fewer variables "
            "make the posterior easier to explore."
        )
    elif known := [size for size in sizes.values() if size is not None]:
        yield (
            f"R-hat is at most {max(value or 1 for value in r_hats.values()):.3f}, the effective "
            f"sample size at least {min(known):,.0f}, and no edge's probability varies by more "
            f"than {pairs.disagreement.max():.3f}."
        )
    if not pairs.disagreement.any() and all(size is None for size in sizes.values()):
        yield "The graph never changed after burn-in, so R-hat and effective size are undefined."
    if len(records) == 1:
        yield "One chain cannot reveal a mode that it missed. Run four to check."
    stopped = {record.footer.status for record in records} - {"complete"}
    if stopped:
        yield f"Sampling ended early ({', '.join(sorted(stopped))}), after {steps:,} steps a chain."
    if any(record.footer.counters.get("capped") for record in records):
        yield (
            f"The cap of {settings.get('max_clique')} on clique size binds, so it shapes the "
            "result. Raise it, or use a sparser prior."
        )
