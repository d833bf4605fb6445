"""Small seeded problems, each a model beside the oracle's version of its score."""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import oracles
import pytest

from paralleldg.models.discrete import DiscreteModel
from paralleldg.models.gaussian import GaussianModel
from paralleldg.posterior.driver import run_chains
from paralleldg.samplers.settings import Settings

ROOT = Path(__file__).parent.parent
REFERENCE_DATA = ROOT.parent / "shared"


class Problem(NamedTuple):
    model: Any
    marginal: Any


def reference_file(name):
    """Return a file of the reference material, which is not part of the repository."""
    path = REFERENCE_DATA / name
    if not path.exists():
        pytest.skip(f"the reference file {name} is not beside this checkout")
    return path


def correlated(rows, order, seed=0, strength=0.5):
    data = np.random.default_rng(seed).standard_normal((rows, order))
    for column in range(1, order):
        data[:, column] += strength * data[:, column - 1]
    return data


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


def run(folder, model, sampler, *, seed=0, start=None, **options):
    settings = Settings.resolve(sampler, model.order, **options)
    return run_chains(model, settings, [folder / "chain.pdg"], seed=seed, start=start).records[0]
