"""Small seeded problems, each a model beside the oracle's version of its score."""

import functools
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import oracles

from paralleldg.arrays import adjacency_of
from paralleldg.chains.driver import run_chains
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.samplers.registry import SAMPLERS, resolve
from paralleldg.simulation import gaussian, graphs

ROOT = Path(__file__).parents[2]
DECOMPOSABLE = [name for name, sampler in SAMPLERS.items() if sampler.target.is_decomposable]


class Problem(NamedTuple):
    model: Any
    marginal: Any


def simulated(family, order, rows=100, seed=0):
    """Return data as the paper simulates them, and their true graph as a matrix."""
    rng = np.random.default_rng(seed)
    edges = (
        graphs.random_band(seed, order, 5)
        if family == "ar"
        else graphs.christmas_tree(seed, order, 0.5, 0.5)
    )
    covariance = gaussian.hyper_inverse_wishart(edges, order, rng, 5)
    return gaussian.draw_gaussian(covariance, rows, rng), adjacency_of(edges, order)


def large_binary_table():
    """Six weakly linked factors and many rows, like the field's Czech autoworkers."""
    return (correlated(1841, 6, strength=0.15) > 0.3).astype(int)


def correlated(rows, order, seed=0, strength=0.5):
    data = np.random.default_rng(seed).standard_normal((rows, order))
    for column in range(1, order):
        data[:, column] += strength * data[:, column - 1]
    return data


def ring(order, rows, seed=0):
    """Draw from a cycle, whose closing edge is the weakest. Each triangulation is a mode."""
    precision = np.eye(order) + 0.06 * (np.eye(order, k=1) + np.eye(order, k=-1))
    precision[0, -1] = precision[-1, 0] = 0.04
    rng = np.random.default_rng(seed)
    return rng.multivariate_normal(np.zeros(order), np.linalg.inv(precision), rows)


def problem(kind, order, rows=15):
    if kind == "none":
        return Problem(GaussianModel.without_data(order), lambda vertices: 0.0)
    data = correlated(rows, order)
    if kind == "gaussian":
        model = GaussianModel.from_data(data, raw=True)
        return Problem(model, functools.partial(oracles.gaussian_marginal, data))
    levels = 2 + np.arange(order) % 2
    codes = np.minimum((data > -0.2).astype(int) + (data > 0.7), levels - 1)
    marginal = functools.partial(oracles.discrete_marginal, codes, levels=levels, pseudo_obs=4.0)
    return Problem(DiscreteModel.from_data(codes, levels, pseudo_obs=4.0), marginal)


def run(folder, model, sampler, *, seed=0, start=None, listed_costs=(), **options):
    settings = resolve(sampler, model.order, **options)
    if listed_costs:
        settings = replace(settings, prior=replace(settings.prior, listed_costs=listed_costs))
    return run_chains(model, settings, [folder / "chain.pdg"], seed=seed, start=start).records[0]
