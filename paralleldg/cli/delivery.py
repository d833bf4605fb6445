"""Handing results to a command's user, so that no bad folder, signal or full disk loses them."""

import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import typer

from paralleldg.chains.workers import signals_held
from paralleldg.cli.messages import EXIT_STATUSES
from paralleldg.errors import InputError


def require_writable(folder: Path, names: list[str], inputs: list[Path | None]) -> None:
    """Refuse a folder that cannot be written to, or results that would overwrite an input.

    Commands call this before they sample, so that no run is wasted. It creates nothing.

    Args:
        folder: The folder for the results, which need not exist yet.
        names: The names of the files to be written there.
        inputs: The files that the command reads, with None for any that was not given.
    """
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not (existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)):
        raise InputError(
            f"Cannot write to {folder}: {existing} is not a writable folder. Change --out."
        )
    targets = {(folder / name).resolve() for name in names}
    for path in filter(None, inputs):
        if path.resolve() in targets:
            raise InputError(f"The results would overwrite the input {path}. Change --out.")


def deliver(posterior: Any, out: Path, chains: bool, trajectories: bool) -> None:
    """Write a run's results, print its summary, and exit with a status that says how it ended.

    If a signal stopped the run before its first sample, earlier results in `out` are kept. `chains`
    and `trajectories` say whether to write posterior.zip and Benchpress's trajectories.
    """
    from paralleldg.analysis.output.folder import SUMMARY
    from paralleldg.analysis.output.terminal import describe
    from paralleldg.analysis.posterior import estimates_of

    with signals_held(_ask_for_patience):
        estimates = estimates_of(posterior)
        status = EXIT_STATUSES.get(estimates.status, 0)
        if status and estimates.is_cut_short and (out / SUMMARY).exists():
            typer.echo(
                f"Stopped before the first sample. The earlier results in {out} are unchanged."
            )
            raise typer.Exit(status)
        text = describe(estimates, with_warnings=False)  # they have gone to standard error
        try:
            posterior.write(out, chains=chains, trajectories=trajectories)
        except OSError:
            rescued = _rescue(posterior)
            typer.echo(f"{text}\n\nThe results could not be written to {out}.{rescued}")
            raise
        typer.echo(f"{text}\n\nResults are in {out}; open {out / 'report.html'}")
        if not (chains or estimates.diagnostics.is_long_enough):
            typer.echo("To be able to continue a run, leave out --no-save-chains.")
    raise typer.Exit(status)


def _ask_for_patience() -> None:
    """Tell the user why a signal has not stopped the command. A handler may not use `print`."""
    with suppress(OSError):
        os.write(sys.stderr.fileno(), b"The run has finished. Writing its results first.\n")


def _rescue(posterior: Any) -> str:
    """Try to save a run among the temporary files. Return a sentence on where it is, or ""."""
    folder = None
    try:
        folder = Path(tempfile.mkdtemp(prefix="paralleldg-rescued-"))
        posterior.save(folder / "posterior.zip")
    except OSError:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        return ""
    return (
        f" The run is saved in {folder}. To write its results in another place, use "
        f"`paralleldg.load({str(folder)!r}).write(FOLDER)` in Python."
    )
