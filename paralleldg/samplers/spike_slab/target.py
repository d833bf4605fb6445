"""The target of `spike-slab`: the posterior of a sparse precision matrix K and its graph.

In the model's units, the prior density of K and the graph is proportional to

    |K|^(delta / 2 - 1) exp(-trace(K) / 2) times, for each edge, its odds and Normal(K_ij; 0, w^2)

where K is positive definite and zero off the graph. That zero is the *spike*, and the normal law is
the *slab*. The option `slab` is w / delta: about the prior spread of a partial correlation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError
from paralleldg.graphs.pairs import pair_count
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import gaussian_part
from paralleldg.models.priors import LEARNED, Prior
from paralleldg.models.pseudo import log_pseudo_likelihood
from paralleldg.samplers.recording.occupancy import PairSummary
from paralleldg.samplers.spike_slab.conditional import with_conditional_means
from paralleldg.samplers.targets import AnyGraph, Options, Sample, SavedState, Target

NAME = "spike-slab"
# The most that the other variables may shrink one's variance. Rounding error in the precision
# grows as the square of this.
MOST_INFLATION = 1e6
_RARE = 0.0099  # just below the least probability of a listed edge


@dataclass(frozen=True)
class SpikeSlabPosterior(AnyGraph):
    """The posterior under a spike-and-slab prior. `Target` explains the fields."""

    has_precision: bool = True
    priors: tuple[str, ...] = (LEARNED, "uniform", "edge-penalty")
    pilot_sampler: str | None = NAME
    heading: str = "Posterior over all graphs"
    slab: float | None = None

    def with_options(self, options: Options) -> Target:
        return replace(self, slab=options["slab"])

    @property
    def pilot_options(self) -> Options:
        return {"slab": self.slab}

    def describe(self, prior: Prior, listed_pairs: int) -> str:
        return super().describe(prior, listed_pairs).replace("the prior learned", "a learned prior")

    def log_likelihood(self, model: Model, edges: Edges) -> float:
        """Return half the log pseudo-likelihood, which counts each edge once.

        A graph's marginal likelihood has no closed form here. This stands in for it in the traces,
        and plays no part in the sampling.
        """
        if not len(edges):
            return gaussian_part(model).empty_log_likelihood / 2
        return log_pseudo_likelihood(model, edges) / 2

    def require_model(self, model: Model) -> None:
        """Refuse a model without a precision, a full matrix as scale, and all but singular data."""
        if not model.has_precision:
            raise InputError(
                f"The sampler '{NAME}' does not take the {model.fixed.name} model. Give --model "
                "copula if the columns are binary or ordered, or else --sampler mpl."
            )
        fixed = gaussian_part(model)
        if fixed.prior_scale.size:
            raise InputError(f"The sampler '{NAME}' takes a diagonal scale, not a whole matrix.")
        squares = fixed.posterior_scale.diagonal()  # these bound the inflation
        if squares.max() > 10 * MOST_INFLATION and (
            (squares * np.linalg.inv(fixed.posterior_scale).diagonal()).max() > 10 * MOST_INFLATION
        ):
            raise InputError(
                f"Some columns are too nearly dependent for the sampler '{NAME}' at this prior "
                "scale. Leave out --raw and --scale, or a column that the others determine."
            )

    def refined(
        self, counted: PairSummary, states: Sequence[SavedState], batches: int
    ) -> PairSummary:
        return with_conditional_means(counted, states, batches)

    def edge_probabilities(self, sample: Sample) -> tuple[Array, Array]:
        """Return all pairs and their probabilities, with better estimates for the rare edges.

        A rare edge gets the mean of its probabilities given the rest of the state, over all steps.
        """
        every = np.arange(pair_count(sample.model.order))
        steps = [int(state["steps"]) for state in sample.states]
        probability = sample.pairs.at(every).probability
        if sum(steps):
            chances = np.average([state["chances"] for state in sample.states], 0, steps)
            probability = np.where(probability < _RARE, np.minimum(chances, _RARE), probability)
        return every, probability
