"""trilearn's own particle Gibbs sampler (Rios and others; Apache 2.0), with our record."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from unittest.mock import patch

import numpy as np

from paralleldg.arrays import Pair, edge_array
from paralleldg.chains.record import Record
from paralleldg.chains.recorder import Snapshot, record_changes
from paralleldg.files import PathLike
from paralleldg.samplers.contract import Settings
from paralleldg.simulation.trilearn_adapter import pairs_in, seeded
from paralleldg.tables.model_input import Table


class _OutOfTime(Exception):
    """Leaves trilearn's loop, which has no time limit of its own."""


def run_pgibbs(
    table: Table,
    settings: Settings,
    path: PathLike,
    *,
    seed: int,
    pseudo_obs: float = 1.0,
    time_limit: float | None = None,
    is_budget: bool = False,
) -> Record:
    """Run trilearn's own particle Gibbs sampler, in the raw set-up, and record it."""
    model = table.model(raw=True, pseudo_obs=pseudo_obs)
    graphs = [set[Pair]()]
    with seeded(seed):
        from trilearn import pgibbs
        from trilearn.distributions import wishart
        from trilearn.graph.trajectory import Trajectory

        def add_sample(trajectory: Any, graph: Any, *timing: Any) -> None:
            graphs.append(pairs_in(graph))
            if time_limit is not None and time.perf_counter() - began > time_limit:
                raise _OutOfTime

        with (
            patch.object(Trajectory, "add_sample", add_sample),
            patch.object(wishart, "np", _OlderNumPy()),
            # trilearn would list all its steps for this progress bar, and a budget has billions.
            patch.object(pgibbs, "tqdm", lambda steps, **_: range(settings.steps)),
            suppress(_OutOfTime),
        ):
            began = time.perf_counter()
            shape = (settings.options[name] for name in ("particles", "alpha", "beta", "radius"))
            pgibbs.sample_trajectory(*shape, 1, _posterior(table, pseudo_obs))
        seconds = time.perf_counter() - began

    def snapshots() -> Iterator[Snapshot]:
        for step, (before, after) in enumerate(zip([set(), *graphs], graphs, strict=False)):
            edges = edge_array(after)
            yield Snapshot(
                step, model.log_marginal_likelihood(edges), after - before, before - after
            )

    status = "complete" if is_budget or len(graphs) > settings.steps else "timeout"
    details = {"seconds": seconds, "status": status, "settings": settings.describe()}
    return record_changes(path, model.order, snapshots(), details)


class _WithTostring(np.ndarray):
    """An array with the method `tostring`, which trilearn 2.0.5 calls and NumPy 2.3 removed."""

    def tostring(self) -> bytes:
        return self.tobytes()


class _OlderNumPy:
    """A stand-in for the module NumPy, whose `array` gives arrays that have `tostring`."""

    def array(self, *arguments: Any, **keywords: Any) -> Any:
        return np.array(*arguments, **keywords).view(_WithTostring)

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)


def _posterior(table: Table, pseudo_obs: float) -> Any:
    """Return trilearn's posterior over junction trees, for Gaussian or discrete data.

    It gets caches of its own, since by default all tables in a process would share them.
    """
    from trilearn.distributions import sequential_junction_tree_distributions as laws

    if table.levels is None:
        posterior = laws.GGMJTPosterior()
        posterior.init_model(np.asmatrix(table.values), np.identity(len(table.labels)), 1.0, {})
    else:
        levels = np.empty(len(table.levels), object)
        levels[:] = [range(count) for count in table.levels]
        posterior = laws.LogLinearJTPosterior()
        posterior.init_model(table.values.astype(int), pseudo_obs, levels, {}, counts={})
    return posterior
