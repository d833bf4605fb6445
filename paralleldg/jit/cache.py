"""The cache of compiled kernels: its folder, and the locks by which processes take turns in it."""

import functools
import getpass
import hashlib
import logging
import os
import shutil
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import llvmlite
import numba
from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout
from platformdirs import user_cache_path

from paralleldg.files import atomic_path

# A container image holds its compiled kernels here, and nothing else writes to this folder.
SHIPPED_CACHE = Path(sys.prefix, "share", "paralleldg", "cache")

# Whether kernels are compiled with `patches.py`, which is tested on these versions alone.
IS_PATCHED = (
    numba.__version__.startswith("0.68.")
    and llvmlite.__version__.startswith("0.50.")
    and os.environ.get("PARALLELDG_PLAIN_NUMBA", "") in ("", "0")
)

_QUIET_SECONDS = 2.0  # of waiting for a lock, before the user is told
_STALE_SECONDS = 300.0  # far longer than a kernel takes to compile
_ONE_THREAD = threading.Lock()


@functools.cache
def say_once(message: str) -> None:
    """Log a warning, unless this process has already given the same one."""
    logging.getLogger("paralleldg").warning(message)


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
    try:
        _acquire(probe).release()
    finally:
        probe.unlink(missing_ok=True)  # only now: Windows refuses to delete a file that is held


def _copy_once(source: Path, directory: Path) -> None:
    """Copy to `directory` each of Numba's cache files in `source` that is not there already.

    A lock makes processes that start together copy in turn.
    """
    with in_turn(directory / "copy.lock"):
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

    Numba itself notices edits only in a kernel's own module. The hash also covers Numba's version,
    whether it is patched, and whether bounds are checked.
    """
    package = Path(__file__).parent.parent
    sources = [package / "arrays.py"]
    for folder in ("jit", "graphs", "models", "samplers"):
        sources += sorted((package / folder).rglob("*.py"))
    digest = hashlib.sha256(f"{numba.__version__} {IS_PATCHED} {numba.config.BOUNDSCHECK}".encode())
    for source in sources:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


@contextmanager
def in_turn(path: Path | None) -> Iterator[None]:
    """Run the block while holding the lock with this path, or without it if it cannot be had.

    The threads of one process take turns first, so that only another process can make one wait.
    """
    with _ONE_THREAD:
        lock = None
        with suppress(OSError):  # a full disk may have no room for the lock, which is no fault
            lock = _wait_for(path) if path else None
        try:
            yield
        finally:
            if lock:
                with suppress(OSError):  # another process may have removed its file as too old
                    lock.release()


def _wait_for(path: Path) -> BaseFileLock | None:
    """Take a lock, and say so if that means waiting. Return None after too long a wait.

    A holder may have been suspended. Where the file system has no locks of its own, the holder may
    also have been killed, and left its file behind. So a lock that is too old is removed.
    """
    deadline = time.monotonic() + 2 * _STALE_SECONDS
    while time.monotonic() < deadline:
        try:
            return _acquire(path)
        except Timeout as busy:
            held = Path(busy.lock_file)
        with suppress(FileNotFoundError):
            if abs(time.time() - held.stat().st_mtime) > _STALE_SECONDS:
                say_once(f"Removing {held}: the process that took this lock never released it.")
                held.unlink()
            else:
                say_once(
                    f"Waiting up to {2 * _STALE_SECONDS / 60:.0f} minutes for another process, "
                    f"which is compiling the sampler. If none is running, delete {held}."
                )
    say_once(f"Going on without the lock {path}, which other processes kept for too long.")
    return None


def _acquire(path: Path) -> BaseFileLock:
    """Take a lock, and date its file. Raise `Timeout`, an `OSError`, if it is not soon free."""
    lock: BaseFileLock = FileLock(path)
    try:
        lock.acquire(_QUIET_SECONDS)
    except NotImplementedError:  # without `flock`, older versions of filelock have no fallback
        lock = SoftFileLock(f"{path}.soft")
        lock.acquire(_QUIET_SECONDS)
    with suppress(OSError):
        os.utime(lock.lock_file)
    return lock
