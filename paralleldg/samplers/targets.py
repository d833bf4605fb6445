"""Targets: the distributions over graphs that samplers draw from.

A target answers every question that depends on which distribution it is: which graphs and priors
it allows, how it scores a graph, and how parameters are drawn given one. Code outside a sampler
asks the target, and never asks which sampler is running.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.random import Generator

from paralleldg.arrays import Array, Edges, edge_array
from paralleldg.errors import InputError, counted
from paralleldg.graphs.chordal import clique_sequence
from paralleldg.graphs.sandwich import chordal_between
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.gaussian.precision_draws import Precisions, draw_precisions
from paralleldg.models.priors import Prior
from paralleldg.samplers.recording.occupancy import PairSummary

Options = Mapping[str, Any]  # a value for each of a sampler's own options
SavedState = Mapping[str, Array]  # one chain's state, as the arrays that a saved posterior holds


class Sample(NamedTuple):
    """What a run's chains have produced, for a target to estimate edge probabilities from."""

    pairs: PairSummary  # each pair's share of the steps
    model: Model
    prior: Prior
    graphs: Callable[[int], list[Edges]]  # given a number, so many graphs from along the chains
    states: Sequence[SavedState]


@dataclass(frozen=True)
class Target:
    """A distribution over graphs. The defaults describe the posterior over decomposable graphs.

    Another target is a subclass that overrides what differs. To override a field, annotate it and
    decorate the subclass with `@dataclass(frozen=True)`.
    """

    space: str = "graphs"
    """What the prior is a distribution on, in the words that results use."""
    is_decomposable: bool = True
    has_latent_tree: bool = False
    """Whether a state is a latent junction tree, which holds more than its graph."""
    has_joint_law: bool = True
    """Whether a graph implies a posterior for the parameters, and so a law for new rows."""
    has_precision: bool = False
    """Whether a state holds a precision matrix. Such a target needs a Gaussian model, and its
    chains keep their own draws of that matrix."""
    priors: tuple[str, ...] = ("uniform", "edge-penalty")
    """The names of the priors that the target allows."""
    pilot_sampler: str | None = None
    """The sampler whose burn-in can search this same target for a mode that the chains missed."""
    heading: str = "Posterior over decomposable graphs"
    """The title of a run's report."""
    caveat: str | None = None
    """A sentence that every result must carry."""

    def with_options(self, options: Options) -> "Target":
        """Return the target that a sampler has under these values of its options."""
        return self

    @property
    def pilot_options(self) -> Options:
        """The options that give `pilot_sampler` this same target."""
        return {}

    def describe(self, prior: Prior, listed_pairs: int) -> str:
        """Name the distribution in words.

        `listed_pairs` is the number of pairs that have a prior probability of their own.
        """
        listed = f", with separate odds for {counted(listed_pairs, 'pair')}" if listed_pairs else ""
        return f"the posterior under the prior {prior} on {self.space}{listed}"

    def log_likelihood(self, model: Model, edges: Edges) -> float:
        """Return the part of a graph's log density that comes from the data, up to a constant.

        For the posterior itself, this is the log marginal likelihood.
        """
        return model.log_marginal_likelihood(edges)

    def first_graph(self, prior: Prior, max_clique: int, rng: Generator) -> Edges:
        """Return the default starting graph: the edges that the prior requires, with any chords.

        Chords are added where the required edges alone are not decomposable. Raise an InputError if
        none are found that respect the forbidden pairs and the cap on clique size.
        """
        required = prior.pairs_at(-math.inf)
        forbidden = prior.pairs_at(math.inf)
        edges = chordal_between(required, forbidden, max_clique, rng)
        if edges is None:
            raise InputError(
                "No decomposable graph was found with the required edges, without the forbidden "
                f"ones, and with cliques of at most {max_clique}: a cycle needs chords. Allow "
                "some, or give --sampler auto."
            )
        return edges

    def require_model(self, model: Model) -> None:
        """Refuse a model for which the target is not defined. By default, every model suits."""

    def require_start(self, edges: Edges, order: int, max_clique: int) -> None:
        """Refuse a starting graph that is outside the target's support."""
        largest = max(map(len, clique_sequence(edges, order).cliques))
        if largest > max_clique:
            raise InputError(
                f"The starting graph has a clique of {largest} vertices, above the cap of "
                f"{max_clique}. Raise max_clique, or start from a sparser graph."
            )

    def refined(
        self, counted: PairSummary, states: Sequence[SavedState], batches: int
    ) -> PairSummary:
        """Improve on the estimates from the graphs of whole chains, if their states allow that.

        An error is to be estimated from so many `batches` of each chain.
        """
        return counted

    def edge_probabilities(self, sample: Sample) -> tuple[Array, Array]:
        """Return pairs and their probabilities, for the matrix of all edges.

        By default these are the pairs' shares of the steps, but a target may improve on them.
        """
        return sample.pairs.pairs, sample.pairs.probability

    def draw_precisions(
        self, model: GaussianModel, graphs: list[Edges], seed: int
    ) -> tuple[Precisions, Any]:
        """Draw a precision matrix for each graph. Also return their mean, as a sparse matrix."""
        return draw_precisions(model, graphs, self.is_decomposable, seed)


@dataclass(frozen=True)
class AnyGraph(Target):
    """What the targets share whose graphs need not be decomposable."""

    space: str = "all graphs"
    is_decomposable: bool = False

    def first_graph(self, prior: Prior, max_clique: int, rng: Generator) -> Edges:
        """Return the edges that the prior requires. They need no chords."""
        return edge_array(prior.pairs_at(-math.inf))

    def require_start(self, edges: Edges, order: int, max_clique: int) -> None:
        """Accept any starting graph."""


DECOMPOSABLE_GRAPHS = Target(pilot_sampler="tempered")
JUNCTION_TREES = Target(space="reduced junction trees")
"""Each decomposable graph counts once for each of its junction trees."""
LATENT_TREES = Target(
    space="latent trees",
    has_latent_tree=True,
    priors=(*DECOMPOSABLE_GRAPHS.priors, "mbc", "jump-penalty"),
)
"""The target of Elmasri's samplers: a junction tree on p nodes, which need not be maximal."""
