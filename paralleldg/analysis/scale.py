"""Learning the Gaussian prior's scale: one number for each variable, by Monte Carlo EM.

Under the hyper-Wishart prior with a diagonal scale, the diagonal K_vv of the precision has mean
(delta + degree of v) / tau_v, which gives the update. A standardised column has K_vv >= 1, so
tau_v stays at or below delta. The seed and the prior on graphs are fixed here: the scale is then
a function of the data and delta, and every run on them has the same target.
"""

from contextlib import suppress

import numpy as np

from paralleldg.arrays import Array
from paralleldg.models.gaussian import GaussianModel
from paralleldg.samplers import tempered
from paralleldg.samplers.contract import Crew
from paralleldg.samplers.partners import share_partners
from paralleldg.samplers.registry import resolve
from paralleldg.samplers.tempered.scouts import Hurried, Scouts
from paralleldg.samplers.tempered.state import first_tuning

_ROUNDS, _MOST_ROUNDS, _STILL_FALLING = 3, 8, 0.7  # more rounds while a scale falls by this factor
_SCOUTS = 2
_ANNEALING, _BETWEEN_DRAWS = 1_000, 60  # steps per variable
_FEWEST_DRAWS, _MOST_DRAWS, _DRAWN_VERTICES = 4, 40, 2_000  # for each scout in a round
_LEAST, _LEAST_PER_ROW = 1e-4, 1e-8  # exactly dependent columns would drive it to zero


def learn_scale(model: GaussianModel, crew: Crew) -> Array:
    """Return the diagonal of the scale, given the model of standardised columns."""
    crew.announce("Learning the prior's scale")
    order, scale = model.order, model.prior_diagonal
    least = min(model.delta, max(_LEAST, _LEAST_PER_ROW * model.observations))
    settings = resolve(tempered.SAMPLER.name, order)
    seeds = np.random.SeedSequence(0).spawn(_SCOUTS)
    scouts = Scouts(model, settings, first_tuning(model, settings), seeds, crew)
    with suppress(Hurried):
        scouts.anneal(_ANNEALING * order)
        for done in range(1, _MOST_ROUNDS + 1):
            before, scale = scale, _updated(scouts).clip(least, model.delta)
            if done >= _ROUNDS and (scale > _STILL_FALLING * before).all():
                break
            rescaled = model.with_diagonal(scale)
            share_partners(model, rescaled)
            scouts.change_model(rescaled)
    return np.array([float(f"{value:.3g}") for value in scale])


def _updated(scouts: Scouts) -> Array:
    model, graphs = scouts.model, []
    assert isinstance(model, GaussianModel)
    scouts.wander(2 * _BETWEEN_DRAWS * model.order)
    for _ in range(np.clip(_DRAWN_VERTICES // model.order, _FEWEST_DRAWS, _MOST_DRAWS)):
        scouts.wander(_BETWEEN_DRAWS * model.order)
        graphs += [standing[0][0] for standing in scouts.standings()]
    degrees = np.bincount(np.concatenate(graphs).ravel(), minlength=model.order) / len(graphs)
    precisions = model.sparse_mean_precision(graphs).diagonal() / model.prior_diagonal
    return np.asarray((model.delta + degrees) / precisions)
