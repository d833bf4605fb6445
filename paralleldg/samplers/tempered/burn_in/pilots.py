"""Pilot chains, which explore from dispersed starts before the main chains run.

The pilots share one tuning: a ladder of rungs (temperatures) and the proposal tables. In a *pilot
round* they all run for the same number of steps, and their edge probabilities are pooled. *Work* is
a count of operations, in units of about a nanosecond of one core.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.pairs import pair_index, pairs_of
from paralleldg.models.base import Model
from paralleldg.samplers.contract import Settings, Workers
from paralleldg.samplers.recording.events import MAX_STEPS, Changes, unpack_events
from paralleldg.samplers.recording.occupancy import PairSummary, batch_bounds, pool
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.state import (
    Tuning,
    build_state,
    completed,
    completion_of,
    proposal_tables_of,
    replica_graphs_of,
)
from paralleldg.samplers.walker import Walker


class BurnInInterrupted(Exception):
    """Raised when a signal or the time limit requires the burn-in to end at once."""


class PilotTrace(NamedTuple):
    """The graphs that one pilot chain logged on rung 0 during one round."""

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


class PilotChains:
    """The pilot chains of one burn-in, which run side by side under a shared tuning.

    Any method that moves the chains may raise `BurnInInterrupted`.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        tuning: Tuning,
        seeds: Sequence[np.random.SeedSequence],
        workers: Workers,
    ) -> None:
        self.model = model
        self.settings = settings
        self.tuning = tuning
        self._workers = workers
        self.steps = 0  # about how many each pilot has taken on rung 0
        self._earlier_work = 0  # of the pilots that have been retired
        rngs = map(np.random.default_rng, seeds)
        self.walkers = [Walker(model, settings, settings.first_graph(rng), rng) for rng in rngs]
        self.retune(tuning)

    @property
    def work(self) -> int:
        """The work of all the pilot chains so far, including those that have been retired."""
        return self._earlier_work + sum(int(walker.tally["work"]) for walker in self.walkers)

    def keep(self, chosen: Sequence[int]) -> None:
        """Keep the pilot chains at these indices, and retire the others."""
        work = self.work
        self.walkers = [self.walkers[index] for index in chosen]
        self._earlier_work += work - self.work

    def retune(self, tuning: Tuning) -> None:
        """Give every pilot chain a new tuning, which must have the same number of rungs."""
        self.tuning = tuning
        for walker in self.walkers:
            walker.state = walker.state._replace(proposals=proposal_tables_of(self.model, tuning))
            walker.state.rungs["power"], walker.state.rungs["bonus"] = tuning.ladder.T

    def rebuild(self, tuning: Tuning, all_graphs: Sequence[Sequence[tuple[Edges, float]]]) -> None:
        """Give every pilot chain a new tuning, with any number of rungs, and new replica graphs.

        `all_graphs` holds, for each pilot, a graph and its log likelihood for each rung. A pilot
        keeps its cache of gains and its values for any unobserved cells.
        """
        self.tuning = tuning
        for walker, rung_graphs in zip(self.walkers, all_graphs, strict=True):
            state = build_state(self.model, self.settings, tuning, rung_graphs)
            state = completed(self.model, state, completion_of(walker.state))
            walker.state = state._replace(gains=walker.state.gains)

    def change_model(self, model: Model) -> None:
        """Continue from the same graphs under another model. The pilots must have one rung."""
        graphs = [rung_graphs[0][0] for rung_graphs in self.replica_graphs()]
        self.model = model
        pairs = zip(graphs, self.walkers, strict=True)
        self.walkers = [Walker(model, self.settings, edges, walker.rng) for edges, walker in pairs]

    def replica_graphs(self) -> list[list[tuple[Edges, float]]]:
        """Return, for each pilot chain, the graph and log likelihood on each rung."""
        return [replica_graphs_of(walker.state) for walker in self.walkers]

    def sizes(self) -> Array:
        """Return each pilot chain's number of edges. The pilots must have one rung."""
        return np.array([walker.state.replicas.totals["size"][0] for walker in self.walkers])

    def _each(self, task: Callable[[int, Walker], Iterator[object]], steps: int) -> None:
        """Run `task(index, walker)` for every pilot chain on the workers, counting it as `steps`.

        After each chunk of a task, raise `BurnInInterrupted` if the burn-in must end.
        """

        def until_interrupted(index: int, walker: Walker) -> Iterator[object]:
            for chunk in task(index, walker):
                if self._workers.must_end_burn_in:
                    raise BurnInInterrupted
                yield chunk

        self.steps += steps
        self._workers.run([until_interrupted(*pilot) for pilot in enumerate(self.walkers)])

    def wander(self, steps: int) -> None:
        """Move every pilot chain for so many steps, without logging its graphs."""
        self._each(lambda index, walker: _unlogged(walker, steps), steps)

    def anneal(self, steps: int) -> None:
        """Cool every pilot chain to the target, and take half of them through dense graphs.

        All the pilots first raise the power on the likelihood from near 0 to 1, which finds the
        edges that are strong at any heat. Every second pilot is then reheated, steered to a denser
        graph, and cooled again. The dense half keeps the chords that let a long cycle close, which
        a sparse graph would have to gain all at once.
        """
        first_power = min(0.02, constants.ROWS_AT_FIRST / max(self.model.observations, 1))
        stage = -(-steps // (constants.ANNEALING_STAGES * 3 // 2))

        def cool(index: int, walker: Walker) -> Iterator[object]:
            rung = walker.state.rungs[0]
            totals = walker.state.replicas.totals[0]
            for heat in np.linspace(1, 0, constants.ANNEALING_STAGES):
                rung["power"] = first_power**heat
                yield from _unlogged(walker, stage)
            wanted = dense_size(constants.DENSE_START * totals["size"] + 3, self.model.order)
            for _ in range(constants.ANNEALING_STAGES // 4 * (index % 2)):
                rung["power"] = 0.5
                yield from _steered(walker, wanted, stage)
            power, bonus = rung["power"], rung["bonus"]
            for heat in np.linspace(1, 0, constants.ANNEALING_STAGES // 4):
                rung["power"], rung["bonus"] = power**heat, bonus * heat
                yield from _unlogged(walker, stage)

        self._each(cool, steps)

    def run_round(self, steps: int) -> PilotRound:
        """Run every pilot chain for about so many steps, and pool the graphs seen on rung 0."""
        order = self.model.order
        before = self.work
        starts = [replica_graphs_of(walker.state, 1)[0][0] for walker in self.walkers]
        draws = np.clip(
            constants.MOST_ROUND_EVENTS // (len(starts[0]) + 1),
            constants.FEWEST_ROUND_DRAWS,
            constants.MOST_ROUND_DRAWS,
        )
        stride = max(1, steps * len(starts) // int(draws))
        steps -= steps % stride
        events: list[list[Array]] = [[] for _ in starts]

        def watch(index: int, walker: Walker) -> Iterator[object]:
            state = walker.state
            state.logged[:] = state.replicas.graphs.bits[state.rungs["replica"][0]]
            state.rungs["rejection"] = 0
            walker.tally["step"], walker.tally["stride"] = 0, stride
            for chunk in walker.chunks(steps):
                events[index].append(chunk.copy())
                yield chunk

        self._each(watch, steps)
        traces = [
            PilotTrace(order, start, np.concatenate(chunks), stride, steps)
            for start, chunks in zip(starts, events, strict=True)
        ]
        summary = pool(traces, [batch_bounds(0, steps, constants.ROUND_BATCHES)] * len(traces))
        return PilotRound(summary, traces, self.work - before)


def dense_size(wanted: float, order: int) -> float:
    """Return the `wanted` number of edges, but no more than 90% of all pairs."""
    return min(wanted, 0.45 * order * (order - 1))


def bonus_step(size: float, wanted: float) -> float:
    """Return the change in the bonus that steers the number of edges towards `wanted`."""
    return float(np.clip(2 * np.log((wanted + 1) / (size + 1)), -1, 0.5))


def _steered(walker: Walker, wanted: float, steps: int) -> Iterator[object]:
    """Move a pilot chain without logging, steering its bonus three times towards `wanted` edges."""
    for _ in range(3):
        size = walker.state.replicas.totals["size"][0]
        walker.state.rungs["bonus"] += bonus_step(size, wanted)
        yield from _unlogged(walker, steps // 3 + 1)


def _unlogged(walker: Walker, steps: int) -> Iterator[object]:
    """Return the chunks of a run of so many steps, with a stride too long to log any graph."""
    walker.tally["step"], walker.tally["stride"] = 0, MAX_STEPS
    return walker.chunks(steps)
