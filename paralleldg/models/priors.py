"""Priors on graphs and on latent trees.

The *cost* of an edge is the amount that it takes from the log prior. A *listed* pair has its own
prior probability, given by the user, and so its own cost. All other pairs cost the same *edge
penalty*.

Samplers learn what an edge costs from `edge_cost` and `edges_cost`, so a new cost for each edge
changes no sampler. The beta-binomial prior of the `mpl` sampler adds `density_cost`, which depends
on the number of edges.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError, counted, suggest
from paralleldg.graphs.pairs import pair_count
from paralleldg.jit import inline

LEARNED = "learned"  # a stand-in, which the sampler replaces before its chains begin
_FORMS = {
    "uniform": "uniform",
    "edge-penalty": "edge-penalty:A",
    "beta-binomial": "beta-binomial:A,B",
    "mbc": "mbc:A,B",
    "jump-penalty": "jump-penalty:A",
    LEARNED: LEARNED,
}


class PriorTerms(NamedTuple):
    """A prior in the form that kernels take: plain numbers and arrays, made by `Prior.terms`."""

    edge_penalty: float  # the cost of an unlisted pair
    pair_costs: Array  # one for every pair, or shape (0, 0) when all cost `edge_penalty`
    membership: float  # see `Prior.membership_weight`
    max_clique: int  # the most vertices that a clique may have
    # For a beta-binomial prior: a, and b plus the number of unlisted pairs. Otherwise zeros.
    density: tuple[float, float]


@inline
def edge_cost(prior: PriorTerms, first: int, second: int) -> float:
    """Return the amount that an edge takes from the log prior."""
    return float(prior.pair_costs[first, second]) if len(prior.pair_costs) else prior.edge_penalty


@inline
def is_listed(prior: PriorTerms, first: int, second: int) -> bool:
    """Return whether the pair has its own prior probability, in place of the edge penalty."""
    return edge_cost(prior, first, second) != prior.edge_penalty


@inline
def density_cost(prior: PriorTerms, others: int) -> float:
    """Return the beta-binomial cost of one more unlisted edge, when `others` are already present.

    `others` counts only unlisted edges. Under any other prior this cost is zero.
    """
    present, absent = prior.density
    return math.log((absent - others - 1) / (present + others)) if present else 0.0


@inline
def edges_cost(prior: PriorTerms, vertex: int, others: Array, start: int, end: int) -> float:
    """Return the total cost of the edges from `vertex` to each of `others[start:end]`."""
    if not len(prior.pair_costs):
        return prior.edge_penalty * (end - start)
    total = 0.0
    for position in range(start, end):
        total += edge_cost(prior, vertex, others[position])
    return total


@dataclass(frozen=True)
class Prior:
    """A named prior on graphs or latent trees, with its parameters and any listed pairs.

    Every prior but the beta-binomial is a cost per edge and a weight per membership. A *membership*
    is one vertex in one node of the latent tree. Under `mbc:a,b` a vertex in k nodes lies in k - 1
    separators, so each further membership adds a - b to the log prior.
    """

    name: str = "uniform"
    values: tuple[float, ...] = ()  # the numbers after the colon in `name:a,b`
    # (first, second, cost) for each listed pair. A cost may be infinite.
    listed_costs: tuple[tuple[int, int, float], ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Prior":
        """Read a prior from text such as `edge-penalty:2`, or raise an `InputError`."""
        name, _, numbers = text.strip().lower().partition(":")
        if name not in _FORMS:
            raise InputError(f"Unknown prior '{name}'. {suggest(name, _FORMS.values())}")
        expected = _FORMS[name].count(":") + _FORMS[name].count(",")
        try:
            values = tuple(float(number) for number in numbers.split(",")) if numbers else ()
        except ValueError:
            values = (math.nan,)
        if len(values) != expected or not all(map(math.isfinite, values)):
            raise InputError(
                f"The prior '{text}' takes {counted(expected, 'finite number')}. Write it as "
                f"{_FORMS[name]}."
            )
        if name == "beta-binomial" and min(values) <= 0:
            raise InputError(f"The prior '{text}' takes two positive numbers.")
        return cls(name, values)

    def with_pairs(self, probabilities: Sequence[Sequence[Any]]) -> "Prior":
        """Return a copy of the prior in which the given pairs have their own probabilities.

        Each item is `[first, second, probability]`. The pair's cost is minus its log odds, and
        replaces the edge penalty. So a probability of 0 costs infinity, and 1 minus infinity.
        """

        def cost(p: float) -> float:
            return math.log((1 - p) / p) if 0 < p < 1 else math.copysign(math.inf, 0.5 - p)

        costs = tuple((int(a), int(b), cost(p)) for a, b, p in probabilities)
        return replace(self, listed_costs=costs)

    def pairs_at(self, cost: float) -> set[tuple[int, int]]:
        """Return the listed pairs that have exactly this cost.

        Minus infinity gives the required pairs, and infinity the forbidden ones.
        """
        return {(first, second) for first, second, own in self.listed_costs if own == cost}

    @property
    def edge_penalty(self) -> float:
        return self.values[0] if self.name == "edge-penalty" else 0.0

    @property
    def membership_weight(self) -> float:
        """The amount added to the log prior when a vertex enters one more latent tree node."""
        if self.name == "mbc":
            return self.values[0] - self.values[1]
        return -self.values[0] if self.name == "jump-penalty" else 0.0

    def terms(self, order: int, max_clique: int) -> PriorTerms:
        """Convert the prior to the form that kernels take, for graphs on `order` vertices."""
        density = 0.0, 0.0
        if self.name == "beta-binomial":
            density = self.values[0], self.values[1] + pair_count(order) - len(self.listed_costs)
        costs = self._pair_costs(order)
        return PriorTerms(self.edge_penalty, costs, self.membership_weight, max_clique, density)

    @cached_property
    def _matrices(self) -> dict[int, Array]:
        return {}

    def _pair_costs(self, order: int) -> Array:
        """Return the matrix of every pair's cost, which all chains share. It may be empty."""
        if order not in self._matrices:
            costs = np.full((order, order) if self.listed_costs else (0, 0), self.edge_penalty)
            for first, second, cost in self.listed_costs:
                # `is_listed` knows a pair by a cost that differs from the penalty, however little.
                own = math.nextafter(cost, math.inf) if cost == self.edge_penalty else cost
                costs[first, second] = costs[second, first] = own
            self._matrices[order] = costs
        return self._matrices[order]

    def __str__(self) -> str:
        numbers = ",".join(repr(value).removesuffix(".0") for value in self.values)
        return f"{self.name}:{numbers}" if numbers else self.name


def costs_of(prior: PriorTerms, edges: Edges) -> Array:
    """Return the cost of each of some edges."""
    if not len(prior.pair_costs):
        return np.full(len(edges), prior.edge_penalty)
    return np.asarray(prior.pair_costs[edges[:, 0], edges[:, 1]])


def graph_cost(prior: PriorTerms, edges: Edges) -> float:
    """Return the amount that a whole graph takes from the log prior.

    A required edge, whose own cost is minus infinity, counts as zero.
    """
    costs = (edge_cost(prior, first, second) for first, second in edges.tolist())
    unlisted = len(edges) - count_listed(prior, edges)
    by_density = (density_cost(prior, others) for others in range(unlisted))
    return math.fsum(cost for cost in (*costs, *by_density) if cost > -math.inf)


def count_listed(prior: PriorTerms, edges: Edges) -> int:
    """Count the edges that have their own prior probability."""
    return sum(is_listed(prior, first, second) for first, second in edges.tolist())
