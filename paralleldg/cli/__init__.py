"""The `paralleldg` command, which is assembled here from its subcommands.

The docstring of each subcommand is its --help text. Heavy imports wait until a command needs them.
"""

from typing import Annotated

import typer

from paralleldg.cli import benchpress, compare, sample, study
from paralleldg.cli.flags import GroupedCommand, expand_paths
from paralleldg.cli.messages import plain_messages
from paralleldg.process import exit_without_collecting
from paralleldg.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("learn", cls=GroupedCommand)(sample.learn)
app.command("sample", cls=GroupedCommand)(sample.sample)
app.command("compare", cls=GroupedCommand)(compare.compare)
app.command("resume")(sample.resume)
app.command("example")(sample.example)
app.command("study", context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(
    study.study
)
app.command("schema")(study.schema)
app.command("new-sampler")(benchpress.new_sampler)
app.command("compile")(sample.compile_samplers)
app.add_typer(benchpress.app, name="benchpress")
expand_paths(app)
expand_paths(benchpress.app)


def _print_version(asked: bool) -> None:
    """Print the version and exit, if --version was given."""
    if asked:
        typer.echo(f"paralleldg {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Learn graphical models by MCMC."""


def main() -> None:
    """Run the `paralleldg` command, with errors and warnings shown as plain messages."""
    exit_without_collecting()
    with plain_messages():
        app(prog_name="paralleldg")
