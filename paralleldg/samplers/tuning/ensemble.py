"""An ensemble: chains that run side by side before the main chains, and write no record.

In a *pilot round* they all run for the same number of steps, and their edge probabilities are
pooled. *Work* is a count of operations, in units of about a nanosecond of one core.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import SeedSequence

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.pairs import pair_index, pairs_of
from paralleldg.models.base import Model
from paralleldg.samplers.contract import Settings, Workers
from paralleldg.samplers.recording.events import MAX_STEPS, Changes, unpack_events
from paralleldg.samplers.recording.occupancy import PairSummary, batch_bounds, pool
from paralleldg.samplers.walker import Walker

ROUND_BATCHES = 4  # of each pilot; with four pilots that is sixteen means to estimate an error from
# About the most graphs that a round logs, in all pilots. More would add little to a rough estimate.
MOST_ROUND_DRAWS = 2048
# About the fewest. So many independent graphs leave an error of up to 0.031.
FEWEST_ROUND_DRAWS = 256
# Large graphs are logged less often, to keep a round's log to about so many events, or 64 MB.
# FEWEST_ROUND_DRAWS overrides this beyond about 15,600 edges.
MOST_ROUND_EVENTS = 4_000_000


class BurnInInterrupted(Exception):
    """Raised when a signal or the time limit requires the burn-in to end at once."""


class PilotTrace(NamedTuple):
    """The graphs that one pilot chain logged during one round."""

    order: int
    start_edges: Edges
    events: Array  # the packed changes of edges
    stride: int  # steps between logged graphs
    steps: int

    def changes(self) -> Iterator[Changes]:
        yield unpack_events(self.events)

    def draws(self, pairs: Array) -> Array:
        """Return a Boolean matrix that tells which of these pairs each logged graph has as edges.

        Row 0 is the starting graph. `pairs` holds indices of pairs, in increasing order.
        """
        changes = unpack_events(self.events)
        flips = np.zeros((self.steps // self.stride + 1, len(pairs)), bool)
        changed = pair_index(changes.low, changes.high, self.order)
        kept = np.isin(changed, pairs)
        flips[changes.step[kept] // self.stride, np.searchsorted(pairs, changed[kept])] = True
        flips[0] = np.isin(pairs, pairs_of(self.start_edges, self.order))
        return np.logical_xor.accumulate(flips)


class PilotRound(NamedTuple):
    """The result of one round of all the pilot chains."""

    summary: PairSummary  # the pilot estimates: pooled edge probabilities, with their errors
    traces: list[PilotTrace]
    work: int  # of this round, for all the pilots together

    @property
    def worst_error(self) -> float:
        """The largest Monte Carlo error of any edge's probability."""
        return float(self.summary.error.max(initial=0.0))

    @property
    def cost(self) -> float:
        """The round's work times the sum of its ten largest variances. Lower settles faster."""
        return self.work * float(np.sum(np.sort(self.summary.error)[-10:] ** 2))


class Ensemble(ABC):
    """A set of chains that run side by side, of a sampler that thins its own log.

    Any method that moves the chains may raise `BurnInInterrupted`.
    """

    def __init__(
        self, model: Model, settings: Settings, seeds: Sequence[SeedSequence], workers: Workers
    ) -> None:
        self.model = model
        self.settings = settings
        self._workers = workers
        self.steps = 0  # about how many each chain has taken
        self._earlier_work = 0  # of the chains that have been retired
        rngs = map(np.random.default_rng, seeds)
        self.walkers = [Walker(model, settings, settings.first_graph(rng), rng) for rng in rngs]

    @abstractmethod
    def _begin_log(self, walker: Walker) -> Edges:
        """Make a chain log its changes from its current graph on, and return that graph."""

    @property
    def work(self) -> int:
        """The work of all the chains so far, including those that have been retired."""
        return self._earlier_work + sum(int(walker.tally["work"]) for walker in self.walkers)

    def keep(self, chosen: Sequence[int]) -> None:
        """Keep the chains at these indices, and retire the others."""
        work = self.work
        self.walkers = [self.walkers[index] for index in chosen]
        self._earlier_work += work - self.work

    def _each(self, task: Callable[[int, Walker], Iterator[object]], steps: int) -> None:
        """Run `task(index, walker)` for every chain on the workers, counting it as `steps`.

        After each chunk of a task, raise `BurnInInterrupted` if the burn-in must end.
        """

        def until_interrupted(index: int, walker: Walker) -> Iterator[object]:
            for chunk in task(index, walker):
                if self._workers.must_end_burn_in:
                    raise BurnInInterrupted
                yield chunk

        self.steps += steps
        self._workers.run([until_interrupted(*each) for each in enumerate(self.walkers)])

    def wander(self, steps: int) -> None:
        """Move every chain for so many steps, without logging its graphs."""
        self._each(lambda index, walker: unlogged(walker, steps), steps)

    def run_round(self, steps: int) -> PilotRound:
        """Run every chain for about so many steps, and pool the graphs that they log."""
        order = self.model.order
        before = self.work
        starts = list(map(self._begin_log, self.walkers))
        draws = np.clip(
            MOST_ROUND_EVENTS // (len(starts[0]) + 1), FEWEST_ROUND_DRAWS, MOST_ROUND_DRAWS
        )
        stride = max(1, steps * len(starts) // int(draws))
        steps -= steps % stride
        events: list[list[Array]] = [[] for _ in starts]

        def watch(index: int, walker: Walker) -> Iterator[object]:
            walker.tally["step"], walker.tally["stride"] = 0, stride
            for chunk in walker.chunks(steps):
                events[index].append(chunk.copy())
                yield chunk

        self._each(watch, steps)
        traces = [
            PilotTrace(order, start, np.concatenate(chunks), stride, steps)
            for start, chunks in zip(starts, events, strict=True)
        ]
        summary = pool(traces, [batch_bounds(0, steps, ROUND_BATCHES)] * len(traces))
        return PilotRound(summary, traces, self.work - before)


def unlogged(walker: Walker, steps: int) -> Iterator[object]:
    """Return the chunks of a run of so many steps, with a stride too long to log any graph."""
    walker.tally["step"], walker.tally["stride"] = 0, MAX_STEPS
    return walker.chunks(steps)
