"""The burn-in of `tempered`: rounds of doubling length, each adapting from the one before.

It ends when the scouts nearly agree, which is also the evidence against a trap that all the kept
chains share. A few scouts can agree by chance on one of many local modes, so it starts with many,
and retires each once others have seen what it holds. If they stay apart it raises a ladder, and
keeps that only if it helps.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from paralleldg.arrays import Array
from paralleldg.graphs.pairs import pairs_of
from paralleldg.models.augmented.base import AugmentedModel, fixed_part
from paralleldg.models.base import Model
from paralleldg.samplers.contract import BurnIn, BurnInPlan, Crew, Settings
from paralleldg.samplers.tempered import ladder
from paralleldg.samplers.tempered.effort import Effort
from paralleldg.samplers.tempered.outliers import most_different, still_needed
from paralleldg.samplers.tempered.scouts import Hurried, Look, Scouts
from paralleldg.samplers.tempered.state import ONE_RUNG, Standing, completion_of, first_tuning, pack

_MANY_SCOUTS, _FEW_SCOUTS, _MANY_UP_TO = 8, 4, 60  # variables
_MOST_STARTS, _WORK_PER_START = 24, 5e6  # per variable: their first round is a sixth of the work
_ANNEALING, _FIRST_ROUND, _LONGEST_LEVEL = 4_000, 2_000, 30_000  # steps per variable
_FREE_SHARE = 0.25  # of those steps and starts, on any graph, where no move is illegal
_PATIENCE = 1_000  # steps per squared variable in a round, before a ladder is tried
AGREED = 0.055  # the worst error at which the scouts agree
_CHEAP_WORK, _CLOSE = 5e8, 0.025  # until so much is spent, they must agree more closely
_STUCK = 0.11  # with a worse error, a look understates how slow it is
_SPACING_ROUNDS = 3
_LEAST_SWAPPING = 0.01  # between the target and a ladder on a fixed completion
_FIXED_SHARE, _FIRST_SWEEPS = 0.5, 20  # with unobserved cells: of the work, and in a first round


def burn_in(model: Model, settings: Settings, plan: BurnInPlan, crew: Crew) -> BurnIn:
    """With unobserved cells, it explores a fixed completion first, which is far cheaper."""
    rounds = _Rounds(fixed_part(model), settings, plan, crew)
    with suppress(Hurried):
        if isinstance(model, AugmentedModel):
            rounds.run_augmented(model)
        else:
            rounds.run()
    return rounds.result()


class _Rounds:
    def __init__(self, model: Model, settings: Settings, plan: BurnInPlan, crew: Crew) -> None:
        self._fewest = _MANY_SCOUTS if model.order <= _MANY_UP_TO else _FEW_SCOUTS
        share = _FREE_SHARE if settings.pseudo_power else 1
        self._unit = share * model.order  # what lengths are multiples of
        affordable = share * plan.most_work / _WORK_PER_START / model.order
        self._starts = int(np.clip(affordable, self._fewest, _MOST_STARTS))
        *seeds, own = plan.seed.spawn(self._starts + 1)
        tuning, warm_steps = first_tuning(model, settings), settings.options["warm_steps"]
        self._scouts = Scouts(model, settings, tuning, seeds, crew)
        self._effort = Effort(tuning, model.order, np.random.default_rng(own))
        self._plan, self._crew, self._order = plan, crew, model.order
        self._most_work = plan.most_work if warm_steps is None else math.inf
        self._most_steps = math.inf if warm_steps is None else warm_steps
        self._look: Look | None = None
        self._before_ladder: Sequence[Standing] = []

    def run(self) -> None:
        if not self._most_steps:
            return
        self._crew.announce("Burn-in: annealing")
        self._scouts.anneal(int(min(_ANNEALING * self._unit, self._most_steps / 2)))
        steps, may_climb = int(min(_FIRST_ROUND * self._unit, self._most_steps / 2 + 1)), True
        look = self._round(steps)
        while not self._is_enough(look) and self._affords(2 * steps, 2 * look.work):
            if may_climb and not self._agree(look) and steps >= _PATIENCE * self._order**2:
                self._scouts.keep(self._ranked()[: self._fewest])
                look, steps = self._try_ladder(look, steps)
                may_climb = False
            else:
                steps *= 2
                look = self._round(steps)

    def run_augmented(self, model: AugmentedModel) -> None:
        scouts, most = self._scouts, (self._most_work, self._most_steps)
        self._most_work, self._most_steps = _FIXED_SHARE * most[0], _FIXED_SHARE * most[1]
        try:
            self.run()
            scouts.keep(self._ranked()[: self._fewest])
        finally:
            self._look = None  # it was of another target
        self._most_work, self._most_steps = most
        if not self._most_steps:
            return
        self._crew.announce("Burn-in: unobserved cells")
        scouts.model, standings = model, scouts.standings()
        if len(scouts.tuning.ladder) == 1:
            look, steps = self._begin_on(ONE_RUNG, standings)
        else:  # the target gets a rung of its own, below those that keep the fixed completion
            rungs = np.vstack([ONE_RUNG, scouts.tuning.ladder])
            look, steps = self._begin_on(rungs, [[each[0], *each] for each in standings])
            if ladder.rejection_rates(scouts)[0] > 1 - _LEAST_SWAPPING:
                # The scouts would agree on the fixed completion's mode, and never leave it.
                look, steps = self._begin_on(ONE_RUNG, self._before_ladder)
        while not self._agree(look) and self._affords(2 * steps, 2 * look.work):
            steps *= 2
            look = self._round(steps, respace=False)

    def _begin_on(self, rungs: Array, standings: Sequence[Standing]) -> tuple[Look, int]:
        """Let the completions adjust to these graphs. Return a first look, and its length."""
        scouts = self._scouts
        scouts.rebuild(scouts.tuning._replace(ladder=rungs), standings)
        sweep = scouts.walkers[0].state.augmented.extra.interval
        steps = max(_FIRST_ROUND * self._order // len(rungs), _FIRST_SWEEPS * sweep)
        steps = int(min(steps, self._most_steps / 4 + 1))
        scouts.wander(steps)
        return self._round(steps, respace=False), steps

    def _agree(self, look: Look) -> bool:
        return look.worst_error <= AGREED and len(self._scouts.walkers) == self._fewest

    def _is_enough(self, look: Look) -> bool:
        is_cheap = self._scouts.work < _CHEAP_WORK
        return self._agree(look) and not (is_cheap and look.worst_error > _CLOSE)

    def _affords(self, steps: int, work: float) -> bool:
        scouts = self._scouts
        return scouts.steps + steps <= self._most_steps and scouts.work + work <= self._most_work

    def _round(self, steps: int, respace: bool = True) -> Look:
        scouts = self._scouts
        look = self._look = scouts.look(steps)
        scouts.retune(self._effort.directed(scouts, look))
        if respace and len(scouts.tuning.ladder) > 1:
            ladder.respace(scouts)
        elif len(scouts.walkers) > self._fewest:
            scouts.keep(still_needed(look, self._fewest))
        self._crew.announce(f"Burn-in: {len(scouts.tuning.ladder)} rung(s)")
        return look

    def _try_ladder(self, plain: Look, steps: int) -> tuple[Look, int]:
        """Return the latest look at what is kept, and its length."""
        scouts = self._scouts
        self._before_ladder = scouts.standings()
        level = min(steps, _LONGEST_LEVEL * self._order)
        ladder.raise_ladder(scouts, level, (scouts.work + self._most_work) / 2)
        for halvings in reversed(range(_SPACING_ROUNDS)):
            rung_steps = max(steps // len(scouts.tuning.ladder) >> halvings, 300 * self._order)
            look = self._round(rung_steps)
        is_stuck = plain.worst_error > _STUCK or len(plain.trails) > self._fewest
        if look.cost < plain.cost or is_stuck:
            return look, rung_steps
        standings = [standing[:1] for standing in scouts.standings()]
        scouts.rebuild(scouts.tuning._replace(ladder=ONE_RUNG), standings)
        return plain, steps

    def _ranked(self) -> list[int]:
        graphs = [pairs_of(each[0][0], self._order) for each in self._scouts.standings()]
        return most_different(graphs, self._look)

    def result(self) -> BurnIn:
        scouts, look = self._scouts, self._look
        tuning, standings = scouts.tuning, scouts.standings()
        if len(tuning.ladder) == 1:  # it may have been left hot
            tuning = tuning._replace(ladder=ONE_RUNG)
        ranked = self._ranked()
        picked = [ranked[chain % len(ranked)] for chain in range(self._plan.chains)]
        chosen, states = [standings[k] for k in picked], [scouts.walkers[k].state for k in picked]
        if (start := self._plan.start) is not None:
            given = start, scouts.settings.log_likelihood(scouts.model, start)
            chosen = [[given, *standing[1:]] for standing in chosen]
        return BurnIn(
            [pack(tuning, a) | completion_of(b) for a, b in zip(chosen, states, strict=True)],
            [standing[0][0] for standing in chosen],
            scouts.work,
            look and look.summary,
            {
                "starts": self._starts,
                "agreed": bool(look and self._agree(look)),
                "dispersed": self._plan.start is None
                and scouts.settings.options["warm_steps"] is None,
                "rungs": len(tuning.ladder),
                "lowest_power": float(tuning.ladder[-1, 0]),
            },
            look.work / look.trails[0].steps / len(look.trails) if look else 100.0,
        )
