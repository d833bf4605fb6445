"""The commands `paralleldg benchpress` and `paralleldg new-sampler`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from paralleldg.study.benchpress.writing import Written

app = typer.Typer(no_args_is_help=True, help="Use our samplers, or your own, inside Benchpress.")
Force = Annotated[bool, typer.Option("--force", help="Replace the module that is there.")]
Image = Annotated[str | None, typer.Option(help="Run in this container image, not on the host.")]


def new_sampler(
    folder: Annotated[Path, typer.Argument(help="The folder to write it in.")],
) -> None:
    """Write a small working sampler, and a study that compares it with ours and checks it."""
    from paralleldg.study.starter import write_starter

    sampler, config = write_starter(folder)
    typer.echo(f"Wrote {sampler} and {config}. To run the study:")
    typer.echo(f"  cd {shlex.quote(str(folder))}\n  paralleldg study {config.name} --progress")


@app.command()
def install(
    checkout: Annotated[Path, typer.Argument(help="The root of a Benchpress checkout.")],
    force: Force = False,
    image: Image = None,
) -> None:
    """Write our algorithm module into a Benchpress checkout."""
    from paralleldg.study.benchpress.drop_in import install_module

    _say_what_was_written(install_module(checkout, force, image))


@app.command()
def export(
    config: Annotated[Path, typer.Argument(help="A study's config.")],
    entry_id: Annotated[str, typer.Argument(metavar="ID", help="The id of an `external` entry.")],
    to: Annotated[Path, typer.Argument(help="A Benchpress checkout, or any other folder.")],
    name: Annotated[str | None, typer.Option(help="The module's name; by default the id.")] = None,
    image: Image = None,
    force: Force = False,
) -> None:
    """Write your own sampler as a Benchpress module. Run this in the folder of its study."""
    from paralleldg.study.benchpress.export import export_module

    _say_what_was_written(export_module(config, entry_id, to, name=name, image=image, force=force))


def _say_what_was_written(written: "Written") -> None:
    """Print where a Benchpress module was written, and the command with which to try it."""
    from paralleldg.study.benchpress.folders import BENCHPRESS_MODULES
    from paralleldg.study.benchpress.writing import EXAMPLE_CONFIG

    kept = f"; the old module is in {written.backup}" if written.backup else ""
    typer.echo(f"Wrote {written.folder}{kept}")
    if written.folder.parent.match(BENCHPRESS_MODULES):
        typer.echo("To try it, run this in Benchpress's root, with Snakemake 9.7.1:")
    else:
        typer.echo(f"To try it, copy it into Benchpress's {BENCHPRESS_MODULES}, and run there:")
    config = f"{BENCHPRESS_MODULES}/{written.folder.name}/{EXAMPLE_CONFIG}"
    typer.echo(f"  snakemake --cores all --use-singularity --configfile {config}")


@app.command()
def run(
    data: Path,
    trajectory: Path,
    time: Path,
    settings: Annotated[list[str], typer.Argument(help="The config's keys, as KEY=VALUE.")],
) -> None:
    """Run one chain for the installed module."""
    from paralleldg.study.benchpress.drop_in import run_module

    run_module(data, trajectory, time, settings)
