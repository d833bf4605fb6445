"""An exact sampler on graphs that proposes where a change is likely to be legal.

It mixes four moves, each reversible alone: toggle two neighbours of a vertex, a pair of
strong partners or a uniform pair, or regraft a bridge.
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
from paralleldg.samplers.contract import (
    Sampler,
    Settings,
)
from paralleldg.samplers.moves.partners import Partners, partners_of
from paralleldg.samplers.moves.regraft import try_regraft
from paralleldg.samplers.moves.toggle import try_toggle
from paralleldg.samplers.options import Option, count, weights
from paralleldg.samplers.recording.log import Log, count_proposal, next_step
from paralleldg.samplers.targets import DECOMPOSABLE_GRAPHS


class Mix(NamedTuple):
    """Cumulative probabilities of the moves; regrafting takes the rest."""

    hub: float
    informed: float
    uniform: float


class LocalState(NamedTuple):
    graph: Graph
    partners: Partners
    hubs: Array  # each vertex once, and once more for each edge that it starts with
    mix: Mix


def start(model: Model, settings: Settings, edges: Edges, rng: Generator) -> LocalState:
    cumulative = np.cumsum(settings.options["move_weights"])
    mix = Mix(*(cumulative[:-1] / cumulative[-1]).tolist())
    hubs = np.append(np.arange(model.order), edges).astype(np.uint16)
    return LocalState(build_graph(edges, model.order), partners_of(model), hubs, mix)


@inline
def _hub_pair(neighbours: Lists, hubs: Array, rng: Generator) -> tuple[int, int]:
    """Draw two neighbours of a vertex. Their edge leaves its list as it is: a symmetric draw."""
    hub = wide(hubs[below(rng, len(hubs))])
    if length(neighbours, hub) < 2:
        return hub, hub
    first, second = distinct_pair(rng, length(neighbours, hub))
    return item(neighbours, hub, first), item(neighbours, hub, second)


@inline
def _informed_pair(partners: Partners, rng: Generator) -> tuple[int, int]:
    pair = partners.pairs[below(rng, len(partners.pairs))]
    return wide(pair.vertex), wide(pair.partner)


@inline
def _step(state: LocalState, score: Score, prior: PriorTerms, log: Log, rng: Generator) -> None:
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
    while next_step(log, until):
        _step(state, score, prior, log, rng)


WARM_STEPS = Option(
    "warm_steps",
    count(0),
    lambda order: 2_000 * order,
    "unrecorded steps that find a starting graph; 2,000 p.",
)
MOVE_WEIGHTS = Option(
    "move_weights",
    weights("hub", "informed", "uniform", "regraft", positive="uniform"),
    lambda order: (0.72, 0.18, 0.06, min(0.04, 20 / order)),
    "how often to try each move, as HUB,INFORMED,UNIFORM,REGRAFT.",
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
