"""Turning what another program wrote into a chain's record."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from paralleldg.arrays import Array, edges_of
from paralleldg.chains.recorder import Snapshot, record_changes, record_graph
from paralleldg.errors import InputError
from paralleldg.formats.matrices import places_of, read_matrix
from paralleldg.formats.trajectory import trajectory_snapshots
from paralleldg.study.jobs.chains import Command
from paralleldg.study.jobs.probabilities import packed

_ROUNDING = 1e-6
_GAPS_OF_SILENCE, _SHARE_OF_SILENCE = 10, 0.01


def record_output(
    command: Command, output: Path, labels: list[str], record: Path, footer: dict[str, Any]
) -> None:
    """Read the command's output, and write the record. Raise `InputError` if it is malformed."""
    _CONVERSIONS[command.output](command, output, labels, record, footer)


def _convert_trajectory(
    command: Command, output: Path, labels: list[str], record: Path, footer: dict[str, Any]
) -> None:
    """Write a program's trajectory as a record, which is marked short if it ends too early.

    A trajectory that was stopped at its timeout is kept as far as it goes. One that is complete is
    taken to last for the command's stated length, if it has one.
    """
    stopped = footer["status"] == "timeout"

    def rows() -> Iterator[Snapshot]:
        """Pass the rows on, then set the footer's length and status from them."""
        last = longest_gap = 0
        for row in trajectory_snapshots(output, labels, partial=stopped):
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

    record_changes(record, len(labels), rows(), footer)


def _is_plainly_short(last: int, longest_gap: int, length: int | None) -> bool:
    """Return whether a trajectory's `last` step falls too far before its stated `length`.

    A program that writes only changes ends early, but only by about a gap between its rows.
    """
    if length is None:
        return False
    return length - last > max(_GAPS_OF_SILENCE * longest_gap, _SHARE_OF_SILENCE * length)


def _matrix_like(labels: list[str], output: Path, mend: Callable[[Array], Array]) -> Array:
    """Read the output matrix, with its variables in the order of the data's `labels`.

    Its diagonal is set to zero, and `mend` then checks or converts its values. If its labels are
    not the data's, its variables stay in their own order.
    """
    output_labels, matrix = read_matrix(output)
    if len(output_labels) != len(labels):
        raise InputError(f"it has {len(output_labels)} columns, but the data have {len(labels)}")
    np.fill_diagonal(matrix, 0)
    matrix = mend(matrix)
    places = places_of(labels, output_labels)
    return matrix[np.ix_(places, places)] if places else matrix


def _symmetric_probabilities(matrix: Array) -> Array:
    """Check a matrix of edge probabilities, and make it symmetric if it is only a triangle."""
    if matrix.min() < 0 or matrix.max() > 1 + _ROUNDING:
        raise InputError("it has values outside 0 to 1")
    is_triangle = not (np.triu(matrix).any() and np.tril(matrix).any())
    if not (is_triangle or np.allclose(matrix, matrix.T, 0, _ROUNDING)):
        raise InputError("it is neither symmetric nor a triangle")
    return np.asarray(np.maximum(matrix, matrix.T).clip(0, 1))


def _convert_matrix(
    command: Command, output: Path, labels: list[str], record: Path, footer: dict[str, Any]
) -> None:
    """Write a program's adjacency matrix as a one-graph record, with any arrows in its footer."""
    graph = _matrix_like(labels, output, lambda matrix: matrix != 0)
    footer["settings"]["arrows"] = np.argwhere(graph & ~graph.T).tolist()
    record_graph(record, len(labels), edges_of(graph | graph.T), footer)


def _convert_probabilities(
    command: Command, output: Path, labels: list[str], record: Path, footer: dict[str, Any]
) -> None:
    """Write a program's edge probabilities as a record.

    The record holds the median graph, and its footer holds the probabilities.
    """
    matrix = _matrix_like(labels, output, _symmetric_probabilities)
    footer["settings"] |= packed(matrix[np.triu_indices(len(labels), 1)])
    record_graph(record, len(labels), edges_of(matrix > 0.5), footer)


_CONVERSIONS = {
    "trajectory": _convert_trajectory,
    "adjmat": _convert_matrix,
    "probabilities": _convert_probabilities,
}
