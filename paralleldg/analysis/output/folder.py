"""A folder of results: replacing an earlier run's files in it, and nobody else's.

A run leaves a *manifest*, which lists the files that it wrote, each with a hash of its content. A
file is an earlier run's only while it still has that hash.
"""

import hashlib
import itertools
import json
import os
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from paralleldg.analysis.output.old_folders import files_by_content
from paralleldg.errors import InputError, some, warn
from paralleldg.files import write_json
from paralleldg.spelling import either

SAVED, SUMMARY, MANIFEST = "posterior.zip", "summary.json", "paralleldg-manifest.json"
_FORMAT = 1  # of the manifest


def saved_run(run: Path) -> Path:
    """Return the saved posterior in a folder of results, or the path itself."""
    if run.is_dir() and not (run / SAVED).exists():
        option = either("--no-save-chains", "chains=False")
        raise InputError(
            f"{run} has no {SAVED}. It holds no results, or they were written with {option}."
        )
    return run / SAVED if run.is_dir() else run


def move_in(
    staged: Path, folder: Path, descriptions: Mapping[str, str], sampling_seconds: float
) -> None:
    """Move a run's files into a folder, in order, after a manifest of them.

    An earlier run's files are replaced or removed. Any other file is renamed, if it is in the way.
    A saved posterior of this very run, known by its time, is neither removed nor renamed.

    Args:
        staged: The folder that holds the files now.
        folder: The folder of results.
        descriptions: What each file holds, by its name.
        sampling_seconds: How long the run took.
    """
    earlier = _earlier_files(folder)
    own = {SAVED} if _holds_run(folder / SAVED, sampling_seconds) else set()
    listed = {
        name: {"description": description, "sha256": _hash(staged / name)}
        for name, description in descriptions.items()
    }
    for name in (earlier & own) - listed.keys():
        listed[name] = {"description": "Kept from before", "sha256": _hash(folder / name)}
    write_json(staged / MANIFEST, {"format": _FORMAT, "files": listed})
    names = [MANIFEST, *descriptions]
    in_the_way = (folder / name for name in names if name not in earlier | own)
    moves = [_set_aside(path) for path in in_the_way if os.path.lexists(path)]
    for name in names:
        (staged / name).replace(folder / name)
    for name in earlier - own - set(names):
        (folder / name).unlink()
    if moves:
        warn(f"Files in {folder} that are not an earlier run's were kept: {some(moves, 12)}.")


def _earlier_files(folder: Path) -> set[str]:
    """Return the names of the files that an earlier run wrote in a folder, and that are unchanged.

    A manifest that is damaged, or of a later format, vouches for no file.
    """
    if not os.path.lexists(folder / MANIFEST):
        return files_by_content(folder)
    with suppress(OSError, ValueError, LookupError, TypeError):
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["format"] == _FORMAT:
            listed = manifest["files"]
            present = (path for path in folder.iterdir() if path.name in listed)
            unchanged = (path for path in present if _has_hash(path, listed[path.name]["sha256"]))
            return {MANIFEST, *(path.name for path in unchanged)}
    return set()


def _hash(path: Path) -> str:
    """Return the SHA-256 hash of a file's content, in hexadecimal."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _has_hash(path: Path, expected: str) -> bool:
    """Tell whether a path is a plain file with this hash. A link is never ours: runs write none."""
    with suppress(OSError):
        return path.is_file() and not path.is_symlink() and _hash(path) == expected
    return False


def _holds_run(path: Path, sampling_seconds: float) -> bool:
    """Return whether a file is the saved posterior of the run that took exactly so long."""
    with (
        suppress(OSError, zipfile.BadZipFile, KeyError, ValueError),
        zipfile.ZipFile(path) as archive,
    ):
        about = json.loads(archive.read("posterior.json"))["about"]
        return bool(about["sampling_seconds"] == sampling_seconds)
    return False


def _set_aside(path: Path) -> str:
    """Rename a file that is in the way, as edges.csv to edges.old.csv. Return what was done."""
    numbers = itertools.chain([""], itertools.count(2))
    names = (path.with_suffix(f".old{number}{path.suffix}") for number in numbers)
    free = next(name for name in names if not os.path.lexists(name))
    path.rename(free)
    return f"{path.name} is now {free.name}"
