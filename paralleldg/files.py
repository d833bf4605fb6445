"""Users' paths, and atomic writes: a file appears whole, or the old one stays."""

import errno
import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]

_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


def user_path(path: PathLike) -> Path:
    """Return a user's path with a leading ~ expanded to the home folder, as a shell would.

    `Path` would shorten "./~" to "~", and a second call would expand that. So such a path is made
    absolute.
    """
    expanded = Path(os.path.expanduser(path))
    return expanded.absolute() if str(expanded).startswith("~") else expanded


class NoRoomError(OSError):
    """An error for a full disk or quota. Its message names the folder."""

    def __str__(self) -> str:
        return str(self.strerror)


@contextmanager
def naming_full_disk(folder: Path, remedy: str = "Free some space there.") -> Iterator[None]:
    """Turn the error of a full disk, which names no file, into one that names this folder."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM or isinstance(error, NoRoomError):
            raise
        message = f"There is no room left in {folder} ({os.strerror(error.errno)}). {remedy}"
        raise NoRoomError(error.errno, message) from None


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path to write to, which replaces `path` if the block raises no error.

    The scratch path has the same folder and suffix as `path`. The folder is created if needed.
    """
    target = user_path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write text atomically as UTF-8, without translating its line endings."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_json(path: PathLike, content: Any) -> None:
    """Write indented JSON atomically. NaN or an infinity raises `ValueError`."""
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")
