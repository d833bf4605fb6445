"""The driver, which seeds a set of chains, burns them in, and extends them as often as asked.

*Work* is a count of operations, in units of about a nanosecond of one core. Budgets are set in work
so that a seed, and not a clock, fixes the result. A *stride* is the number of steps between the
graphs that a chain's record keeps.
"""

import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.chains.chain import Chain, stride_for
from paralleldg.chains.preparation import compile_for_run, prepare, require_allowed, warm_start
from paralleldg.chains.record import Record
from paralleldg.chains.workers import Workers, raise_if_signalled, usable_cores
from paralleldg.files import atomic_path
from paralleldg.models.base import Model
from paralleldg.samplers.contract import BurnIn, BurnInPlan, SavedState, Settings
from paralleldg.samplers.walker import Walker

DEFAULT_TOLERANCE = 0.02
WORK_PER_STEP = 100  # where a sampler does not count its own
_CAP, _CAP_UP_TO, _CAP_GROWTH = 190e9, 200, 0.25  # work, variables, and the power beyond them
# A run that is close to settling may go on to so many times `_CAP`, whatever its number of
# variables. That is under ten minutes on two cores.
_FINISHING_CAPS = 5
_BURN_IN_SHARE, _LEAST_BURN_IN = 0.25, 3e9  # a share of the cap; and work that is always allowed
_LAST_STEPS = 50  # steps per variable that a chain still takes after a stop in the burn-in


def work_cap(order: int) -> float:
    """Return the work at which a run on `order` variables stops trying to converge."""
    return float(_CAP * max(1, order / _CAP_UP_TO) ** _CAP_GROWTH)


def finishing_cap(order: int) -> float:
    """Return the work up to which a run goes on, if it is expected to converge by then."""
    return max(_FINISHING_CAPS * _CAP, work_cap(order))


def burn_in_work(order: int, steps: float = math.inf) -> float:
    """Return the most work that a burn-in may spend, before main chains of `steps` in all."""
    return min(_BURN_IN_SHARE * work_cap(order), max(_LEAST_BURN_IN, WORK_PER_STEP * steps))


