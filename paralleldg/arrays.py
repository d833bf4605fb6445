"""Array types, small functions on edge arrays, and the limit that stored formats set on size."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

Array: TypeAlias = npt.NDArray[Any]
Edges: TypeAlias = Array
"""An edge array, of shape (edges, 2): each row is a pair of vertex positions."""
Pair = tuple[int, int]
Scalars: TypeAlias = Any
"""One element of a structured array: named numbers that a kernel updates in place."""

MAX_VARIABLES = 10_000

wide: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""Widen a small stored integer in a kernel, where `int` would keep it narrow and unsigned."""


def no_edges() -> Edges:
    """Return the edge array of a graph that has no edges."""
    return np.empty((0, 2), np.int64)


def new_scalars(dtype: np.dtype[Any]) -> Scalars:
    """Return a zeroed record of the structured type `dtype`, for a kernel to update in place.

    The record is padded so that no other thread's data share its cache line.
    """
    padding = 128 // dtype.itemsize + 1
    return np.zeros(2 * padding + 1, dtype)[padding]


class _Element(np.void):  # type: ignore[misc]
    """An element of a structured array whose fields can be read and set as attributes.

    Compiled code treats fields in this way, so this class lets kernels run as Python too.
    Fields that are not floats are read as 64-bit integers.
    """

    def __getattribute__(self, name: str) -> Any:
        if name not in super().__getattribute__("dtype").names:
            return super().__getattribute__(name)
        value: Any = self[name]
        return value if isinstance(value, np.floating) else np.int64(value)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = np.asarray(value).astype(self[name].dtype)


def fields(**kinds: str) -> np.dtype[Any]:
    """Return an aligned structured dtype, given each field's name and NumPy type code."""
    return np.dtype((_Element, np.dtype(list(kinds.items()), align=True)))


def edge_array(pairs: Iterable[Sequence[int]]) -> Edges:
    """Return the pairs as an edge array with its rows sorted. No pair's two ends are swapped."""
    return np.array(sorted(map(tuple, pairs)), np.int64).reshape(-1, 2)


def edges_of(adjacency: Array) -> Edges:
    """Return the edges in an adjacency matrix's upper triangle, sorted and lower vertex first."""
    return np.argwhere(np.triu(adjacency, 1))


def adjacency_of(edges: Edges, order: int) -> Array:
    """Return the symmetric boolean adjacency matrix of the graph with these edges."""
    adjacency = np.zeros((order, order), bool)
    adjacency[edges[:, 0], edges[:, 1]] = adjacency[edges[:, 1], edges[:, 0]] = True
    return adjacency
