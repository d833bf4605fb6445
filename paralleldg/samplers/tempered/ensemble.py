"""An ensemble of `tempered` chains, which share a ladder of temperatures and proposal tables.

The burn-in uses one as its pilot chains, and the learning of the scale another. Their rounds
log the graph on rung 0.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import SeedSequence

from paralleldg.arrays import Array, Edges
from paralleldg.models.base import Model
from paralleldg.samplers.contract import Settings, Workers
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.state import (
    ReplicaGraphs,
    Tuning,
    build_state,
    completion_of,
    first_tuning,
    proposal_tables_of,
    replica_graphs_of,
)
from paralleldg.samplers.tuning.ensemble import Ensemble, unlogged
from paralleldg.samplers.walker import Walker


class TemperedEnsemble(Ensemble):
    """Chains that run side by side under a shared tuning, which begins as `first_tuning`."""

    def __init__(
        self, model: Model, settings: Settings, seeds: Sequence[SeedSequence], workers: Workers
    ) -> None:
        super().__init__(model, settings, seeds, workers)
        self.retune(first_tuning(model, settings))

    def retune(self, tuning: Tuning) -> None:
        """Give every chain a new tuning, which must have the same number of rungs."""
        self.tuning = tuning
        for walker in self.walkers:
            walker.state = walker.state._replace(proposals=proposal_tables_of(self.model, tuning))
            walker.state.rungs["power"], walker.state.rungs["bonus"] = tuning.ladder.T

    def rebuild(self, tuning: Tuning, all_graphs: Sequence[ReplicaGraphs]) -> None:
        """Give every chain a new tuning, with any number of rungs, and new replica graphs.

        `all_graphs` holds, for each chain, a graph and its log likelihood for each rung. A chain
        keeps its cache of gains and its values for any unobserved cells.
        """
        self.tuning = tuning
        for walker, rung_graphs in zip(self.walkers, all_graphs, strict=True):
            cells = completion_of(walker.state)
            state = build_state(self.model, self.settings, tuning, rung_graphs, cells)
            walker.state = state._replace(gains=walker.state.gains)

    def change_model(self, model: Model) -> None:
        """Continue from the same graphs under another model. The chains must have one rung."""
        self.model = model
        pairs = zip(self.graphs(), self.walkers, strict=True)
        self.walkers = [Walker(model, self.settings, edges, walker.rng) for edges, walker in pairs]

    def replica_graphs(self) -> list[list[tuple[Edges, float]]]:
        """Return, for each chain, the graph and log likelihood on each rung."""
        return [replica_graphs_of(walker.state) for walker in self.walkers]

    def graphs(self) -> list[Edges]:
        """Return each chain's graph on rung 0."""
        return [replica_graphs_of(walker.state, 1)[0][0] for walker in self.walkers]

    def sizes(self) -> Array:
        """Return each chain's number of edges. The chains must have one rung."""
        return np.array([walker.state.replicas.totals["size"][0] for walker in self.walkers])

    def anneal(self, steps: int) -> None:
        """Cool every chain to the target, and take half of them through dense graphs.

        All the chains first raise the power on the likelihood from near 0 to 1, which finds the
        edges that are strong at any heat. Every second chain is then reheated, steered to a denser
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
                yield from unlogged(walker, stage)
            wanted = dense_size(constants.DENSE_START * totals["size"] + 3, self.model.order)
            for _ in range(constants.ANNEALING_STAGES // 4 * (index % 2)):
                rung["power"] = 0.5
                yield from _steered(walker, wanted, stage)
            power, bonus = rung["power"], rung["bonus"]
            for heat in np.linspace(1, 0, constants.ANNEALING_STAGES // 4):
                rung["power"], rung["bonus"] = power**heat, bonus * heat
                yield from unlogged(walker, stage)

        self._each(cool, steps)

    def _begin_log(self, walker: Walker) -> Edges:
        """Log from the graph on rung 0, and count the refused swaps afresh."""
        state = walker.state
        state.logged[:] = state.replicas.graphs.bits[state.rungs["replica"][0]]
        state.rungs["rejection"] = 0
        return replica_graphs_of(state, 1)[0][0]


def dense_size(wanted: float, order: int) -> float:
    """Return the `wanted` number of edges, but no more than 90% of all pairs."""
    return min(wanted, 0.45 * order * (order - 1))


def bonus_step(size: float, wanted: float) -> float:
    """Return the change in the bonus that steers the number of edges towards `wanted`."""
    return float(np.clip(2 * np.log((wanted + 1) / (size + 1)), -1, 0.5))


def _steered(walker: Walker, wanted: float, steps: int) -> Iterator[object]:
    """Move a chain without logging, steering its bonus three times towards `wanted` edges."""
    for _ in range(3):
        size = walker.state.replicas.totals["size"][0]
        walker.state.rungs["bonus"] += bonus_step(size, wanted)
        yield from unlogged(walker, steps // 3 + 1)
