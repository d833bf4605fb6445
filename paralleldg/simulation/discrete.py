"""Draw hyper-Dirichlet parameters as conditional probability tables, and data from those tables.

No table is larger than the table of a clique, so the number of variables is not limited.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError
from paralleldg.files import PathLike, atomic_path
from paralleldg.graphs.chordal import earlier_neighbours

FORMAT_VERSION = 1  # of the files that `save_conditionals` writes
_MAX_CELLS = 50_000_000  # in all the tables together


class Conditional(NamedTuple):
    """The probabilities of one variable's levels, given each combination of its parents' levels."""

    vertex: int
    parents: list[int]
    table: Array  # (cells of the parents, levels); the first parent's level changes fastest


def hyper_dirichlet(
    edges: Edges, order: int, rng: Generator, n_levels: int, pseudo_obs: float
) -> list[Conditional]:
    """Draw a conditional table for each variable of a decomposable graph, parents first.

    Under these tables, each clique's marginal is Dirichlet with the total `pseudo_obs`.
    """
    earlier = earlier_neighbours(edges, order)
    if sum(n_levels ** (len(before) + 1) for before in earlier.values()) > _MAX_CELLS:
        raise InputError(
            f"A clique of {max(map(len, earlier.values())) + 1} variables with {n_levels} levels "
            "needs too large a table. Use fewer levels or a sparser graph."
        )
    conditionals = []
    for vertex, before in earlier.items():
        cells = n_levels ** len(before)
        table = rng.dirichlet(np.full(n_levels, pseudo_obs / (cells * n_levels)), cells)
        conditionals.append(Conditional(vertex, before, table))
    return conditionals


def levels_of(conditionals: list[Conditional]) -> Array:
    """Return each variable's number of levels."""
    return np.array([each.table.shape[1] for each in sorted(conditionals, key=lambda c: c.vertex)])


def draw_discrete(conditionals: list[Conditional], rows: int, rng: Generator) -> Array:
    """Draw rows of codes. Each variable must come after its parents in `conditionals`."""
    data = np.zeros((rows, len(conditionals)), np.int64)
    levels = levels_of(conditionals)
    for vertex, parents, table in conditionals:
        cells = data[:, parents] @ np.cumprod([1, *levels[parents]])[:-1]
        data[:, vertex] = (table[cells, :-1].cumsum(axis=1) <= rng.random((rows, 1))).sum(axis=1)
    return data


def save_conditionals(path: PathLike, labels: list[str], conditionals: list[Conditional]) -> None:
    """Write the labels and the conditional tables, atomically, to a compressed NumPy file."""
    arrays = {"format": np.array(FORMAT_VERSION), "labels": np.array(labels)}
    for index, (vertex, parents, table) in enumerate(conditionals):
        arrays |= {f"family{index}": np.array([vertex, *parents]), f"table{index}": table}
    with atomic_path(path) as scratch, scratch.open("wb") as stream:
        np.savez_compressed(stream, allow_pickle=False, **arrays)


def load_conditionals(path: PathLike) -> tuple[list[str], list[Conditional]]:
    """Read the labels and the conditional tables from a file that `save_conditionals` wrote."""
    with np.load(path) as arrays:
        if arrays["format"] != FORMAT_VERSION:
            raise InputError(
                f"{path} has format {arrays['format']}. Upgrade paralleldg to read it."
            )
        labels = arrays["labels"].tolist()
        families = [arrays[f"family{index}"].tolist() for index in range(len(labels))]
        return labels, [
            Conditional(family[0], family[1:], arrays[f"table{index}"])
            for index, family in enumerate(families)
        ]
