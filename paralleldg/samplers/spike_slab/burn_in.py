"""The burn-in of `spike-slab`, and the ensemble of chains that it shares with `learning.py`.

The burn-in runs pilot chains from dispersed starts, in rounds of doubling length, until they agree.
Their agreement is the evidence against a trap.

It also sets how often each variable is visited. An edge's *need* is the variance of its estimate
times the steps at its ends, and a variable's need is that of its neediest edge.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.pairs import edges_at
from paralleldg.models.base import Model
from paralleldg.samplers.contract import BurnIn, BurnInPlan, BurnInReport, Settings, Workers
from paralleldg.samplers.spike_slab import constants, state
from paralleldg.samplers.spike_slab.conditional import with_conditional_means
from paralleldg.samplers.tuning.ensemble import ROUND_BATCHES, Ensemble, PilotRound, unlogged
from paralleldg.samplers.tuning.rounds import Rounds
from paralleldg.samplers.walker import Walker


class SpikeSlabEnsemble(Ensemble):
    """Chains that start at a diagonal precision, and sweep in orders of their own."""

    def _begin_log(self, walker: Walker) -> Edges:
        """Log from the chain's current graph on, and return that graph."""
        chain = walker.state.chain
        chain.logged[:] = chain.precision.bits
        return np.asarray(walker.state.edges)

    def steps_for(self, sweeps: int) -> int:
        """Return the steps of so many sweeps, raised to hold a few draws of any latent cells."""
        between = state.steps_between_cells(self.walkers[0].state) or 0
        return max(sweeps * self.model.order, constants.FEWEST_CELL_DRAWS * between)

    def run_round(self, steps: int) -> PilotRound:
        """Run a round, whose estimates come from conditional probabilities as the main run's do."""
        for walker in self.walkers:
            walker.state.restart_means(max(steps // (2 * ROUND_BATCHES), 1))
        found = super().run_round(steps)
        means = [walker.state.end_means() for walker in self.walkers]
        return found._replace(summary=with_conditional_means(found.summary, means, ROUND_BATCHES))

    def disperse(self, steps: int) -> None:
        """Move the chains on. Every second one spends half the steps under raised odds."""

        def explore(index: int, walker: Walker) -> Iterator[object]:
            prior, bonus = walker.prior, constants.DENSE_BONUS * (index % 2)
            walker.prior = prior._replace(
                edge_penalty=prior.edge_penalty - bonus, pair_costs=prior.pair_costs - bonus
            )
            yield from unlogged(walker, steps // 2)
            walker.prior = prior
            yield from unlogged(walker, steps - steps // 2)

        self._each(explore, steps)


def sequence_for(needs: Array, rng: Generator) -> Array:
    """Return an order of steps in which each variable recurs by its need, at even intervals."""
    rates = needs**constants.NEED_POWER
    further = len(needs) * (1 / constants.EVEN_SHARE - 1)
    counts = 1 + np.rint(further * rates / max(rates.sum(), 1e-300)).astype(int)
    times = np.concatenate([(np.arange(count) + rng.random()) / count for count in counts])
    return np.repeat(np.arange(len(needs)), counts)[np.argsort(times)]


def burn_in(model: Model, settings: Settings, plan: BurnInPlan, workers: Workers) -> BurnIn:
    """Run the burn-in, and return the main chains' starting states and the pilot estimates."""
    workers.announce("Burn-in")
    return _SpikeSlabRounds(model, settings, plan, workers).run()


class _SpikeSlabRounds(Rounds[SpikeSlabEnsemble]):
    """A burn-in whose pilots are dispersed, and run a first round, whatever its budget of work."""

    def __init__(
        self, model: Model, settings: Settings, plan: BurnInPlan, workers: Workers
    ) -> None:
        is_small = model.order <= constants.MANY_PILOTS_UP_TO
        starts = constants.MANY_PILOTS if is_small else constants.FEW_PILOTS
        *seeds, self._own_seed = plan.seed.spawn(starts + 1)
        self._needs = np.zeros(model.order)
        plan = plan._replace(most_work=plan.most_work * (1 if is_small else constants.MORE_BURN_IN))
        super().__init__(SpikeSlabEnsemble(model, settings, seeds, workers), plan)

    def _explore(self) -> None:
        """Disperse the pilots, and then run rounds until they agree."""
        first = self._pilots.steps_for(constants.FIRST_ROUND_SWEEPS)
        if steps := int(min(first, self._most_steps / 2)):
            self._pilots.disperse(steps)
            self._round(steps)
            self._lengthen(self._agree)

    def _round(self, steps: int) -> PilotRound:
        """Run a round, and then give the variables steps by the need that it showed."""
        latest, order = super()._round(steps), self._pilots.model.order
        ends = edges_at(latest.summary.pairs, order)
        sequence = self._pilots.walkers[0].state.chain.sequence
        visits = np.bincount(sequence) * steps / len(sequence)
        needs = np.zeros(order)
        needed = np.nan_to_num(latest.summary.error) ** 2 * visits[ends].sum(axis=1)
        np.maximum.at(needs, ends.ravel(), needed.repeat(2))
        self._needs = np.maximum(needs, (self._needs + needs) / 2)
        for walker in self._pilots.walkers:
            focused = sequence_for(self._needs, walker.rng)
            walker.state.chain = walker.state.chain._replace(sequence=focused)
        return latest

    def _agree(self, latest: PilotRound) -> bool:
        return latest.worst_error <= constants.AGREED_ERROR

    def _report(self) -> BurnInReport:
        """Say how the pilots fared, and how long their last round was."""
        steps = sum(trace.steps for trace in self._latest.traces) if self._latest else 0
        return {**super()._report(), "steps": steps}

    def _main_chains(self) -> tuple[list[dict[str, Array]], list[Edges]]:
        """Start the main chains at the pilots in turn, or else at the user's graph."""
        pilots, plan = self._pilots, self._plan
        positions = [pilots.walkers[k % self._starts].state.position() for k in range(plan.chains)]
        if plan.start is not None:
            rng = np.random.default_rng(self._own_seed)
            positions = [
                state.first_position(pilots.model, plan.start, rng) | {"sequence": each["sequence"]}
                for each in positions
            ]
        return positions, [position["edges"] for position in positions]

    def _work_per_step(self) -> float:
        """Return the mean over all the pilots' steps, or a rough guess if no round has ended."""
        pilots = self._pilots
        if self._latest is None:
            return state.step_work(pilots.model.order)
        return pilots.work / self._starts / pilots.steps
