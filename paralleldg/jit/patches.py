"""Changes to Numba's internals, which `compiler.py` uses only on the tested version of Numba.

They make compiling and loading quicker, and repair a damaged cache. They change no result.

Numba optimises each function that it compiles, and turns it into machine code. A caller then links
in the function's LLVM code, and does both again, so most of the work is repeated at every level of
calls. The pipelines here leave both to the kernel at the top, which halves the time to compile.
"""

import gc
import os
import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.untyped_passes import DeadBranchPrune, IRProcessing

from paralleldg.jit.cache import say_once

_CHECK_BYTES = 4


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that other code can link in, but that cannot be run by itself."""

    def _optimize_final_module(self) -> None:
        """Leave the optimising to the kernel."""

    def _finalize_final_module(self) -> None:
        """Mark the code as complete, without making machine code."""
        self._finalize_dynamic_globals()
        self._finalized = True


def _placeholder(*compiled: Any) -> Any:
    """Stand in for a function's entry point. Numba needs a unique built-in, and never calls it."""
    return [].append


class _LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    """Numba's own pipeline, writing to a `_LinkOnlyLibrary`."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = _LinkOnlyLibrary(target.codegen(), "paralleldg")
        super().__init__(typing, target.subtarget(get_executable=_placeholder), library, *others)

    def define_pipelines(self) -> list[Any]:
        """Also drop the branches that an argument of None rules out, before they are compiled."""
        (pipeline,) = super().define_pipelines()
        pipeline.add_pass_after(DeadBranchPrune, IRProcessing)
        pipeline.finalize()
        return [pipeline]


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of a kernel, and of all the functions that it calls."""

    def _optimize_final_module(self) -> None:
        """Make the called functions private, so that LLVM may drop their unused arguments."""
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and "paralleldg" in function.name:
                function.linkage = llvm.Linkage.internal
        super()._optimize_final_module()


class _KernelCompiler(Compiler):  # type: ignore[misc]
    """Numba's own pipeline, writing to a `_KernelLibrary`."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = _KernelLibrary(target.codegen(), "paralleldg")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)


# Options of `numba.njit`: for every function, for kernels, and for most functions that they call.
OPTIONS = {"no_rewrites": True}
KERNEL_OPTIONS = {"pipeline_class": _KernelCompiler}
ROUTINE_OPTIONS = {"pipeline_class": _LinkOnlyCompiler}


def patch_kernel(dispatcher: Any, is_cached: bool) -> None:
    """Make a kernel compile under our settings, and read and write its cache in our way."""
    dispatcher.compile = _compiler_settings()(dispatcher.compile)
    if is_cached:
        _adapt_cache(dispatcher._cache)


def vectorising(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    """Return an overload that compiles `function` by itself, with loop vectorisation on."""
    dispatcher = numba.njit(no_cpython_wrapper=True, **options)(function)

    def compiled(*arguments: Any) -> Callable[..., Any]:
        previous = numba.config.LOOP_VECTORIZE
        numba.config.LOOP_VECTORIZE = True
        try:
            dispatcher.compile(arguments)
        finally:
            numba.config.LOOP_VECTORIZE = previous
        return lambda *arguments: dispatcher(*arguments)

    return compiled


@contextmanager
def _compiler_settings() -> Iterator[None]:
    """Turn off loop vectorisation, loop unrolling and garbage collection while a kernel compiles.

    Loops here run a few times, so vectorised and unrolled copies cost more than they save.
    Garbage collection finds nothing while the compiler builds its graphs. The settings are
    restored afterwards, so that they apply to our kernels alone.
    """
    with global_compiler_lock:
        was_vectorising = numba.config.LOOP_VECTORIZE
        was_collecting = gc.isenabled()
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
            numba.config.LOOP_VECTORIZE = was_vectorising
            llvm.create_pipeline_tuning_options = new_tuning
            if was_collecting:
                gc.enable()


def _adapt_cache(cache: Any) -> None:
    """Make a kernel's disk cache load quickly, notice damage, and survive a failure to save.

    A damaged file is compiled again, and a full disk only costs a compilation in the next run.
    """
    _add_checksums(cache._cache_file)
    save_overload = cache.save_overload
    folder = Path(cache.cache_path).parent

    def forget() -> None:
        with suppress(OSError):
            os.unlink(cache._cache_file._index_path)

    def load(signature: Any, target_context: Any) -> Any:
        # Numba would first register every function that it can compile, which takes half a second.
        # Cached code needs only its memory allocator.
        rtsys.initialize(target_context)
        try:
            return cache._load_overload(signature, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            say_once(f"The cache in {folder} was damaged, and is being rebuilt.")
            forget()
            return None

    def save(signature: Any, compiled: Any) -> None:
        try:
            save_overload(signature, compiled)
        except Exception as error:  # a full disk, or a damaged index that could not be removed
            forget()  # the index may now name a file that holds other code
            reason = getattr(error, "strerror", None) or error
            say_once(
                f"Cannot save the compiled sampler in {folder} ({reason}), so the next run will "
                "compile it again. PARALLELDG_CACHE_DIR can name another folder."
            )

    cache.load_overload = load
    cache.save_overload = save


def _add_checksums(files: Any) -> None:
    """End each file of machine code with a checksum, since damaged code would crash the process."""

    def checked_save(name: str, data: Any) -> None:
        content = files._dump(data)
        with files._open_for_write(files._data_path(name)) as stream:
            stream.write(content + _checksum(content))

    def checked_load(name: str) -> Any:
        content = Path(files._data_path(name)).read_bytes()
        if _checksum(content[:-_CHECK_BYTES]) != content[-_CHECK_BYTES:]:
            raise ValueError(f"{name} is damaged")
        return pickle.loads(content)  # which ignores the checksum after its end

    files._save_data = checked_save
    files._load_data = checked_load


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECK_BYTES, "little")
