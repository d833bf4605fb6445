"""The prior probability of an edge under `spike-slab`.

It is lower than the edge's odds imply. The precision must be positive definite, which a matrix with
more edges is less likely to be. So the probability is found by running the sampler with no data.
"""

from collections.abc import Callable

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.pairs import edges_at, pair_count, pairs_of
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import GaussianModel, gaussian_part, rounded
from paralleldg.models.priors import costs_of
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.spike_slab import constants, state
from paralleldg.samplers.tuning.ensemble import unlogged
from paralleldg.samplers.walker import Walker


def prior_probabilities(model: Model, settings: Settings) -> Callable[[Edges], Array]:
    """Return a function that gives each of some edges its prior probability.

    That probability is estimated by the mean over all the pairs that have the same odds.
    """
    order, rng = model.order, np.random.default_rng(0)
    no_data = GaussianModel.from_data(
        np.empty((0, order)), raw=True, delta=gaussian_part(model).delta
    )
    walker = Walker(no_data, settings, settings.first_graph(rng), rng)
    sweeps = state.sweeps_within(
        constants.PRIOR_WORK, order, constants.FEWEST_PRIOR_SWEEPS, constants.MOST_PRIOR_SWEEPS
    )
    list(unlogged(walker, sweeps // 2 * order))
    dropped = walker.state.conditional_sums()[0]
    list(unlogged(walker, sweeps * order))
    chances = (walker.state.conditional_sums()[0] - dropped) / (2 * sweeps)
    costs = costs_of(walker.prior, edges_at(np.arange(pair_count(order)), order))
    groups = np.unique(costs, return_inverse=True)[1]
    means = rounded(np.bincount(groups, chances) / np.bincount(groups))
    return lambda edges: np.asarray(means[groups[pairs_of(edges, order)]])
