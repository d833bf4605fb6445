"""Expanding a leading ~ in the paths given to commands. A shell leaves it in `--out=~/a`."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from paralleldg.files import user_path


def expand_paths(app: typer.Typer) -> None:
    """Make each command of an app receive its paths with ~ replaced by the home folder."""
    for command in app.registered_commands:
        command.callback = command.callback and _with_expanded_paths(command.callback)


def _with_expanded_paths(command: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a command, keeping the signature and the help text that Typer reads."""

    @functools.wraps(command)
    def run(**arguments: Any) -> Any:
        paths = {name: user_path(v) for name, v in arguments.items() if isinstance(v, Path)}
        return command(**arguments | paths)

    return run
