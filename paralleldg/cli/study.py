"""`paralleldg study`."""

from typing import Annotated

import typer


def study(
    context: typer.Context,
    config: Annotated[
        str, typer.Argument(help="A JSON config, or the name of one of ours, such as quick.")
    ],
    slurm: Annotated[bool, typer.Option("--slurm", help="Submit the jobs to Slurm.")] = False,
) -> None:
    """Run a benchmark study in the current folder. Other options go to Snakemake."""
    from paralleldg.study.launch import launch

    launch(config, context.args, slurm)
