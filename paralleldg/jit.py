"""The compilation policy: every compiled function goes through these decorators.

Only a `kernel` is called from Python, and only kernels are cached on disk. The
functions that they call allocate nothing, so they are compiled without reference
counting, which would otherwise cost more than a move.
"""

import functools
import gc
import getpass
import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from filelock import FileLock
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable
from platformdirs import user_cache_path

from paralleldg.files import atomic_path

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
INLINE_OPTIONS = {**_OPTIONS, "_nrt": False, "forceinline": True}
_LOGGER = logging.getLogger("paralleldg")


def inline(function: Function) -> Function:
    """Compile `function` into its callers: for the hot path."""
    return cast(Function, register_jitable(**INLINE_OPTIONS)(function))


def routine(function: Function) -> Function:
    """Compile `function` once and call it: for work that outweighs passing its arrays."""
    return cast(Function, register_jitable(**{**INLINE_OPTIONS, "forceinline": False})(function))


def view(function: Function) -> Function:
    """Paste `function` into its callers: a compiled function could return only a copy."""
    return cast(Function, register_jitable(inline="always", **INLINE_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile `function` at its first call from Python. It runs without the GIL."""
    directory = cache_directory()
    # Numba reads its cache directory when it decorates, so other users of it are unaffected.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(directory or "")
    try:
        dispatcher = numba.njit(nogil=True, cache=bool(directory), **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous
    lock = FileLock(directory / f"{function.__module__}.lock") if directory else nullcontext()
    compile_ = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        # One process compiles while the others wait; they then load its result.
        with lock, global_compiler_lock, _compiler_settings():
            return compile_(signature)

    dispatcher.compile = compile_in_turn
    return cast(Function, dispatcher)


@contextmanager
def _compiler_settings() -> Iterator[None]:
    """Turn off, for our kernels alone, what slows them or their compilation.

    Loops here run a few times, so vectorised and unrolled copies cost more than they save.
    Garbage collection finds nothing while the compiler builds its graphs.
    """
    vectorising, collecting = numba.config.LOOP_VECTORIZE, gc.isenabled()
    new_tuning = llvm.create_pipeline_tuning_options

    def without_unrolling(*arguments: Any, **keywords: Any) -> Any:
        tuning = new_tuning(*arguments, **keywords)
        tuning.loop_unrolling = False
        return tuning

    numba.config.LOOP_VECTORIZE, llvm.create_pipeline_tuning_options = False, without_unrolling
    gc.disable()
    try:
        yield
    finally:
        numba.config.LOOP_VECTORIZE, llvm.create_pipeline_tuning_options = vectorising, new_tuning
        if collecting:
            gc.enable()


@functools.cache
def cache_directory() -> Path | None:
    """Return a writable cache for this version of the kernels, if there can be one.

    A read-only cache, as in a container image, is copied to the first writable place.
    """
    version, filled = _source_digest(), None
    for root in _cache_roots():
        directory = root / version
        try:
            directory.mkdir(parents=True, exist_ok=True)
            with FileLock(directory / f"{os.getpid()}.probe") as probe:
                Path(probe.lock_file).unlink(missing_ok=True)
            if filled:
                _copy_once(filled, directory)
            return directory
        except OSError:
            if filled is None and os.path.isdir(directory):
                filled = directory
    return None


def _copy_once(source: Path, directory: Path) -> None:
    with FileLock(directory / "copy.lock"):
        for path in source.glob("*/*.nb[ic]"):
            target = directory / path.relative_to(source)
            if not target.exists():
                with atomic_path(target) as scratch:
                    shutil.copyfile(path, scratch)


def _cache_roots() -> Iterator[Path]:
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
    """Hash every module that kernels can reach: Numba notices edits in a kernel's own only."""
    package = Path(__file__).parent
    sources = [package / "jit.py", package / "arrays.py"]
    for folder in ("graphs", "models", "samplers"):
        sources += sorted((package / folder).rglob("*.py"))
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for source in sources:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says, once, why the first run pauses."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("paralleldg"):
            self.said = True
            _LOGGER.warning("Compiling the sampler. Later runs load it from a cache.")

    def on_end(self, ended: Any) -> None:
        """Nothing is said at the end."""


event.register("numba:compile", _CompileNotice())
