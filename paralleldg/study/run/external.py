"""Running another program as an algorithm of a study."""

import math
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from paralleldg.errors import InputError
from paralleldg.formats.data import read_labels
from paralleldg.study.benchpress.staging import folders_to_bind, stage_module, stated_seconds
from paralleldg.study.jobs.chains import ChainSpec, ModuleCall
from paralleldg.study.jobs.program_files import program_files
from paralleldg.study.run.environment import sealed
from paralleldg.study.run.failures import RunFailed
from paralleldg.study.run.images import command_in_image
from paralleldg.study.run.outputs import record_output
from paralleldg.study.run.programs import Ended, run_program

# Debian's images have only `python3`, and those of Python 2 only `python`.
_IMAGES_PYTHON = "sh", "-c", 'exec "$(command -v python || echo python3)" "$@"', "python"
_IN_FOLDER = "sh", "-c", 'cd "$0" && exec "$@"'
_MARGIN = 60  # seconds


def run_external(spec: ChainSpec, data: Path, record: Path) -> None:
    """Run a command or a Benchpress module, and write its record, or raise `RunFailed`."""
    command = spec.command
    assert command
    labels = read_labels(data)
    record.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=record.parent) as folder:
        scratch = Path(os.path.relpath(folder))
        output = scratch / (command.module.result_path if command.module else "output.csv")
        arguments = command.arguments(
            data=data,
            output=output,
            output_dir=output.parent,
            output_name=output.name,
            mcmc_seed=spec.seed,
            python="python" if command.image_file else sys.executable,
        )
        program = arguments[0] if command.image_file else shutil.which(arguments[0]) or arguments[0]
        if command.image_file and command.template[0] == "{python}":
            arguments[:1] = _IMAGES_PYTHON
        try:
            if command.module:
                program = command.module.folder
                ended = _run_module(spec, data, command.module, arguments, scratch)
            else:
                limit = spec.timeout
                if spec.is_budget and "{budget}" in " ".join(command.template):
                    limit = _with_margin(limit)
                ended = _run(spec, data, arguments, scratch, limit)
            is_planned = spec.is_budget and ended.seconds < (_with_margin(spec.timeout) or 0)
            status = "timeout" if ended.timed_out and not is_planned else "complete"
            footer = {"status": status, "seconds": ended.seconds, "settings": {"program": program}}
            try:
                record_output(
                    command, output, labels, record, footer, ended.timed_out or spec.is_budget
                )
            except (InputError, FileNotFoundError) as error:
                raise _unusable(spec, ended, output, error) from None
        except RunFailed as failure:
            failure.details["program"] = program
            raise


def _with_margin(limit: float | None) -> float | None:
    """Return when to stop a program that keeps to a time limit itself, in its main work alone."""
    return limit and 2 * limit + _MARGIN


def _run_module(
    spec: ChainSpec, data: Path, call: ModuleCall, interpreter: list[str], root: Path
) -> Ended:
    """Run a Benchpress module in the scratch folder `root`, and return how it ended.

    At its timeout a module leaves an empty output, or its script fails. Either counts as timing out
    if that much time has passed. The time that a module states for itself replaces the one measured
    here.
    """
    timeout = spec.timeout or math.inf
    output = root / call.result_path
    arguments = [*_IN_FOLDER, str(root), *interpreter, *stage_module(call, root, data)]
    flags = [f"--bind={folder}:{folder}:ro" for folder in folders_to_bind(call)]
    try:
        ended = _run(spec, data, arguments, root, _with_margin(spec.timeout), flags)
    except RunFailed as failure:
        if failure.seconds < timeout:
            raise
        return Ended(failure.seconds, True, [])
    if not (output.exists() and output.stat().st_size):
        return ended._replace(timed_out=ended.seconds >= timeout)
    seconds = stated_seconds(call, root)
    return ended if seconds is None else ended._replace(seconds=seconds)


def _run(
    spec: ChainSpec,
    data: Path,
    arguments: list[str],
    scratch: Path,
    timeout: float | None,
    image_flags: Sequence[str] = (),
) -> Ended:
    """Run the arguments, inside the command's image if it has one, and return how they ended.

    The job's log gets the full command, and the files whose change would run it again.
    """
    command = spec.command
    environment = dict(os.environ)
    assert command
    if command.image_file:
        arguments = command_in_image(
            command.image_file, (*command.image_flags, *image_flags), arguments
        )
        environment = sealed(environment)
    watched = ", ".join(map(str, program_files(command).values())) or "none"
    print(f"Files whose change runs this again: {watched}", file=sys.stderr)
    print("Running:", shlex.join(arguments), file=sys.stderr, flush=True)
    ended = run_program(
        arguments,
        scratch=scratch,
        environment=environment,
        timeout=timeout,
        stdin=str(data) if command.stdin else None,
        stdout=scratch / "output.csv" if command.stdout else None,
    )
    if ended.timed_out:
        print("The command ran past its timeout, and was stopped.", file=sys.stderr)
    return ended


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
