"""The sampler `mpl`, over all undirected graphs, by marginal pseudo-likelihood.

The log pseudo-likelihood is the sum over variables of f(v | its neighbours), the log marginal
likelihood of v given those neighbours. The log target is that sum times a power, plus the log
prior. This target approximates the posterior, and `tempered`'s machinery samples it exactly.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from numpy.random import Generator

from paralleldg.arrays import Array, Edges, edge_array
from paralleldg.models.base import Model
from paralleldg.models.priors import Prior
from paralleldg.models.pseudo import log_pseudo_likelihood
from paralleldg.samplers import tempered
from paralleldg.samplers.mpl.rare_edges import with_rare_edges
from paralleldg.samplers.options import UP_TO_ONE, Option
from paralleldg.samplers.recording.occupancy import PairSummary
from paralleldg.samplers.targets import Options, Target

POWER = Option(
    "power",
    UP_TO_ONE,
    0.75,
    "on the pseudo-likelihood, which counts each edge at both ends; 0.75.",
)


@dataclass(frozen=True)
class PseudoPosterior(Target):
    """The target of `mpl`: the prior times a power of the marginal pseudo-likelihood.

    Its graphs need not be decomposable. `Target` explains the fields that it overrides.
    """

    space: str = "all graphs"
    is_decomposable: bool = False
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

    def first_graph(self, prior: Prior, max_clique: int, rng: Generator) -> Edges:
        """Return the edges that the prior requires. They need no chords."""
        return edge_array(prior.pairs_at(-math.inf))

    def require_start(self, edges: Edges, order: int, max_clique: int) -> None:
        """Accept any starting graph."""

    def edge_probabilities(
        self, sampled: PairSummary, model: Model, prior: Prior, graphs: Callable[[int], list[Edges]]
    ) -> tuple[Array, Array]:
        """Return pairs and their probabilities, with better estimates for the rare edges."""
        return with_rare_edges(sampled, model, prior, self.power, graphs)


SAMPLER = replace(
    tempered.SAMPLER,
    name="mpl",
    target=PseudoPosterior(),
    options=(tempered.SAMPLER.options[0], POWER),
    prior="beta-binomial:1,1",
    is_exact=lambda options: False,
    unobserved_cells="filled once",
    revision=1,
    builds_on=("tempered",),
)
