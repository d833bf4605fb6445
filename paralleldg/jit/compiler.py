"""The calls to Numba that implement the decorators of `paralleldg.jit`.

Some of these calls are outside Numba's public interface, so the package bounds Numba's version.
"""

import gc
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, cast

import llvmlite.binding as llvm
import numba
import numpy as np
from filelock import FileLock
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, overload, register_jitable

from paralleldg.jit.cache import cache_directory
from paralleldg.jit.cache_files import adapt_cache
from paralleldg.jit.pipelines import KernelCompiler, LinkOnlyCompiler

Function = Callable[..., Any]

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
_CALLED_OPTIONS = {**_OPTIONS, "_nrt": False}
_ROUTINE_OPTIONS = {**_CALLED_OPTIONS, "pipeline_class": LinkOnlyCompiler}
_INLINE_OPTIONS = {**_ROUTINE_OPTIONS, "forceinline": True}
_LOGGER = logging.getLogger("paralleldg")


def declare_inline(function: Function) -> None:
    """Let compiled code call `function`, and force LLVM to inline it."""
    register_jitable(**_INLINE_OPTIONS)(function)


def declare_routine(function: Function) -> None:
    """Let compiled code call `function`, without forcing it to be inlined."""
    register_jitable(**_ROUTINE_OPTIONS)(function)


def declare_vectorised(function: Function) -> None:
    """Let compiled code call `function`, and turn on loop vectorisation while it compiles."""
    dispatcher = numba.njit(no_cpython_wrapper=True, **_CALLED_OPTIONS)(function)

    def compiled(*arguments: Any) -> Function:
        previous = numba.config.LOOP_VECTORIZE
        numba.config.LOOP_VECTORIZE = True
        try:
            dispatcher.compile(arguments)
        finally:
            numba.config.LOOP_VECTORIZE = previous
        return lambda *arguments: dispatcher(*arguments)

    overload(function, jit_options=_INLINE_OPTIONS, strict=False)(compiled)


def declare_view(function: Function) -> None:
    """Let compiled code call `function`, which Numba pastes into each caller before compiling."""
    register_jitable(inline="always", **_INLINE_OPTIONS)(function)


def declare_choice(function: Function, choices: Mapping[type, Function]) -> None:
    """Compile a call of `function` as the choice for its first argument's named tuple class."""

    def select(*arguments: Any) -> Function:
        return choices[arguments[0].instance_class]

    overload(function, jit_options=_INLINE_OPTIONS, strict=False)(select)


def declare_instruction(function: Function, name: str) -> None:
    """Compile a call of `function` as the LLVM instruction `name`, on one 64-bit word."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        never_zero = [context.get_constant(numba.types.boolean, True)] if name == "cttz" else []
        return getattr(builder, name)(arguments[0], *never_zero)

    word_type = numba.types.int64
    emit = intrinsic(lambda typing_context, word: (word_type(word_type), generate))
    overload(function, jit_options=_INLINE_OPTIONS, strict=False)(
        lambda word: lambda word: emit(word)
    )


def prepare_kernel(function: Function) -> Function:
    """Return a version of `function` that compiles, or loads from the cache, when it is called.

    Processes that share a cache compile in turn. If Numba's JIT is disabled, the function runs
    as Python, with NumPy's floating-point and overflow warnings silenced.
    """
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # sums of keys wrap around, as when compiled
    directory = cache_directory()
    # Numba reads its cache directory when it decorates, so other users of it are unaffected.
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(directory or "")
    try:
        dispatcher = numba.njit(
            nogil=True, cache=bool(directory), pipeline_class=KernelCompiler, **_OPTIONS
        )(function)
    finally:
        numba.config.CACHE_DIR = previous
    lock = FileLock(directory / f"{function.__module__}.lock") if directory else None
    compile_ = dispatcher.compile
    if directory:
        adapt_cache(dispatcher._cache)

    def compile_in_turn(signature: Any) -> Any:
        # One process compiles while the others wait; they then load its result.
        with (
            _held(lock),
            global_compiler_lock,
            _compiler_settings(),
            event.install_listener("numba:compile", _NOTICE),
        ):
            return compile_(signature)

    dispatcher.compile = compile_in_turn
    return cast(Function, dispatcher)


@contextmanager
def _held(lock: FileLock | None) -> Iterator[None]:
    """Hold a lock if there is one. A full disk may have no room for its file, which is no fault."""
    with ExitStack() as stack:
        if lock:
            with suppress(OSError):
                stack.enter_context(lock)
        yield


@contextmanager
def _compiler_settings() -> Iterator[None]:
    """Turn off loop vectorisation, loop unrolling and garbage collection while a kernel compiles.

    Loops here run a few times, so vectorised and unrolled copies cost more than they save.
    Garbage collection finds nothing while the compiler builds its graphs. The settings are
    restored afterwards, so that they apply to our kernels alone.
    """
    vectorising = numba.config.LOOP_VECTORIZE
    collecting = gc.isenabled()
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


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """A listener that logs, once per process, that the run has paused to compile.

    It listens only while one of our kernels loads.
    """

    said = False

    def on_start(self, started: Any) -> None:
        """Log the notice if this is the first compilation."""
        if not self.said:
            self.said = True
            _LOGGER.warning("Compiling the sampler. Later runs load it from a cache.")

    def on_end(self, ended: Any) -> None:
        """Do nothing: Numba requires this method, but the end of compilation needs no notice."""


_NOTICE = _CompileNotice()
