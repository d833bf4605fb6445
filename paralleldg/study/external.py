"""Running another program as a sampler. Its failure marks a row; it never stops the study."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from paralleldg.arrays import Array, edges_of, no_edges
from paralleldg.chains.recorder import Snapshot, record_changes, record_graph
from paralleldg.errors import InputError
from paralleldg.io.benchmark_data import read_labels
from paralleldg.io.matrices import places_of, read_matrix
from paralleldg.io.trajectory import trajectory_snapshots
from paralleldg.study.command import HOST, Command
from paralleldg.study.images import inside
from paralleldg.study.jobs import ChainJob
from paralleldg.study.sparse import packed

_GRACE_SECONDS = 3
_ROUNDING = 1e-6
_GAPS_OF_SILENCE, _SHARE_OF_SILENCE = 10, 0.01


def run_external(job: ChainJob) -> None:
    """Run the command and write its record. Messages go to standard error, the job's log."""
    command, data, record = job.spec.command, job.inputs[0], Path(job.output)
    assert command
    labels = read_labels(data)
    record.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=record.parent) as scratch:
        output = Path(os.path.relpath(scratch), "output.csv")
        arguments = command.arguments(
            data=data,
            output=output,
            output_dir=output.parent,
            output_name=output.name,
            mcmc_seed=job.spec.seed,
            python=sys.executable if command.ran_in == HOST else "python",
        )
        program = arguments[0]
        if command.ran_in == HOST:
            program = shutil.which(program) or program
        else:
            arguments = inside(job.image_options, arguments)
        print("Running:", shlex.join(arguments), file=sys.stderr, flush=True)
        streams = data if command.stdin else None, output if command.stdout else None
        footer = _execute(arguments, *streams, job.spec.timeout)
        footer["settings"] = {"program": program}
        if footer["status"] != "failed":
            convert = _CONVERSIONS[command.output]
            try:
                return convert(command, output, labels, record, footer)
            except (InputError, OSError) as error:
                print(f"The command left no usable {command.output}: {error}", file=sys.stderr)
    footer["settings"]["failure"] = "timeout" if footer["status"] == "timeout" else "error"
    record_graph(record, len(labels), no_edges(), footer | {"status": "failed"})
    return None


def _execute(
    arguments: list[str], stdin: str | None, stdout: Path | None, timeout: float | None
) -> dict[str, Any]:
    began, status = time.perf_counter(), "complete"
    with ExitStack() as stack:
        source = stack.enter_context(open(stdin or os.devnull, "rb"))
        sink = stack.enter_context(open(stdout, "wb")) if stdout else sys.stderr
        try:
            process = subprocess.Popen(arguments, stdin=source, stdout=sink, start_new_session=True)
        except OSError as error:
            print(f"Cannot start '{arguments[0]}': {error.strerror}.", file=sys.stderr)
            return {"status": "failed"}
        stack.callback(_signal_all, process, signal.SIGKILL)
        try:
            if process.wait(timeout):
                print(f"The command failed with exit status {process.returncode}.", file=sys.stderr)
                status = "failed"
        except subprocess.TimeoutExpired:
            print(
                f"The command ran past its timeout of {timeout:g} s and was stopped.",
                file=sys.stderr,
            )
            status = "timeout"
            _signal_all(process, signal.SIGINT)
        return {"status": status, "seconds": time.perf_counter() - began}


def _signal_all(process: subprocess.Popen[bytes], number: int) -> None:
    with suppress(ProcessLookupError, subprocess.TimeoutExpired):
        os.killpg(process.pid, number)
        process.wait(_GRACE_SECONDS)


def _convert_trajectory(
    command: Command, output: Path, labels: list[str], record: Path, footer: dict[str, Any]
) -> None:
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
    """Programs that write only changes end early, but by about a gap between their rows."""
    if length is None:
        return False
    return length - last > max(_GAPS_OF_SILENCE * longest_gap, _SHARE_OF_SILENCE * length)


def _matrix_like(labels: list[str], output: Path, mend: Callable[[Array], Array]) -> Array:
    """Read the output and mend it, then order its variables as the data list them."""
    found, matrix = read_matrix(output)
    if len(found) != len(labels):
        raise InputError(f"it has {len(found)} columns, but the data have {len(labels)}")
    np.fill_diagonal(matrix, 0)
    matrix, places = mend(matrix), places_of(labels, found)
    return matrix[np.ix_(places, places)] if places else matrix


def _symmetric_probabilities(matrix: Array) -> Array:
    if matrix.min() < 0 or matrix.max() > 1 + _ROUNDING:
        raise InputError("it has values outside 0 to 1")
    is_triangle = not (np.triu(matrix).any() and np.tril(matrix).any())
    if not (is_triangle or np.allclose(matrix, matrix.T, 0, _ROUNDING)):
        raise InputError("it is neither symmetric nor a triangle")
    return np.asarray(np.maximum(matrix, matrix.T).clip(0, 1))


def _convert_matrix(
    command: Command, output: Path, labels: list[str], record: Path, footer: dict[str, Any]
) -> None:
    graph = _matrix_like(labels, output, lambda matrix: matrix != 0)
    footer["settings"]["arrows"] = np.argwhere(graph & ~graph.T).tolist()
    record_graph(record, len(labels), edges_of(graph | graph.T), footer)


def _convert_probabilities(
    command: Command, output: Path, labels: list[str], record: Path, footer: dict[str, Any]
) -> None:
    """The record holds the median graph, and its footer the probabilities."""
    matrix = _matrix_like(labels, output, _symmetric_probabilities)
    footer["settings"] |= packed(matrix[np.triu_indices(len(labels), 1)])
    record_graph(record, len(labels), edges_of(matrix > 0.5), footer)


_CONVERSIONS = {
    "trajectory": _convert_trajectory,
    "adjmat": _convert_matrix,
    "probabilities": _convert_probabilities,
}
