"""Starting a run, or continuing a saved one. `segment.py` then takes the steps.

A *segment* is the part of a run that one call of `sample` or `resume` adds.
"""

import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from paralleldg.analysis.arguments.checks import require_sense
from paralleldg.analysis.run.segment import Segment
from paralleldg.analysis.storage import RecordFolder, StoredRun
from paralleldg.arrays import Edges
from paralleldg.chains.driver import ChainSet, burn_in_work, new_workers
from paralleldg.chains.preparation import (
    Prepared,
    compile_for_run,
    compile_kernels,
    model_to_sample,
    prepare,
)
from paralleldg.chains.workers import Workers
from paralleldg.errors import InputError
from paralleldg.estimates import replay
from paralleldg.files import naming_full_disk
from paralleldg.models.gaussian.model import gaussian_part
from paralleldg.samplers.contract import Settings

_NO_ROOM = "The chains are recorded there. Free some space, or set TMPDIR to another folder."


class Limits(NamedTuple):
    """The limits on one segment of a run. They may differ when the run is continued."""

    steps: int | None  # for each chain; None to run until settled
    threads: int | None
    time_limit: float | None
    progress: bool | None


def start_run(
    unsampled: StoredRun,
    settings: Settings,
    start: Edges | None,
    limits: Limits,
    prepared: Prepared | None = None,
) -> StoredRun:
    """Run the chains for the first time, and return the run with their records.

    This learns the open parts of the prior, burns in, and then samples until the limits are met.

    Args:
        unsampled: The model and the metadata, with no chains yet.
        settings: The sampler's settings.
        start: The graph that every chain must start from, if any.
        limits: When to stop.
        prepared: The learned prior, if the choice of the sampler has already found it.
    """
    learns_scale = unsampled.metadata.settings.get("learned_scale", False)
    chains, seed = unsampled.metadata.settings["chains"], unsampled.metadata.settings["seed"]
    compile_for_run(unsampled.model, settings, learns_scale, start)
    with working(chains, limits) as workers:
        prepared = prepared or prepare(unsampled.model, settings, learns_scale, workers)
        begun = _with_learned(unsampled, prepared)
        model, settings = prepared
        is_unprepared = workers.cut_burn_in
        run = ChainSet(begun.model, settings, unsampled.folder.paths(chains), workers)
        steps = math.inf if limits.steps is None else limits.steps * chains
        run.begin(seed, start, burn_in_work(model.order, steps))
        hurried = workers.cut_burn_in if run.burn_in else is_unprepared
        begun = begun._replace(metadata=replace(begun.metadata, hurried=hurried))
        ended = Segment(run, begun).finish(limits.steps)
    return ended._replace(model=model) if ended.metadata.must_start_afresh else ended


def _with_learned(run: StoredRun, prepared: Prepared) -> StoredRun:
    """Return a run with all that was learned of its prior, so that it can be saved and repeated."""
    model, settings = prepared
    stated, transform, odds = run.metadata.settings, run.transform, settings.learned_odds
    learned: dict[str, Any] = {}
    for name, value in settings.options.items():
        if value is not None and stated.get(name) is None:
            learned |= {name: value, f"learned_{name}": True}
    if stated.get("learned_scale"):
        learned["scale"] = gaussian_part(model).stated_diagonal.tolist()
    if odds:
        learned["learned_odds"] = odds.describe()
    if transform and (coefficients := model.coefficients) is not None:
        transform = transform._replace(coefficients=coefficients)
    return run._replace(
        model=model_to_sample(model, settings),
        metadata=run.metadata.with_settings(**learned),
        transform=transform,
        learned_pairs=odds.pairs if odds else None,
    )


def continue_run(before: StoredRun, tolerance: float | None, limits: Limits) -> StoredRun:
    """Continue every chain of a run, or start afresh if it never got past its burn-in.

    Args:
        before: The run so far.
        tolerance: A new tolerance, or None to keep the run's own.
        limits: When to stop. Its steps are those to add to each chain.
    """
    steps, threads, time_limit, _ = limits
    require_sense(tolerance=tolerance, steps=steps, threads=threads, time_limit=time_limit)
    metadata = before.metadata.with_settings(
        tolerance=float(tolerance or before.metadata.tolerance), until_settled=steps is None
    )
    before = before._replace(metadata=metadata)
    model, records = before.model, before.records
    settings = before.chain_settings()
    if not settings.can_resume:
        raise InputError(
            f"A run of '{settings.sampler.name}' cannot be continued: its state is a tree, and "
            "only its graphs are saved. Sample again with more steps, or with --sampler tempered."
        )
    if metadata.must_start_afresh:
        start = records[0].start_edges if metadata.settings["custom_start"] else None
        afresh = _unsampled(before, settings)
        return start_run(afresh, afresh.chain_settings(), start, limits)
    compile_kernels(model, settings, records[0].start_edges)
    with working(len(records), limits) as workers:
        folder = RecordFolder()
        run = ChainSet(model, settings, folder.paths(len(records)), workers)
        last_graphs = [next(replay.graphs_at(record, [record.steps])) for record in records]
        try:
            run.carry_on(metadata.settings["seed"], records, last_graphs, before.states)
        except (LookupError, ValueError) as error:
            raise InputError(f"The saved run is damaged ({error}). Sample again.") from None
        steps = steps and int(steps) + max(record.steps for record in records)
        return Segment(run, before._replace(folder=folder)).finish(steps)


def _unsampled(run: StoredRun, settings: Settings) -> StoredRun:
    """Return a run as it was before it began. A half-learned prior is set back to its start."""
    model = run.model
    if run.metadata.settings.get("learned_scale"):
        model = model.with_diagonal(np.full(model.order, gaussian_part(model).delta))
    open_again: Any = {
        name: None for name in settings.options if run.metadata.settings.get(f"learned_{name}")
    }
    metadata = replace(run.metadata.with_settings(**open_again), exact=settings.exact, search=None)
    return StoredRun(run.labels, model, [], metadata, RecordFolder(), transform=run.transform)


@contextmanager
def working(chains: int, limits: Limits) -> Iterator[Workers]:
    """Start the worker threads, and a progress bar that follows them."""
    threads = limits.threads and int(limits.threads)
    with (
        naming_full_disk(Path(tempfile.gettempdir()), _NO_ROOM),
        _progress_bar(limits.progress) as draw,
        new_workers(max(chains, 2), threads, limits.time_limit) as workers,
    ):
        workers.on_tick = lambda: draw(workers.activity, workers.share_done())
        yield workers


@contextmanager
def _progress_bar(wanted: bool | None) -> Iterator[Callable[[str, float], None]]:
    """Open a bar on standard error, and yield a function that draws a caption and the share done.

    If `wanted` is None, the bar shows only in a terminal or a notebook, and is erased at the end.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter if wanted is None else wanted):
        yield lambda text, done: None
        return
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=not wanted, auto_refresh=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda text, done: bar.update(task, description=text, completed=done, refresh=True)
