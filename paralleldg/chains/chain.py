"""One chain, advanced a chunk at a time."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from paralleldg.arrays import Array, Edges, no_edges
from paralleldg.chains.record import Footer, begin_record, end_record
from paralleldg.models.base import Model
from paralleldg.models.discrete import DiscreteModel
from paralleldg.models.gaussian import GaussianModel
from paralleldg.models.priors import graph_cost
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.events import unpack_events
from paralleldg.samplers.log import COUNTERS, new_log
from paralleldg.samplers.registry import SAMPLERS, resolve

_CHUNK_SECONDS = 0.05


class Walker:
    """A sampler's state, with all that its kernel takes."""

    def __init__(
        self, model: Model, settings: Settings, edges: Edges, rng: np.random.Generator
    ) -> None:
        self.settings, self.rng = settings, rng
        self.state = settings.sampler.start(model, settings, edges, rng)
        self.score = model.new_score()
        self.prior = settings.prior.terms(model.order, settings.max_clique)
        self.log = new_log(model.order)
        self.tally = self.log.tally
        self.tally["serial"] = settings.options.get("serial", False)
        self.tally["score"] = model.log_marginal_likelihood(edges) - graph_cost(self.prior, edges)

    def advance(self, until: int) -> Array:
        """Run to step `until`, or until the buffer fills; return the events, valid until then."""
        self.tally["filled"] = 0
        self.settings.sampler.advance(self.state, self.score, self.prior, self.log, self.rng, until)
        return self.log.events[: self.tally["filled"]]

    def chunks(self) -> Iterator[Array]:
        """Run to the end, or until stopped, in chunks of about `_CHUNK_SECONDS`."""
        size = 1
        while self.tally["step"] < self.settings.steps and not self.tally["stop"]:
            began, step = time.perf_counter(), int(self.tally["step"])
            events = self.advance(min(step + size, self.settings.steps))
            pace = (self.tally["step"] - step) / (time.perf_counter() - began + 1e-9)
            size = int(max(1, min(8 * size, pace * _CHUNK_SECONDS)))
            yield events


def _warm_settings(settings: Settings, order: int) -> Settings:
    return resolve(
        "parallel", order, steps=settings.options["warm_steps"], max_clique=settings.max_clique
    )


def compile_kernels(model: Model, settings: Settings, warm: bool) -> None:
    """Compile or load what a chain will call, so that no timing includes it."""
    stages = [_warm_settings(settings, model.order), settings] if warm else [settings]
    for stage in stages:
        Walker(model, stage, no_edges(), np.random.default_rng(0)).advance(0)


class Chain:
    """An optional warm start, then the recorded run. Any thread may take the next chunk."""

    def __init__(
        self,
        model: Model,
        settings: Settings,
        start: Edges | None,
        seed: np.random.SeedSequence,
        stream: BinaryIO,
    ) -> None:
        self._model, self._settings, self._stream = model, settings, stream
        self._rng = np.random.default_rng(seed)
        self._walker: Walker | None = None
        self._stopped_as: str | None = None
        self._seconds = 0.0
        self._work = self._run(start)
        self.steps_done = 0

    def take_chunk(self) -> bool:
        """Do a little more work; return False once the record is closed."""
        self._chunk_began = time.perf_counter()
        more = next(self._work, False)
        self._seconds = self._elapsed()
        return more

    def stop(self, status: str) -> None:
        """End the chain after its current step. Call it from any thread."""
        self._stopped_as = self._stopped_as or status
        if self._walker:
            self._walker.tally["stop"] = 1

    def _elapsed(self) -> float:
        return self._seconds + time.perf_counter() - self._chunk_began

    def _begin(self, settings: Settings, edges: Edges) -> Walker:
        self._walker = Walker(self._model, settings, edges, self._rng)
        if self._stopped_as:
            self.stop(self._stopped_as)
        return self._walker

    def _run(self, start: Edges | None) -> Iterator[bool]:
        order = self._model.order
        if start is None and self._settings.options.get("warm_steps"):
            flips = np.zeros(order * order, np.uint8)
            for events in self._begin(_warm_settings(self._settings, order), no_edges()).chunks():
                changes = unpack_events(events)
                np.add.at(flips, changes.low * order + changes.high, np.uint8(1))
                yield True
            start = np.argwhere(flips.reshape(order, order) & 1)
        yield from self._record(no_edges() if start is None else start)

    def _record(self, start: Edges) -> Iterator[bool]:
        settings, walker = self._settings, self._begin(self._settings, start)
        footer = Footer(self._model.order, np.sort(start).tolist(), float(walker.tally["score"]))
        footer.checkpoints.append((0, self._elapsed()))
        begin_record(self._stream)
        clock = "proposals" if walker.tally["serial"] else "step"
        for events in walker.chunks():
            self._stream.write(events.data)
            self.steps_done, footer.steps = int(walker.tally["step"]), int(walker.tally[clock])
            if footer.steps > 1.05 * footer.checkpoints[-1][0]:
                footer.checkpoints.append((footer.steps, self._elapsed()))
            yield True
        if self.steps_done < settings.steps:
            footer.status = self._stopped_as or "failed"
        footer.seconds, footer.settings = self._elapsed(), settings.describe()
        footer.counters = {name: int(walker.tally[name]) for name in COUNTERS}
        end_record(self._stream, footer)
        self._walker = None


def compile_all() -> Path | None:
    """Compile every sampler for both models; return the cache that holds them."""
    from paralleldg.jit.cache import cache_directory

    codes = np.eye(3, dtype=int)
    for model in (GaussianModel.without_data(3), DiscreteModel.from_data(codes, np.full(3, 2))):
        for sampler in SAMPLERS:
            compile_kernels(model, resolve(sampler, model.order), warm=False)
    return cache_directory()
