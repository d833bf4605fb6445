"""Array types and the limits that the stored formats set on them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

Array: TypeAlias = npt.NDArray[Any]
Edges: TypeAlias = Array
Pair = tuple[int, int]
"""Shape (edges, 2): pairs of vertex positions."""
Scalars: TypeAlias = Any
"""One element of a structured array: named numbers that a kernel updates in place."""

MAX_VARIABLES = 10_000

wide: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""Widen a small stored integer in a kernel, where `int` would keep it narrow and unsigned."""


def no_edges() -> Edges:
    return np.empty((0, 2), np.int64)


def new_scalars(dtype: np.dtype[Any]) -> Scalars:
    """Return zeroed scalars, padded so that no other thread's data share their cache line."""
    padding = 128 // dtype.itemsize + 1
    return np.zeros(2 * padding + 1, dtype)[padding]


class _Element(np.void):  # type: ignore[misc]
    """Has its fields as attributes, as in compiled code, so that kernels run as Python too."""

    def __getattribute__(self, name: str) -> Any:
        if name not in super().__getattribute__("dtype").names:
            return super().__getattribute__(name)
        value: Any = self[name]
        return value if isinstance(value, np.floating) else np.int64(value)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = np.asarray(value).astype(self[name].dtype)


def fields(**kinds: str) -> np.dtype[Any]:
    """Return the aligned structured type with these field names and kinds."""
    return np.dtype((_Element, np.dtype(list(kinds.items()), align=True)))


def edge_array(pairs: Iterable[Sequence[int]]) -> Edges:
    """Return the pairs in sorted order."""
    return np.array(sorted(map(tuple, pairs)), np.int64).reshape(-1, 2)


def edges_of(adjacency: Array) -> Edges:
    return np.argwhere(np.triu(adjacency, 1))


def adjacency_of(edges: Edges, order: int) -> Array:
    adjacency = np.zeros((order, order), bool)
    adjacency[edges[:, 0], edges[:, 1]] = adjacency[edges[:, 1], edges[:, 0]] = True
    return adjacency
