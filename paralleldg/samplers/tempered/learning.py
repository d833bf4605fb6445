"""Learning the Gaussian prior's scale, and completing the data, with chains of `tempered`.

Every sampler that does not learn its own prior relies on this. `tuning/learning.py` has the loop.

Write tau_v for the scale of variable v. Under the hyper-Wishart prior with a diagonal scale, the
diagonal K_vv of the precision has mean (delta + degree of v) / tau_v, which gives the update. A
standardised column has K_vv >= 1, so tau_v stays at or below delta.
"""

from collections.abc import Iterator

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import GaussianModel, gaussian_part, rounded
from paralleldg.samplers.contract import Settings, Workers
from paralleldg.samplers.moves.partners import share_partners
from paralleldg.samplers.tempered.ensemble import TemperedEnsemble
from paralleldg.samplers.tempered.state import first_tuning
from paralleldg.samplers.tuning.learning import (
    LEAST_SCALE,
    is_falling,
    learn_in_rounds,
    learning_seeds,
)

_SCALE_ROUNDS, _COMPLETING_ROUNDS = 3, 4  # the fewest
_ANNEALING, _BETWEEN_DRAWS = 1_000, 60  # steps per variable
_FEWEST_DRAWS, _MOST_DRAWS, _DRAWN_VERTICES = 4, 40, 2_000  # for each chain in a round
_SWEEPS_FIRST, _SWEEPS_KEPT = 10, 15  # of each chain in a round, if there are unobserved cells
_LEAST_PER_ROW = 1e-8  # a further floor on the scale


def learn_model(model: Model, settings: Settings, learns_scale: bool, workers: Workers) -> Model:
    """Return the model with any unobserved cells at typical values, and its scale learned if asked.

    The learning chains run under `settings`.
    """
    learns_scale = learns_scale and model.has_precision
    if not (learns_scale or model.has_unobserved):
        return model
    workers.announce(
        "Completing the data" if model.has_unobserved else "Learning the prior's scale"
    )
    chains = TemperedEnsemble(model.fixed, settings, learning_seeds(), workers)
    if model.has_unobserved:
        return learn_in_rounds(model, _completions(model, chains, learns_scale), _COMPLETING_ROUNDS)
    first = gaussian_part(model).prior_diagonal
    return model.with_diagonal(
        rounded(learn_in_rounds(first, _scales(model, chains), _SCALE_ROUNDS))
    )


def _scales(model: Model, chains: TemperedEnsemble) -> Iterator[tuple[Array, bool]]:
    """Run rounds on complete data, and yield the scale that each round's graphs give."""
    order = model.order
    chains.anneal(_ANNEALING * order)
    while True:
        graphs = []
        chains.wander(2 * _BETWEEN_DRAWS * order)
        for _ in range(np.clip(_DRAWN_VERTICES // order, _FEWEST_DRAWS, _MOST_DRAWS)):
            chains.wander(_BETWEEN_DRAWS * order)
            graphs += chains.graphs()
        scale = _scale_from(gaussian_part(chains.model), graphs)
        falls = is_falling(scale, chains.model)
        chains.change_model(model)  # frees the rescaled matrix before the next is made
        yield scale, falls
        chains.change_model(share_partners(model, model.with_diagonal(scale)))


def _completions(
    model: Model, chains: TemperedEnsemble, learns_scale: bool
) -> Iterator[tuple[Model, bool]]:
    """Run rounds of sweeps, which draw every unobserved cell, and yield the model refitted to each.

    A model with a precision is fixed at the mean of the completions' posterior scales, and any
    other at the first chain's last completion.
    """
    chains.anneal(_ANNEALING * model.order)
    while True:
        chains.change_model(model)
        chains.retune(first_tuning(model, chains.settings))
        completed = [walker.state.augmented for walker in chains.walkers]
        sweep = completed[0].extra.interval
        graphs = []
        total = np.zeros(())
        chains.wander(_SWEEPS_FIRST * sweep)
        for _ in range(_SWEEPS_KEPT):
            chains.wander(sweep)
            graphs += chains.graphs()
            for each in completed if model.has_precision else ():
                total = total + each.completion.score.posterior_scale
        model = model.refitted(completed[0].completion, total / len(graphs))
        if learns_scale:
            scale = rounded(_scale_from(gaussian_part(model), graphs))
            model = model.with_diagonal(scale)
        yield model, learns_scale and is_falling(scale, chains.model)


def _scale_from(model: GaussianModel, graphs: list[Edges]) -> Array:
    """Return the scale's diagonal after one EM update from the sampled graphs."""
    degrees = np.bincount(np.concatenate(graphs).ravel(), minlength=model.order) / len(graphs)
    precisions = model.sparse_mean_precision(graphs).diagonal() / model.prior_diagonal
    least = min(model.delta, max(LEAST_SCALE, _LEAST_PER_ROW * model.observations))
    return np.asarray((model.delta + degrees) / precisions).clip(least, model.delta)
