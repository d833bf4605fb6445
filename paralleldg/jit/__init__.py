"""The compilation policy: every compiled function goes through these decorators.

Only a `kernel` is called from Python, and only kernels are cached on disk. The functions
that they call allocate nothing, so they are compiled without reference counting, which would
otherwise cost more than a move. Numba is imported when the first kernel is called, so
importing a sampler, to read its options, is quick.
"""

import functools
import threading
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# What Numba has yet to be told: the name of a function in `compiler`, and its arguments.
_UNDECLARED: list[tuple[str, tuple[Any, ...]]] = []
_LOCK = threading.Lock()


def _declare_later(kind: str, function: Function, *details: Any) -> Function:
    _UNDECLARED.append((kind, (function, *details)))
    return function


def inline(function: Function) -> Function:
    """Compile `function` into its callers: for the hot path."""
    return _declare_later("declare_inline", function)


def routine(function: Function) -> Function:
    """Compile `function` once and call it: for work that outweighs passing its arrays."""
    return _declare_later("declare_routine", function)


def vectorised(function: Function) -> Function:
    """Like `routine`, for loops that are long enough to gain from vector instructions."""
    return _declare_later("declare_vectorised", function)


def view(function: Function) -> Function:
    """Paste `function` into its callers: a compiled function could return only a copy."""
    return _declare_later("declare_view", function)


def instruction(name: str) -> Callable[[Function], Function]:
    """Compile a function of one 64-bit word as the LLVM instruction of this name."""
    return lambda function: _declare_later("declare_instruction", function, name)


def by_type(choices: Mapping[type, Callable[..., Any]]) -> Callable[..., Any]:
    """Return the function that the named tuple in its first argument selects.

    The choice is made at compile time. Passing a function would defeat the disk cache.
    """

    def chosen(*arguments: Any) -> Any:
        return choices[type(arguments[0])](*arguments)

    return _declare_later("declare_choice", chosen, choices)


def kernel(function: Function) -> Function:
    """Compile `function` at its first call from Python. It runs without the GIL."""
    compiled: list[Callable[..., Any]] = []

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        with _LOCK:
            if not compiled:
                compiled.append(_prepare(function))
        return compiled[0](*arguments)

    return cast(Function, call)


def _prepare(function: Callable[..., Any]) -> Callable[..., Any]:
    from paralleldg.jit import compiler

    while _UNDECLARED:
        kind, arguments = _UNDECLARED.pop()
        getattr(compiler, kind)(*arguments)
    return compiler.prepare_kernel(function)
