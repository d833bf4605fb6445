"""Learning the Gaussian prior's scale, and completing the data, with chains of `tempered`.

Every sampler that does not learn its own prior relies on this. `tuning/learning.py` has the loop.

Write tau_v for the scale of variable v. Under the hyper-Wishart prior with a diagonal scale, the
diagonal K_vv of the precision has mean (delta + degree of v) / tau_v, which gives the update. A
standardised column has K_vv >= 1, so tau_v stays at or below delta.
"""

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import GaussianModel, gaussian_part, rounded
from paralleldg.samplers.contract import Settings, Workers
from paralleldg.samplers.moves.partners import share_partners
from paralleldg.samplers.tempered.ensemble import TemperedEnsemble
from paralleldg.samplers.tempered.state import first_tuning
from paralleldg.samplers.tuning.learning import LEAST_SCALE, Learning, learning_seeds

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
    learning = _WithUnobservedCells if model.has_unobserved else _WithCompleteData
    chains = TemperedEnsemble(model.fixed, settings, learning_seeds(), workers)
    return learning(model, chains).run(learns_scale)


class _WithCompleteData(Learning[TemperedEnsemble]):
    """Rounds that learn the scale alone.

    Each round's model is rescaled from the first one, and only the last scale is rounded.
    """

    fewest_rounds, most_rounds = 3, 8

    def _begin(self) -> None:
        """Anneal the chains, under the model's own scale."""
        self._scale = gaussian_part(self._model).prior_diagonal
        self._chains.anneal(_ANNEALING * self._model.order)

    def _draw(self) -> None:
        """Move the chains on, and keep their graphs at even intervals."""
        chains, order = self._chains, self._model.order
        self._graphs = []
        chains.wander(2 * _BETWEEN_DRAWS * order)
        for _ in range(np.clip(_DRAWN_VERTICES // order, _FEWEST_DRAWS, _MOST_DRAWS)):
            chains.wander(_BETWEEN_DRAWS * order)
            self._graphs += chains.graphs()

    def _update_scale(self) -> Array:
        """Estimate the scale from the round's graphs. `_carry_over` applies it."""
        self._scale = _scale_from(gaussian_part(self._chains.model), self._graphs)
        self._chains.change_model(self._model)  # frees the rescaled matrix before the next is made
        return self._scale

    def _carry_over(self) -> None:
        """Continue under the new scale, with the first model's table of partners."""
        first = self._model
        self._chains.change_model(share_partners(first, first.with_diagonal(self._scale)))

    def run(self, learns_scale: bool) -> Model:
        return super().run(learns_scale).with_diagonal(rounded(self._scale))


class _WithUnobservedCells(Learning[TemperedEnsemble]):
    """Rounds of sweeps, each of which draws every unobserved cell once.

    A model with a precision is then fixed at the mean of the completions' posterior scales, and any
    other at the first chain's last completion.
    """

    fewest_rounds, most_rounds = 4, 8

    def _begin(self) -> None:
        """Anneal the chains on the fixed completion, and then let them draw the cells."""
        self._chains.anneal(_ANNEALING * self._model.order)
        self._carry_over()

    def _draw(self) -> None:
        """Run a round of sweeps, keep the graph after each, and refit the model to them."""
        chains = self._chains
        completed = [walker.state.augmented for walker in chains.walkers]
        sweep = completed[0].extra.interval
        self._graphs = []
        total = np.zeros(())
        chains.wander(_SWEEPS_FIRST * sweep)
        for _ in range(_SWEEPS_KEPT):
            chains.wander(sweep)
            self._graphs += chains.graphs()
            for each in completed if self._model.has_precision else ():
                total = total + each.completion.score.posterior_scale
        self._model = self._model.refitted(completed[0].completion, total / len(self._graphs))

    def _update_scale(self) -> Array:
        """Rescale the refitted model by the round's graphs."""
        scale = rounded(_scale_from(gaussian_part(self._model), self._graphs))
        self._model = self._model.with_diagonal(scale)
        return scale

    def _carry_over(self) -> None:
        """Continue under the refitted model, with proposal tables that suit it."""
        self._chains.change_model(self._model)
        self._chains.retune(first_tuning(self._model, self._chains.settings))


def _scale_from(model: GaussianModel, graphs: list[Edges]) -> Array:
    """Return the scale's diagonal after one EM update from the sampled graphs."""
    degrees = np.bincount(np.concatenate(graphs).ravel(), minlength=model.order) / len(graphs)
    precisions = model.sparse_mean_precision(graphs).diagonal() / model.prior_diagonal
    least = min(model.delta, max(LEAST_SCALE, _LEAST_PER_ROW * model.observations))
    return np.asarray((model.delta + degrees) / precisions).clip(least, model.delta)
