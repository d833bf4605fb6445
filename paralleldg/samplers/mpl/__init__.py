"""The sampler `mpl`, over all undirected graphs, by marginal pseudo-likelihood.

The log pseudo-likelihood is the sum over variables of f(v | its neighbours), the log marginal
likelihood of v given those neighbours. The log target is that sum times a power, plus the log
prior. This target approximates the posterior, and `tempered`'s machinery samples it exactly.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.models.base import Model
from paralleldg.models.priors import Prior, costs_of
from paralleldg.models.pseudo import log_pseudo_likelihood
from paralleldg.samplers import tempered
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.mpl.rare_edges import with_rare_edges
from paralleldg.samplers.options import UP_TO_ONE, Option
from paralleldg.samplers.targets import AnyGraph, Options, Sample, Target

POWER = Option(
    "power",
    UP_TO_ONE,
    0.75,
    "the power on the pseudo-likelihood, which counts each edge twice (default 0.75).",
)


@dataclass(frozen=True)
class PseudoPosterior(AnyGraph):
    """The target of `mpl`: the prior times a power of the marginal pseudo-likelihood.

    Its graphs need not be decomposable. `Target` explains the fields that it overrides.
    """

    has_joint_law: bool = False
    priors: tuple[str, ...] = ("uniform", "edge-penalty", "beta-binomial")
    pilot_sampler: str | None = "mpl"
    heading: str = "Approximate posterior over all graphs"
    caveat: str | None = "These probabilities approximate the posterior, by pseudo-likelihood."
    power: float = POWER.default

    def with_options(self, options: Options) -> Target:
        return replace(self, power=float(options["power"]))

    @property
    def pilot_options(self) -> Options:
        return {"power": self.power}

    def describe(self, prior: Prior, listed_pairs: int) -> str:
        return f"{super().describe(prior, listed_pairs)}, by pseudo-likelihood"

    def log_likelihood(self, model: Model, edges: Edges) -> float:
        return self.power * log_pseudo_likelihood(model, edges)

    def edge_probabilities(self, sample: Sample) -> tuple[Array, Array]:
        """Return pairs and their probabilities, with better estimates for the rare edges."""
        return with_rare_edges(sample.pairs, sample.model, sample.prior, self.power, sample.graphs)


def _prior_probabilities(model: Model, settings: Settings, edges: Edges) -> Array:
    """Return the prior probability of each edge. No graph is ruled out, so it is as stated."""
    prior = settings.prior
    terms = prior.terms(model.order, model.order)
    costs = costs_of(terms, edges)
    stated = np.exp(-np.logaddexp(0, costs))
    if prior.name != "beta-binomial":
        return np.asarray(stated)
    return np.where(costs == terms.edge_penalty, prior.values[0] / sum(prior.values), stated)


SAMPLER = replace(
    tempered.SAMPLER,
    name="mpl",
    target=PseudoPosterior(),
    options=(tempered.WARM_STEPS, POWER),
    prior="beta-binomial:1,1",
    is_exact=lambda options: False,
    unobserved_cells="filled once",
    prior_probabilities=lambda model, settings: partial(_prior_probabilities, model, settings),
    revision=1,
    builds_on=("tempered",),
)
