"""The command `paralleldg example`, which writes the tutorial's table."""

from pathlib import Path
from typing import Annotated

import typer

from paralleldg.errors import InputError
from paralleldg.files import atomic_path


def example(
    file: Annotated[Path, typer.Argument(help="The CSV file to write.")] = Path("survey.csv"),
) -> None:
    """Write a simulated staff survey, to try the other commands on."""
    from paralleldg.simulation.survey import survey_file

    content = survey_file()
    if file.exists() and not (file.is_file() and file.read_bytes() == content):
        raise InputError(f"{file} already exists. Give the name of a new file.")
    with atomic_path(file) as scratch:
        scratch.write_bytes(content)
    typer.echo(f"Wrote {file}. Now try: paralleldg learn {file} --out results/survey")
