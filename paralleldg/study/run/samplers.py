"""Running one of our samplers, trilearn's, or a baseline, and writing its record."""

import csv
import importlib
import signal
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from paralleldg.arrays import edges_of
from paralleldg.chains.driver import run_chains
from paralleldg.chains.record import Record
from paralleldg.chains.recorder import record_graph
from paralleldg.chains.workers import raise_if_signalled
from paralleldg.study.jobs.chains import TABLE, ChainSpec
from paralleldg.study.jobs.paths import RESULTS
from paralleldg.study.model import for_zero_mean, model_for
from paralleldg.study.run.failures import RunFailed
from paralleldg.tables.model_input import Table


def table_of(data: Path, datatype: str | None) -> Table:
    """Read a data set.

    Simulated measurements are a header and plain numbers, so they skip the reader of users' files,
    whose libraries take longer to import than most chains take to run.
    """
    if data.is_relative_to(f"{RESULTS}/data") and datatype == "continuous":
        with open(data, encoding="utf-8", newline="") as stream, suppress(ValueError):  # at a gap
            labels = next(csv.reader(stream))
            return Table(labels, np.loadtxt(stream, delimiter=",", ndmin=2), None, [])
    from paralleldg.formats.data import read_data

    return read_data(data, None if datatype == TABLE else datatype)


def run_sampler(spec: ChainSpec, data: Path, output: Path) -> None:
    """Sample a chain, and write its record. A chain that a signal stops is discarded."""
    table = table_of(data, spec.datatype)
    settings = spec.resolved(len(table.labels))
    assert settings
    if spec.engine == "trilearn":
        from paralleldg.study.run.trilearn_sampler import run_pgibbs

        table = for_zero_mean(table, spec.mean)
        run_pgibbs(
            table,
            settings,
            output,
            seed=spec.seed,
            time_limit=spec.timeout,
            is_budget=spec.is_budget,
            **spec.model,
        )
    else:
        model = model_for(table, spec)
        run_chains(
            model,
            settings,
            [output],
            seed=spec.seed,
            time_limit=spec.timeout,
            learns_scale=not spec.is_raw,
            is_budget=spec.is_budget,
        )
    footer = Record(output).footer
    print(f"{footer.status}: {footer.steps:,} steps in {footer.seconds:.3f} s; {footer.counters}")
    if footer.status in ("interrupted", "terminated"):
        output.unlink()
    raise_if_signalled(footer.status)


def run_baseline(spec: ChainSpec, data: Path, output: Path) -> None:
    """Estimate one graph within the timeout, and write it as a record of no steps."""
    from paralleldg.study.modules.contract import Baseline  # a sampler needs no config's keys
    from paralleldg.study.modules.registry import ALGORITHMS

    keys = dict(spec.model)
    timeout = spec.timeout
    baseline = ALGORITHMS[keys.pop("module")]
    values = table_of(data, spec.datatype).values
    assert isinstance(baseline, Baseline)
    for library in baseline.imports:
        importlib.import_module(library)

    def time_is_up(*details: object) -> None:
        raise RunFailed(f"It ran past its timeout of {timeout:g} s.", "timeout", timeout or 0)

    previous = signal.signal(signal.SIGALRM, time_is_up)
    signal.setitimer(signal.ITIMER_REAL, timeout or 0)
    began = time.perf_counter()
    try:
        graph = baseline.estimate(values, **keys) != 0
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    seconds = time.perf_counter() - began
    record_graph(output, len(graph), edges_of(graph | graph.T), {"seconds": seconds})
