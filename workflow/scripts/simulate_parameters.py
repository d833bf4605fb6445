"""Draw or read the parameters for a graph: a covariance matrix, or tables of probabilities."""

import numpy as np

from paralleldg.formats.matrices import read_graph, write_matrix
from paralleldg.simulation.discrete import save_conditionals
from paralleldg.study.jobs.kinds import Simulation
from paralleldg.study.modules.fixed_parameters import FIXED, read_parameters
from paralleldg.study.modules.registry import PARAMETERS

STREAM = 1  # of random numbers, apart from those of the graph and the data of the same seed


def main(job: Simulation) -> None:
    """Write the graph's parameters: tables as an .npz file, or a covariance matrix as CSV."""
    labels, edges = read_graph(job.inputs[0])
    if job.module == FIXED:
        parameters = read_parameters(job.inputs[1], job.inputs[0]).values
    else:
        rng = np.random.default_rng([job.seed, STREAM])
        parameters = PARAMETERS[job.module].draw(edges, job.order, rng, **job.arguments)
    if job.output.endswith(".npz"):
        save_conditionals(job.output, labels, parameters)
    else:
        write_matrix(job.output, labels, parameters)
