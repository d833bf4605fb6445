"""An exact version of Elmasri's parallel sampler, which updates one colour of the tree at a time.

The nodes of a tree can be given two colours so that every link joins different colours. A step
draws a vertex and a colour. A node of that colour is *free* if exactly one of its neighbours holds
the vertex, which is to say that it lies in one of the vertex's partition sets. The vertex tries to
enter or leave every free node, and each such update is accepted or rejected on its own.

The updates leave the other colour alone, so the same nodes are free afterwards. Each update is then
its own reverse, and needs no proposal ratio. docs/methods.md has the proof.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, fields
from paralleldg.graphs.draws import below, coin
from paralleldg.graphs.latent import LEAVES, NEIGHBOURS, Latent, latent_of_graph, survey, surveyed
from paralleldg.graphs.separators import Pieces, new_pieces, relink
from paralleldg.graphs.tree import ROOTED_FIELDS, Tree, root_tree
from paralleldg.jit import inline, kernel
from paralleldg.models.base import Model
from paralleldg.models.priors import PriorTerms
from paralleldg.models.scores import Score
from paralleldg.samplers.contract import Sampler, Settings
from paralleldg.samplers.latent_tree.updates import DEFAULT_STEPS, ONLY_RELINK, Update, try_update
from paralleldg.samplers.options import Option, count
from paralleldg.samplers.recording.log import Log, next_step
from paralleldg.samplers.targets import LATENT_TREES


class ColouredState(NamedTuple):
    """The latent tree of a `checkerboard` chain, with the colours of its nodes."""

    latent: Latent
    colours: Array  # True or False for each node
    places: Array  # scratch for colouring: the nodes in breadth-first order
    pieces: Pieces  # scratch for relinking
    refresh_interval: int  # steps between relinks, which redraw the tree's links


def start(model: Model, settings: Settings, edges: Edges, rng: Generator) -> ColouredState:
    """Build the state from a latent tree of the starting graph. The first step colours it."""
    order = model.order
    return ColouredState(
        latent_of_graph(edges, order, rng),
        np.zeros(order, np.bool_),
        np.zeros(order, fields(**ROOTED_FIELDS)),
        new_pieces(order),
        settings.options["refresh_interval"],
    )


@inline
def _colour(tree: Tree, places: Array, colours: Array) -> None:
    """Give every node but the root the colour that its parent does not have."""
    root_tree(tree, places)
    for index in range(1, len(places)):
        colours[places[index].node] = not colours[places[places[index].parent].node]


@inline
def _step(
    latent: Latent, colours: Array, score: Score, prior: PriorTerms, log: Log, rng: Generator
) -> None:
    """Draw a vertex and a colour, and try an update at each free node of that colour."""
    vertex = below(rng, len(colours))
    colour = coin(rng)
    neighbours, leaves = survey(latent, vertex)
    for index in range(neighbours + leaves):
        adding = index < neighbours
        position = index if adding else index - neighbours
        node, link = surveyed(latent.moves, NEIGHBOURS if adding else LEAVES, position)
        if colours[node] == colour:
            try_update(latent, score, prior, log, rng, Update(vertex, node, link, adding, 0.0))


@kernel
def advance(
    state: ColouredState, score: Score, prior: PriorTerms, log: Log, rng: Generator, until: int
) -> None:
    """Take steps up to step `until`. Every `refresh_interval`, relink the tree and colour it."""
    latent, colours, places, pieces, refresh_interval = state
    while next_step(log, until):
        if (log.tally.step - 1) % refresh_interval == 0:
            relink(latent.tree, pieces, rng, len(colours))
            _colour(latent.tree, places, colours)
        _step(latent, colours, score, prior, log, rng)


# docs/methods.md gives the measurements behind the defaults.
_REFRESH_INTERVAL = Option(
    "refresh_interval",
    count(1),
    lambda order: max(400, 2 * order),
    "steps between random relinkings of the tree (default 400, or 2p if larger).",
)
SAMPLER = Sampler(
    "checkerboard",
    start,
    advance,
    LATENT_TREES,
    DEFAULT_STEPS,
    (ONLY_RELINK, _REFRESH_INTERVAL),
    prior="jump-penalty:2",
    max_clique=20,
)
