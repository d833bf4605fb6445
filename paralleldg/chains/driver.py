"""Runs chains on threads, with seeds, progress, a time limit and Ctrl-C."""

import math
import os
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Edges
from paralleldg.chains.chain import Chain, compile_kernels
from paralleldg.chains.record import Record
from paralleldg.errors import InputError
from paralleldg.files import atomic_path
from paralleldg.graphs.chordal import clique_sequence
from paralleldg.models.base import Model
from paralleldg.samplers.contract import Settings


class Run(NamedTuple):
    records: list[Record]
    seconds: float  # wall time, compilation aside


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_chains(
    model: Model,
    settings: Settings,
    paths: Sequence[Path],
    *,
    seed: int,
    start: Edges | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[int], None] | None = None,
) -> Run:
    """Write one chain's record to each path. Chain k depends only on `seed` and k.

    Threads take the chains in turn, a chunk each, so that all are about equally long
    when the time limit or Ctrl-C ends them. What was sampled until then is kept.
    """
    if start is not None:
        _require_within_cap(start, model.order, settings.max_clique)
    compile_kernels(
        model, settings, warm=start is None and bool(settings.options.get("warm_steps"))
    )
    seeds = np.random.SeedSequence(seed).spawn(len(paths))
    began = time.perf_counter()
    with ExitStack() as stack:
        chains = []
        for path, chain_seed in zip(paths, seeds, strict=True):
            stream = stack.enter_context(stack.enter_context(atomic_path(path)).open("wb"))
            chains.append(Chain(model, settings, start, chain_seed, stream))
        waiting, workers = deque(chains), min(threads or usable_cores(), len(chains))
        pool = stack.enter_context(ThreadPoolExecutor(workers))
        stack.callback(_stop, chains, "failed")  # only an error leaves any running
        futures = [pool.submit(_work, waiting) for _ in range(workers)]
        _supervise(
            futures, chains, began + (math.inf if time_limit is None else time_limit), progress
        )
        seconds = time.perf_counter() - began
    return Run([Record(path) for path in paths], seconds)


@contextmanager
def scratch_chain(
    model: Model, settings: Settings, seed: int, time_limit: float | None = None
) -> Iterator[Record]:
    """Run one chain, whose record lasts as long as the context. Ctrl-C discards it."""
    with tempfile.TemporaryDirectory(prefix="paralleldg-") as folder:
        paths = [Path(folder, "chain.pdg")]
        (record,), _ = run_chains(model, settings, paths, seed=seed, time_limit=time_limit)
        if record.footer.status == "interrupted":
            raise KeyboardInterrupt
        yield record


def _require_within_cap(start: Edges, order: int, cap: int) -> None:
    largest = max(map(len, clique_sequence(start, order).cliques))
    if largest > cap:
        raise InputError(
            f"The starting graph has a clique of {largest} vertices, above the cap of {cap}. "
            "Raise max_clique, or start from a sparser graph."
        )


def _work(waiting: deque[Chain]) -> None:
    while True:
        try:
            chain = waiting.popleft()
        except IndexError:
            return
        if chain.take_chunk():
            waiting.append(chain)


def _stop(chains: list[Chain], status: str) -> None:
    for chain in chains:
        chain.stop(status)


def _supervise(
    futures: list[Future[None]],
    chains: list[Chain],
    deadline: float,
    progress: Callable[[int], None] | None,
) -> None:
    running = True
    while running:
        try:
            done, pending = wait(futures, 0.05, FIRST_EXCEPTION)
            running = bool(pending)
            for future in done:
                future.result()
            if time.perf_counter() >= deadline:
                _stop(chains, "timeout")
            if progress:
                progress(sum(chain.steps_done for chain in chains))
        except KeyboardInterrupt:
            _stop(chains, "interrupted")
