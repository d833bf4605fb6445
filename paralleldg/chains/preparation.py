"""The work before a run's chains begin: compiling their kernels, and learning their prior."""

from typing import NamedTuple

from paralleldg.arrays import Edges
from paralleldg.chains.compiling import compile_kernels
from paralleldg.chains.learned_scale import scaled_and_completed
from paralleldg.models.augmented.base import AugmentedModel, fixed_part
from paralleldg.models.base import Model
from paralleldg.samplers.contract import Settings, Workers
from paralleldg.samplers.registry import DEFAULT_SAMPLER, resolve


class Prepared(NamedTuple):
    """A model and a sampler's settings, with the open parts of their prior learned."""

    model: Model
    settings: Settings


def compile_for_run(
    model: Model, settings: Settings, learns_scale: bool, start: Edges | None
) -> None:
    """Compile or load every kernel that `prepare` and the chains will call, ahead of any timing."""
    compile_kernels(model_to_sample(model, settings), settings, start)
    if not settings.sampler.learn_prior and (learns_scale or isinstance(model, AugmentedModel)):
        default = resolve(DEFAULT_SAMPLER, model.order)  # it learns the scale, and fills in cells
        compile_kernels(model, default)
        compile_kernels(fixed_part(model), default)


def prepare(model: Model, settings: Settings, learns_scale: bool, workers: Workers) -> Prepared:
    """Learn the open parts of the prior, and give any unobserved cells typical values.

    The result does not depend on the run's seed.
    """
    if settings.sampler.learn_prior:
        return Prepared(*settings.sampler.learn_prior(model, settings, learns_scale, workers))
    return Prepared(scaled_and_completed(model, learns_scale, workers), settings)


def model_to_sample(model: Model, settings: Settings) -> Model:
    """Return the model itself, or its typical completion if the sampler draws no cells."""
    return model if settings.sampler.unobserved_cells == "sampled" else fixed_part(model)
