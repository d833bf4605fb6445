"""Running another program as a sampler. Its failure marks a row; it never stops the study."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from paralleldg.benchpress.command import Command
from paralleldg.errors import InputError
from paralleldg.io.matrices import read_graph
from paralleldg.io.table import read_labels
from paralleldg.io.trajectory import read_trajectory
from paralleldg.posterior.recorder import Snapshot, record_changes

_GRACE_SECONDS = 3


def run_external(
    command: Command, data: str, record: str, *, seed: int, timeout: float | None, containers: bool
) -> None:
    """Run the command and write its record. Messages go to standard error, the job's log."""
    labels = read_labels(data)
    Path(record).parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=Path(record).parent) as scratch:
        output = Path(os.path.relpath(scratch), "output.csv")
        image = command.container if containers else None
        arguments = command.arguments(
            data=data,
            output=output,
            output_dir=output.parent,
            output_name=output.name,
            mcmc_seed=seed,
            python="python" if image else sys.executable,
        )
        if image:
            arguments = _inside(image, arguments)
        print("Running:", shlex.join(arguments), file=sys.stderr, flush=True)
        footer = _execute(
            arguments, data if command.stdin else None, output if command.stdout else None, timeout
        )
        if footer["status"] != "failed":
            try:
                return _convert(command, output, labels, record, footer)
            except (InputError, OSError) as error:
                print(f"The command left no usable {command.output}: {error}", file=sys.stderr)
    reason = {"settings": {"failure": "timeout" if footer["status"] == "timeout" else "error"}}
    record_changes(
        record,
        len(labels),
        [Snapshot(0, 0.0, set(), set())],
        footer | reason | {"status": "failed"},
    )
    return None


def _inside(image: str, arguments: list[str]) -> list[str]:
    """Pull the image first, so that the time and the time limit are the command's alone."""
    runtime = shutil.which("apptainer") or shutil.which("singularity") or "apptainer"
    prefix = [runtime, "exec", "--home", os.getcwd(), image]
    with suppress(OSError):  # the real call reports it
        subprocess.run([*prefix, "true"], stdin=subprocess.DEVNULL, stdout=sys.stderr, check=False)
    return [*prefix, *arguments]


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


def _convert(
    command: Command, output: Path, labels: list[str], record: str, footer: dict[str, Any]
) -> None:
    if command.output == "trajectory":
        read_trajectory(output, labels, record, partial=footer["status"] == "timeout", **footer)
        return
    found, edges = read_graph(output)
    if len(found) != len(labels):
        raise InputError(f"it has {len(found)} columns, but the data have {len(labels)}")
    # Match by label where the labels are the data's, else by position.
    place = (
        [labels.index(label) for label in found] if set(found) == set(labels) else range(len(found))
    )
    pairs = {(min(place[a], place[b]), max(place[a], place[b])) for a, b in edges.tolist()}
    record_changes(record, len(labels), [Snapshot(0, 0.0, pairs, set())], footer)
