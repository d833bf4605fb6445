"""What comes before a chain's first step: compilation, and the graph that it starts from."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, no_edges
from paralleldg.chains.crew import Crew
from paralleldg.errors import InputError
from paralleldg.graphs.chordal import clique_sequence
from paralleldg.graphs.pairs import edges_at, pair_count, pair_index
from paralleldg.models.base import Model
from paralleldg.models.building import GaussianPrior, continuous_model, discrete_model
from paralleldg.models.discrete import DiscreteModel
from paralleldg.models.gaussian import GaussianModel
from paralleldg.models.precision_draws import draw_precisions
from paralleldg.models.pseudo import gains_at_ends
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.events import unpack_events
from paralleldg.samplers.registry import DEFAULT_SAMPLER, SAMPLERS, resolve
from paralleldg.samplers.walker import Walker


def _tiny_models() -> list[Model]:
    codes = np.eye(3, dtype=int)
    return [GaussianModel.without_data(3), DiscreteModel.from_data(codes, np.full(3, 2))]


def _tiny_gapped_models() -> list[Model]:
    values = np.vstack([np.eye(3), [np.nan, 0, 1]])
    prior = GaussianPrior(False, None, None)
    return [
        continuous_model(values, None, None, None, prior)[0],
        discrete_model(values, np.full(3, 2), None, 1),
    ]


def _compile(model: Model, sampler: str) -> None:
    Walker(model, resolve(sampler, model.order), no_edges(), np.random.default_rng(0)).advance(0)


def compile_kernels(model: Model, settings: Settings, start: Edges | None = None) -> None:
    """Compile or load what a chain will call, so that no timing includes it."""
    (tiny,) = (
        other for other in _tiny_models() + _tiny_gapped_models() if type(other) is type(model)
    )
    _compile(tiny, settings.sampler.name)
    if start is None and settings.options.get("warm_steps") and not settings.sampler.adaptation:
        _compile(tiny, "parallel")


def compile_all() -> Path | None:
    """Compile every sampler for every model that it takes; return the cache that holds them."""
    from paralleldg.jit.cache import cache_directory

    for model in _tiny_models():
        for sampler in SAMPLERS:
            _compile(model, sampler)
    for model in _tiny_gapped_models():
        _compile(model, DEFAULT_SAMPLER)
    for is_decomposable in (True, False):
        draw_precisions(GaussianModel.without_data(3), [no_edges()], is_decomposable, 0)
    for model in _tiny_models():
        gains_at_ends(model, no_edges(), np.array([[0, 1]]))
    return cache_directory()


def require_allowed(start: Edges | None, order: int, settings: Settings) -> None:
    """Refuse a start that the prior rules out, or constraints that no start can meet."""
    if start is None:
        settings.first_graph(np.random.default_rng(0))
        return
    edges, cap = {(min(edge), max(edge)) for edge in start.tolist()}, settings.max_clique
    if settings.prior.pairs_at(-np.inf) - edges or settings.prior.pairs_at(np.inf) & edges:
        raise InputError("The starting graph lacks a required edge, or has a forbidden one.")
    largest = 1 if settings.pseudo_power else max(map(len, clique_sequence(start, order).cliques))
    if largest > cap:
        raise InputError(
            f"The starting graph has a clique of {largest} vertices, above the cap of {cap}. "
            "Raise max_clique, or start from a sparser graph."
        )


def warm_start(
    model: Model, settings: Settings, rngs: Sequence[Generator], crew: Crew
) -> list[Edges]:
    """Return where an unrecorded run of `parallel` ends, for each chain."""
    order, steps = model.order, settings.options["warm_steps"]
    warm = resolve("parallel", order, steps=steps, max_clique=settings.max_clique)

    def walk(rng: Generator, flips: Array) -> Iterator[None]:
        for events in Walker(model, warm, no_edges(), rng).chunks(steps):
            changes = unpack_events(events)
            np.add.at(flips, pair_index(changes.low, changes.high, order), np.uint8(1))
            if crew.hurried:
                return
            yield

    crew.announce("Warm start")
    flipped = np.zeros((len(rngs), pair_count(order)), np.uint8)
    crew.run(list(map(walk, rngs, flipped)))
    return [edges_at(np.flatnonzero(flips & 1), order) for flips in flipped]
