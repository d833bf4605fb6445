"""The calls to Numba that implement the decorators of `paralleldg.jit`.

On the tested version of Numba they add `patches.py`. On any other version they take the *plain
path*, which leaves Numba's compiler as it is, and gives the same results.
"""

from collections.abc import Callable, Mapping
from typing import Any, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic, overload, register_jitable

from paralleldg.jit.cache import IS_PATCHED, cache_directory, in_turn, say_once

Function = Callable[..., Any]

# Numba cannot make the wrapper for C around some of our functions, and nothing would call it.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_KERNEL_OPTIONS = {**_OPTIONS, "nogil": True}
_CALLED_OPTIONS = {**_OPTIONS, "_nrt": False}  # without reference counting
_ROUTINE_OPTIONS = dict(_CALLED_OPTIONS)
if IS_PATCHED:
    from paralleldg.jit import patches

    _KERNEL_OPTIONS |= patches.OPTIONS | patches.KERNEL_OPTIONS
    _CALLED_OPTIONS |= patches.OPTIONS
    _ROUTINE_OPTIONS |= patches.OPTIONS | patches.ROUTINE_OPTIONS
_INLINE_OPTIONS = {**_ROUTINE_OPTIONS, "forceinline": True}


def declare_inline(function: Function) -> None:
    """Let compiled code call `function`, and force LLVM to inline it."""
    register_jitable(**_INLINE_OPTIONS)(function)


def declare_routine(function: Function) -> None:
    """Let compiled code call `function`, without forcing it to be inlined."""
    register_jitable(**_ROUTINE_OPTIONS)(function)


def declare_vectorised(function: Function) -> None:
    """Let compiled code call `function`, with its loops vectorised, as all are by default."""
    if IS_PATCHED:
        compiled = patches.vectorising(function, _CALLED_OPTIONS)
        overload(function, jit_options=_INLINE_OPTIONS, strict=False)(compiled)
    else:
        declare_routine(function)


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
        dispatcher = numba.njit(cache=bool(directory), **_KERNEL_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous
    if IS_PATCHED:
        patches.patch_kernel(dispatcher, is_cached=bool(directory))
    compile_ = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        # One process compiles while the others wait; they then load its result.
        with (
            in_turn(directory and directory / f"{function.__module__}.lock"),
            event.install_listener("numba:compile", _CompileNotice()),
        ):
            return compile_(signature)

    dispatcher.compile = compile_in_turn
    return cast(Function, dispatcher)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """A listener that says that the run has paused to compile, while one of our kernels loads."""

    def on_start(self, started: Any) -> None:
        say_once("Compiling the sampler. Later runs load it from a cache.")

    def on_end(self, ended: Any) -> None:
        """Do nothing: Numba requires this method, but the end of compilation needs no notice."""
