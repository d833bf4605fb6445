"""The Python object that runs a sampler's compiled kernel, a chunk of steps at a time."""

import time
from collections.abc import Iterator
from typing import Any

from numpy.random import Generator

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError
from paralleldg.models.base import Model
from paralleldg.models.priors import graph_cost
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.recording.log import new_log

_CHUNK_SECONDS = 0.05


class Walker:
    """A sampler's state, with everything else that its kernel takes.

    That is the model's score, the prior, the log and the generator. A walker writes no file: it
    hands its caller the logged *events*, each of which is one change of one edge.
    """

    def __init__(
        self, model: Model, settings: Settings, edges: Edges, rng: Generator, state: Any = None
    ) -> None:
        """Start at the graph `edges`. A `state`, if one is given, must stand for that graph."""
        if model.has_unobserved and settings.sampler.unobserved_cells != "sampled":
            raise InputError(f"The sampler '{settings.sampler.name}' takes only complete data.")
        self.settings = settings
        self.rng = rng
        self.state = settings.sampler.start(model, settings, edges, rng) if state is None else state
        self.score = model.new_score()
        self.prior = settings.prior.terms(model.order, settings.max_clique)
        self.log = new_log(model.order)
        self.tally = self.log.tally
        self.tally["serial"] = settings.options.get("serial", False)
        self.tally["score"] = settings.target.log_likelihood(model, edges) - graph_cost(
            self.prior, edges
        )
        self._chunk = 1

    def advance(self, until: int) -> Array:
        """Run to step `until`, or until stopped or the log is full, and return the new events.

        The events are a view of the log's buffer, which the next call overwrites.
        """
        self.tally["filled"] = 0
        self.settings.sampler.advance(self.state, self.score, self.prior, self.log, self.rng, until)
        return self.log.events[: self.tally["filled"]]

    def chunks(self, until: int) -> Iterator[Array]:
        """Run to step `until`, or until stopped, and yield the events of each chunk of steps.

        A chunk's length adapts so that it takes about `_CHUNK_SECONDS`.
        """
        while self.tally["step"] < until and not self.tally["stop"]:
            began = time.perf_counter()
            step = int(self.tally["step"])
            events = self.advance(min(step + self._chunk, until))
            pace = (self.tally["step"] - step) / (time.perf_counter() - began + 1e-9)
            self._chunk = int(max(1, min(8 * self._chunk, pace * _CHUNK_SECONDS)))
            yield events
