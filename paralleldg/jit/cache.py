"""The choice of the folder in which compiled kernels are cached."""

import functools
import getpass
import hashlib
import os
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

import numba
from filelock import FileLock
from platformdirs import user_cache_path

from paralleldg.files import atomic_path

# A container image holds its compiled kernels here, and nothing else writes to this folder.
SHIPPED_CACHE = Path(sys.prefix, "share", "paralleldg", "cache")


@functools.cache
def cache_directory() -> Path | None:
    """Return a writable cache folder for this version of the kernels, or None if there is none.

    A read-only cache, as in a container image, is copied to the first writable place.
    """
    version = _source_digest()
    filled = SHIPPED_CACHE / version if (SHIPPED_CACHE / version).is_dir() else None
    for root in _cache_roots():
        directory = root / version
        try:
            directory.mkdir(parents=True, exist_ok=True)
            _require_locks(directory)
            if filled and filled != directory:
                _copy_once(filled, directory)
            return directory
        except OSError:
            if filled is None and os.path.isdir(directory):
                filled = directory
    return None


def _require_locks(directory: Path) -> None:
    """Raise `OSError` unless a file can be created and locked in this folder."""
    probe = directory / f"{uuid.uuid4().hex}.probe"
    with FileLock(probe):
        pass
    probe.unlink(missing_ok=True)  # only now: Windows refuses to delete a file that is held


def _copy_once(source: Path, directory: Path) -> None:
    """Copy to `directory` each of Numba's cache files in `source` that is not there already.

    A lock makes processes that start together copy in turn.
    """
    with FileLock(directory / "copy.lock"):
        for path in source.glob("*/*.nb[ic]"):
            target = directory / path.relative_to(source)
            if not target.exists():
                with atomic_path(target) as scratch:
                    shutil.copyfile(path, scratch)


def _cache_roots() -> Iterator[Path]:
    """Yield the folders that may hold the cache, in order of preference.

    First come those that environment variables name, then the user's cache folder, then a private
    temporary folder.
    """
    for variable in ("PARALLELDG_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable):
            yield Path(os.environ[variable])
    yield user_cache_path("paralleldg")
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    try:
        shared = Path(tempfile.gettempdir()) / f"paralleldg-{user}"
        shared.mkdir(mode=0o700, exist_ok=True)
    except OSError:
        return
    # The cache holds code, so a directory that someone else made is not trusted.
    if isinstance(user, str) or shared.lstat().st_uid == user:
        yield shared


def _source_digest() -> str:
    """Return a hash of every module that kernels can reach, to name the cache folder.

    Numba itself notices edits only in a kernel's own module. The hash also covers Numba's version
    and whether bounds are checked.
    """
    package = Path(__file__).parent.parent
    sources = [package / "arrays.py"]
    for folder in ("jit", "graphs", "models", "samplers"):
        sources += sorted((package / folder).rglob("*.py"))
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for source in sources:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
