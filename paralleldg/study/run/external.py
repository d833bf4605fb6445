"""Running another program: a command or a Benchpress module, on the host or in its image."""

import math
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from paralleldg.chains.record import Record
from paralleldg.errors import InputError
from paralleldg.formats.data import read_labels
from paralleldg.formats.matrices import write_matrix
from paralleldg.study.benchpress.staging import folders_to_bind, stage_module, stated_seconds
from paralleldg.study.evaluation.scoring.estimated import estimator_of
from paralleldg.study.jobs.chains import ChainSpec, Command, with_margin
from paralleldg.study.jobs.program_files import host_path, program_files
from paralleldg.study.jobs.requests import Estimator
from paralleldg.study.run.environment import sealed
from paralleldg.study.run.failures import RunFailed
from paralleldg.study.run.images import command_in_image
from paralleldg.study.run.outputs import kept_path, record_output
from paralleldg.study.run.programs import Ended, run_program

# Debian's images have only `python3`, and those of Python 2 only `python`.
_IMAGES_PYTHON = "sh", "-c", 'exec "$(command -v python || echo python3)" "$@"', "python"
_IN_FOLDER = "sh", "-c", 'cd "$0" && exec "$@"'


@contextmanager
def scratch_for(command: Command, result: Path) -> Iterator[tuple[Path, Path]]:
    """Yield a scratch folder beside a job's result, and the file in it that a command writes."""
    result.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=result.parent) as folder:
        scratch = Path(os.path.relpath(folder))
        yield scratch, scratch / (command.module.result_path if command.module else "output.csv")


def run_command(
    command: Command,
    files: Mapping[str, Path],
    seeds: Mapping[str, int],
    scratch: Path,
    output: Path,
    limit: float | None = None,
) -> Ended:
    """Run a command until it ends or for `limit` seconds. Raise `RunFailed` if it fails.

    `files` and `seeds` are the values of its placeholders. The job's log gets the full command, and
    the files whose change would run it again.
    """
    python = "python" if command.image_file else command.interpreter or sys.executable
    places = {"output": output, "output_dir": output.parent, "output_name": output.name}
    arguments = command.arguments(**files, **seeds, **places, python=python)
    environment, flags = os.environ | {"PATH": host_path(command)}, list(command.image_flags)
    if command.image_file and command.template[0] == "{python}":
        arguments[:1] = _IMAGES_PYTHON
    if call := command.module:
        arguments = [*_IN_FOLDER, str(scratch), *arguments, *stage_module(call, scratch, files)]
        flags += [f"--bind={folder}:{folder}:ro" for folder in folders_to_bind(call)]
    if command.image_file:
        arguments = command_in_image(command.image_file, tuple(flags), arguments)
        environment = sealed(environment)
    watched = ", ".join(map(str, program_files(command).values())) or "none"
    print(f"Files whose change runs this again: {watched}", file=sys.stderr)
    print("Running:", shlex.join(arguments), file=sys.stderr, flush=True)
    ended = run_program(
        arguments,
        scratch=scratch,
        environment=environment,
        timeout=limit,
        stdin=str(files["data"]) if command.stdin else None,
        stdout=output if command.stdout else None,
    )
    if ended.timed_out:
        print("The command reached its time limit, and was stopped.", file=sys.stderr)
    return ended


def run_external(
    spec: ChainSpec,
    data: Path,
    record: Path,
    constraints: Path | None = None,
    start: tuple[Path, Estimator] | None = None,
) -> None:
    """Run another program as an algorithm, and write its record, or raise `RunFailed`.

    `start` has the record of a module's input algorithm, and the way to make a graph of it. The
    time of that run counts towards this one's.
    """
    command = spec.command
    assert command
    labels = read_labels(data)
    program = _program_of(command)
    with scratch_for(command, record) as (scratch, output):
        try:
            files = {"data": data} | ({"constraints": constraints} if constraints else {})
            seconds = 0.0
            if start:
                files["input"], seconds = _input_file(*start, labels, scratch)
            ended = _run_algorithm(spec, command, files, scratch, output)
            is_planned = spec.is_budget and ended.seconds < with_margin(spec.timeout or 0)
            status = "timeout" if ended.timed_out and not is_planned else "complete"
            footer = {
                "status": status,
                "seconds": seconds + ended.seconds,
                "settings": {"program": program},
            }
            try:
                record_output(
                    command, output, labels, record, footer, ended.timed_out or spec.is_budget
                )
            except (InputError, FileNotFoundError) as error:
                raise _unusable(spec, ended, output, error) from None
        except RunFailed as failure:
            failure.details["program"] = program
            raise


def _program_of(command: Command) -> str:
    """Name what a command starts, for the tables: a module's folder, or a program."""
    if command.module:
        return command.module.folder
    if command.image_file:
        return command.arguments(python="python")[0]
    name = command.arguments(python=command.interpreter or sys.executable)[0]
    return shutil.which(name, path=host_path(command)) or name


def _input_file(path: Path, how: Estimator, labels: list[str], scratch: Path) -> tuple[Path, float]:
    """Return the file that an input algorithm gives to a module, and that algorithm's seconds."""
    record = Record(path)
    if record.footer.status == "failed":
        raise RunFailed(f"Its input algorithm failed. {record.footer.settings.get('reason', '')}")
    if record.footer.settings.get("kept"):
        return kept_path(path), record.footer.seconds
    graph = estimator_of(record)(how).matrix(record.order)
    write_matrix(scratch / "input.csv", labels, graph.astype(int))
    return scratch / "input.csv", record.footer.seconds


def _run_algorithm(
    spec: ChainSpec, command: Command, files: Mapping[str, Path], scratch: Path, output: Path
) -> Ended:
    """Run an algorithm's command within its time limit, and return how it ended.

    At its timeout a Benchpress module leaves an empty output, or its script fails. Either counts as
    timing out if that much time has passed. The time that a module states for itself replaces the
    one measured here.
    """
    timeout = spec.timeout or math.inf
    try:
        ended = run_command(
            command, files, {"mcmc_seed": spec.seed}, scratch, output, spec.longest_seconds
        )
    except RunFailed as failure:
        if not command.module or failure.seconds < timeout:
            raise
        return Ended(failure.seconds, True, [])
    if not command.module:
        return ended
    if not (output.exists() and output.stat().st_size):
        return ended._replace(timed_out=ended.seconds >= timeout)
    seconds = stated_seconds(scratch)
    return ended if seconds is None else ended._replace(seconds=seconds)


def _unusable(spec: ChainSpec, ended: Ended, output: Path, error: Exception) -> RunFailed:
    """Explain why a command that raised no error has no result."""
    command = spec.command
    assert command
    kind = command.output
    if ended.timed_out:
        limit = "budget" if spec.is_budget else "timeout"
        reason = f"It ran past its {limit} of {spec.timeout:g} s, and left no usable {kind}."
        return RunFailed(reason, "timeout", ended.seconds)
    if output.exists():
        problem = str(error).replace(str(output), "the output").removesuffix(".")
        reason = f"The command left no usable {kind}: {problem}."
    else:
        target = f"its {kind}" if command.module else "to {output}"
        reason = f"The command ended without writing {target}."
    if ">" in command.template:
        reason += ' Commands run without a shell, so ">" does nothing. Set "stdout": true instead.'
    return ended.failure(reason)
