"""Turning what another program wrote into a chain's record."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from paralleldg.arrays import edges_of, no_edges
from paralleldg.chains.recorder import Snapshot, record_changes, record_graph
from paralleldg.errors import InputError
from paralleldg.formats.matrices import read_matched, read_probabilities
from paralleldg.formats.trajectory import trajectory_snapshots
from paralleldg.graphs.pairs import edges_at
from paralleldg.study.evaluation.scoring.estimated import arrows_path
from paralleldg.study.jobs.chains import Command
from paralleldg.study.jobs.probabilities import packed

_READER = 2  # noted in each record. Those of version 1.2 lack it; see `mishaps.cautions_of`.
_GAPS_OF_SILENCE, _SHARE_OF_SILENCE = 10, 0.01


def record_output(
    command: Command,
    output: Path,
    labels: list[str],
    record: Path,
    footer: dict[str, Any],
    stopped: bool,
) -> None:
    """Read the command's output, and write the record. Raise `InputError` if it is malformed.

    `stopped` says whether the clock ended the run, so that it need not have its stated length.
    """
    footer["settings"]["reader"] = _READER
    if command.output == "trajectory":
        _convert_trajectory(command, output, labels, record, footer, stopped)
    elif command.output == "adjmat":
        _convert_matrix(output, labels, record, footer)
    elif command.output == "probabilities":
        _convert_probabilities(output, labels, record, footer)
    else:
        if not output.stat().st_size:
            raise InputError("it is empty")
        output.replace(kept_path(record))
        record_graph(
            record,
            len(labels),
            no_edges(),
            footer | {"settings": footer["settings"] | {"kept": True}},
        )


def kept_path(record: Path) -> Path:
    """Return the file, beside a run's record, that keeps its output for another module to read."""
    return record.with_suffix(".kept")


def _convert_trajectory(
    command: Command,
    output: Path,
    labels: list[str],
    record: Path,
    footer: dict[str, Any],
    stopped: bool,
) -> None:
    """Write a program's trajectory as a record, which is marked short if it ends too early.

    A trajectory that was stopped by the clock is kept as far as it goes. One that is complete is
    taken to last for the command's stated length, if it has one.
    """

    def rows(as_arrows: bool) -> Iterator[Snapshot]:
        """Pass the rows on, then set the footer's length and status from them."""
        last = longest_gap = 0
        for row in trajectory_snapshots(output, labels, stopped, as_arrows):
            last, longest_gap = row.step, max(longest_gap, row.step - last)
            yield row
        if command.length and last > command.length:
            raise InputError(f"it reaches step {last:,}, past its chain_length {command.length:,}")
        if stopped:
            return
        if _is_plainly_short(last, longest_gap, command.length):
            print(f"The trajectory ends at step {last:,}: the chain is short.", file=sys.stderr)
            footer["status"] = "short"
        elif command.length:
            footer["steps"] = command.length

    with output.open("rb") as stream:
        footer["settings"]["has_arrows"] = any(b"->" in line for line in stream)
    if footer["settings"]["has_arrows"]:
        record_changes(arrows_path(record), 2 * len(labels), rows(as_arrows=True), footer)
    record_changes(record, len(labels), rows(as_arrows=False), footer)


def _is_plainly_short(last: int, longest_gap: int, length: int | None) -> bool:
    """Return whether a trajectory's `last` step falls too far before its stated `length`.

    A program that writes only changes ends early, but only by about a gap between its rows.
    """
    if length is None:
        return False
    return length - last > max(_GAPS_OF_SILENCE * longest_gap, _SHARE_OF_SILENCE * length)


def _convert_matrix(output: Path, labels: list[str], record: Path, footer: dict[str, Any]) -> None:
    """Write a program's adjacency matrix as a one-graph record, with any arrows in its footer."""
    graph = read_matched(output, labels) != 0
    footer["settings"]["arrows"] = np.argwhere(graph & ~graph.T).tolist()
    record_graph(record, len(labels), edges_of(graph | graph.T), footer)


def _convert_probabilities(
    output: Path, labels: list[str], record: Path, footer: dict[str, Any]
) -> None:
    """Write a program's edge probabilities as a record.

    The record holds the median graph, and its footer holds the probabilities.
    """
    stated = read_probabilities(output, labels)
    footer["settings"] |= packed(stated)
    record_graph(record, len(labels), edges_at(np.flatnonzero(stated > 0.5), len(labels)), footer)
