"""Checking where a command is to write."""

import os
from pathlib import Path

from paralleldg.errors import InputError


def require_writable(folder: Path, names: tuple[str, ...], inputs: list[Path | None]) -> None:
    """Find out before sampling, and without creating anything."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not (existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)):
        raise InputError(
            f"Cannot write to {folder}: {existing} is not a writable folder. Change --out."
        )
    targets = {(folder / name).resolve() for name in names}
    for path in filter(None, inputs):
        if path.resolve() in targets:
            raise InputError(f"The results would overwrite the input {path}. Change --out.")
