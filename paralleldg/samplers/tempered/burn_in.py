"""The burn-in of `tempered`: pilot rounds of doubling length, each tuned by the one before.

`tuning/rounds.py` schedules the rounds, which end when the pilots nearly agree.

A few pilots can agree by chance on one of many local modes. So the burn-in starts many, and retires
each once others have seen the edges that it holds or lacks. If the pilots stay apart, the burn-in
raises a ladder of hotter rungs. It keeps the ladder if that lowers the error for the work, or if
the pilots were stuck without one.

A pilot *holds* an edge, or its absence, if it had that for most of a round. A pilot has *seen* the
edge, or its absence, if it had that for more than a small share of the round.
"""

from collections.abc import Sequence

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.errors import counted
from paralleldg.graphs.pairs import pairs_of
from paralleldg.models.base import Model
from paralleldg.samplers.contract import BurnIn, BurnInPlan, BurnInReport, Settings, Workers
from paralleldg.samplers.recording.occupancy import pool
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.ensemble import TemperedEnsemble
from paralleldg.samplers.tempered.proposals import ProposalAdaptation
from paralleldg.samplers.tempered.state import ONE_RUNG, ReplicaGraphs, Tuning, completion_of, pack
from paralleldg.samplers.tuning.ensemble import PilotRound
from paralleldg.samplers.tuning.rounds import Rounds


def burn_in(model: Model, settings: Settings, plan: BurnInPlan, workers: Workers) -> BurnIn:
    """Run the burn-in, and return the main chains' starting states and the pilot estimates."""
    return _TemperedRounds(model, settings, plan, workers).run()


