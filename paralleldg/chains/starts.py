"""Checking the graph that a chain starts from, and finding one by a warm start."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, no_edges
from paralleldg.chains.workers import Workers
from paralleldg.errors import InputError
from paralleldg.graphs.pairs import edges_at, pair_count, pair_index
from paralleldg.models.base import Model
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.recording.events import unpack_events
from paralleldg.samplers.registry import resolve
from paralleldg.samplers.walker import Walker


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
