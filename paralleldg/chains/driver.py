"""Runs a set of chains: their seeds, their burn-in, and any number of stretches after it."""

import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.chains.chain import Chain
from paralleldg.chains.compiling import compile_kernels
from paralleldg.chains.record import Record
from paralleldg.chains.starts import require_allowed, warm_start
from paralleldg.chains.thinning import stride_for
from paralleldg.chains.workers import Workers, raise_if_signalled, usable_cores
from paralleldg.files import atomic_path
from paralleldg.models.base import Model
from paralleldg.samplers.contract import BurnIn, BurnInPlan, SavedState, Settings
from paralleldg.samplers.registry import DEFAULT_SAMPLER, resolve
from paralleldg.samplers.walker import Walker

DEFAULT_TOLERANCE = 0.02
WORK_PER_STEP = 100  # where a sampler does not count its own
_CAP, _CAP_UP_TO, _CAP_GROWTH = 190e9, 200, 0.25  # work, variables, and the power beyond them
_BURN_IN_SHARE, _LEAST_BURN_IN = 0.25, 3e9
_LAST_STEPS = 50  # per variable, that are still taken after a stop in the burn-in

Preparation = Callable[[Model, Workers], Model]  # timed work on a model, before the chains begin


def work_cap(order: int) -> float:
    """Return the work at which a run gives up. A unit is about a nanosecond of one core."""
    return float(_CAP * max(1, order / _CAP_UP_TO) ** _CAP_GROWTH)


def burn_in_work(order: int, steps: float = math.inf) -> float:
    """Return the most that a burn-in may spend, before chains of so many steps in all."""
    return min(_BURN_IN_SHARE * work_cap(order), max(_LEAST_BURN_IN, WORK_PER_STEP * steps))


class ChainSet:
    """All that it does follows from the seed, whatever the threads, unless it is stopped."""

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
        self.cut_short = False  # whether it was stopped before its first kept step
        self.goal = 0  # the steps that each chain was last asked for
        self._saved: Sequence[SavedState] = []

    def begin(self, seed: int, start: Edges | None, most_work: float) -> None:
        model, settings = self.model, self.settings
        *seeds, own = np.random.SeedSequence(seed).spawn(len(self._paths) + 1)
        rngs = list(map(np.random.default_rng, seeds))
        starts = [settings.first_graph(rng) if start is None else start for rng in rngs]
        states: list[Any] = [None] * len(rngs)
        warms = settings.options.get("warm_steps", 0) != 0
        if settings.sampler.burn_in:
            plan = BurnInPlan(own, len(rngs), start, most_work)
            self.burn_in = settings.sampler.burn_in(model, settings, plan, self.workers)
            self._saved, starts = self.burn_in.states, self.burn_in.starts
            states = [self._restored(index, edges) for index, edges in enumerate(starts)]
        elif settings.warm_steps and start is None:
            starts = warm_start(model, settings, rngs, self.workers)
        self.cut_short = warms and bool(self.workers.status)
        walkers = [
            Walker(model, settings, *each) for each in zip(starts, rngs, states, strict=True)
        ]
        seconds = (self.workers.seconds - self._began) * self.workers.threads / len(rngs)
        self.chains = [
            Chain.begin(*each, seconds) for each in zip(walkers, starts, self._paths, strict=True)
        ]
        if self.cut_short:
            steps = min(settings.steps, _LAST_STEPS * model.order)
            self.workers.run([chain.run_to(steps, 1) for chain in self.chains])

    def carry_on(
        self,
        seed: int,
        records: Sequence[Record],
        last_graphs: Sequence[Edges],
        states: Sequence[SavedState],
    ) -> None:
        """Continue chains that have ended, each with a new stream of random numbers."""
        model = self.model
        settings = self.settings
        self._saved = states
        for index, (record, edges) in enumerate(zip(records, last_graphs, strict=True)):
            rng = np.random.default_rng([seed, index, record.steps, 1])
            walker = Walker(model, settings, edges, rng, self._restored(index, edges))
            self.chains.append(Chain.carry_on(walker, record, self._paths[index]))

    @property
    def steps(self) -> int:
        """Of all the chains together."""
        return sum(chain.steps for chain in self.chains)

    @property
    def work(self) -> int:
        """Of the kept run."""
        if "work" not in self.settings.sampler.counters:
            return WORK_PER_STEP * self.steps
        return sum(int(chain.walker.tally["work"]) for chain in self.chains)

    def stride(self, steps: int, tolerance: float, laps: int = 1) -> int:
        """Return the stride that suits chains of so many steps each."""
        size = max(len(chain.footer.start_edges) for chain in self.chains)
        order = self.model.order
        wanted = stride_for(steps * len(self.chains), order, max(size, order), tolerance, laps)
        return max(wanted, *(int(chain.walker.tally["stride"]) for chain in self.chains))

    def extend(self, steps: int, stride: int) -> list[Record]:
        """Run every chain to so many steps, or until stopped."""
        self.goal = steps
        with self.workers.watching([chain.walker.tally for chain in self.chains]):
            self.workers.run([chain.run_to(steps, stride) for chain in self.chains])
        status = self.workers.status or "complete"
        return [
            chain.rest(status if chain.steps < steps or self.cut_short else "complete", steps)
            for chain in self.chains
        ]

    def stopped(self, status: str) -> list[Record]:
        """Mark every chain, for a stop that came between two stretches."""
        return [chain.rest(status, self.goal) for chain in self.chains]

    def extend_to_length(self, steps: int, tolerance: float = DEFAULT_TOLERANCE) -> list[Record]:
        """Like `extend`, with whole records from every sampler but one that thins its own."""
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
        """Return a chain's saved state, or None if its graph is all of its state."""
        saving = self.settings.sampler.saving
        return saving and saving.restore(self.model, self.settings, self._saved[chain], edges)


class Ended(NamedTuple):
    records: list[Record]
    seconds: float  # wall time, compilation aside


def new_workers(chains: int, threads: int | None, time_limit: float | None) -> Workers:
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
    prepare: Preparation | None = None,
) -> Ended:
    """Write one chain of `settings.steps` to each path. A stop keeps what was sampled."""
    require_allowed(start, model.order, settings)
    compile_kernels(model, settings, start)
    if prepare:
        compile_kernels(model, resolve(DEFAULT_SAMPLER, model.order))
    with ExitStack() as stack:
        workers = stack.enter_context(new_workers(len(paths), threads, time_limit))
        run = ChainSet(
            model, settings, [stack.enter_context(atomic_path(p)) for p in paths], workers
        )
        if prepare:
            run.model = prepare(model, workers)
        if progress:
            workers.on_tick = lambda: progress(run.steps)
        run.begin(seed, start, burn_in_work(model.order, settings.steps * len(paths)))
        run.extend_to_length(settings.steps)
        seconds = workers.seconds
    return Ended([Record(path) for path in paths], seconds)


@contextmanager
def scratch_chain(
    model: Model,
    settings: Settings,
    seed: int,
    time_limit: float | None = None,
    prepare: Preparation | None = None,
) -> Iterator[Record]:
    """Run one chain, whose record lasts as long as the context. A signal discards it."""
    with tempfile.TemporaryDirectory(prefix="paralleldg-") as folder:
        paths = [Path(folder, "chain.pdg")]
        (record,), _ = run_chains(
            model, settings, paths, seed=seed, time_limit=time_limit, prepare=prepare
        )
        raise_if_signalled(record.footer.status)
        yield record
