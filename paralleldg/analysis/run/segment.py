"""One segment of a run: the steps from its start, or from a `resume`, until it stops.

A segment has a fixed length, or else it grows in rounds until the checks of convergence pass or
the cap on work is reached. A run that is close to passing may go beyond the cap to finish.

*Work* is a count of what the sampler does, in units of about a nanosecond of one core. It is
counted, not timed, so the seed alone decides where a segment ends.
"""

import math
from dataclasses import replace

import numpy as np

from paralleldg.analysis.storage import StoredRun
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.chains.driver import ChainSet, burn_in_work, finishing_cap, work_cap
from paralleldg.chains.preparation import compile_kernels
from paralleldg.chains.record import Record
from paralleldg.chains.workers import raise_if_signalled
from paralleldg.errors import InputError, counted
from paralleldg.samplers.contract import BurnInPlan
from paralleldg.samplers.recording.events import MAX_STEPS
from paralleldg.samplers.registry import resolve

_FIRST_WORK = 3e8  # the least work of a first round
_FEWEST_STEPS = 4096  # of a chain in a round
_LEAST_GROWTH, _MOST_GROWTH = 1.15, 1.6  # of the chains' length, from one round to the next
_STAGE = 4  # the growth of a chain of fixed length, before it is thinned again
# Until this much work is spent, the aim is a share of the tolerance. That is cheap, and it gives
# a rarely entered mode its chance to show.
_CHEAP_WORK, _CHEAP_SHARE = 3e9, 0.5
# If a pilot chain took a time t to leave a mode, and the main chains never enter it in a time T,
# the mode's probability is about t / T at most. So the main chains must do this many times the
# work of the pilot chains' further rounds. With eight pilot chains, T is then over 30 t.
_MAIN_OVER_PILOTS = 4


