"""Draw the parameters for a graph: a covariance matrix, or tables of probabilities."""

import numpy as np

from paralleldg.io.matrices import read_graph, write_matrix
from paralleldg.simulation.discrete import save_conditionals
from paralleldg.study.jobs.kinds import Simulation
from paralleldg.study.modules.registry import PARAMETERS

STREAM = 1  # of random numbers, apart from those of the graph and the data of the same seed


def main(job: Simulation) -> None:
    labels, edges = read_graph(job.inputs[0])
    generator, rng = PARAMETERS[job.module], np.random.default_rng([job.seed, STREAM])
    parameters = generator.draw(edges, job.order, rng, **job.arguments)
    if generator.datatype == "discrete":
        save_conditionals(job.output, labels, parameters)
    else:
        write_matrix(job.output, labels, parameters)
