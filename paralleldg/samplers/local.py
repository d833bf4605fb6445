"""The exact sampler `local`, which proposes changes where they are likely to be legal.

A change is legal if the graph stays decomposable. To toggle a pair is to add or delete its edge.
The sampler mixes four moves, each reversible alone:

- hub: toggle two neighbours of one vertex, the hub;
- informed: toggle a pair from the table of strong partners (`moves.partners`);
- uniform: toggle a uniformly drawn pair;
- regraft: replace a bridge by another (`moves.regraft`).
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, wide
from paralleldg.graphs.draws import below, distinct_pair
from paralleldg.graphs.dynamic import Graph, build_graph
from paralleldg.graphs.lists import Lists, item, length
from paralleldg.jit import inline, kernel
from paralleldg.models.base import Model
from paralleldg.models.priors import PriorTerms
from paralleldg.models.scores import Score
from paralleldg.samplers.contract import Sampler, Settings
from paralleldg.samplers.moves.partners import Partners, partners_of
from paralleldg.samplers.moves.regraft import try_regraft
from paralleldg.samplers.moves.toggle import try_toggle
from paralleldg.samplers.options import Option, count, weights
from paralleldg.samplers.recording.log import Log, count_proposal, next_step
from paralleldg.samplers.targets import DECOMPOSABLE_GRAPHS


class Mix(NamedTuple):
    """The cumulative probabilities of the first three moves. Regrafting takes the rest."""

    hub: float
    informed: float
    uniform: float


class LocalState(NamedTuple):
    """The current graph of a `local` chain, and the fixed tables that its proposals use."""

    graph: Graph
    partners: Partners
    hubs: Array  # each vertex once, and once more for each edge that it starts with
    mix: Mix


def start(model: Model, settings: Settings, edges: Edges, rng: Generator) -> LocalState:
    """Build the state at a starting graph, whose degrees fix how often each vertex is the hub."""
    cumulative = np.cumsum(settings.options["move_weights"])
    mix = Mix(*(cumulative[:-1] / cumulative[-1]).tolist())
    hubs = np.append(np.arange(model.order), edges).astype(np.uint16)
    return LocalState(build_graph(edges, model.order), partners_of(model), hubs, mix)


@inline
def _hub_pair(neighbours: Lists, hubs: Array, rng: Generator) -> tuple[int, int]:
    """Draw a hub, and return two of its neighbours.

    Toggling their edge leaves the hub's own neighbours as they are, so the draw is symmetric. If
    the hub has fewer than two neighbours, return the hub twice.
    """
    hub = wide(hubs[below(rng, len(hubs))])
    if length(neighbours, hub) < 2:
        return hub, hub
    first, second = distinct_pair(rng, length(neighbours, hub))
    return item(neighbours, hub, first), item(neighbours, hub, second)


@inline
def _informed_pair(partners: Partners, rng: Generator) -> tuple[int, int]:
    """Draw a pair uniformly from the table of partners."""
    pair = partners.pairs[below(rng, len(partners.pairs))]
    return wide(pair.vertex), wide(pair.partner)


@inline
def _step(state: LocalState, score: Score, prior: PriorTerms, log: Log, rng: Generator) -> None:
    """Choose one of the four moves and try it. A hub that gives no pair counts as a rejection."""
    graph, partners, hubs, mix = state
    choice = rng.random()
    if choice < mix.hub:
        pair = _hub_pair(graph.neighbours, hubs, rng)
    elif choice < mix.informed:
        pair = _informed_pair(partners, rng)
    elif choice < mix.uniform:
        pair = distinct_pair(rng, len(graph.bits))
    else:
        try_regraft(graph, partners, score, prior, log, rng)
        return
    if pair[0] == pair[1]:
        count_proposal(log.tally, True)
    else:
        try_toggle(graph, score, prior, log, rng, pair)


@kernel
def advance(
    state: LocalState, score: Score, prior: PriorTerms, log: Log, rng: Generator, until: int
) -> None:
    """Try one move at each step, up to step `until`."""
    while next_step(log, until):
        _step(state, score, prior, log, rng)


WARM_STEPS = Option(
    "warm_steps",
    count(0),
    lambda order: 2_000 * order,
    "unrecorded steps that find a starting graph (default 2,000 p).",
)
MOVE_WEIGHTS = Option(
    "move_weights",
    weights("hub", "informed", "uniform", "regraft", positive="uniform"),
    lambda order: (0.72, 0.18, 0.06, min(0.04, 20 / order)),
    "how often to try each move, as the text HUB,INFORMED,UNIFORM,REGRAFT (default 0.72, 0.18, "
    "0.06, and the less of 0.04 and 20/p).",
)
SAMPLER = Sampler(
    "local",
    start,
    advance,
    DECOMPOSABLE_GRAPHS,
    lambda order: min(100_000 * order, 14_000_000 + 30_000 * order),
    (WARM_STEPS, MOVE_WEIGHTS),
    prior="edge-penalty:1",
    takes_edge_prior=True,
    warm_start="parallel",
    builds_on=("parallel",),
)
