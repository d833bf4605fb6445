"""An ensemble of `tempered` chains, which share a ladder of temperatures and proposal tables.

The burn-in uses one as its pilot chains, and the learning of the scale another. Their rounds
log the graph on rung 0.

To build a ladder, the chains are heated until they leave their traps, and the rungs are spaced.
A *rung* is a power on the likelihood and a bonus for each edge. A *level* is a rung as first tried,
before the rungs are spaced.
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
            wanted = _dense_size(constants.DENSE_START * totals["size"] + 3, self.model.order)
            for _ in range(constants.ANNEALING_STAGES // 4 * (index % 2)):
                rung["power"] = 0.5
                yield from _steered(walker, wanted, stage)
            power, bonus = rung["power"], rung["bonus"]
            for heat in np.linspace(1, 0, constants.ANNEALING_STAGES // 4):
                rung["power"], rung["bonus"] = power**heat, bonus * heat
                yield from unlogged(walker, stage)

        self._each(cool, steps)

    def raise_ladder(self, steps: int, most_work: float) -> None:
        """Heat chains of one rung level by level, and then give them a rung for each level.

        Each level lowers the power, steers the bonus towards somewhat denser graphs, and runs a
        pilot round of `steps`. Heating ends when the chains nearly agree, when the next level would
        give the data too little weight, or when their total work passes `most_work`. If the burn-in
        is interrupted, the chains keep the levels that were finished.
        """
        cold = self.tuning
        all_graphs = self.replica_graphs()
        levels = [(1.0, 0.0)]
        size = self.sizes().mean()
        try:
            while True:
                power = levels[-1][0] * constants.COOLING
                bonus = levels[-1][1]
                growth = min(1 + constants.SWELLING * len(levels), constants.DENSEST)
                wanted = _dense_size(growth * size, self.model.order)
                for damping in (1, 1, 1, 1, 1, 1, 0.5, 0.5, 0.25, 0.25):
                    self.retune(cold._replace(ladder=np.array([[power, bonus]])))
                    self.wander(steps // 40)
                    bonus += damping * _bonus_step(self.sizes().mean(), wanted)
                melted = self.run_round(steps).worst_error < constants.MELTED_ERROR
                levels.append((power, bonus))
                all_graphs = [a + b for a, b in zip(all_graphs, self.replica_graphs(), strict=True)]
                next_rows = power * constants.COOLING * self.model.observations
                if melted or next_rows < constants.FEWEST_ROWS or self.work > most_work:
                    return
        finally:
            self.rebuild(cold._replace(ladder=np.array(levels)), all_graphs)

    def rejection_rates(self) -> Array:
        """Return the rejection rate of swaps between each rung and the next, in the last round."""
        walker = self.walkers[0]
        exchanges = max(1, walker.tally["step"] // walker.state.interval)
        sums = [each.state.rungs["rejection"][:-1] for each in self.walkers]
        return np.asarray(np.mean(sums, axis=0) / exchanges)

    def respace(self) -> None:
        """Choose the number and places of the rungs so that all swaps have about the same chance.

        The rejection rates come from the latest round, and the aim is at most `SWAP_REJECTION`.
        The two ends of the ladder stay. Each new rung starts from the graph of the nearest old one.
        """
        ladder = self.tuning.ladder
        # A rate near 1 hides a wider gap than it shows.
        gaps = -np.log1p(-self.rejection_rates().clip(1e-3, 0.98))
        heights = np.append(0, np.cumsum(gaps))
        widest = -np.log1p(-constants.SWAP_REJECTION)
        count = int(min(np.ceil(heights[-1] / widest) + 1, constants.MOST_RUNGS))
        wanted = np.linspace(0, heights[-1], count)
        powers = np.exp(np.interp(wanted, heights, np.log(ladder[:, 0])))
        spaced = np.column_stack([powers, np.interp(wanted, heights, ladder[:, 1])])
        nearest = np.abs(wanted[:, None] - heights).argmin(axis=1)
        all_graphs = [[each[rung] for rung in nearest] for each in self.replica_graphs()]
        self.rebuild(self.tuning._replace(ladder=spaced), all_graphs)

    def _begin_log(self, walker: Walker) -> Edges:
        """Log from the graph on rung 0, and count the refused swaps afresh."""
        state = walker.state
        state.logged[:] = state.replicas.graphs.bits[state.rungs["replica"][0]]
        state.rungs["rejection"] = 0
        return replica_graphs_of(state, 1)[0][0]


def _dense_size(wanted: float, order: int) -> float:
    """Return the `wanted` number of edges, but no more than 90% of all pairs."""
    return min(wanted, 0.45 * order * (order - 1))


def _bonus_step(size: float, wanted: float) -> float:
    """Return the change in the bonus that steers the number of edges towards `wanted`."""
    return float(np.clip(2 * np.log((wanted + 1) / (size + 1)), -1, 0.5))


def _steered(walker: Walker, wanted: float, steps: int) -> Iterator[object]:
    """Move a chain without logging, steering its bonus three times towards `wanted` edges."""
    for _ in range(3):
        size = walker.state.replicas.totals["size"][0]
        walker.state.rungs["bonus"] += _bonus_step(size, wanted)
        yield from unlogged(walker, steps // 3 + 1)
