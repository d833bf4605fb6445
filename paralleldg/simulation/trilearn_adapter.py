"""Graphs from trilearn (Rios and others; Apache 2.0)."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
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


def draw_graph(function: str, seed: int, *arguments: Any) -> Edges:
    """Call a function of `trilearn.graph.decomposable`."""
    with seeded(seed):
        from trilearn.graph import decomposable

        graph = getattr(decomposable, function)(*arguments)
    return edge_array(pairs_in(graph))
