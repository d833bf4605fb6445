"""Chains that explore before the kept run, from dispersed starts, and share what they learn."""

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
    """The burn-in has to end now."""


class PilotTrace(NamedTuple):
    """What one pilot logged."""

    order: int
    start_edges: Edges
    events: Array
    stride: int
    steps: int

    def changes(self) -> Iterator[Changes]:
        yield unpack_events(self.events)

    def draws(self, pairs: Array) -> Array:
        """Return which of these pairs, in increasing order, each logged graph has."""
        changes = unpack_events(self.events)
        flips = np.zeros((self.steps // self.stride + 1, len(pairs)), bool)
        changed = pair_index(changes.low, changes.high, self.order)
        kept = np.isin(changed, pairs)
        flips[changes.step[kept] // self.stride, np.searchsorted(pairs, changed[kept])] = True
        flips[0] = np.isin(pairs, pairs_of(self.start_edges, self.order))
        return np.logical_xor.accumulate(flips)


class PilotRound(NamedTuple):
    """One round of all the pilots."""

    summary: PairSummary
    traces: list[PilotTrace]
    work: int

    @property
    def worst_error(self) -> float:
        return float(self.summary.error.max(initial=0.0))

    @property
    def cost(self) -> float:
        """Work times the variance of the slowest edges: lower is faster to settle."""
        return self.work * float(np.sum(np.sort(self.summary.error)[-10:] ** 2))


class PilotChains:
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
        self.steps = 0  # that each has taken on its first rung
        self._earlier_work = 0  # of walkers that are gone
        rngs = map(np.random.default_rng, seeds)
        self.walkers = [Walker(model, settings, settings.first_graph(rng), rng) for rng in rngs]
        self.retune(tuning)

    @property
    def work(self) -> int:
        return self._earlier_work + sum(int(walker.tally["work"]) for walker in self.walkers)

    def keep(self, chosen: Sequence[int]) -> None:
        """Retire the other pilots."""
        work = self.work
        self.walkers = [self.walkers[index] for index in chosen]
        self._earlier_work += work - self.work

    def retune(self, tuning: Tuning) -> None:
        """Change all but the number of rungs."""
        self.tuning = tuning
        for walker in self.walkers:
            walker.state = walker.state._replace(proposals=proposal_tables_of(self.model, tuning))
            walker.state.rungs["power"], walker.state.rungs["bonus"] = tuning.ladder.T

    def rebuild(self, tuning: Tuning, all_graphs: Sequence[Sequence[tuple[Edges, float]]]) -> None:
        """Give each pilot a graph, with its log likelihood, for each rung."""
        self.tuning = tuning
        for walker, rung_graphs in zip(self.walkers, all_graphs, strict=True):
            state = build_state(self.model, self.settings, tuning, rung_graphs)
            state = completed(self.model, state, completion_of(walker.state))
            walker.state = state._replace(gains=walker.state.gains)

    def change_model(self, model: Model) -> None:
        """Go on from the same graphs. They must have one rung."""
        graphs = [rung_graphs[0][0] for rung_graphs in self.replica_graphs()]
        self.model = model
        pairs = zip(graphs, self.walkers, strict=True)
        self.walkers = [Walker(model, self.settings, edges, walker.rng) for edges, walker in pairs]

    def replica_graphs(self) -> list[list[tuple[Edges, float]]]:
        return [replica_graphs_of(walker.state) for walker in self.walkers]

    def sizes(self) -> Array:
        """Return each pilot's number of edges. They must have one rung."""
        return np.array([walker.state.replicas.totals["size"][0] for walker in self.walkers])

    def _each(self, task: Callable[[int, Walker], Iterator[object]], steps: int) -> None:
        def until_interrupted(index: int, walker: Walker) -> Iterator[object]:
            for chunk in task(index, walker):
                if self._workers.must_end_burn_in:
                    raise BurnInInterrupted
                yield chunk

        self.steps += steps
        self._workers.run([until_interrupted(*pilot) for pilot in enumerate(self.walkers)])

    def wander(self, steps: int) -> None:
        """Move without logging."""
        self._each(lambda index, walker: _unlogged(walker, steps), steps)

    def anneal(self, steps: int) -> None:
        """Cool every pilot to the target, half of them from dense graphs.

        The sparse half finds what is strong at any heat. The dense half keeps the chords
        that let a long cycle close, which a sparse graph would have to gain all at once.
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
        """Run for about so many steps, and pool what the first rung saw."""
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
    return min(wanted, 0.45 * order * (order - 1))


def bonus_step(size: float, wanted: float) -> float:
    """Return the change in the bonus that steers the number of edges towards `wanted`."""
    return float(np.clip(2 * np.log((wanted + 1) / (size + 1)), -1, 0.5))


def _steered(walker: Walker, wanted: float, steps: int) -> Iterator[object]:
    for _ in range(3):
        size = walker.state.replicas.totals["size"][0]
        walker.state.rungs["bonus"] += bonus_step(size, wanted)
        yield from _unlogged(walker, steps // 3 + 1)


def _unlogged(walker: Walker, steps: int) -> Iterator[object]:
    walker.tally["step"], walker.tally["stride"] = 0, MAX_STEPS
    return walker.chunks(steps)
