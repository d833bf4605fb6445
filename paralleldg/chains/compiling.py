"""Compiling kernels ahead of a run, by calling them on tiny models of the same types."""

from pathlib import Path

import numpy as np

from paralleldg.arrays import Edges, no_edges
from paralleldg.models.augmented.base import fixed_part
from paralleldg.models.base import Model
from paralleldg.models.building import GaussianPrior, continuous_model, discrete_model
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.gaussian.precision_draws import draw_precisions
from paralleldg.models.pseudo import gains_at_ends
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.registry import SAMPLERS, resolve
from paralleldg.samplers.walker import Walker


def _tiny_models() -> list[Model]:
    """Return a Gaussian and a discrete model of three variables, with no unobserved cells."""
    codes = np.eye(3, dtype=int)
    return [GaussianModel.without_data(3), DiscreteModel.from_data(codes, np.full(3, 2))]


def _tiny_gapped_models() -> list[Model]:
    """Return a continuous and a discrete model of three variables, each with a missing cell."""
    values = np.vstack([np.eye(3), [np.nan, 0, 1]])
    prior = GaussianPrior(False, None, None)
    return [
        continuous_model(values, None, None, None, prior)[0],
        discrete_model(values, np.full(3, 2), None, 1),
    ]


def _compile(model: Model, sampler: str) -> None:
    """Compile or load a sampler's kernel for this type of model, by running it for no steps."""
    Walker(model, resolve(sampler, model.order), no_edges(), np.random.default_rng(0)).advance(0)


def compile_kernels(model: Model, settings: Settings, start: Edges | None = None) -> None:
    """Compile or load the kernels that a chain will call, so that no timing includes that.

    The warm-start sampler is included, unless `start` makes it unnecessary.
    """
    (tiny,) = (
        other for other in _tiny_models() + _tiny_gapped_models() if type(other) is type(model)
    )
    _compile(tiny, settings.sampler.name)
    if start is None and settings.warm_steps:
        _compile(tiny, str(settings.sampler.warm_start))


def compile_all() -> Path | None:
    """Compile every sampler for every model that it takes, and the kernels that results need.

    Return the folder of the cache that holds them, or None if no folder is writable.
    """
    from paralleldg.jit.cache import cache_directory

    for model in _tiny_models() + _tiny_gapped_models():
        for name, each in SAMPLERS.items():
            takes_cells = each.unobserved_cells == "sampled" or model is fixed_part(model)
            takes_kind = (
                isinstance(fixed_part(model), GaussianModel) or not each.target.has_precision
            )
            if takes_cells and takes_kind:
                _compile(model, name)
    for is_decomposable in (True, False):
        draw_precisions(GaussianModel.without_data(3), [no_edges()], is_decomposable, 0)
    for model in _tiny_models():
        gains_at_ends(model, no_edges(), np.array([[0, 1]]))
    return cache_directory()
