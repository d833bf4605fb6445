"""`paralleldg benchpress`."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(no_args_is_help=True, help="Use our samplers inside Benchpress.")


@app.command()
def install(
    checkout: Annotated[Path, typer.Argument(help="The root of a Benchpress checkout.")],
    force: Annotated[
        bool, typer.Option("--force", help="Replace the module that is there.")
    ] = False,
    image: Annotated[
        str | None, typer.Option(help="Run in this container image, not on the host.")
    ] = None,
) -> None:
    """Write our algorithm module into a Benchpress checkout."""
    from paralleldg.benchpress.drop_in import install_module

    module, backup = install_module(checkout, force, image)
    typer.echo(f"Wrote {module}" + (f"; the old module is in {backup}" if backup else ""))


@app.command()
def run(
    data: Path,
    trajectory: Path,
    time: Path,
    settings: Annotated[list[str], typer.Argument(help="The config's keys, as KEY=VALUE.")],
) -> None:
    """Run one chain for the installed module."""
    from paralleldg.benchpress.drop_in import run_module

    run_module(data, trajectory, time, settings)
