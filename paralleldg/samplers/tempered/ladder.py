"""Finding a ladder: heat the scouts until they forget their traps, then space the rungs."""

import numpy as np

from paralleldg.arrays import Array
from paralleldg.samplers.tempered.scouts import Scouts, bonus_step, dense_size

_COOLING = 0.6  # the power falls by this factor from one level to the next
_SWELLING, _DENSEST = 0.2, 1.35  # and the graph grows, up to a limit: chords open ways out of traps
_MELTED = 0.08  # the worst error at which the scouts have forgotten where they were
_FEWEST_ROWS = 5  # no rung weighs the data as fewer rows
_REJECTION = 0.4  # of swaps between neighbours
_MOST_RUNGS = 48


def raise_ladder(scouts: Scouts, steps: int, most_work: float) -> None:
    """Give scouts of one rung a rung for each level of heat, spending `steps` on each."""
    cold, standings = scouts.tuning, scouts.standings()
    levels, size = [(1.0, 0.0)], scouts.sizes().mean()
    try:
        while True:
            power, bonus = levels[-1][0] * _COOLING, levels[-1][1]
            growth = min(1 + _SWELLING * len(levels), _DENSEST)
            wanted = dense_size(growth * size, scouts.model.order)
            for damping in (1, 1, 1, 1, 1, 1, 0.5, 0.5, 0.25, 0.25):
                scouts.retune(cold._replace(ladder=np.array([[power, bonus]])))
                scouts.wander(steps // 40)
                bonus += damping * bonus_step(scouts.sizes().mean(), wanted)
            melted = scouts.look(steps).worst_error < _MELTED
            levels.append((power, bonus))
            standings = [a + b for a, b in zip(standings, scouts.standings(), strict=True)]
            hottest = power * _COOLING * scouts.model.observations < _FEWEST_ROWS
            if melted or hottest or scouts.work > most_work:
                return
    finally:
        scouts.rebuild(cold._replace(ladder=np.array(levels)), standings)


def rejection_rates(scouts: Scouts) -> Array:
    """Return that of the swaps between each rung and the next, in the latest look."""
    walker = scouts.walkers[0]
    exchanges = max(1, walker.tally["step"] // walker.state.interval)
    sums = [each.state.rungs["rejection"][:-1] for each in scouts.walkers]
    return np.asarray(np.mean(sums, axis=0) / exchanges)


def respace(scouts: Scouts) -> None:
    """Place as many rungs as give each swap the same chance, from the latest look."""
    ladder = scouts.tuning.ladder
    # A rate near 1 hides a wider gap than it shows.
    gaps = -np.log1p(-rejection_rates(scouts).clip(1e-3, 0.98))
    heights = np.append(0, np.cumsum(gaps))
    count = int(min(np.ceil(heights[-1] / -np.log1p(-_REJECTION)) + 1, _MOST_RUNGS))
    wanted = np.linspace(0, heights[-1], count)
    powers = np.exp(np.interp(wanted, heights, np.log(ladder[:, 0])))
    spaced = np.column_stack([powers, np.interp(wanted, heights, ladder[:, 1])])
    nearest = np.abs(wanted[:, None] - heights).argmin(axis=1)
    standings = [[standing[rung] for rung in nearest] for standing in scouts.standings()]
    scouts.rebuild(scouts.tuning._replace(ladder=spaced), standings)
