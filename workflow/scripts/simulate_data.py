"""Draw independent rows from the parameters, and write them in Benchpress's layout."""

from pathlib import Path
from typing import Any

import numpy as np

from paralleldg.formats.matrices import write_matrix
from paralleldg.study.config.grids import check
from paralleldg.study.modules.data import Iid, draw_rows

STREAM = 2  # of random numbers, apart from those of the graph and the parameters of the same seed


def main(
    parameters: Path,
    generator: str,
    keys: dict[str, Any],
    seed: int,
    output: Path,
    discrete: bool = False,
    precision: bool = False,
) -> None:
    """Draw `keys["n"]` rows. A matrix of parameters may be an Ising model's, or a `precision`."""
    rng = np.random.default_rng([seed, STREAM])
    stated = check(Iid, keys | {"id": generator}, generator)
    write_matrix(output, *draw_rows(parameters, discrete, stated, rng, precision))
