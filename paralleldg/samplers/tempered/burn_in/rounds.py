"""The burn-in of `tempered`: pilot rounds of doubling length, each tuned by the one before.

*Pilot chains* explore from dispersed starts, and a *pilot round* runs them all and pools their edge
probabilities. The burn-in ends when the pilots nearly agree, or when its budget runs out. Their
agreement is also the evidence against a trap that all the main chains share.

A few pilots can agree by chance on one of many local modes. So the burn-in starts many, and retires
each once others have seen the edges that it holds or lacks. If the pilots stay apart, the burn-in
raises a ladder of hotter rungs. It keeps the ladder if that lowers the error for the work, or if
the pilots were stuck without one.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import counted
from paralleldg.graphs.pairs import pairs_of
from paralleldg.models.augmented.base import AugmentedModel, fixed_part
from paralleldg.models.base import Model
from paralleldg.samplers.contract import BurnIn, BurnInPlan, Settings, Workers
from paralleldg.samplers.pilots import BurnInInterrupted, PilotRound
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.burn_in import ladder
from paralleldg.samplers.tempered.burn_in.pilots import PilotChains
from paralleldg.samplers.tempered.burn_in.proposals import ProposalAdaptation
from paralleldg.samplers.tempered.burn_in.selection import most_different, still_needed
from paralleldg.samplers.tempered.state import (
    ONE_RUNG,
    ReplicaGraphs,
    completion_of,
    first_tuning,
    pack,
)


def burn_in(model: Model, settings: Settings, plan: BurnInPlan, workers: Workers) -> BurnIn:
    """Run the burn-in, and return the main chains' starting states and the pilot estimates.

    With unobserved cells, the pilots first explore one fixed completion of them, which is far
    cheaper. An interrupted burn-in returns the states that it has reached.
    """
    rounds = _Rounds(fixed_part(model), settings, plan, workers)
    with suppress(BurnInInterrupted):
        if isinstance(model, AugmentedModel):
            rounds.run_augmented(model)
        else:
            rounds.run()
    return rounds.result()


class _Rounds:
    """One burn-in in progress: its pilot chains, its budget and its latest round.

    The budget is the plan's work, unless the option `warm_steps` gives a number of steps instead.
    """

    def __init__(
        self, model: Model, settings: Settings, plan: BurnInPlan, workers: Workers
    ) -> None:
        self._fewest = (
            constants.MANY_PILOTS
            if model.order <= constants.MANY_PILOTS_UP_TO
            else constants.FEW_PILOTS
        )
        share = 1 if settings.target.is_decomposable else constants.ANY_GRAPH_SHARE
        self._unit = share * model.order  # the first lengths, in steps, are multiples of this
        affordable = share * plan.most_work / constants.WORK_PER_START / model.order
        self._starts = int(np.clip(affordable, self._fewest, constants.MOST_STARTS))
        *seeds, own = plan.seed.spawn(self._starts + 1)
        tuning = first_tuning(model, settings)
        warm_steps = settings.options["warm_steps"]
        self._pilots = PilotChains(model, settings, tuning, seeds, workers)
        self._adaptation = ProposalAdaptation(tuning, model.order, np.random.default_rng(own))
        self._plan = plan
        self._workers = workers
        self._order = model.order
        self._most_work = plan.most_work if warm_steps is None else math.inf
        self._most_steps = math.inf if warm_steps is None else warm_steps
        self._latest: PilotRound | None = None
        # The latest round on the present rungs, and its length in steps.
        self._to_double: tuple[PilotRound, int]
        self._may_climb = True  # whether a ladder may still be tried
        self._before_ladder: Sequence[ReplicaGraphs] = []

    def run(self) -> None:
        """Anneal the pilots, then run rounds until they agree or the budget is spent.

        A ladder is tried at most once, when the rounds have grown long and the pilots still differ.
        """
        if not self._most_steps:
            return
        self._workers.announce("Burn-in: annealing")
        self._pilots.anneal(int(min(constants.ANNEALING_STEPS * self._unit, self._most_steps / 2)))
        self._round(int(min(constants.FIRST_ROUND_STEPS * self._unit, self._most_steps / 2 + 1)))
        self._lengthen(self._is_enough)

    def _lengthen(self, is_enough: Callable[[PilotRound], bool]) -> None:
        """Run ever longer rounds, until one is enough or the budget is spent."""
        while True:
            latest, steps = self._to_double
            if is_enough(latest) or not self._affords(2 * steps, 2 * latest.work):
                return
            is_long = steps >= constants.LADDER_PATIENCE * self._order**2
            if self._may_climb and is_long and not self._agree(latest):
                self._pilots.keep(self._ranked()[: self._fewest])
                self._try_ladder(latest, steps)
                self._may_climb = False
            else:
                self._round(2 * steps)

    def go_on(self, work: float) -> BurnIn | None:
        """Continue the burn-in until a new round agrees, as `BurnIn.go_on` describes."""
        before, spent = self._to_double[0], self._pilots.work
        self._most_work = spent + work
        try:
            self._lengthen(lambda latest: latest is not before and self._agree(latest))
        except BurnInInterrupted:
            return None
        return self.result() if self._pilots.work > spent else None

    def run_augmented(self, model: AugmentedModel) -> None:
        """Burn in on the model's fixed completion, and then with the unobserved cells sampled.

        A ladder from the first part is dropped if the target hardly ever swaps with it.
        """
        pilots = self._pilots
        most = (self._most_work, self._most_steps)
        self._most_work = constants.FIXED_SHARE * most[0]
        self._most_steps = constants.FIXED_SHARE * most[1]
        try:
            self.run()
            pilots.keep(self._ranked()[: self._fewest])
        finally:
            self._latest = None  # that round sampled the fixed completion, not the target
        self._most_work, self._most_steps = most
        if not self._most_steps:
            return
        self._workers.announce("Burn-in: unobserved cells")
        pilots.model, all_graphs = model, pilots.replica_graphs()
        self._may_climb = False
        if len(pilots.tuning.ladder) == 1:
            self._begin_on(ONE_RUNG, all_graphs)
        else:  # the target gets a rung of its own, below those that keep the fixed completion
            rungs = np.vstack([ONE_RUNG, pilots.tuning.ladder])
            self._begin_on(rungs, [[each[0], *each] for each in all_graphs])
            if ladder.rejection_rates(pilots)[0] > 1 - constants.LEAST_SWAPPING:
                # The pilots would agree on the fixed completion's mode, and never leave it.
                self._begin_on(ONE_RUNG, self._before_ladder)
        self._lengthen(self._agree)

    def _begin_on(self, rungs: Array, all_graphs: Sequence[ReplicaGraphs]) -> None:
        """Restart the pilots on this ladder and these graphs, and run a first round.

        The pilots' completions get time to adjust to their graphs before that round.
        """
        pilots = self._pilots
        pilots.rebuild(pilots.tuning._replace(ladder=rungs), all_graphs)
        sweep = pilots.walkers[0].state.augmented.extra.interval
        steps = max(
            constants.FIRST_ROUND_STEPS * self._order // len(rungs), constants.FIRST_SWEEPS * sweep
        )
        steps = int(min(steps, self._most_steps / 4 + 1))
        pilots.wander(steps)
        self._round(steps)

    def _agree(self, latest: PilotRound) -> bool:
        """Tell whether every edge's error is small, and the pilots are down to their fewest."""
        return (
            latest.worst_error <= constants.AGREED_ERROR
            and len(self._pilots.walkers) == self._fewest
        )

    def _is_enough(self, latest: PilotRound) -> bool:
        """Tell whether the pilots agree well enough to stop. A cheap burn-in must agree closely."""
        is_cheap = self._pilots.work < constants.CHEAP_WORK
        return self._agree(latest) and not (is_cheap and latest.worst_error > constants.CLOSE_ERROR)

    def _affords(self, steps: int, work: float) -> bool:
        """Tell whether the budget allows each pilot so many more steps, and so much more work."""
        pilots = self._pilots
        return pilots.steps + steps <= self._most_steps and pilots.work + work <= self._most_work

    def _round(self, steps: int) -> PilotRound:
        """Run one pilot round, adapt the proposal tables to it, and return it.

        If there is a ladder, and no cells are being sampled, the rungs are then respaced. Otherwise
        any pilots that are no longer needed are retired.
        """
        pilots = self._pilots
        latest = self._latest = pilots.run_round(steps)
        self._to_double = latest, steps
        pilots.retune(self._adaptation.directed(pilots, latest))
        if len(pilots.tuning.ladder) > 1 and not isinstance(pilots.model, AugmentedModel):
            ladder.respace(pilots)
        elif len(pilots.walkers) > self._fewest:
            pilots.keep(still_needed(latest, self._fewest))
        self._workers.announce(f"Burn-in: {counted(len(pilots.tuning.ladder), 'temperature')}")
        return latest

    def _try_ladder(self, plain: PilotRound, steps: int) -> None:
        """Raise and space a ladder, and keep it if it beats one rung or the pilots were stuck.

        `plain` is the latest round with one rung, and `steps` is its length.
        """
        pilots = self._pilots
        self._before_ladder = pilots.replica_graphs()
        level = min(steps, constants.LONGEST_LEVEL * self._order)
        ladder.raise_ladder(pilots, level, (pilots.work + self._most_work) / 2)
        for halvings in reversed(range(constants.SPACING_ROUNDS)):
            rung_steps = max(steps // len(pilots.tuning.ladder) >> halvings, 300 * self._order)
            latest = self._round(rung_steps)
        is_stuck = plain.worst_error > constants.STUCK_ERROR or len(plain.traces) > self._fewest
        if latest.cost < plain.cost or is_stuck:
            return
        all_graphs = [rung_graphs[:1] for rung_graphs in pilots.replica_graphs()]
        pilots.rebuild(pilots.tuning._replace(ladder=ONE_RUNG), all_graphs)
        self._to_double = plain, steps

    def _ranked(self) -> list[int]:
        """Return the pilots' indices, starting with those whose graphs differ most."""
        graphs = [pairs_of(each[0][0], self._order) for each in self._pilots.replica_graphs()]
        return most_different(graphs, self._latest)

    def result(self) -> BurnIn:
        """Return the burn-in's outcome, in which the most different pilots start the chains.

        Pilots are reused if there are more chains than pilots. A starting graph from the user
        replaces the graph on rung 0.
        """
        pilots, latest = self._pilots, self._latest
        tuning = pilots.tuning
        all_graphs = pilots.replica_graphs()
        if len(tuning.ladder) == 1:  # an interruption may have left the one rung hot
            tuning = tuning._replace(ladder=ONE_RUNG)
        ranked = self._ranked()
        picked = [ranked[chain % len(ranked)] for chain in range(self._plan.chains)]
        chosen = [all_graphs[k] for k in picked]
        states = [pilots.walkers[k].state for k in picked]
        if (start := self._plan.start) is not None:
            given = start, pilots.settings.target.log_likelihood(pilots.model, start)
            chosen = [[given, *rung_graphs[1:]] for rung_graphs in chosen]
        return BurnIn(
            [pack(tuning, a) | completion_of(b) for a, b in zip(chosen, states, strict=True)],
            [rung_graphs[0][0] for rung_graphs in chosen],
            pilots.work,
            latest and latest.summary,
            {
                "starts": self._starts,
                "agreed": bool(latest and self._agree(latest)),
                "dispersed": self._plan.start is None
                and pilots.settings.options["warm_steps"] is None,
                "rungs": len(tuning.ladder),
                "lowest_power": float(tuning.ladder[-1, 0]),
            },
            latest.work / latest.traces[0].steps / len(latest.traces) if latest else 100.0,
            self.go_on if latest and self._most_steps == math.inf else None,
        )
