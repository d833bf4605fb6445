"""Draw a true graph, and write its adjacency matrix, with any arrow from row to column.

As in Benchpress, the vertices are numbered from 0, or in a directed graph from 1.
"""

from pathlib import Path
from typing import Any

from paralleldg.arrays import adjacency_of
from paralleldg.formats.matrices import write_matrix
from paralleldg.study.modules.registry import GRAPHS


def main(generator: str, keys: dict[str, Any], seed: int, output: Path) -> None:
    """`generator` is a module under the config's `resources.graph`, and `keys` are its keys."""
    module = GRAPHS[generator]
    order = keys[module.size_key]
    edges = module.draw(seed, **keys)
    adjacency = adjacency_of(edges, order).astype("int8")
    if is_directed := module.is_directed(module.keys.model_construct(**keys)):
        adjacency[edges[:, 1], edges[:, 0]] = 0
    write_matrix(output, [str(vertex + is_directed) for vertex in range(order)], adjacency)
