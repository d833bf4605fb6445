"""The scheduler of a burn-in: pilot rounds of doubling length, until the pilot chains agree.

*Pilot chains* explore from dispersed starts, and a *pilot round* runs them all and pools their edge
probabilities. Their agreement is the evidence against a trap that all the main chains share.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

from paralleldg.arrays import Array, Edges
from paralleldg.samplers.contract import BurnIn, BurnInPlan, BurnInReport
from paralleldg.samplers.tuning.ensemble import BurnInInterrupted, Ensemble, PilotRound

Pilots = TypeVar("Pilots", bound=Ensemble)


class Rounds(ABC, Generic[Pilots]):
    """One burn-in in progress: its pilot chains, its budget and its latest round.

    The budget is the plan's work, unless the option `warm_steps` gives a number of steps instead.
    A sampler's subclass says how its pilots begin, when they agree, and what it tunes.
    """

    def __init__(self, pilots: Pilots, plan: BurnInPlan) -> None:
        warm_steps = pilots.settings.options["warm_steps"]
        self._pilots = pilots
        self._plan = plan
        self._starts = len(pilots.walkers)
        self._has_set_length = warm_steps is not None
        self._most_work = math.inf if self._has_set_length else plan.most_work
        self._most_steps = warm_steps if self._has_set_length else math.inf
        self._latest: PilotRound | None = None
        self._to_double: tuple[PilotRound, int]  # the round to build on, and its length in steps

    @abstractmethod
    def _explore(self) -> None:
        """Disperse the pilots, run a first `_round`, and then `_lengthen` the rounds."""

    @abstractmethod
    def _agree(self, latest: PilotRound) -> bool:
        """Tell whether the pilots agreed in this round."""

    @abstractmethod
    def _main_chains(self) -> tuple[list[dict[str, Array]], list[Edges]]:
        """Return the state at which each main chain is to begin, and the graphs of those states."""

    @abstractmethod
    def _work_per_step(self) -> float:
        """Estimate the work of one step of a main chain."""

    def run(self) -> BurnIn:
        """Run the burn-in. If it is interrupted, return the states that it has reached."""
        with suppress(BurnInInterrupted):
            self._explore()
        return self._outcome()

    def _go_on(self, work: float) -> BurnIn | None:
        """Continue the burn-in until a new round agrees, as `BurnIn.go_on` describes."""
        before, spent = self._to_double[0], self._pilots.work
        self._most_work = spent + work
        try:
            self._lengthen(lambda latest: latest is not before and self._agree(latest))
        except BurnInInterrupted:
            return None
        return self._outcome() if self._pilots.work > spent else None

    def _lengthen(self, is_enough: Callable[[PilotRound], bool]) -> None:
        """Run ever longer rounds, until one is enough or the budget affords no other."""
        pilots = self._pilots
        while True:
            latest, steps = self._to_double
            if (
                is_enough(latest)
                or pilots.steps + 2 * steps > self._most_steps
                or pilots.work + 2 * latest.work > self._most_work
            ):
                return
            self._follow(latest, steps)

    def _follow(self, latest: PilotRound, steps: int) -> None:
        """Follow a round of so many steps that was not enough: by default, with a double one."""
        self._round(2 * steps)

    def _round(self, steps: int) -> PilotRound:
        """Run one pilot round, and return it. A subclass may tune the pilots to it afterwards."""
        latest = self._latest = self._pilots.run_round(steps)
        self._to_double = latest, steps
        return latest

    def _report(self) -> BurnInReport:
        """Say how the pilots fared. A subclass may add what it tuned."""
        return BurnInReport(
            starts=self._starts,
            agreed=self._latest is not None and self._agree(self._latest),
            dispersed=self._plan.start is None and not self._has_set_length,
        )

    def _outcome(self) -> BurnIn:
        """Return the burn-in as it stands. It can go on unless the user set its length."""
        latest = self._latest
        return BurnIn(
            *self._main_chains(),
            self._pilots.work,
            latest and latest.summary,
            self._report(),
            self._work_per_step(),
            self._go_on if latest and not self._has_set_length else None,
        )
