"""The work before a run's chains begin: compiling kernels, learning the prior, finding starts.

Kernels are compiled ahead of a run by calling them on tiny models of the same classes.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, no_edges
from paralleldg.chains.workers import Workers
from paralleldg.errors import InputError
from paralleldg.graphs.communities import communities
from paralleldg.graphs.pairs import edges_at, pair_count, pair_index
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.gaussian.precision_draws import draw_precisions
from paralleldg.models.pseudo import gains_at_ends
from paralleldg.models.registry import MODELS
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.recording.events import unpack_events
from paralleldg.samplers.registry import DEFAULT_SAMPLER, SAMPLERS, learn_by_default, resolve
from paralleldg.samplers.walker import Walker


class Prepared(NamedTuple):
    """A model and a sampler's settings, with the open parts of their prior learned."""

    model: Model
    settings: Settings


def compile_for_run(
    model: Model, settings: Settings, learns_scale: bool, start: Edges | None
) -> None:
    """Compile or load every kernel that `prepare` and the chains will call, ahead of any timing."""
    compile_kernels(model_to_sample(model, settings), settings, start)
    if not settings.sampler.learn_prior and (learns_scale or model.has_unobserved):
        default = resolve(DEFAULT_SAMPLER, model.order)  # it learns the scale, and fills in cells
        compile_kernels(model, default)
        compile_kernels(model.fixed, default)


def prepare(model: Model, settings: Settings, learns_scale: bool, workers: Workers) -> Prepared:
    """Learn the open parts of the prior, and give any unobserved cells typical values.

    The result does not depend on the run's seed.
    """
    if settings.sampler.learn_prior:
        return Prepared(*settings.sampler.learn_prior(model, settings, learns_scale, workers))
    return Prepared(learn_by_default(model, learns_scale, workers), settings)


def model_to_sample(model: Model, settings: Settings) -> Model:
    """Return the model itself, or its typical completion if the sampler draws no cells."""
    return model if settings.sampler.unobserved_cells == "sampled" else model.fixed


def _compile(model: Model, sampler: str) -> None:
    """Compile or load a sampler's kernel for this type of model, by running it for no steps."""
    Walker(model, resolve(sampler, model.order), no_edges(), np.random.default_rng(0)).advance(0)


def compile_kernels(model: Model, settings: Settings, start: Edges | None = None) -> None:
    """Compile or load the kernels that a chain will call, so that no timing includes that.

    The warm-start sampler is included, unless `start` makes it unnecessary.
    """
    tiny = model.example()
    _compile(tiny, settings.sampler.name)
    if start is None and settings.warm_steps:
        _compile(tiny, str(settings.sampler.warm_start))


def compile_all() -> Path | None:
    """Compile every sampler for every model that it takes, and the kernels that results need.

    Return the folder of the cache that holds them, or None if no folder is writable.
    """
    from paralleldg.jit.cache import cache_directory

    classes = (each for kind in MODELS.values() for each in (kind.complete, kind.augmented))
    for model in (each.example() for each in dict.fromkeys(classes)):
        for name, sampler in SAMPLERS.items():
            takes_cells = sampler.unobserved_cells == "sampled" or not model.has_unobserved
            if takes_cells and (model.has_precision or not sampler.target.has_precision):
                _compile(model, name)
        gains_at_ends(model, no_edges(), np.array([[0, 1]]))
    for is_decomposable in (True, False):
        draw_precisions(GaussianModel.example(), [no_edges()], is_decomposable, 0)
    communities(no_edges(), np.empty(0), 2, np.random.default_rng(0))
    return cache_directory()


def require_allowed(start: Edges | None, model: Model, settings: Settings) -> None:
    """Raise `InputError` if the prior or the target rules out the model or the starting graph.

    With no `start`, raise it if no graph is found that meets the prior's constraints.
    """
    settings.target.require_model(model)
    if start is None:
        settings.first_graph(np.random.default_rng(0))
        return
    edges = {(min(edge), max(edge)) for edge in start.tolist()}
    if settings.prior.pairs_at(-np.inf) - edges or settings.prior.pairs_at(np.inf) & edges:
        raise InputError("The starting graph lacks a required edge, or has a forbidden one.")
    settings.target.require_start(start, model.order, settings.max_clique)


def warm_start(
    model: Model, settings: Settings, rngs: Sequence[Generator], workers: Workers
) -> list[Edges]:
    """Return a starting graph for each chain, from an unrecorded run of the warm-start sampler.

    Each run begins with no edges, and ends early if the workers call an end to the burn-in.
    """
    order, steps = model.order, settings.warm_steps
    warm = resolve(
        str(settings.sampler.warm_start), order, steps=steps, max_clique=settings.max_clique
    )

    def walk(rng: Generator, flips: Array) -> Iterator[None]:
        for events in Walker(model, warm, no_edges(), rng).chunks(steps):
            changes = unpack_events(events)
            np.add.at(flips, pair_index(changes.low, changes.high, order), np.uint8(1))
            if workers.must_end_burn_in:
                return
            yield

    workers.announce("Warm start")
    flipped = np.zeros((len(rngs), pair_count(order)), np.uint8)
    workers.run(list(map(walk, rngs, flipped)))
    return [edges_at(np.flatnonzero(flips & 1), order) for flips in flipped]
