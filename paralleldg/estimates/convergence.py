"""The checks of convergence: Monte Carlo errors, R-hat, effective size, and the pilot chains.

*Pilot chains* are extra chains from dispersed starts. They can reveal a *trap*: a mode that holds
all the main chains, so that those agree and yet are wrong. A pair of vertices is *settled* if its
Monte Carlo error is within the tolerance and the pilot chains do not contradict it. A run that
fails a check gets advice.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from paralleldg.arrays import Array
from paralleldg.chains.record import Record
from paralleldg.errors import counted
from paralleldg.estimates.diagnostics import LISTED, Diagnostics, Disagreement, RunFacts
from paralleldg.estimates.mixing import effective_size, r_hat
from paralleldg.estimates.replay import Trace
from paralleldg.graphs.pairs import labelled_ends, largest_above
from paralleldg.samplers.recording.occupancy import PairSummary
from paralleldg.spelling import either, spelt

LARGEST_R_HAT = 1.05
SMALLEST_ESS = 200
LARGEST_DISAGREEMENT = 0.1
_STANDARD_ERRORS = 4  # by which the pilot chains must differ, beyond LARGEST_DISAGREEMENT
# If the pilot chains' range on an edge is above this, and the main chains hardly ever change that
# edge, a pilot chain stayed in a graph that the main chains never visited.
_HELD = 0.95
_FEW_EDGES = 1_000  # listed edges, up to which that needs no allowance for their number
FEWEST_DISPERSED = 4  # chains whose own agreement is evidence against a shared trap
# A run is nearly settled up to this error. Two such errors are within LARGEST_DISAGREEMENT.
_SLIGHT_ERROR = 0.05
_SLIGHT_EXCESS = 2.5  # and up to this factor on the tolerance, which is the same by default
_HELD_APART = 0.9  # a range over chains at which some chain hardly saw what another held
_NAMED_EDGES = 5
_TRACES = {"score": "the score", "size": "the number of edges"}

_HOPEFUL = 8  # a run that needs more than so many times its length is taken to be trapped
_STUCK = "The chains are stuck in different groups of graphs, so even settled edges may be wrong. "
_EASY_ORDER = 25  # variables, which nearly always settle


class ConvergenceCheck:
    """The checks of convergence on one run, from which `diagnostics` writes the verdict.

    Attributes:
        is_too_short: Whether the run was stopped in its burn-in, or kept too few steps to check.
        contradicted_pairs: The pairs on which the pilot chains differ from the main chains.
        unsettled_pairs: The contradicted pairs, and then those whose error is above the tolerance.
            If the run is too short, these are all the pairs that were ever an edge.
    """

    def __init__(
        self,
        records: Sequence[Record],
        labels: Sequence[str],
        pairs: PairSummary,
        trace: Trace,
        facts: RunFacts,
    ) -> None:
        self._records = records
        self._labels = labels
        self._pairs = pairs
        self._facts = facts
        draws = {name: getattr(trace, name) for name in _TRACES}
        self._r_hats = {name: r_hat(values) for name, values in draws.items()}
        self._worst_r_hat = max(value or 1 for value in self._r_hats.values())
        self._sizes = {name: effective_size(values) for name, values in draws.items()}
        self._kept_steps = int(np.ptp(trace.step, axis=1).sum())
        self._draws = trace.step.shape[1]
        self.is_too_short = facts.cut_short or trace.step.size < SMALLEST_ESS
        self._worst = float(pairs.error.max(initial=0.0))
        self._noisy = largest_above(pairs.pairs, pairs.error, facts.tolerance)
        self._contradicted = self._against_pilots()
        self.contradicted_pairs = self._contradicted[0]
        doubted = pairs.pairs if self.is_too_short else self._noisy[0]
        self.unsettled_pairs = np.append(
            self._contradicted[0], doubted[~np.isin(doubted, self._contradicted[0])]
        )

    @property
    def length_needed(self) -> float:
        """About how many times its length the run needs, to pass the checks that length can mend.

        An error falls as one over the root of the length, and an effective size grows with it.
        """
        if self.is_too_short or np.isnan(self._worst):
            return math.inf
        draws = [size for size in (*self._sizes.values(), self._sweeps) if size is not None]
        fewest = max(min(draws, default=SMALLEST_ESS), 1)
        return max((self._worst / self._facts.tolerance) ** 2, SMALLEST_ESS / fewest)

    @property
    def is_only_contradicted(self) -> bool:
        """Whether the pilot chains contradict a run that passes every other check."""
        return len(self.contradicted_pairs) > 0 and not any(self._problems_of_length(0))

    @property
    def _sweeps(self) -> int | None:
        """How often the unobserved cells were drawn in all the chains, if there are any."""
        sweep = self._facts.steps_per_sweep
        return sum(record.steps // sweep for record in self._records) if sweep else None

    @property
    def _has_dispersed_starts(self) -> bool:
        """Whether chains from dispersed starts, main or pilot, are evidence against a trap."""
        if (search := self._facts.search) is None:
            return False
        return search["agreed"] or (search["dispersed"] and len(self._records) >= FEWEST_DISPERSED)

    def _against_pilots(self) -> tuple[Array, Array]:
        """Return the pairs that the pilot chains contradict, and the gaps, largest first.

        A pair is contradicted if its two probabilities differ by more than `LARGEST_DISAGREEMENT`
        plus `_STANDARD_ERRORS` standard errors. It is also contradicted, with a gap of 1, if the
        main chains are nearly certain of it while the pilot chains' range is above `_HELD`.

        Among many edges, some pass those limits by chance. So "nearly certain" tightens with their
        number. Short pilots that all miss a slow edge's changes also understate their own error, so
        it is taken to be at least the main chains' error at the pilots' length.
        """
        pilot_estimates = self._facts.pilot_estimates
        if pilot_estimates is None or self.is_too_short:
            return np.empty(0, np.intp), np.empty(0)
        every = np.union1d(pilot_estimates.pairs, self._pairs.pairs)
        main = self._pairs.at(every)
        pilots = pilot_estimates.at(every)
        steps = self._facts.search and self._facts.search.get("steps")
        ratio = self._kept_steps / steps if steps else 0.0
        errors = np.hypot(main.error, np.maximum(pilots.error, main.error * math.sqrt(ratio)))
        margin = LARGEST_DISAGREEMENT + _STANDARD_ERRORS * errors
        certain = LISTED / max(1, np.sum(main.probability >= LISTED) / _FEW_EDGES)
        gaps = np.abs(main.probability - pilots.probability)
        unvisited = (pilots.disagreement > _HELD) & (np.abs(main.probability - 0.5) > 0.5 - certain)
        return largest_above(every, np.where(unvisited, 1.0, gaps), np.where(unvisited, 0, margin))

    def diagnostics(self) -> Diagnostics:
        """Return the verdict: the statistics, the checks that failed, and advice if any did."""
        pairs = self._pairs
        apart, gaps = largest_above(pairs.pairs, pairs.disagreement, LARGEST_DISAGREEMENT)
        listed = pairs.pairs[pairs.probability >= LISTED]
        settled = int((~np.isin(listed, self.unsettled_pairs)).sum())
        of_length = list(self._problems_of_length(settled))
        problems = of_length + list(self._problems_of_traps(bool(of_length)))
        notes = list(self._assurance())
        is_held_apart = not self.is_too_short and bool((pairs.disagreement >= _HELD_APART).any())
        if problems:
            notes = [self._advice(bool(of_length), is_held_apart)]
        is_only_noisy = len(problems) == 1 and len(self._noisy[0]) > 0 and not self.is_too_short
        slight = min(_SLIGHT_ERROR, _SLIGHT_EXCESS * self._facts.tolerance)
        differ = (
            is_held_apart or len(self.contradicted_pairs) > 0 or self._worst_r_hat > LARGEST_R_HAT
        )
        notes += self._notes()
        named = zip(labelled_ends(apart, self._labels), gaps.tolist(), strict=True)
        return Diagnostics(
            self._r_hats,
            self._sizes,
            [Disagreement(*ends, gap) for ends, gap in named],
            problems,
            notes,
            labelled_ends(self.unsettled_pairs, self._labels),
            settled,
            None if np.isnan(self._worst) else self._worst,
            not of_length,
            is_only_noisy and self._worst <= slight and self._has_dispersed_starts,
            bool(problems and differ and not self.is_too_short),
        )

    def _named(self, pairs: Array, values: Array) -> str:
        """Write the first few pairs for a message, each as its two labels and its value."""
        named = zip(labelled_ends(pairs[:_NAMED_EDGES], self._labels), values, strict=False)
        return ", ".join(f"{first} - {second} ({value:.3f})" for (first, second), value in named)

    def _problems_of_length(self, settled: int) -> Iterator[str]:
        """Yield a message for each failed check that a longer run could mend.

        `settled` is the number of settled edges, which one message quotes.
        """
        if self._facts.cut_short:
            yield "The run was stopped in its burn-in, so this is no sample of the posterior."
        elif self.is_too_short:
            yield f"Each chain keeps only {counted(self._draws, 'step')}, too few to judge."
        elif self._facts.hurried:
            yield "The time limit cut the burn-in short, so the chains and the scale may be wrong."
        if self.is_too_short:
            return
        if (sweeps := self._sweeps) is not None and sweeps < SMALLEST_ESS:
            yield (
                f"The missing cells, or the copula's latent values, were drawn only {sweeps} "
                f"times, and {SMALLEST_ESS} are needed."
            )
        if len(self._noisy[0]):
            yield (
                f"{settled:,} of {settled + len(self.unsettled_pairs):,} listed edges are "
                f"settled. The Monte Carlo error is above {self._facts.tolerance:g} on "
                f"{len(self._noisy[0]):,}, most on {self._named(*self._noisy)}."
            )
        for name, what in _TRACES.items():
            if (value := self._r_hats[name]) is not None and value > LARGEST_R_HAT:
                yield f"R-hat for {what} is {value:.2f}, above {LARGEST_R_HAT}."
            elif (value := self._sizes[name]) is not None and value < SMALLEST_ESS:
                yield f"The effective sample size for {what} is {value:.0f}, below {SMALLEST_ESS}."

    def _problems_of_traps(self, fails_anyway: bool) -> Iterator[str]:
        """Yield a message if pilot chains contradict the run, or if nothing rules out a trap.

        The second message is left out if the run `fails_anyway`, or if pilot chains cannot sample
        its target.
        """
        search = self._facts.search
        if len(self._contradicted[0]):
            assert search  # the pilot estimates come with it
            yield (
                f"The chains may share a trap: {search['starts']} pilot chains from other starts "
                f"differ from them on {counted(len(self._contradicted[0]), 'edge')}, most on "
                f"{self._named(*self._contradicted)}."
            )
        elif self._facts.comparable and not (fails_anyway or self._has_dispersed_starts):
            yield (
                "The chains agree, but they may all be in one trap: no pilot chains from dispersed "
                "starts have confirmed their answer."
            )

    def _assurance(self) -> Iterator[str]:
        """Yield the line that quotes a passing run's worst error, R-hat and effective size."""
        if known := [size for size in self._sizes.values() if size is not None]:
            error, r_hat = np.ceil(1000 * np.array([self._worst, self._worst_r_hat])) / 1000
            yield (
                f"No edge's Monte Carlo error is above {error:.3f}. R-hat is at most {r_hat:.3f}, "
                f"and the effective sample size at least {np.floor(min(known)):,.0f}."
            )

    def _notes(self) -> Iterator[str]:
        """Yield remarks that are not failures, such as an early end or a cap that binds."""
        records = self._records
        search = self._facts.search
        if not self._pairs.disagreement.any() and all(s is None for s in self._sizes.values()):
            yield "The graph never changed, so R-hat and effective size are undefined."
        if stopped := {record.footer.status for record in records} - {"complete"}:
            steps = min(record.steps for record in records)
            why = ", ".join(sorted(stopped))
            yield f"Sampling ended early ({why}), after {steps:,} steps a chain."
        if any(record.footer.counters.get("capped") for record in records):
            yield (
                f"The cap of {records[0].footer.settings.get('max_clique')} on clique size was "
                "reached, so it shapes the result. Raise it, or use a sparser prior."
            )
        if not self._facts.comparable:
            yield "This sampler cannot check for a trap that all its chains share; `tempered` can."
        elif search and search["agreed"] and not len(self.unsettled_pairs):
            yield f"{search['starts']} pilot chains from dispersed starts found the same edges."

    def _advice(self, needs_length: bool, is_held_apart: bool) -> str:
        """Tell the user what is most likely to mend a failed run, among settings that it lacked.

        Args:
            needs_length: Whether more steps could mend a check that failed.
            is_held_apart: Whether a chain nearly always has an edge that another nearly never has.
        """
        facts, factor = self._facts, self.length_needed
        if facts.hurried:
            return "Run it again, and allow it more time."
        resume = either("`paralleldg resume FOLDER`", "`posterior.resume()`")
        if needs_length and (factor <= _HOPEFUL or not is_held_apart):
            can_estimate = 1.05 < factor < math.inf
            estimate = f" It needs about {factor:.1f} times as many steps." if can_estimate else ""
            if facts.can_resume:
                return f"Continue it with {resume}.{estimate}"
            return f"Run it again with more steps, or with a tolerance in place of steps.{estimate}"
        if facts.remedies:
            return (
                f"{_STUCK if is_held_apart else ''}Run again with {_listed(facts.remedies)}. Such "
                "a run looks for traps from dispersed starts, and goes on until the edges settle."
            )
        ways_out = spelt(_ways_out(len(self._labels), facts))
        if needs_length:
            return (
                f"{_STUCK}If this run was interrupted, continue it with {resume}. Otherwise no "
                f"length is likely to help: {ways_out}."
            )
        return f"Run again with another seed. If that fails too, {ways_out}."


def _listed(items: tuple[str, ...]) -> str:
    """Join items as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _ways_out(order: int, facts: RunFacts) -> str:
    """Name the changes to the model or the table that could let the chains settle."""
    if not facts.is_decomposable:
        return "leave out columns that nearly repeat others, or give a sparser --prior"
    if facts.steps_per_sweep:
        return f"try {facts.all_graphs}, or --model gaussian --drop-missing"
    if order <= _EASY_ORDER:
        return f"try {facts.all_graphs}"
    return f"try {facts.all_graphs}, or analyse about {_EASY_ORDER} variables at a time"