class ChainSet:
    """The main chains of one run, each writing its record to one of `paths`.

    Call `begin` or `carry_on` first, and then `extend`. Unless the run is stopped, its chains
    follow from the seed alone, whatever the number of threads.
    """

    def __init__(
        self, model: Model, settings: Settings, paths: Sequence[Path], workers: Workers
    ) -> None:
        self.model = model
        self.settings = settings
        self._paths = paths
        self.workers = workers
        self._began = workers.seconds
        self.chains: list[Chain] = []
        self.burn_in: BurnIn | None = None
        self.cut_short = False  # whether the run was stopped before its first kept step
        self.goal = 0  # the steps that each chain was last asked for
        self._saved: Sequence[SavedState] = []

    def begin(self, seed: int, start: Edges | None, most_work: float) -> None:
        """Run the sampler's burn-in or warm start, if it has one, and create the chains.

        If the run is stopped during that, each chain still takes a few steps, so that its record is
        not empty.

        Args:
            seed: The seed of the burn-in and of every chain.
            start: The graph that every chain must start from, if any.
            most_work: The budget of the sampler's own burn-in.
        """
        model, settings = self.model, self.settings
        *seeds, own = np.random.SeedSequence(seed).spawn(len(self._paths) + 1)
        rngs = list(map(np.random.default_rng, seeds))
        starts = [settings.first_graph(rng) if start is None else start for rng in rngs]
        warms = settings.options.get("warm_steps", 0) != 0
        if settings.sampler.burn_in:
            plan = BurnInPlan(own, len(rngs), start, most_work)
            self.burn_in = settings.sampler.burn_in(model, settings, plan, self.workers)
            self._saved, starts = self.burn_in.states, self.burn_in.starts
        elif settings.warm_steps and start is None:
            starts = warm_start(model, settings, rngs, self.workers)
        self.cut_short = warms and bool(self.workers.status)
        self._create_chains(starts, rngs)
        if self.cut_short:
            steps = min(settings.steps, _LAST_STEPS * model.order)
            self.workers.run([chain.run_to(steps, 1) for chain in self.chains])

    def begin_again(self, burn_in: BurnIn) -> None:
        """Discard the chains' steps, and start them at the end of a burn-in that has gone on."""
        self.burn_in, self._saved = burn_in, burn_in.states
        self._create_chains(burn_in.starts, [chain.walker.rng for chain in self.chains])

    def _create_chains(self, starts: Sequence[Edges], rngs: Sequence[np.random.Generator]) -> None:
        """Create the chains at these graphs, with new records and any burn-in's states."""
        walkers = []
        for index, (edges, rng) in enumerate(zip(starts, rngs, strict=True)):
            state = self._restored(index, edges) if self.burn_in else None
            walkers.append(Walker(self.model, self.settings, edges, rng, state))
        seconds = (self.workers.seconds - self._began) * self.workers.threads / len(rngs)
        self.chains = [
            Chain.begin(*each, seconds) for each in zip(walkers, starts, self._paths, strict=True)
        ]

    def carry_on(
        self,
        seed: int,
        records: Sequence[Record],
        last_graphs: Sequence[Edges],
        states: Sequence[SavedState],
    ) -> None:
        """Continue chains that have ended, each with a new stream of random numbers.

        Args:
            seed: The run's seed. A new stream also depends on the chain's index and length.
            records: Each chain's record so far, which is copied and left unchanged.
            last_graphs: The graph at the end of each record.
            states: The arrays from `saved_states`.
        """
        model = self.model
        settings = self.settings
        self._saved = states
        for index, (record, edges) in enumerate(zip(records, last_graphs, strict=True)):
            rng = np.random.default_rng([seed, index, record.steps, 1])
            walker = Walker(model, settings, edges, rng, self._restored(index, edges))
            self.chains.append(Chain.carry_on(walker, record, self._paths[index]))

    @property
    def steps(self) -> int:
        """The number of steps of all the chains together."""
        return sum(chain.steps for chain in self.chains)

    @property
    def work(self) -> int:
        """The work of all the main chains together, without the burn-in."""
        if "work" not in self.settings.sampler.counters:
            return WORK_PER_STEP * self.steps
        return sum(int(chain.walker.tally["work"]) for chain in self.chains)

    def stride(self, steps: int, tolerance: float, laps: int = 1) -> int:
        """Return the stride that suits chains of so many steps each.

        The result is never below a stride that a chain already has. `stride_for` explains
        `tolerance` and `laps`.
        """
        size = max(len(chain.footer.start_edges) for chain in self.chains)
        order = self.model.order
        wanted = stride_for(steps * len(self.chains), order, max(size, order), tolerance, laps)
        return max(wanted, *(int(chain.walker.tally["stride"]) for chain in self.chains))

    def extend(self, steps: int, stride: int) -> list[Record]:
        """Run every chain to so many steps in all, or until stopped, and return the records."""
        self.goal = steps
        with self.workers.watching([chain.walker.tally for chain in self.chains]):
            self.workers.run([chain.run_to(steps, stride) for chain in self.chains])
        status = self.workers.status or "complete"
        return [
            chain.rest(status if chain.steps < steps or self.cut_short else "complete", steps)
            for chain in self.chains
        ]

    def stopped(self, status: str) -> list[Record]:
        """Write `status` in every record and return them, for a stop between two extensions."""
        return [chain.rest(status, self.goal) for chain in self.chains]

    def extend_to_length(self, steps: int, tolerance: float = DEFAULT_TOLERANCE) -> list[Record]:
        """Run every chain to so many steps, as `extend` does, choosing the stride.

        A sampler that thins itself gets the stride that suits `tolerance`. Any other sampler's
        records keep every change.
        """
        thins = self.settings.sampler.thins_itself
        return self.extend(steps, self.stride(steps, tolerance) if thins else 1)

    def saved_states(self) -> list[dict[str, Array]]:
        """Return what each chain needs, beside its record, to be continued later."""
        saving = self.settings.sampler.saving
        if saving is None:
            return []
        before = self._saved or [{}] * len(self.chains)
        pairs = zip(self.chains, before, strict=True)
        return [saving.snapshot(chain.walker.state, arrays) for chain, arrays in pairs]

    def _restored(self, chain: int, edges: Edges) -> Any:
        """Rebuild a chain's saved state, or return None if its graph is all of its state."""
        saving = self.settings.sampler.saving
        return saving and saving.restore(self.model, self.settings, self._saved[chain], edges)


