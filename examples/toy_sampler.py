"""A compiled sampler, as small as one can be. It sweeps through the pairs in a fixed order.

To make it a part of the package, move it to `paralleldg/samplers/` and list its `SAMPLER` in
`registry.py`, as `docs/development.md` describes.
"""

from typing import NamedTuple

from numpy.random import Generator

from paralleldg.arrays import Edges
from paralleldg.graphs.dynamic import Graph, build_graph
from paralleldg.jit import kernel
from paralleldg.models.base import Model
from paralleldg.models.priors import PriorTerms
from paralleldg.models.scores import Score
from paralleldg.samplers.contract import Sampler, Settings
from paralleldg.samplers.moves.toggle import try_toggle
from paralleldg.samplers.options import CHANCE, Option
from paralleldg.samplers.recording.log import Log, next_step
from paralleldg.samplers.targets import DECOMPOSABLE_GRAPHS

SKIP = Option("skip", CHANCE, 0.1, "the chance of passing over a pair; 0.1.")


class State(NamedTuple):
    """What the kernel works on. An option reaches the kernel as a field of the state."""

    graph: Graph
    skip: float


def start(model: Model, settings: Settings, edges: Edges, rng: Generator) -> State:
    """Return the state of a chain that starts at the graph `edges`."""
    return State(build_graph(edges, model.order), settings.options["skip"])


@kernel
def advance(
    state: State, score: Score, prior: PriorTerms, log: Log, rng: Generator, until: int
) -> None:
    """At each step, offer to toggle the next pair. Skipping some at random avoids a period."""
    order = len(state.graph.bits)
    while next_step(log, until):
        first, second = divmod(log.tally.step % (order * order), order)
        if first != second and rng.random() > state.skip:
            try_toggle(state.graph, score, prior, log, rng, (first, second))


SAMPLER = Sampler(
    "sweep",
    start,
    advance,
    DECOMPOSABLE_GRAPHS,
    steps=lambda order: 100_000 * order,
    options=(SKIP,),
)
