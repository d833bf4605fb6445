"""What the original parallelDG's two commands do, on our samplers."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from paralleldg.chains.driver import scratch_chain
from paralleldg.errors import InputError, warn
from paralleldg.formats.matrices import write_rows
from paralleldg.formats.trajectory import trajectory_rows, write_trajectory
from paralleldg.samplers.registry import resolve
from paralleldg.study.model import for_zero_mean, uncentred_columns, uncentred_warning
from paralleldg.tables.model_input import Table


def run_original(
    table: Table,
    target: Path,
    *,
    parallel: bool,
    prior: str,
    lengths: Sequence[int],
    intervals: Sequence[int],
    strengths: Sequence[float],
    repetitions: int,
    seed: int,
    centre: bool = False,
) -> Iterator[Path]:
    """Run the chains that one of the original's commands asks for, and yield their trajectories.

    There is a chain for each repetition and each combination of length, interval and strength.
    Chain k, from 0, has the seed `seed + k`. From the second chain on, the file's name ends in `_<k
    + 1>`. Each chain is run again, numbered by proposal, to write its `_subindex.csv` file.

    Args:
        table: The data.
        target: The file for the first trajectory.
        parallel: Whether to run the parallel sampler, or else the single-move one.
        prior: The graph prior, under our name for it.
        lengths: The numbers of states in a chain, the start included.
        intervals: The numbers of steps between refreshes of the junction tree.
        strengths: The values of `delta` for Gaussian data, or of `pseudo_obs` for discrete data.
        repetitions: The number of chains for each combination.
        seed: The seed of the first chain.
        centre: Whether to subtract each column's mean.
    """
    if min(lengths) < 2 or repetitions < 1 or seed < 0:
        raise InputError(
            "Give a trajectory length of at least 2, reps of at least 1, and no negative seed."
        )
    if centre:
        table = for_zero_mean(table, "centred")
    elif columns := uncentred_columns(table):
        warning = uncentred_warning("the data", columns, "Pass --centre.")
        warn(warning)
    sampler = "parallel" if parallel else "single-move"
    order = len(table.labels)
    models = [table.model(raw=True, delta=strength, pseudo_obs=strength) for strength in strengths]
    grid = [
        resolve(sampler, order, steps=length - 1, prior=prior, refresh_interval=interval)
        for length, interval in itertools.product(lengths, intervals)
    ]
    for chain, (_, settings, model) in enumerate(
        itertools.product(range(repetitions), grid, models)
    ):
        path = target.with_stem(f"{target.stem}_{chain + 1}") if chain else target
        with scratch_chain(model, settings, seed + chain) as record:
            record.footer.steps += 1  # M states, the start included
            write_trajectory(path, record, table.labels, ("added", "index", "removed", "score"))
        serial = replace(settings, options={**settings.options, "serial": True})
        with scratch_chain(model, serial, seed + chain) as record:
            rows = (
                (added, index, removed)
                for index, _, added, removed in trajectory_rows(record, table.labels)
            )
            stem = path.stem if chain else path.name[:-4]  # the first as the original names it
            write_rows(
                path.with_name(f"{stem}_subindex.csv"),
                ("added_sub", "subindex", "removed_sub"),
                rows,
            )
        yield path
