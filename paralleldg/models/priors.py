"""Priors on graphs and on latent trees.

Samplers learn what an edge costs from `edge_cost` and `edges_cost`, so a new cost for each edge
changes none of them. The beta-binomial prior of `mpl` adds `density_cost`, on their number.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError, suggest
from paralleldg.graphs.pairs import pair_count
from paralleldg.jit import inline

_FORMS = {
    "uniform": "uniform",
    "edge-penalty": "edge-penalty:A",
    "beta-binomial": "beta-binomial:A,B",
    "mbc": "mbc:A,B",
    "jump-penalty": "jump-penalty:A",
}


class PriorTerms(NamedTuple):
    """A prior, as kernels take it."""

    edge_penalty: float
    pair_costs: Array  # one for every pair, or shape (0, 0) when all cost `edge_penalty`
    membership: float
    max_clique: int
    density: tuple[float, float]  # of a beta-binomial: a, and b plus the unlisted pairs; or zeros


@inline
def edge_cost(prior: PriorTerms, first: int, second: int) -> float:
    """Return what the edge takes from the log prior."""
    return float(prior.pair_costs[first, second]) if len(prior.pair_costs) else prior.edge_penalty


@inline
def is_listed(prior: PriorTerms, first: int, second: int) -> bool:
    return edge_cost(prior, first, second) != prior.edge_penalty


@inline
def density_cost(prior: PriorTerms, others: int) -> float:
    """Return what an unlisted edge takes from a beta-binomial prior, beside so many others."""
    present, absent = prior.density
    return math.log((absent - others - 1) / (present + others)) if present else 0.0


@inline
def edges_cost(prior: PriorTerms, vertex: int, others: Array, start: int, end: int) -> float:
    """Return the sum of `edge_cost` from the vertex to others[start:end]."""
    if not len(prior.pair_costs):
        return prior.edge_penalty * (end - start)
    total = 0.0
    for position in range(start, end):
        total += edge_cost(prior, vertex, others[position])
    return total


@dataclass(frozen=True)
class Prior:
    """A named prior. All but the beta-binomial are a cost per edge and a weight per membership.

    A membership is one vertex in one node of the latent tree. Under `mbc:a,b` a vertex in
    k nodes lies in k - 1 separators, so each further membership adds a - b to the log prior.
    """

    name: str = "uniform"
    values: tuple[float, ...] = ()
    listed_costs: tuple[
        tuple[int, int, float], ...
    ] = ()  # pairs whose cost is their own; maybe infinite

    @classmethod
    def parse(cls, text: str) -> "Prior":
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
                f"The prior '{text}' takes {expected} finite number(s). Write it as {_FORMS[name]}."
            )
        if name == "beta-binomial" and min(values) <= 0:
            raise InputError(f"The prior '{text}' takes two positive numbers.")
        return cls(name, values)

    def with_pairs(self, probabilities: Sequence[Sequence[Any]]) -> "Prior":
        """Take [first, second, probability]. A pair's odds replace the edge penalty."""
        costs = (
            (
                int(a),
                int(b),
                math.log((1 - p) / p) if 0 < p < 1 else math.copysign(math.inf, 0.5 - p),
            )
            for a, b, p in probabilities
        )
        return replace(self, listed_costs=tuple(costs))

    def pairs_at(self, cost: float) -> set[tuple[int, int]]:
        """Minus infinity gives the required pairs, and infinity the forbidden ones."""
        return {(first, second) for first, second, own in self.listed_costs if own == cost}

    @property
    def edge_penalty(self) -> float:
        return self.values[0] if self.name == "edge-penalty" else 0.0

    @property
    def membership_weight(self) -> float:
        if self.name == "mbc":
            return self.values[0] - self.values[1]
        return -self.values[0] if self.name == "jump-penalty" else 0.0

    def terms(self, order: int, max_clique: int) -> PriorTerms:
        costs = np.full((order, order) if self.listed_costs else (0, 0), self.edge_penalty)
        for first, second, cost in self.listed_costs:
            # `is_listed` knows a pair by a cost that differs from the penalty, however little.
            own = math.nextafter(cost, math.inf) if cost == self.edge_penalty else cost
            costs[first, second] = costs[second, first] = own
        density = 0.0, 0.0
        if self.name == "beta-binomial":
            density = self.values[0], self.values[1] + pair_count(order) - len(self.listed_costs)
        return PriorTerms(self.edge_penalty, costs, self.membership_weight, max_clique, density)

    def __str__(self) -> str:
        numbers = ",".join(repr(value).removesuffix(".0") for value in self.values)
        return f"{self.name}:{numbers}" if numbers else self.name


def graph_cost(prior: PriorTerms, edges: Edges) -> float:
    """Return what a whole graph takes from the log prior. A required edge takes nothing."""
    costs = (edge_cost(prior, first, second) for first, second in edges.tolist())
    unlisted = len(edges) - count_listed(prior, edges)
    by_density = (density_cost(prior, others) for others in range(unlisted))
    return math.fsum(cost for cost in (*costs, *by_density) if cost > -math.inf)


def count_listed(prior: PriorTerms, edges: Edges) -> int:
    return sum(is_listed(prior, first, second) for first, second in edges.tolist())
