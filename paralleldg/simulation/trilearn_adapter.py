"""Graphs from trilearn (Rios and others; Apache 2.0)."""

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
    """trilearn draws from the global generators of both NumPy and Python."""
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
    return {(int(min(edge)), int(max(edge))) for edge in graph.edges if edge[0] != edge[1]}


class _LateModule(ModuleType):
    """Stands in for a module, and imports it when one of its names is first used."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(importlib.import_module(self.__name__), name)


@contextmanager
def _imported_when_used(name: str) -> Iterator[None]:
    """Within this context, `import name` gives a stand-in, unless the module is already loaded."""
    stand_in = _LateModule(name)
    sys.modules.setdefault(name, stand_in)
    try:
        yield
    finally:
        if sys.modules[name] is stand_in:
            del sys.modules[name]


def draw_graph(function: str, seed: int, *arguments: Any) -> Edges:
    """Call a function of `trilearn.graph.decomposable`."""
    with seeded(seed):
        with _imported_when_used("seaborn"):  # trilearn plots with it; it takes over a second
            from trilearn.graph import decomposable

        graph = getattr(decomposable, function)(*arguments)
    return edge_array(pairs_in(graph))
