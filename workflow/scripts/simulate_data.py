"""Draw independent rows from the parameters, and write them in Benchpress's layout."""

import numpy as np

from paralleldg.formats.matrices import read_matrix, write_matrix
from paralleldg.simulation.discrete import draw_discrete, levels_of, load_conditionals
from paralleldg.simulation.gaussian import draw_gaussian
from paralleldg.study.jobs.kinds import Simulation

STREAM = 2  # of random numbers, apart from those of the graph and the parameters of the same seed


def main(job: Simulation) -> None:
    """Draw and write one data set. Discrete data begin with a row of the numbers of levels."""
    (parameters,) = job.inputs
    rng = np.random.default_rng([job.seed, STREAM])
    rows = job.arguments["n"]
    if parameters.endswith(".npz"):
        labels, tables = load_conditionals(parameters)
        values = np.vstack([levels_of(tables), draw_discrete(tables, rows, rng)])
    else:
        labels, covariance = read_matrix(parameters)
        values = draw_gaussian(covariance, rows, rng, job.arguments["standardized"])
    write_matrix(job.output, labels, values)
