"""Giudici and Green's sampler (1999, doi:10.1093/biomet/86.4.785), `gg99`.

A step draws a pair of vertices uniformly and proposes to toggle it: to add its edge if that is
absent, and otherwise to delete it.
"""

from numpy.random import Generator

from paralleldg.arrays import Edges
from paralleldg.graphs.draws import distinct_pair
from paralleldg.graphs.dynamic import Graph, build_graph
from paralleldg.jit import kernel
from paralleldg.models.base import Model
from paralleldg.models.priors import PriorTerms
from paralleldg.models.scores import Score
from paralleldg.samplers.contract import Sampler, Settings, steps_per_variable
from paralleldg.samplers.moves.toggle import try_toggle
from paralleldg.samplers.recording.log import Log, next_step
from paralleldg.samplers.targets import DECOMPOSABLE_GRAPHS


def start(model: Model, settings: Settings, edges: Edges, rng: Generator) -> Graph:
    return build_graph(edges, model.order)


@kernel
def advance(
    graph: Graph, score: Score, prior: PriorTerms, log: Log, rng: Generator, until: int
) -> None:
    """Try to toggle one uniformly drawn pair at each step, up to step `until`."""
    order = len(graph.bits)
    while next_step(log, until):
        try_toggle(graph, score, prior, log, rng, distinct_pair(rng, order))


SAMPLER = Sampler(
    "gg99",
    start,
    advance,
    DECOMPOSABLE_GRAPHS,
    steps_per_variable(100_000, 500_000, 10**8),
    takes_edge_prior=True,
)
