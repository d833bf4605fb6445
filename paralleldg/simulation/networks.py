"""Draw the parameters of a Bayesian network on a directed acyclic graph (DAG), as Benchpress does.

Each generator takes the graph's arrows, as rows of tail and head.
"""

from graphlib import CycleError, TopologicalSorter

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError
from paralleldg.simulation.discrete import Conditional

# In a binary network: the chance of a 1 where no parent has one, what each such parent adds, the
# most that it can come to, and the chance for a variable without parents or children.
_BASELINE, _EFFECT, _MOST, _ISOLATED = (0.01, 0.1), (0.4, 0.9), 0.95, 0.03
_MOST_PARENTS = 22


def parents_first(arrows: Array) -> list[int]:
    """Order the vertices so that parents precede their children, or raise an error at a cycle.

    `arrows[i, j]` is true if i is a parent of j.
    """
    parents = {child: np.flatnonzero(column).tolist() for child, column in enumerate(arrows.T)}
    try:
        return list(TopologicalSorter(parents).static_order())
    except CycleError:
        raise InputError("Its arrows make a cycle. Give an acyclic network.") from None


def covariance_of(weights: Array, noise: Array | float = 1.0) -> Array:
    """Return the covariance when each variable is a weighted sum of its parents, plus noise."""
    effects = np.reshape(noise, (-1, 1)) * np.linalg.inv(np.eye(len(weights)) - weights)
    return np.asarray(effects.T @ effects)


def draw_equations(weights: Array, rows: int, rng: Generator) -> Array:
    """Draw rows from a linear structural equation model with standard normal noise."""
    data = rng.standard_normal((rows, len(weights)))
    for child in parents_first(weights != 0):
        parents = np.flatnonzero(weights[:, child])
        data[:, child] += data[:, parents] @ weights[parents, child]
    return data


def equation_weights(arrows: Edges, order: int, rng: Generator, min: float, max: float) -> Array:
    """Draw each arrow's weight, with a uniform size from `min` to `max` and a random sign."""
    weights = np.zeros((order, order))
    weights[tuple(arrows.T)] = rng.uniform(min, max, len(arrows)) * rng.choice([-1, 1], len(arrows))
    return weights


def binary_network(
    arrows: Edges, order: int, rng: Generator, min: float, max: float
) -> list[Conditional]:
    """Draw the tables of a network in which each parent that is 1 makes its child likely to be 1.

    A variable with children but no parents is 1 with a uniform chance from `min` to `max`.
    """
    graph = np.zeros((order, order), bool)
    graph[tuple(arrows.T)] = True
    conditionals = []
    for vertex in parents_first(graph):
        parents = np.flatnonzero(graph[:, vertex])
        if len(parents) > _MOST_PARENTS:
            raise InputError(f"{len(parents)} parents need too large a table. Set max_parents.")
        if len(parents):
            is_one = np.arange(2 ** len(parents))[:, None] >> np.arange(len(parents)) & 1
            chances = (is_one @ rng.uniform(*_EFFECT, len(parents))).clip(max=_MOST)
            chances[0] = rng.uniform(*_BASELINE)
        else:
            chances = np.array([rng.uniform(min, max) if graph[vertex].any() else _ISOLATED])
        table = np.column_stack([1 - chances, chances])
        conditionals.append(Conditional(vertex, parents.tolist(), table))
    return conditionals
