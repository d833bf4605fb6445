"""Running one of the scripts in `workflow/scripts/`, and writing the receipt of its job."""

import argparse
import inspect
import json
import os
import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import TypeAdapter

from paralleldg.chains.record import Record
from paralleldg.files import PathLike
from paralleldg.provenance import code_digest
from paralleldg.study.jobs.chains import HOST
from paralleldg.study.jobs.job import Job
from paralleldg.study.jobs.paths import RESULTS
from paralleldg.study.jobs.program_files import IMAGE, PROGRAM, declared_files, is_code, short_name
from paralleldg.study.jobs.receipts import (
    LIBRARIES,
    UNSTEADY,
    Receipt,
    causes_of,
    hashed_arguments,
    libraries_of,
    read_receipt,
    receipt_path,
    write_receipt,
)
from paralleldg.study.run.environment import current_image
from paralleldg.version import __version__


def run_script(script: PathLike, words: list[str]) -> None:
    """Call a script's `main` with the flags in `words`. An output under results/ gets a receipt.

    Each parameter of `main` is a flag, and one of them is `output`. `main` returns True if the next
    run of the study should repeat the job.
    """
    module = runpy.run_path(os.fspath(script))
    main = module["main"]
    arguments = vars(_parser(main, Path(script).name, module["__doc__"]).parse_args(words))
    output = arguments.pop("output")
    job = Job(short_name(output), arguments)
    if not job.output.startswith(f"{RESULTS}/"):
        main(output=output, **arguments)
        return
    earlier = read_receipt(job.output)
    receipt_path(job.output).unlink(missing_ok=True)
    before = causes_of(job)
    try_again = bool(main(output=output, **arguments))
    causes = before | _changed_meanwhile(job, before, earlier.causes if earlier else {})
    is_host_run = job.command and not job.command.image_file and job.output.endswith(".pdg")
    if job.command and is_host_run and Record(output).footer.status == "failed":
        causes[LIBRARIES] = libraries_of(job.command)
    place = (job.command and job.command.image_file) or current_image() or HOST
    where = place, os.uname().nodename, __version__
    write_receipt(
        job.output, Receipt(*where, causes, try_again, code_digest(), hashed_arguments(job))
    )


def _parser(main: Callable[..., Any], name: str, about: str) -> argparse.ArgumentParser:
    """Make a flag of each parameter of `main`, which reads what `as_words` writes.

    A list takes any number of words. A parameter that has a default may be given no word.
    """
    parser = argparse.ArgumentParser(name, description=about)
    for parameter in inspect.signature(main).parameters.values():
        kind, flag = parameter.annotation, f"--{parameter.name.replace('_', '-')}"
        if get_origin(kind) is list:
            parser.add_argument(flag, type=_reader(*get_args(kind)), nargs="*", default=[])
        elif (default := parameter.default) is parameter.empty:
            parser.add_argument(flag, type=_reader(kind), required=True)
        else:
            parser.add_argument(flag, type=_reader(kind), nargs="?", const=default, default=default)
    return parser


def _reader(kind: Any) -> Callable[[str], Any]:
    """Return the function that turns a word into a value of this type."""
    is_text = kind in (str, Path, Path | None)

    def argument(word: str) -> Any:
        return TypeAdapter(kind).validate_python(word if is_text else json.loads(word))

    return argument


def _changed_meanwhile(
    job: Job, before: dict[str, str], earlier: dict[str, str | None]
) -> dict[str, str | None]:
    """Return marks, in place of fingerprints, for the files that changed while a program ran.

    A file that the program itself writes, such as its own log, is no cause of the result, and is
    marked None. Such a file is new, or is not code and changes during two runs in a row. A single
    change may be a user's edit, so it is marked `UNSTEADY`.

    `before` has the fingerprints from the start of this run, and `earlier` those from the previous
    receipt.
    """
    if not job.command:
        return {}
    inputs = {PROGRAM, IMAGE, *job.inputs, *map(short_name, declared_files(job.command))}
    marks: dict[str, str | None] = {}
    for name, now in causes_of(job).items():
        was_written = name in earlier and earlier[name] is None
        if was_written or (now != before.get(name) and name not in inputs):
            is_new = name not in before
            if was_written or is_new or (earlier.get(name) == UNSTEADY and not is_code(Path(name))):
                marks[name] = None
            else:
                marks[name] = UNSTEADY
    return marks
