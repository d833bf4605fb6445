"""Draw a graph's parameters: a matrix as CSV, or tables of probabilities as .npz."""

from pathlib import Path
from typing import Any

import numpy as np

from paralleldg.arrays import edges_of
from paralleldg.errors import InputError
from paralleldg.formats.matrices import read_arrows, write_matrix
from paralleldg.graphs.chordal import is_chordal
from paralleldg.simulation.discrete import save_conditionals
from paralleldg.simulation.networks import parents_first
from paralleldg.study.modules.fixed_parameters import read_parameters
from paralleldg.study.modules.registry import PARAMETERS

STREAM = 1  # of random numbers, apart from those of the graph and the data of the same seed


def main(
    graph: Path,
    output: Path,
    generator: str = "",
    keys: dict[str, Any] | None = None,
    seed: int = 0,
    fixed: Path | None = None,
) -> None:
    """Draw them with a module of `resources.parameters`, or read them from the file `fixed`."""
    labels, matrix = read_arrows(graph)
    if fixed:
        parameters = read_parameters(fixed, graph).values
    else:
        module, edges = PARAMETERS[generator], edges_of(matrix | matrix.T)
        if module.needs_dag:
            if (matrix & matrix.T).any():
                raise InputError(f"{generator} needs a DAG, but {graph} has undirected edges.")
            parents_first(matrix)
            edges = np.argwhere(matrix)
        if module.needs_decomposable and not is_chordal(edges, len(labels)):
            raise InputError(f"{generator} needs a decomposable graph, but {graph} is not one.")
        rng = np.random.default_rng([seed, STREAM])
        parameters = module.draw(edges, len(labels), rng, **keys or {})
    if output.suffix == ".npz":
        save_conditionals(output, labels, parameters)
    else:
        write_matrix(output, labels, parameters)
