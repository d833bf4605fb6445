"""Draw a true graph, and write its adjacency matrix."""

from paralleldg.arrays import adjacency_of
from paralleldg.formats.matrices import write_matrix
from paralleldg.study.jobs.kinds import Simulation
from paralleldg.study.modules.registry import GRAPHS


def main(job: Simulation) -> None:
    """Draw a graph with the job's generator, and write it with its vertices labelled from 0."""
    edges = GRAPHS[job.module].draw(job.seed, **job.arguments)
    labels = [str(vertex) for vertex in range(job.order)]
    write_matrix(job.output, labels, adjacency_of(edges, job.order).astype("int8"))
