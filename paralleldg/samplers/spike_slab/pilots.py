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
    starts = (
        constants.MANY_PILOTS
        if model.order <= constants.MANY_PILOTS_UP_TO
        else constants.FEW_PILOTS
    )
    *seeds, own = plan.seed.spawn(starts + 1)
    pilots = SpikeSlabPilots(model, settings, seeds, workers)
    warm_steps = settings.options["warm_steps"]
    most_work, most_steps = (
        (plan.most_work, math.inf) if warm_steps is None else (math.inf, warm_steps)
    )
    steps = int(min(pilots.steps_for(constants.FIRST_ROUND_SWEEPS), most_steps / 2))
    latest = None
    workers.announce("Burn-in")
    with suppress(BurnInInterrupted):
        if steps:
            pilots.disperse(steps)
            latest = pilots.run_round(steps)
        while latest and not _agree(latest):
            steps *= 2
            if pilots.work + 2 * latest.work > most_work or pilots.steps + steps > most_steps:
                break
            latest = pilots.run_round(steps)
    positions = [pilots.walkers[k % starts].state.position() for k in range(plan.chains)]
    if plan.start is not None:
        rng = np.random.default_rng(own)
        positions = [state.first_position(model, plan.start, rng) for _ in positions]
    report = {
        "starts": starts,
        "agreed": bool(latest and _agree(latest)),
        "dispersed": plan.start is None and warm_steps is None,
    }
    work_per_step = pilots.work / starts / pilots.steps if latest else state.step_work(model.order)
    graphs = [position["edges"] for position in positions]
    return BurnIn(positions, graphs, pilots.work, latest and latest.summary, report, work_per_step)


def _agree(latest: PilotRound) -> bool:
    return latest.worst_error <= constants.AGREED_ERROR
