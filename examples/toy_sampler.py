"""A compiled sampler, as small as one can be. It sweeps through the pairs in a fixed order.

To make it a part of the package, move it to `paralleldg/samplers/` and list its `SAMPLER` in
`registry.py`, as `docs/extending.md` describes.
"""

from numpy.random import Generator

from paralleldg.arrays import Edges
from paralleldg.graphs.dynamic import Graph, build_graph
from paralleldg.jit import kernel
from paralleldg.models.base import Model
from paralleldg.models.priors import PriorTerms
from paralleldg.models.scores import Score
from paralleldg.samplers.contract import Sampler, Settings
from paralleldg.samplers.moves.toggle import try_toggle
from paralleldg.samplers.recording.log import Log, next_step
from paralleldg.samplers.targets import DECOMPOSABLE_GRAPHS


def start(model: Model, settings: Settings, edges: Edges, rng: Generator) -> Graph:
    """Return the chain's state, which here is just its graph."""
    return build_graph(edges, model.order)


@kernel
def advance(
    graph: Graph, score: Score, prior: PriorTerms, log: Log, rng: Generator, until: int
) -> None:
    """At each step, offer to toggle the next pair. Skipping some at random avoids a period."""
    order = len(graph.bits)
    while next_step(log, until):
        first, second = divmod(log.tally.step % (order * order), order)
        if first != second and rng.random() < 0.9:
            try_toggle(graph, score, prior, log, rng, (first, second))


SAMPLER = Sampler("sweep", start, advance, DECOMPOSABLE_GRAPHS, steps=lambda order: 100_000 * order)
