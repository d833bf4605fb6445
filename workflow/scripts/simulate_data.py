"""Draw independent rows from the parameters, and write them in Benchpress's layout."""

from pathlib import Path
from typing import Any

import numpy as np

from paralleldg.errors import InputError
from paralleldg.formats.matrices import read_matrix, write_matrix
from paralleldg.simulation.discrete import draw_discrete, levels_of, load_conditionals
from paralleldg.simulation.gaussian import draw_gaussian

STREAM = 2  # of random numbers, apart from those of the graph and the parameters of the same seed


def main(parameters: Path, generator: str, keys: dict[str, Any], seed: int, output: Path) -> None:
    """Draw `keys["n"]` rows. Discrete data begin with a row of the numbers of levels."""
    if generator != "iid":
        raise InputError(f"There is no generator of data called '{generator}'. Give iid.")
    rng = np.random.default_rng([seed, STREAM])
    if parameters.suffix == ".npz":
        labels, tables = load_conditionals(parameters)
        values = np.vstack([levels_of(tables), draw_discrete(tables, keys["n"], rng)])
    else:
        labels, covariance = read_matrix(parameters)
        values = draw_gaussian(covariance, keys["n"], rng, keys["standardized"])
    write_matrix(output, labels, values)