class Segment:
    """The sampling of one segment, by chains that are ready to move.

    Args:
        run: The chains, newly begun or restored from their records.
        before: The run as it stood before this segment. It has no records if this is the first.
    """

    def __init__(self, run: ChainSet, before: StoredRun) -> None:
        self._run = run
        self._before = before
        self._tolerance = before.metadata.tolerance
        self._pilot_estimates = before.pilot_estimates
        self._search = before.metadata.search
        self._cap = work_cap(run.model.order)
        self._other_work = run.burn_in.work if run.burn_in else 0  # all that is not in the records
        self._earlier_work = run.work if before.records else 0
        if run.burn_in and run.burn_in.pilot_estimates is not None:
            self._pilot_estimates = run.burn_in.pilot_estimates
            self._search = run.burn_in.report

    @property
    def _work(self) -> int:
        """The work of this segment so far."""
        return self._other_work + self._run.work - self._earlier_work

    def finish(self, steps: int | None) -> StoredRun:
        """Run each chain to `steps` in all or, given None, until the run settles.

        If no pilot chains have checked the run yet, and its target allows them, they run
        afterwards. Return the run as it then stands.
        """
        run = self._run
        if steps is None:
            run.workers.share_done = lambda: self._work / self._cap
            estimates = self._resolve_disagreement(self._settle(self._first_length()))
        else:
            run.burn_in = run.burn_in and run.burn_in._replace(go_on=None)  # frees the pilot chains
            run.workers.share_done = lambda: run.steps / (steps * len(run.chains))
            run.workers.announce("Sampling")
            estimates = self._estimates(self._run_to(steps))
        if self._pilot_estimates is None:
            self._look_for_trap(estimates)
        records = estimates.contents.records
        status = run.workers.status
        if status and (steps is None or status != "timeout"):
            records = run.stopped(status)
        return self._estimates(records).contents

    def _run_to(self, steps: int) -> list[Record]:
        """Run each chain to so many steps, and return the records.

        A stop may come long before the end. So chains that thin themselves grow in stages, and are
        never thinned for much more than the length that they reach.
        """
        run, length = self._run, self._first_length()
        while run.settings.sampler.thins_itself and _STAGE * length < steps and not run.cut_short:
            run.extend_to_length(length, self._tolerance)
            if run.workers.status:
                run.goal = steps
                return run.stopped(run.workers.status)
            length *= _STAGE
        return run.extend_to_length(steps, self._tolerance)

    def _settle(self, steps: int) -> Estimates:
        """Lengthen the chains from `steps` until their errors are small, or the cap is near.

        A Monte Carlo error falls as one over the root of the length. So each round grows the chains
        by about the square of the largest error over its aim, within fixed bounds.
        """
        run = self._run
        laps = 1 + math.ceil(self._earlier_work / work_cap(run.model.order))
        run.workers.announce("Sampling")
        while True:
            stride = run.stride(steps, self._tolerance, laps)
            steps = min(-(-steps // stride) * stride, MAX_STEPS)
            estimates = self._estimates(run.extend(steps, stride))
            verdict = estimates.diagnostics
            run.workers.announce(f"Sampling: {counted(len(verdict.unsettled), 'edge')} unsettled")
            aim = self._tolerance * (_CHEAP_SHARE if self._work < _CHEAP_WORK else 1)
            excess = (verdict.largest_error or 0.0) / aim
            if (excess <= 1 and verdict.is_long_enough) or run.workers.status:
                return estimates
            if self._affordable(steps) < 1.02 * steps:
                self._raise_cap_if_close(estimates.convergence.length_needed)
            if self._affordable(steps) < 1.02 * steps:
                return estimates
            growth = np.clip(0.8 * excess**2, _LEAST_GROWTH, _MOST_GROWTH)
            steps = min(int(growth * steps), self._affordable(steps))

    def _affordable(self, steps: int) -> int:
        """Return the length that chains of so many steps can reach within the cap."""
        return min(steps + int((self._cap - self._work) / self._run.work * steps), MAX_STEPS)

    def _raise_cap_if_close(self, length_needed: float) -> None:
        """Raise the cap if that is enough for chains that need so many times their length."""
        raised = finishing_cap(self._run.model.order)
        if self._work + (length_needed - 1) * self._run.work <= raised:
            self._cap = raised

    def _resolve_disagreement(self, estimates: Estimates) -> Estimates:
        """Go on while the pilot chains contradict main chains that are otherwise settled.

        The same pilot chains continue, so one that is held in another mode must leave it or draw
        the others in. If they come to need other rungs, the main chains lacked those too, and
        start again with them. Otherwise the main chains grow, and get their chance to find it.
        """
        run, burn_in = self._run, self._run.burn_in
        while burn_in and burn_in.go_on and estimates.convergence.is_only_contradicted:
            run.workers.announce("Checking a disagreement with the pilot chains")
            longer = burn_in.go_on((self._cap - self._work) / (1 + _MAIN_OVER_PILOTS))
            if longer is None:
                break
            further = longer.work - burn_in.work
            self._other_work += further
            self._pilot_estimates, self._search = longer.pilot_estimates, longer.report
            if longer.outdates(burn_in):
                self._other_work += run.work
                run.begin_again(longer)
                steps = self._first_length()
            else:
                steps = int(run.goal * max(1, _MAIN_OVER_PILOTS * further / run.work))
            estimates, burn_in = self._settle(steps), longer
        return estimates

    def _first_length(self) -> int:
        """Return the length of each chain at the end of the first round."""
        run = self._run
        if done := max(chain.steps for chain in run.chains):
            return done + min(max(done // 4, _FEWEST_STEPS), int(self._cap / run.work * done))
        if run.burn_in is None:
            return run.settings.steps
        work = min(max(_FIRST_WORK, run.burn_in.work), self._cap / 4)
        return max(_FEWEST_STEPS, int(work / run.burn_in.work_per_step / len(run.chains)))

    def _look_for_trap(self, estimates: Estimates) -> None:
        """Run pilot chains from other starts, to check that the main chains share no trap.

        A trap is a mode in which all the chains are caught. The pilot chains are the burn-in of the
        target's `pilot_sampler`, and the time limit does not apply to them. The check is skipped
        after a signal, or if the main chains are already known to need more steps.
        """
        run = self._run
        target, order = run.settings.target, run.model.order
        if target.pilot_sampler is None or not estimates.diagnostics.is_long_enough:
            return
        if run.workers.status not in (None, "timeout"):
            return
        settings = resolve(
            target.pilot_sampler, order, max_clique=run.settings.max_clique, **target.pilot_options
        )
        settings = replace(settings, prior=run.settings.prior)
        assert settings.sampler.burn_in
        seed = np.random.SeedSequence([self._before.metadata.settings["seed"], 1])
        plan = BurnInPlan(
            seed, 1, None, burn_in_work(order, 0 if run.workers.status else run.steps)
        )
        with run.workers.off_the_clock():
            compile_kernels(run.model, settings)
            found = settings.sampler.burn_in(run.model, settings, plan, run.workers)
        if found.pilot_estimates is not None:
            self._pilot_estimates = found.pilot_estimates
            self._search = {**found.report, "dispersed": False}  # the main chains began elsewhere

    def _estimates(self, records: list[Record]) -> Estimates:
        """Return the run's estimates from these records, with its metadata brought up to date.

        If no chain has taken a step, raise the signal that stopped them, or else `InputError`.
        """
        run = self._run
        before = self._before.metadata
        if not any(record.steps for record in records):
            raise_if_signalled(run.workers.status)
            raise InputError("The time limit ran out before the first step. Raise it.")
        metadata = replace(
            before.with_settings(steps=run.goal),
            exact=before.exact and not run.cut_short,
            sampling_seconds=before.sampling_seconds + run.workers.seconds,
            cut_short=run.cut_short,
            search=self._search,
            comparable=run.settings.target.pilot_sampler is not None,
            steps_per_sweep=run.settings.sampler.steps_per_sweep(run.chains[0].walker.state),
        )
        stored = self._before._replace(
            records=records,
            metadata=metadata,
            states=run.saved_states(),
            pilot_estimates=self._pilot_estimates,
        )
        return Estimates(stored)
