"""The decorators through which every compiled function goes, and so the compilation policy.

A `kernel` is the way from Python into compiled code, and only kernels are cached on disk. The
other decorators mark functions that kernels call. Those functions allocate nothing, so they are
compiled without reference counting, which would otherwise cost more than a sampler's move. When
called from Python, they run as ordinary Python.

Numba is imported when the first kernel is called, so importing a sampler to read its options is
quick.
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
    """Queue a function to be declared to Numba, and return the function unchanged.

    `kind` names the function in `compiler` that will declare it, and `details` are any further
    arguments for that function.
    """
    _UNDECLARED.append((kind, (function, *details)))
    return function


def inline(function: Function) -> Function:
    """Mark a function to be compiled into each of its callers. Use this on the hot path."""
    return _declare_later("declare_inline", function)


def routine(function: Function) -> Function:
    """Mark a function to be compiled once and then called, without forced inlining.

    Use this for work that outweighs the cost of passing the function's arrays.
    """
    return _declare_later("declare_routine", function)


def vectorised(function: Function) -> Function:
    """Mark a function to be compiled like a `routine`, but with loop vectorisation on.

    Use this for loops that are long enough to gain from vector instructions.
    """
    return _declare_later("declare_vectorised", function)


def view(function: Function) -> Function:
    """Mark a function that returns views of arrays, to be pasted into its callers by Numba.

    A function that was compiled separately could return only a copy.
    """
    return _declare_later("declare_view", function)


def instruction(name: str) -> Callable[[Function], Function]:
    """Return a decorator that compiles a function of one 64-bit word as an LLVM instruction.

    `name` is the instruction. The function's own body runs only when it is called from Python.
    """
    return lambda function: _declare_later("declare_instruction", function, name)


def by_type(choices: Mapping[type, Callable[..., Any]]) -> Callable[..., Any]:
    """Return a function that calls one of `choices`, selected by the type of its first argument.

    The keys of `choices` are classes of named tuples. In a kernel the choice is made at compile
    time. Passing the chosen function as an argument would defeat the disk cache.
    """

    def chosen(*arguments: Any) -> Any:
        return choices[type(arguments[0])](*arguments)

    return _declare_later("declare_choice", chosen, choices)


def kernel(function: Function) -> Function:
    """Make a function a kernel: compiled, or loaded from disk, at its first call from Python.

    A kernel takes positional arguments only, and runs without the GIL.
    """
    compiled: list[Callable[..., Any]] = []

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        with _LOCK:
            if not compiled:
                compiled.append(_prepare(function))
        return compiled[0](*arguments)

    return cast(Function, call)


def _prepare(function: Callable[..., Any]) -> Callable[..., Any]:
    """Import Numba, declare every queued function to it, and return the kernel ready to call."""
    from paralleldg.jit import compiler

    while _UNDECLARED:
        kind, arguments = _UNDECLARED.pop()
        getattr(compiler, kind)(*arguments)
    return compiler.prepare_kernel(function)
