"""Draw a graph's parameters: a covariance matrix as CSV, or tables of probabilities as .npz."""

from pathlib import Path
from typing import Any

import numpy as np

from paralleldg.formats.matrices import read_graph, write_matrix
from paralleldg.simulation.discrete import save_conditionals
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
    labels, edges = read_graph(graph)
    if fixed:
        parameters = read_parameters(fixed, str(graph)).values
    else:
        rng = np.random.default_rng([seed, STREAM])
        parameters = PARAMETERS[generator].draw(edges, len(labels), rng, **keys or {})
    if output.suffix == ".npz":
        save_conditionals(output, labels, parameters)
    else:
        write_matrix(output, labels, parameters)