class _TemperedRounds(Rounds[TemperedEnsemble]):
    """A burn-in that adapts the proposal tables after each round, and may raise a ladder."""

    def __init__(
        self, model: Model, settings: Settings, plan: BurnInPlan, workers: Workers
    ) -> None:
        is_small = model.order <= constants.MANY_PILOTS_UP_TO
        self._fewest = constants.MANY_PILOTS if is_small else constants.FEW_PILOTS
        share = 1 if settings.target.is_decomposable else constants.ANY_GRAPH_SHARE
        self._unit = share * model.order  # the first lengths, in steps, are multiples of this
        affordable = share * plan.most_work / constants.WORK_PER_START / model.order
        starts = int(np.clip(affordable, self._fewest, constants.MOST_STARTS))
        *seeds, own = plan.seed.spawn(starts + 1)
        super().__init__(TemperedEnsemble(model.fixed, settings, seeds, workers), plan)
        rng = np.random.default_rng(own)
        self._adaptation = ProposalAdaptation(self._pilots.tuning, model.order, rng)
        self._model = model
        self._workers = workers
        self._order = model.order
        self._may_climb = True  # whether a ladder may still be tried
        self._before_ladder: Sequence[ReplicaGraphs] = []

    def _explore(self) -> None:
        """Burn in, in two parts if the model has unobserved cells."""
        if self._model.has_unobserved:
            self._explore_with_unobserved()
        else:
            self._explore_fixed()

    def _explore_fixed(self) -> None:
        """Anneal the pilots on complete data, then run rounds until they agree."""
        if not self._most_steps:
            return
        self._workers.announce("Burn-in: annealing")
        self._pilots.anneal(int(min(constants.ANNEALING_STEPS * self._unit, self._most_steps / 2)))
        self._round(int(min(constants.FIRST_ROUND_STEPS * self._unit, self._most_steps / 2 + 1)))
        self._lengthen(self._is_enough)

    def _follow(self, latest: PilotRound, steps: int) -> None:
        """Double the round, or try a ladder, at most once, if long rounds still differ."""
        is_long = steps >= constants.LADDER_PATIENCE * self._order**2
        if self._may_climb and is_long and not self._agree(latest):
            self._pilots.keep(self._ranked()[: self._fewest])
            self._try_ladder(latest, steps)
            self._may_climb = False
        else:
            super()._follow(latest, steps)

    def _explore_with_unobserved(self) -> None:
        """Burn in on one fixed completion, which is far cheaper, and then with the cells sampled.

        A ladder from the first part is dropped if the target hardly ever swaps with it.
        """
        pilots = self._pilots
        most = (self._most_work, self._most_steps)
        self._most_work = constants.FIXED_SHARE * most[0]
        self._most_steps = constants.FIXED_SHARE * most[1]
        try:
            self._explore_fixed()
            pilots.keep(self._ranked()[: self._fewest])
        finally:
            self._latest = None  # that round sampled the fixed completion, not the target
        self._most_work, self._most_steps = most
        if not self._most_steps:
            return
        self._workers.announce("Burn-in: unobserved cells")
        pilots.model, all_graphs = self._model, pilots.replica_graphs()
        self._may_climb = False
        if len(pilots.tuning.ladder) == 1:
            self._begin_on(ONE_RUNG, all_graphs)
        else:  # the target gets a rung of its own, below those that keep the fixed completion
            rungs = np.vstack([ONE_RUNG, pilots.tuning.ladder])
            self._begin_on(rungs, [[each[0], *each] for each in all_graphs])
            if pilots.rejection_rates()[0] > 1 - constants.LEAST_SWAPPING:
                # The pilots would agree on the fixed completion's mode, and never leave it.
                self._begin_on(ONE_RUNG, self._before_ladder)
        self._lengthen(self._agree)

    def _begin_on(self, rungs: Array, all_graphs: Sequence[ReplicaGraphs]) -> None:
        """Restart the pilots on this ladder and these graphs, and run a first round.

        The pilots' completions get time to adjust to their graphs before that round.
        """
        pilots = self._pilots
        pilots.rebuild(pilots.tuning._replace(ladder=rungs), all_graphs)
        sweep = pilots.walkers[0].state.augmented.extra.interval
        steps = max(
            constants.FIRST_ROUND_STEPS * self._order // len(rungs), constants.FIRST_SWEEPS * sweep
        )
        steps = int(min(steps, self._most_steps / 4 + 1))
        pilots.wander(steps)
        self._round(steps)

    def _agree(self, latest: PilotRound) -> bool:
        """Tell whether every edge's error is small, and the pilots are down to their fewest."""
        return (
            latest.worst_error <= constants.AGREED_ERROR
            and len(self._pilots.walkers) == self._fewest
        )

    def _is_enough(self, latest: PilotRound) -> bool:
        """Tell whether the pilots agree well enough to stop. A cheap burn-in must agree closely."""
        is_cheap = self._pilots.work < constants.CHEAP_WORK
        return self._agree(latest) and not (is_cheap and latest.worst_error > constants.CLOSE_ERROR)

    def _round(self, steps: int) -> PilotRound:
        """Run one pilot round, adapt the proposal tables to it, and return it.

        If there is a ladder, and no cells are being sampled, the rungs are then respaced. Otherwise
        any pilots that are no longer needed are retired.
        """
        pilots = self._pilots
        latest = super()._round(steps)
        pilots.retune(self._adaptation.directed(pilots, latest))
        if len(pilots.tuning.ladder) > 1 and not pilots.model.has_unobserved:
            pilots.respace()
        elif len(pilots.walkers) > self._fewest:
            pilots.keep(still_needed(latest, self._fewest))
        self._workers.announce(f"Burn-in: {counted(len(pilots.tuning.ladder), 'temperature')}")
        return latest

    def _try_ladder(self, plain: PilotRound, steps: int) -> None:
        """Raise and space a ladder, and keep it if it beats one rung or the pilots were stuck.

        `plain` is the latest round with one rung, and `steps` is its length.
        """
        pilots = self._pilots
        self._before_ladder = pilots.replica_graphs()
        level = min(steps, constants.LONGEST_LEVEL * self._order)
        pilots.raise_ladder(level, (pilots.work + self._most_work) / 2)
        for halvings in reversed(range(constants.SPACING_ROUNDS)):
            rung_steps = max(steps // len(pilots.tuning.ladder) >> halvings, 300 * self._order)
            latest = self._round(rung_steps)
        is_stuck = plain.worst_error > constants.STUCK_ERROR or len(plain.traces) > self._fewest
        if latest.cost < plain.cost or is_stuck:
            return
        all_graphs = [rung_graphs[:1] for rung_graphs in pilots.replica_graphs()]
        pilots.rebuild(pilots.tuning._replace(ladder=ONE_RUNG), all_graphs)
        self._to_double = plain, steps

    def _ranked(self) -> list[int]:
        """Return the pilots' indices, starting with those whose graphs differ most."""
        graphs = [pairs_of(edges, self._order) for edges in self._pilots.graphs()]
        return _most_different(graphs, self._latest)

    @property
    def _tuning(self) -> Tuning:
        """The main chains' tuning. An interruption may have left the pilots' one rung hot."""
        tuning = self._pilots.tuning
        return tuning._replace(ladder=ONE_RUNG) if len(tuning.ladder) == 1 else tuning

    def _main_chains(self) -> tuple[list[dict[str, Array]], list[Edges]]:
        """Start the main chains at the pilots that differ most.

        Pilots are reused if there are more chains than pilots. A starting graph from the user
        replaces the graph on rung 0.
        """
        pilots, tuning = self._pilots, self._tuning
        all_graphs = pilots.replica_graphs()
        ranked = self._ranked()
        picked = [ranked[chain % len(ranked)] for chain in range(self._plan.chains)]
        chosen = [all_graphs[k] for k in picked]
        states = [pilots.walkers[k].state for k in picked]
        if (start := self._plan.start) is not None:
            given = start, pilots.settings.target.log_likelihood(pilots.model, start)
            chosen = [[given, *rung_graphs[1:]] for rung_graphs in chosen]
        packed = [pack(tuning, a) | completion_of(b) for a, b in zip(chosen, states, strict=True)]
        return packed, [rung_graphs[0][0] for rung_graphs in chosen]

    def _work_per_step(self) -> float:
        """Return the mean over the latest round's steps, or a rough guess if there is none."""
        latest = self._latest
        return latest.work / latest.traces[0].steps / len(latest.traces) if latest else 100.0

    def _report(self) -> BurnInReport:
        """Add the ladder to what every burn-in reports."""
        rungs = self._tuning.ladder
        return {**super()._report(), "rungs": len(rungs), "lowest_power": float(rungs[-1, 0])}


def still_needed(latest: PilotRound, fewest: int) -> list[int]:
    """Return the indices of the pilots to keep, so that whatever any pilot holds is still seen.

    The pilots are chosen greedily, and there are at least `fewest`.
    """
    pairs = latest.summary.pairs[
        latest.summary.disagreement > constants.HELD_SHARE - constants.SEEN_SHARE
    ]
    shares = np.array([pool([t], [[0, t.steps]]).at(pairs).probability for t in latest.traces])
    shares = np.hstack([shares, 1 - shares])
    unseen = (shares > constants.HELD_SHARE).any(axis=0)
    kept = list[int]()
    while len(kept) < fewest or unseen.any():
        news = (shares[:, unseen] > constants.SEEN_SHARE).sum(axis=1)
        news[kept] = -1
        kept.append(int(news.argmax()))
        unseen &= shares[kept[-1]] <= constants.SEEN_SHARE
    return sorted(kept)


def _most_different(graphs: list[Array], latest: PilotRound | None) -> list[int]:
    """Rank the pilots so that the first few carry any disagreement into the main chains.

    `graphs` holds each pilot's edges, as indices of pairs. Each next pilot is the one farthest from
    those already ranked, where edges with more Monte Carlo error count for more. With no round to
    go by, the pilots keep their order.
    """
    if latest is None:
        return list(range(len(graphs)))
    flags = np.array([np.isin(latest.summary.pairs, graph) for graph in graphs])
    distances = np.array([((flags != row) * latest.summary.error**4).sum(axis=1) for row in flags])
    ranked = [int(distances.sum(axis=1).argmax())]
    while len(ranked) < len(graphs):
        nearest = distances[ranked].min(axis=0)
        nearest[ranked] = -1
        ranked.append(int(nearest.argmax()))
    return ranked
