"""Starting a run, or continuing a saved one. `segment.py` then takes the steps.

A *segment* is the part of a run that one call of `sample` or `resume` adds.
"""

import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Unpack, cast

import numpy as np

from paralleldg.analysis.arguments.checks import require_sense
from paralleldg.analysis.arguments.problem import Problem
from paralleldg.analysis.run.segment import Segment
from paralleldg.analysis.storage import Metadata, RecordFolder, RunSettings, StoredRun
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
from paralleldg.provenance import versions
from paralleldg.samplers.contract import Settings
from paralleldg.tables.codebook import Codebook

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
    compile_for_run(unsampled.model, settings, learns_scale, start)
    with working(unsampled.metadata.settings["chains"], limits) as workers:
        prepared = prepared or prepare(unsampled.model, settings, learns_scale, workers)
        return first_segment(unsampled, prepared, start, limits.steps, workers)


def first_segment(
    unsampled: StoredRun,
    prepared: Prepared,
    start: Edges | None,
    steps: int | None,
    workers: Workers,
) -> StoredRun:
    """Burn in under a prior that is already learned, and sample for `steps` or until settled."""
    chains, seed = unsampled.metadata.settings["chains"], unsampled.metadata.settings["seed"]
    begun = _with_learned(unsampled, prepared)
    model, settings = prepared
    is_unprepared = workers.cut_burn_in
    run = ChainSet(begun.model, settings, unsampled.folder.paths(chains), workers)
    run.begin(seed, start, burn_in_work(model.order, math.inf if steps is None else steps * chains))
    hurried = workers.cut_burn_in if run.burn_in else is_unprepared
    begun = begun._replace(metadata=replace(begun.metadata, hurried=hurried))
    ended = Segment(run, begun).finish(steps)
    return ended._replace(model=model) if ended.metadata.must_start_afresh else ended


def unsampled_run(problem: Problem, settings: Settings, **stated: Unpack[RunSettings]) -> StoredRun:
    """Return a run that has not yet taken a step. `stated` has the settings of the run itself."""
    table = problem.table
    target = settings.target.describe(settings.prior, len(settings.edge_prior))
    if problem.model.has_unobserved and settings.sampler.unobserved_cells != "sampled":
        target += ", with the unobserved cells filled in once"
    reading = {"reading": table.options} if table.options else {}
    every = {**settings.describe(), **stated, "model": table.kind, **problem.options, **reading}
    metadata = Metadata(
        settings=cast(RunSettings, every),
        exact=settings.exact,
        target=target,
        sampling_seconds=0.0,
        input=table.notes,
        versions=versions(),
        warnings=table.warnings,
        columns=table.columns,
        input_file=table.file,
        codebook=table.codebook or Codebook.plain(table.labels, table.levels),
    )
    folder = RecordFolder()
    return StoredRun(table.labels, problem.model, [], metadata, folder, transform=problem.transform)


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
