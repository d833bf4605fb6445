"""Draw a true graph, and write its adjacency matrix, with the vertices labelled from 0."""

from pathlib import Path
from typing import Any

from paralleldg.arrays import adjacency_of
from paralleldg.formats.matrices import write_matrix
from paralleldg.study.modules.registry import GRAPHS


def main(generator: str, keys: dict[str, Any], seed: int, output: Path) -> None:
    """`generator` is a module under the config's `resources.graph`, and `keys` are its keys."""
    module = GRAPHS[generator]
    order = keys[module.size_key]
    adjacency = adjacency_of(module.draw(seed, **keys), order)
    write_matrix(output, [str(vertex) for vertex in range(order)], adjacency.astype("int8"))
