"""The pilot chains of `spike-slab`, and the burn-in that they make.

The sampler has nothing to tune. Its burn-in only runs pilot chains from dispersed starts, in rounds
of doubling length, until they agree. Their agreement is the evidence against a trap.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from paralleldg.arrays import Edges
from paralleldg.models.base import Model
from paralleldg.samplers.contract import BurnIn, BurnInPlan, Settings, Workers
from paralleldg.samplers.pilots import BurnInInterrupted, PilotRound, Pilots, unlogged
from paralleldg.samplers.spike_slab import constants, state
from paralleldg.samplers.walker import Walker


class SpikeSlabPilots(Pilots):
    """Pilot chains that start at a diagonal precision, and sweep in orders of their own."""

    def _begin_log(self, walker: Walker) -> Edges:
        """Log from the pilot chain's current graph on, and return that graph."""
        chain = walker.state.chain
        chain.logged[:] = chain.precision.bits
        return np.asarray(walker.state.edges)

    def steps_for(self, sweeps: int) -> int:
        """Return the steps of so many sweeps, raised to hold a few draws of any latent cells."""
        between = state.steps_between_cells(self.walkers[0].state) or 0
        return max(sweeps * self.model.order, constants.FEWEST_CELL_DRAWS * between)

    def disperse(self, steps: int) -> None:
        """Move the pilots on. Every second one spends half the steps under raised odds."""

        def explore(index: int, walker: Walker) -> Iterator[object]:
            prior, bonus = walker.prior, constants.DENSE_BONUS * (index % 2)
            walker.prior = prior._replace(
                edge_penalty=prior.edge_penalty - bonus, pair_costs=prior.pair_costs - bonus
            )
            yield from unlogged(walker, steps // 2)
            walker.prior = prior
            yield from unlogged(walker, steps - steps // 2)

        self._each(explore, steps)


def burn_in(model: Model, settings: Settings, plan: BurnInPlan, workers: Workers) -> BurnIn:
    """Run the burn-in, and return the main chains' starting states and the pilot estimates.

    The first two rounds are run whatever the plan's budget, unless the option `warm_steps` sets a
    budget in steps. An interrupted burn-in returns the states that it has reached.
    """
    rounds = _Rounds(model, settings, plan, workers)
    workers.announce("Burn-in")
    with suppress(BurnInInterrupted):
        rounds.run()
    return rounds.result()


class _Rounds:
    """One burn-in in progress: its pilot chains and their latest round."""

    def __init__(
        self, model: Model, settings: Settings, plan: BurnInPlan, workers: Workers
    ) -> None:
        is_small = model.order <= constants.MANY_PILOTS_UP_TO
        starts = constants.MANY_PILOTS if is_small else constants.FEW_PILOTS
        *seeds, self._own_seed = plan.seed.spawn(starts + 1)
        self._pilots = SpikeSlabPilots(model, settings, seeds, workers)
        self._plan = plan
        self._warm_steps = settings.options["warm_steps"]
        self._steps = self._pilots.steps_for(constants.FIRST_ROUND_SWEEPS)  # of the latest round
        self._latest: PilotRound | None = None

    def run(self) -> None:
        """Disperse the pilots, then run rounds until they agree or the budget is spent."""
        budget = self._plan.most_work, math.inf
        if self._warm_steps is not None:
            budget = math.inf, self._warm_steps
            self._steps = min(self._steps, self._warm_steps // 2)
        if self._steps:
            self._pilots.disperse(self._steps)
            self._latest = self._pilots.run_round(self._steps)
            while not self._agree() and self._double(*budget):
                pass

    def go_on(self, work: float) -> BurnIn | None:
        """Continue the burn-in until a new round agrees, as `BurnIn.go_on` describes."""
        spent = self._pilots.work
        try:
            while self._double(spent + work, math.inf) and not self._agree():
                pass
        except BurnInInterrupted:
            return None
        return self.result() if self._pilots.work > spent else None

    def _double(self, most_work: float, most_steps: float) -> bool:
        """Run a round twice as long as the last, if the budget allows. Tell whether it did."""
        pilots, steps = self._pilots, 2 * self._steps
        assert self._latest
        if pilots.work + 2 * self._latest.work > most_work or pilots.steps + steps > most_steps:
            return False
        self._latest, self._steps = pilots.run_round(steps), steps
        return True

    def _agree(self) -> bool:
        return self._latest is not None and self._latest.worst_error <= constants.AGREED_ERROR

    def result(self) -> BurnIn:
        """Return the burn-in's outcome, in which the pilots start the main chains in turn."""
        pilots, plan, latest = self._pilots, self._plan, self._latest
        starts = len(pilots.walkers)
        positions = [pilots.walkers[k % starts].state.position() for k in range(plan.chains)]
        if plan.start is not None:
            rng = np.random.default_rng(self._own_seed)
            positions = [state.first_position(pilots.model, plan.start, rng) for _ in positions]
        dispersed = plan.start is None and self._warm_steps is None
        return BurnIn(
            positions,
            [position["edges"] for position in positions],
            pilots.work,
            latest and latest.summary,
            {"starts": starts, "agreed": self._agree(), "dispersed": dispersed},
            pilots.work / starts / pilots.steps if latest else state.step_work(pilots.model.order),
            self.go_on if latest and self._warm_steps is None else None,
        )
