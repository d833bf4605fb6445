"""Checking that a command can write its results where --out says."""

import os
from pathlib import Path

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
