"""`paralleldg.sample`."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

from paralleldg.analysis.inputs import graph_edges, set_problem
from paralleldg.analysis.result import Posterior
from paralleldg.analysis.storage import Contents, RecordFolder
from paralleldg.chains.driver import run_chains
from paralleldg.errors import ConvergenceWarning, InputError
from paralleldg.provenance import versions
from paralleldg.samplers.options import is_whole
from paralleldg.samplers.registry import DEFAULT_SAMPLER, resolve

_MOST_CHAINS = 256


def sample(
    data: Any,
    *,
    sampler: str = DEFAULT_SAMPLER,
    steps: int | None = None,
    chains: int = 4,
    seed: int = 0,
    burn_in: float = 0.5,
    prior: str | None = None,
    max_clique: int | None = None,
    model: str = "auto",
    raw: bool = False,
    delta: float | None = None,
    scale: Any = None,
    pseudo_obs: float | None = None,
    drop_missing: bool = False,
    start: Any = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Posterior:
    """Sample the posterior over decomposable graphs for a table.

    Args:
        data: A path, a DataFrame, an array with one row per observation, or a `Table`.
        sampler: local, gg99, gt13-s, gt13-m, o19, gibbs, single-move or parallel.
        steps: Per chain. The default grows with the number of variables.
        chains: How many independent chains to run.
        seed: The same seed gives the same result, on any number of threads.
        burn_in: The fraction of each chain to drop.
        prior: uniform, edge-penalty:A, mbc:A,B or jump-penalty:A. The default is the sampler's.
        max_clique: The largest clique allowed.
        model: auto, gaussian or discrete.
        raw: Take Gaussian data as they are, with mean zero, as the paper does.
        delta: The Gaussian prior's degrees of freedom: 3, or 1 if `raw`.
        scale: Its scale matrix, for the standardised columns unless `raw`.
        pseudo_obs: The discrete prior's total count; 1 by default.
        drop_missing: Drop rows with missing or infinite values instead of refusing them.
        start: A decomposable NetworkX graph or adjacency matrix to start every chain from.
        threads: At most this many; by default one per core.
        time_limit: Seconds after which to stop and keep what was sampled, as Ctrl-C does.
        progress: Show a bar. By default it shows in a terminal or a notebook.
        **options: The sampler's own, such as refresh="relink" or particles=100.

    Raises:
        InputError: If the data or a setting cannot be used.

    Warns:
        ConvergenceWarning: If the chains fail a check.
    """
    _check_run(chains, seed, burn_in, threads, time_limit)
    table, built, model_options = set_problem(
        data, model, drop_missing, raw, delta, scale, pseudo_obs
    )
    settings = resolve(
        sampler, built.order, steps=steps, prior=prior, max_clique=max_clique, **options
    )
    edges = None if start is None else graph_edges(start, table.labels)
    folder = RecordFolder()
    paths = [folder.path / f"{chain}.pdg" for chain in range(int(chains))]
    with _progress_bar(settings.steps * len(paths), progress) as report:
        records, seconds = run_chains(
            built,
            settings,
            paths,
            seed=int(seed),
            start=edges,
            threads=threads and int(threads),
            time_limit=time_limit,
            progress=report,
        )
    about = {
        "settings": settings.describe()
        | {"chains": len(paths), "seed": int(seed), "burn_in": float(burn_in), "model": table.kind}
        | model_options
        | {"custom_start": start is not None, "time_limit": time_limit and float(time_limit)},
        "exact": settings.exact,
        "target": settings.target,
        "sampling_seconds": seconds,
        "input": table.notes,
        "versions": versions(),
    }
    posterior = Posterior(Contents(table.labels, built, records, about, folder))
    if not posterior.diagnostics.converged:
        warnings.warn(str(posterior.diagnostics), ConvergenceWarning, stacklevel=2)
    return posterior


def _check_run(chains: Any, seed: Any, burn_in: Any, threads: Any, time_limit: Any) -> None:
    rules = (
        (
            "chains",
            chains,
            is_whole(chains, 1, _MOST_CHAINS),
            f"a whole number from 1 to {_MOST_CHAINS}",
        ),
        ("seed", seed, is_whole(seed, 0, math.inf), "a whole number from 0"),
        (
            "burn-in",
            burn_in,
            isinstance(burn_in, Real) and 0 <= float(burn_in) < 1,
            "a fraction from 0 to below 1",
        ),
        ("threads", threads, threads is None or is_whole(threads, 1), "a whole number from 1"),
        (
            "the time limit",
            time_limit,
            time_limit is None
            or (isinstance(time_limit, Real) and 0 < float(time_limit) < math.inf),
            "a positive number of seconds",
        ),
    )
    for name, value, is_valid, wanted in rules:
        if not is_valid:
            raise InputError(f"{name} must be {wanted}, not {value!r}.")


@contextmanager
def _progress_bar(total: int, wanted: bool | None) -> Iterator[Callable[[int], None] | None]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter if wanted is None else wanted):
        yield None
        return
    with Progress(console=console, transient=not wanted, auto_refresh=False) as bar:
        task = bar.add_task("Sampling", total=total)
        yield lambda done: bar.update(task, completed=done, refresh=True)
