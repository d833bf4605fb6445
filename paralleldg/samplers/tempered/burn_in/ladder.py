"""Building a ladder: heat the pilot chains until they leave their traps, then space the rungs.

A *rung* is a power on the likelihood and a bonus for each edge. A *level* is a rung as first tried,
before the rungs are spaced.
"""

import numpy as np

from paralleldg.arrays import Array
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.ensemble import TemperedEnsemble, bonus_step, dense_size


def raise_ladder(pilots: TemperedEnsemble, steps: int, most_work: float) -> None:
    """Heat pilot chains of one rung level by level, and then give them a rung for each level.

    Each level lowers the power, steers the bonus towards somewhat denser graphs, and runs a pilot
    round of `steps`. Heating ends when the pilots nearly agree, when the next level would give the
    data too little weight, or when the pilots' total work passes `most_work`. If the burn-in is
    interrupted, the pilots keep the levels that were finished.
    """
    cold = pilots.tuning
    all_graphs = pilots.replica_graphs()
    levels = [(1.0, 0.0)]
    size = pilots.sizes().mean()
    try:
        while True:
            power = levels[-1][0] * constants.COOLING
            bonus = levels[-1][1]
            growth = min(1 + constants.SWELLING * len(levels), constants.DENSEST)
            wanted = dense_size(growth * size, pilots.model.order)
            for damping in (1, 1, 1, 1, 1, 1, 0.5, 0.5, 0.25, 0.25):
                pilots.retune(cold._replace(ladder=np.array([[power, bonus]])))
                pilots.wander(steps // 40)
                bonus += damping * bonus_step(pilots.sizes().mean(), wanted)
            melted = pilots.run_round(steps).worst_error < constants.MELTED_ERROR
            levels.append((power, bonus))
            all_graphs = [a + b for a, b in zip(all_graphs, pilots.replica_graphs(), strict=True)]
            is_hottest = (
                power * constants.COOLING * pilots.model.observations < constants.FEWEST_ROWS
            )
            if melted or is_hottest or pilots.work > most_work:
                return
    finally:
        pilots.rebuild(cold._replace(ladder=np.array(levels)), all_graphs)


def rejection_rates(pilots: TemperedEnsemble) -> Array:
    """Return the rejection rate of swaps between each rung and the next, in the latest round."""
    walker = pilots.walkers[0]
    exchanges = max(1, walker.tally["step"] // walker.state.interval)
    sums = [each.state.rungs["rejection"][:-1] for each in pilots.walkers]
    return np.asarray(np.mean(sums, axis=0) / exchanges)


def respace(pilots: TemperedEnsemble) -> None:
    """Choose the number and places of the rungs so that all swaps have about the same chance.

    The rejection rates come from the latest pilot round, and the aim is at most `SWAP_REJECTION`.
    The two ends of the ladder stay. Each new rung starts from the graph of the nearest old one.
    """
    ladder = pilots.tuning.ladder
    # A rate near 1 hides a wider gap than it shows.
    gaps = -np.log1p(-rejection_rates(pilots).clip(1e-3, 0.98))
    heights = np.append(0, np.cumsum(gaps))
    count = int(
        min(np.ceil(heights[-1] / -np.log1p(-constants.SWAP_REJECTION)) + 1, constants.MOST_RUNGS)
    )
    wanted = np.linspace(0, heights[-1], count)
    powers = np.exp(np.interp(wanted, heights, np.log(ladder[:, 0])))
    spaced = np.column_stack([powers, np.interp(wanted, heights, ladder[:, 1])])
    nearest = np.abs(wanted[:, None] - heights).argmin(axis=1)
    all_graphs = [
        [rung_graphs[rung] for rung in nearest] for rung_graphs in pilots.replica_graphs()
    ]
    pilots.rebuild(pilots.tuning._replace(ladder=spaced), all_graphs)
