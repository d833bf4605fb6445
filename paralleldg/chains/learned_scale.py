"""Learning the Gaussian prior's scale: one number for each variable, by Monte Carlo EM.

In each round, short *pilot chains* draw graphs under the current scale, and the scale is updated
from those graphs. Write tau_v for the scale of variable v. Under the hyper-Wishart prior with a
diagonal scale, the diagonal K_vv of the precision has mean (delta + degree of v) / tau_v, which
gives the update. A standardised column has K_vv >= 1, so tau_v stays at or below delta.

The seed and the prior on graphs are fixed here. The scale is then a function of the data and delta,
and every run on them has the same target.

The same rounds find a typical *completion* for a model that has unobserved cells. A completion
gives a value to every missing cell, and to every latent value of the copula.
"""

from contextlib import suppress

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.models.augmented.base import AugmentedModel
from paralleldg.models.augmented.latent import LatentGaussian
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import GaussianModel, rounded
from paralleldg.samplers import tempered
from paralleldg.samplers.contract import Workers
from paralleldg.samplers.moves.partners import share_partners
from paralleldg.samplers.pilots import BurnInInterrupted
from paralleldg.samplers.registry import resolve
from paralleldg.samplers.tempered.burn_in.pilots import PilotChains
from paralleldg.samplers.tempered.state import first_tuning

_ROUNDS, _MOST_ROUNDS, _STILL_FALLING = 3, 8, 0.7  # more rounds while a scale falls by this factor
_PILOT_CHAINS = 2
_ANNEALING, _BETWEEN_DRAWS = 1_000, 60  # steps per variable
_FEWEST_DRAWS, _MOST_DRAWS, _DRAWN_VERTICES = 4, 40, 2_000  # for each pilot in a round
_COMPLETING_ROUNDS, _SWEEPS_FIRST, _SWEEPS_KEPT = 4, 10, 15  # sweeps of each pilot in a round
# Floors on the scale, which exactly dependent columns would drive to zero.
_LEAST, _LEAST_PER_ROW = 1e-4, 1e-8


def learn_scale(model: GaussianModel, workers: Workers) -> Array:
    """Learn the diagonal of the prior's scale, given the model of standardised columns.

    If a time limit or a signal interrupts the rounds, the latest scale is returned.
    """
    workers.announce("Learning the prior's scale")
    scale = model.prior_diagonal
    pilots = _pilots(model, workers)
    with suppress(BurnInInterrupted):
        pilots.anneal(_ANNEALING * model.order)
        for done in range(1, _MOST_ROUNDS + 1):
            before = scale
            scale = _updated(pilots.model, _graphs(pilots))
            if done >= _ROUNDS and (scale > _STILL_FALLING * before).all():
                break
            pilots.change_model(model)  # frees the last rescaled matrix before the next is made
            pilots.change_model(share_partners(model, model.with_diagonal(scale)))
    return rounded(scale)


def fit_completion(model: AugmentedModel, learns_scale: bool, workers: Workers) -> AugmentedModel:
    """Return a model with unobserved cells, fixed at a typical completion of them.

    If `learns_scale`, a continuous model's scale is learned in the same rounds.
    """
    workers.announce("Completing the data")
    pilots = _pilots(model.fixed, workers)
    with suppress(BurnInInterrupted):
        pilots.anneal(_ANNEALING * model.order)
        for done in range(1, _MOST_ROUNDS + 1):
            pilots.change_model(model)
            pilots.retune(first_tuning(model, pilots.settings))
            model, graphs = _completed(model, pilots)
            is_falling = False
            if learns_scale and isinstance(model, LatentGaussian):
                scale = rounded(_updated(model.fixed, graphs))
                is_falling = any(scale < _STILL_FALLING * model.fixed.prior_diagonal)
                model = model.with_diagonal(scale)
            if done >= _COMPLETING_ROUNDS and not is_falling:
                break
    return model


def _pilots(model: Model, workers: Workers) -> PilotChains:
    """Set up pilot chains of the tempered sampler, with its default prior and a fixed seed."""
    settings = resolve(tempered.SAMPLER.name, model.order)
    seeds = np.random.SeedSequence(0)
    return PilotChains(
        model, settings, first_tuning(model, settings), seeds.spawn(_PILOT_CHAINS), workers
    )


def _graphs(pilots: PilotChains) -> list[Edges]:
    """Move the pilot chains on, and return graphs from all of them at even intervals."""
    order = pilots.model.order
    graphs = []
    pilots.wander(2 * _BETWEEN_DRAWS * order)
    for _ in range(np.clip(_DRAWN_VERTICES // order, _FEWEST_DRAWS, _MOST_DRAWS)):
        pilots.wander(_BETWEEN_DRAWS * order)
        graphs += [rung_graphs[0][0] for rung_graphs in pilots.replica_graphs()]
    return graphs


def _completed(model: AugmentedModel, pilots: PilotChains) -> tuple[AugmentedModel, list[Edges]]:
    """Run one round of sweeps, and return the model refitted to them, with the graphs visited.

    A sweep draws every unobserved cell once. A continuous model is fixed at the mean of the
    completions' posterior scales, and a discrete model at the first chain's last completion.
    """
    chains = [walker.state.augmented for walker in pilots.walkers]
    sweep = chains[0].extra.interval
    graphs = []
    total = np.zeros(())
    pilots.wander(_SWEEPS_FIRST * sweep)
    for _ in range(_SWEEPS_KEPT):
        pilots.wander(sweep)
        graphs += [rung_graphs[0][0] for rung_graphs in pilots.replica_graphs()]
        for chain in chains if isinstance(model, LatentGaussian) else ():
            total = total + chain.completion.score.posterior_scale
    return model.refitted(chains[0].completion, total / len(graphs)), graphs


def _updated(model: Model, graphs: list[Edges]) -> Array:
    """Return the scale's diagonal after one EM update from the sampled graphs."""
    assert isinstance(model, GaussianModel)
    degrees = np.bincount(np.concatenate(graphs).ravel(), minlength=model.order) / len(graphs)
    precisions = model.sparse_mean_precision(graphs).diagonal() / model.prior_diagonal
    least = min(model.delta, max(_LEAST, _LEAST_PER_ROW * model.observations))
    return np.asarray((model.delta + degrees) / precisions).clip(least, model.delta)


def scaled_and_completed(model: Model, learns_scale: bool, workers: Workers) -> Model:
    """Return the model that the chains are to sample.

    Its scale is learned if `learns_scale`, and any unobserved cells get a typical completion.
    """
    if isinstance(model, AugmentedModel):
        return fit_completion(model, learns_scale, workers)
    if learns_scale and isinstance(model, GaussianModel):
        return model.with_diagonal(learn_scale(model, workers))
    return model
