"""The sampler `mpl`, over all undirected graphs, by marginal pseudo-likelihood.

The log pseudo-likelihood is the sum over variables of f(v | its neighbours), the log marginal
likelihood of v given those neighbours. The log target is that sum times a power, plus the log
prior. This target approximates the posterior, and `tempered`'s machinery samples it exactly.

Some edges are too rare for a chain to measure. But every pair has a probability given the rest of
the graph, and the mean of that probability over a few graphs ranks them.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.pairs import edges_at, pair_count
from paralleldg.models.base import Model
from paralleldg.models.priors import Prior, costs_of, count_listed, density_cost
from paralleldg.models.pseudo import gains_at_ends, log_pseudo_likelihood
from paralleldg.samplers import tempered
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.options import UP_TO_ONE, Option
from paralleldg.samplers.targets import AnyGraph, Options, Sample, Target

POWER = Option(
    "power",
    UP_TO_ONE,
    0.75,
    "the power on the pseudo-likelihood, which counts each edge twice (default 0.75).",
)

_RARE = 0.002  # a pair is rare if its sampled probability is below this
# Limits on the graphs averaged over, and on the pairs scored in all of them together.
_MOST_GRAPHS, _MOST_SCORES = 24, 4_000_000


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
        """Return all pairs and their probabilities, with better estimates for the rare edges.

        A rare pair gets the average of its sampled probability and its mean conditional
        probability, but no more than `_RARE`. If not even one graph is affordable, the sampled
        pairs and probabilities are returned unchanged.
        """
        from scipy.special import expit

        model, order = sample.model, sample.model.order
        every = pair_count(order)
        graphs = sample.graphs(min(_MOST_GRAPHS, _MOST_SCORES // (model.fixed.score_cost * every)))
        if not graphs:
            return super().edge_probabilities(sample)
        probability = sample.pairs.at(np.arange(every)).probability
        rare = probability < _RARE
        prior = sample.prior.terms(order, order)
        unlisted = every - len(sample.prior.listed_costs)
        ends = edges_at(np.flatnonzero(rare), order)
        total = np.zeros(rare.sum())
        costs = costs_of(prior, ends)
        for edges in graphs:
            others = min(len(edges) - count_listed(prior, edges), unlisted - 1)
            by_density = density_cost(prior, others) if unlisted else 0
            gains = self.power * gains_at_ends(model, edges, ends).sum(axis=1)
            total += expit(gains - costs - np.where(costs == prior.edge_penalty, by_density, 0))
        probability[rare] = np.minimum((probability[rare] + total / len(graphs)) / 2, _RARE)
        return np.arange(every), probability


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
