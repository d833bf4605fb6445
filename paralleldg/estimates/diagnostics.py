"""Whether the pooled estimate can be trusted, in numbers and in plain words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.chains.record import Record
from paralleldg.estimates.mixing import effective_size, r_hat
from paralleldg.estimates.replay import Trace
from paralleldg.graphs.pairs import labelled_ends, largest_above
from paralleldg.samplers.occupancy import PairSummary

LARGEST_R_HAT = 1.05
SMALLEST_ESS = 200
LARGEST_DISAGREEMENT = 0.1
LISTED = 0.01  # the least probability of an edge that counts as one
_STANDARD_ERRORS = 4  # by which the scouts must differ, beyond LARGEST_DISAGREEMENT
_HELD = 0.95  # the scouts' range on an edge, if one was held where the chains never went
_FEWEST_DISPERSED = 4  # chains whose own agreement is evidence against a shared trap
_HOPEFUL = 8  # a run that needs more than so many times its length is taken to be trapped
_EASY_ORDER = 25  # variables, which nearly always settle
_NAMED_EDGES = 5
_TRACES = {"score": "the score", "size": "the number of edges"}


class Disagreement(NamedTuple):
    source: str
    target: str
    difference: float


class Evidence(NamedTuple):
    """What a run knows beside its chains."""

    tolerance: float
    survey: PairSummary | None = None  # of scouts from dispersed starts
    search: dict[str, Any] | None = None  # their number, and whether they agreed
    comparable: bool = False  # whether scouts can sample this target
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


class Judge:
    def __init__(
        self,
        records: Sequence[Record],
        labels: Sequence[str],
        pairs: PairSummary,
        trace: Trace,
        evidence: Evidence,
    ) -> None:
        self._records, self._labels, self._pairs, self._evidence = records, labels, pairs, evidence
        draws = {name: getattr(trace, name) for name in _TRACES}
        self._r_hats = {name: r_hat(values) for name, values in draws.items()}
        self._sizes = {name: effective_size(values) for name, values in draws.items()}
        self._draws = trace.step.shape[1]
        self.is_too_short = evidence.cut_short or trace.step.size < SMALLEST_ESS
        self._worst = float(pairs.error.max(initial=0.0))
        self._noisy = largest_above(pairs.pairs, pairs.error, evidence.tolerance)
        self._contradicted = self._against_scouts()
        self.contradicted_pairs = self._contradicted[0]
        doubted = pairs.pairs if self.is_too_short else self._noisy[0]
        self.unsettled_pairs = np.append(
            self._contradicted[0], doubted[~np.isin(doubted, self._contradicted[0])]
        )

    def _against_scouts(self) -> tuple[Array, Array]:
        survey = self._evidence.survey
        if survey is None or self.is_too_short:
            return np.empty(0, np.intp), np.empty(0)
        every = np.union1d(survey.pairs, self._pairs.pairs)
        ours, theirs = self._pairs.at(every), survey.at(every)
        margin = LARGEST_DISAGREEMENT + _STANDARD_ERRORS * np.hypot(ours.error, theirs.error)
        gaps = np.abs(ours.probability - theirs.probability)
        unvisited = (theirs.disagreement > _HELD) & (np.abs(ours.probability - 0.5) > 0.5 - LISTED)
        return largest_above(every, np.where(unvisited, 1.0, gaps), np.where(unvisited, 0, margin))

    def diagnostics(self) -> Diagnostics:
        pairs = self._pairs
        apart, gaps = largest_above(pairs.pairs, pairs.disagreement, LARGEST_DISAGREEMENT)
        listed = pairs.pairs[pairs.probability >= LISTED]
        settled = int((~np.isin(listed, self.unsettled_pairs)).sum())
        of_length = list(self._problems_of_length(settled))
        problems = of_length + list(self._problems_of_traps(bool(of_length)))
        notes = [
            *(self._advice(bool(of_length)) if problems else self._assurance()),
            *self._notes(),
        ]
        return Diagnostics(
            self._r_hats,
            self._sizes,
            [
                Disagreement(*ends, gap)
                for ends, gap in zip(labelled_ends(apart, self._labels), gaps.tolist(), strict=True)
            ],
            problems,
            notes,
            labelled_ends(self.unsettled_pairs, self._labels),
            settled,
            None if np.isnan(self._worst) else self._worst,
            not of_length,
        )

    def _named(self, pairs: Array, values: Array) -> str:
        named = zip(labelled_ends(pairs[:_NAMED_EDGES], self._labels), values, strict=False)
        return ", ".join(f"{first} - {second} ({value:.3f})" for (first, second), value in named)

    def _problems_of_length(self, settled: int) -> Iterator[str]:
        if self._evidence.cut_short:
            yield "The run was stopped in its burn-in, so this is no sample of the posterior."
        elif self.is_too_short:
            yield f"Only {self._draws} step(s) of each chain are kept, too few to judge."
        elif self._evidence.hurried:
            yield "The time limit cut the burn-in short, so the chains and the scale may be wrong."
        if self.is_too_short:
            return
        if sweep := self._evidence.steps_per_sweep:
            sweeps = sum(record.steps // sweep for record in self._records)
            if sweeps < SMALLEST_ESS:
                yield f"The unobserved cells were drawn only {sweeps} times, below {SMALLEST_ESS}."
        if len(self._noisy[0]):
            yield (
                f"{settled:,} of {settled + len(self.unsettled_pairs):,} edges are settled. The "
                f"Monte Carlo error is above {self._evidence.tolerance:g} on "
                f"{len(self._noisy[0]):,}, most on {self._named(*self._noisy)}."
            )
        for name, what in _TRACES.items():
            if (value := self._r_hats[name]) is not None and value > LARGEST_R_HAT:
                yield f"R-hat for {what} is {value:.2f}, above {LARGEST_R_HAT}."
            elif (value := self._sizes[name]) is not None and value < SMALLEST_ESS:
                yield f"The effective sample size for {what} is {value:.0f}, below {SMALLEST_ESS}."

    def _problems_of_traps(self, fails_anyway: bool) -> Iterator[str]:
        search = self._evidence.search or {}
        dispersed = search.get("dispersed") and len(self._records) >= _FEWEST_DISPERSED
        if len(self._contradicted[0]):
            yield (
                f"The chains may share a trap: {search['starts']} scouts from other starts differ "
                f"from them on {len(self._contradicted[0]):,} edge(s), most on "
                f"{self._named(*self._contradicted)}."
            )
        elif self._evidence.comparable and not (fails_anyway or dispersed or search.get("agreed")):
            yield "The chains agree, but no dispersed starts confirm that they share no trap."

    def _advice(self, needs_length: bool) -> Iterator[str]:
        search, tolerance = self._evidence.search or {}, self._evidence.tolerance
        resume = "`paralleldg resume FOLDER`, or `posterior.resume()` in Python"
        factor = (self._worst / tolerance) ** 2
        if self._evidence.hurried:
            yield f"Start afresh with {resume}, and raise any time limit."
        elif not (search.get("dispersed") or self._evidence.cut_short):
            yield (
                "Run the default sampler, with four chains and without steps, warm_steps or a "
                "start: it leaves traps, and goes on until the edges settle."
            )
        elif not needs_length:
            yield "Run again with another seed, four chains or more, and without steps."
        elif (
            self.is_too_short or factor <= _HOPEFUL or self._pairs.disagreement.max(initial=0) < 0.9
        ):
            about = f" It needs about {factor:.1f} times its length." * bool(factor > 1.05)
            yield f"Continue it with {resume}.{about * (not self.is_too_short)}"
        else:
            yield (
                "The chains are held in different modes, so even settled edges may be wrong. If "
                f"this run was shortened, continue it with {resume}. Otherwise no length is likely "
                f"to help: {self._ways_out()}."
            )

    def _ways_out(self) -> str:
        if not self._evidence.is_decomposable:
            return "leave out columns that nearly repeat others, or give a sparser --prior"
        if self._evidence.steps_per_sweep:
            return "give --sampler mpl, or --model gaussian --drop-missing"
        if len(self._labels) <= _EASY_ORDER:
            return "give --sampler mpl"
        return f"give --sampler mpl, or analyse about {_EASY_ORDER} variables at a time"

    def _assurance(self) -> Iterator[str]:
        if known := [size for size in self._sizes.values() if size is not None]:
            yield (
                f"No edge's Monte Carlo error is above {self._worst:.3f}. R-hat is at most "
                f"{max(value or 1 for value in self._r_hats.values()):.3f}, and the effective "
                f"sample size at least {min(known):,.0f}."
            )

    def _notes(self) -> Iterator[str]:
        records, search = self._records, self._evidence.search
        if not self._pairs.disagreement.any() and all(s is None for s in self._sizes.values()):
            yield "The graph never changed, so R-hat and effective size are undefined."
        if stopped := {record.footer.status for record in records} - {"complete"}:
            steps = min(record.steps for record in records)
            why = ", ".join(sorted(stopped))
            yield f"Sampling ended early ({why}), after {steps:,} steps a chain."
        if any(record.footer.counters.get("capped") for record in records):
            yield (
                f"The cap of {records[0].footer.settings.get('max_clique')} on clique size binds, "
                "so it shapes the result. Raise it, or use a sparser prior."
            )
        if not self._evidence.comparable:
            yield "Nothing here can show a trap that all the chains share; the default sampler can."
        elif search and search["agreed"] and not len(self.unsettled_pairs):
            yield f"{search['starts']} scouts from dispersed starts found the same edges."
