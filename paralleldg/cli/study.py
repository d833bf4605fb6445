"""The commands `paralleldg study` and `paralleldg schema`."""

import json
from typing import Annotated

import typer


def study(
    context: typer.Context,
    config: Annotated[
        str,
        typer.Argument(help="A JSON or YAML config, or the name of one of ours, such as quick."),
    ],
    slurm: Annotated[bool, typer.Option("--slurm", help="Submit the jobs to Slurm.")] = False,
    progress: Annotated[
        bool, typer.Option("--progress", help="Show a progress bar in place of Snakemake's log.")
    ] = False,
) -> None:
    """Run a benchmark study in the current folder. Other options go to Snakemake."""
    from paralleldg.study.launch import launch

    launch(config, context.args, slurm, progress)


def schema() -> None:
    """Print the JSON Schema of a study's config, with which an editor checks and completes it."""
    from paralleldg.study.plan.json_schema import config_schema

    typer.echo(json.dumps(config_schema(), indent=1))
