"""Draw graphs reproducibly with the trilearn package (Rios and others; Apache 2.0)."""

import importlib
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np

from paralleldg.arrays import Edges, Pair, edge_array
from paralleldg.errors import InputError


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed the global generators of NumPy and Python within this context, and then restore them.

    trilearn draws from both. An `InputError` is raised if trilearn is not installed.
    """
    try:
        import trilearn  # noqa: F401
    except ImportError:
        raise InputError("This needs trilearn. Install paralleldg's 'workflow' extra.") from None
    states = np.random.get_state(), random.getstate()
    np.random.seed(seed)
    random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(states[0])
        random.setstate(states[1])


def pairs_in(graph: Any) -> set[Pair]:
    """Return a NetworkX graph's edges as pairs with the smaller vertex first, without loops."""
    return {(int(min(edge)), int(max(edge))) for edge in graph.edges if edge[0] != edge[1]}


class _LateModule(ModuleType):
    """A stand-in for a module, which imports the module when one of its names is first used."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(importlib.import_module(self.__name__), name)


@contextmanager
def _imported_when_used(name: str) -> Iterator[None]:
    """Delay a module's import: within this context, `import name` gives a `_LateModule`.

    A module that is already loaded is left alone.
    """
    stand_in = _LateModule(name)
    sys.modules.setdefault(name, stand_in)
    try:
        yield
    finally:
        if sys.modules[name] is stand_in:
            del sys.modules[name]


def draw_graph(function: str, seed: int, *arguments: Any) -> Edges:
    """Call the named function of `trilearn.graph.decomposable` under a seed; return its edges."""
    with seeded(seed):
        with _imported_when_used("seaborn"):  # trilearn plots with it; it takes over a second
            from trilearn.graph import decomposable

        graph = getattr(decomposable, function)(*arguments)
    return edge_array(pairs_in(graph))