class Ended(NamedTuple):
    """The result of `run_chains`."""

    records: list[Record]
    seconds: float  # wall time, compilation aside


def new_workers(chains: int, threads: int | None, time_limit: float | None) -> Workers:
    """Return workers with `threads` threads, or one for each core, but no more than `chains`."""
    return Workers(min(threads or usable_cores(), chains), time_limit)


def run_chains(
    model: Model,
    settings: Settings,
    paths: Sequence[Path],
    *,
    seed: int,
    start: Edges | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[int], None] | None = None,
    learns_scale: bool = False,
    is_budget: bool = False,
) -> Ended:
    """Run one chain of `settings.steps` for each path, and write its record there.

    A signal or the time limit ends the chains early, and the records keep what was sampled.

    Args:
        model: The model of the data.
        settings: The sampler and its settings.
        paths: Where to write each chain's record.
        seed: The seed of the burn-in and of every chain.
        start: The graph that every chain must start from, if any.
        threads: The most threads to use. By default, one for each usable core.
        time_limit: The seconds allowed, not counting compilation.
        progress: Called regularly with the steps of all the chains so far.
        learns_scale: Whether to learn the prior's scale first. The time of any learning counts.
        is_budget: Whether the chains are meant to run until the time limit, and are complete then.
    """
    require_allowed(start, model, settings)
    compile_for_run(model, settings, learns_scale, start)
    with ExitStack() as stack:
        workers = stack.enter_context(new_workers(len(paths), threads, time_limit))
        run = ChainSet(
            model, settings, [stack.enter_context(atomic_path(p)) for p in paths], workers
        )
        run.model, run.settings = prepare(model, settings, learns_scale, workers)
        if progress:
            workers.on_tick = lambda: progress(run.steps)
        run.begin(seed, start, burn_in_work(model.order, settings.steps * len(paths)))
        # A budget's number of steps is unknown, so it is doubled, and the stride grows with it.
        steps = min(_LAST_STEPS * model.order, settings.steps) if is_budget else settings.steps
        run.extend_to_length(steps)
        while steps < settings.steps and not workers.status:
            run.extend_to_length(steps := min(2 * steps, settings.steps))
        if is_budget and workers.status:
            run.stopped("complete" if workers.status == "timeout" else workers.status)
        seconds = workers.seconds
    return Ended([Record(path) for path in paths], seconds)


@contextmanager
def scratch_chain(
    model: Model,
    settings: Settings,
    seed: int,
    time_limit: float | None = None,
    learns_scale: bool = False,
    is_budget: bool = False,
) -> Iterator[Record]:
    """Run one chain, and yield a temporary record that lasts as long as the context.

    If a signal stops the chain, the record is discarded and the signal's exception is raised.
    """
    with tempfile.TemporaryDirectory(prefix="paralleldg-") as folder:
        paths = [Path(folder, "chain.pdg")]
        (record,), _ = run_chains(
            model,
            settings,
            paths,
            seed=seed,
            time_limit=time_limit,
            learns_scale=learns_scale,
            is_budget=is_budget,
        )
        raise_if_signalled(record.footer.status)
        yield record
