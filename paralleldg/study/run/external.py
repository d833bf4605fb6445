"""Running another program as an algorithm of a study."""

import os
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from paralleldg.errors import InputError
from paralleldg.io.benchmark_data import read_labels
from paralleldg.study.jobs.kinds import ChainJob
from paralleldg.study.jobs.program_files import program_files
from paralleldg.study.run.environment import sealed
from paralleldg.study.run.failures import RunFailed
from paralleldg.study.run.images import command_in_image
from paralleldg.study.run.outputs import record_output
from paralleldg.study.run.programs import Ended, run_program

# Debian's images have only `python3`, and those of Python 2 only `python`.
_IMAGES_PYTHON = "sh", "-c", 'exec "$(command -v python || echo python3)" "$@"', "python"


def run_external(job: ChainJob) -> None:
    """Run the job's command and write its record, or raise `RunFailed`."""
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
            python="python" if job.image_file else sys.executable,
        )
        program = arguments[0] if job.image_file else shutil.which(arguments[0]) or arguments[0]
        try:
            ended = _run(job, arguments, output)
            status = "timeout" if ended.timed_out else "complete"
            footer = {"status": status, "seconds": ended.seconds, "settings": {"program": program}}
            try:
                record_output(command, output, labels, record, footer)
            except (InputError, FileNotFoundError) as error:
                raise _unusable(job, ended, output, error) from None
        except RunFailed as failure:
            failure.details["program"] = program
            raise


def _run(job: ChainJob, arguments: list[str], output: Path) -> Ended:
    command, environment = job.spec.command, dict(os.environ)
    assert command
    if job.image_file:
        if arguments[0] == "python" and command.template[0] == "{python}":
            arguments = [*_IMAGES_PYTHON, *arguments[1:]]
        arguments = command_in_image(job.image_file, job.image_flags, arguments)
        environment = sealed(environment)
    watched = ", ".join(map(str, program_files(command, job.image_file).values())) or "none"
    print(f"Files whose change runs this again: {watched}", file=sys.stderr)
    print("Running:", shlex.join(arguments), file=sys.stderr, flush=True)
    ended = run_program(
        arguments,
        scratch=output.parent,
        environment=environment,
        timeout=job.spec.timeout,
        stdin=job.inputs[0] if command.stdin else None,
        stdout=output if command.stdout else None,
    )
    if ended.timed_out:
        print("The command ran past its timeout, and was stopped.", file=sys.stderr)
    return ended


def _unusable(job: ChainJob, ended: Ended, output: Path, error: Exception) -> RunFailed:
    """Explain why a command that raised no error has no result."""
    assert job.spec.command
    kind = job.spec.command.output
    if ended.timed_out:
        reason = f"It ran past its timeout of {job.spec.timeout:g} s, and left no usable {kind}."
        return RunFailed(reason, "timeout", ended.seconds)
    if output.exists():
        problem = str(error).replace(str(output), "the output").removesuffix(".")
        reason = f"The command left no usable {kind}: {problem}."
    else:
        reason = "The command ended without writing to {output}."
    if ">" in job.spec.command.template:
        reason += ' No shell reads its ">": set "stdout": true to keep what it prints.'
    return ended.failure(reason)
