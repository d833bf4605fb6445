"""The state, options and single update that the samplers on latent trees share.

An *update* adds one vertex to one node of the latent tree, or removes it. A *refresh* redraws the
tree's links and leaves the graph as it is.
"""

from typing import NamedTuple

from numpy.random import Generator

from paralleldg.arrays import Edges, wide
from paralleldg.graphs.draws import accepts
from paralleldg.graphs.latent import Latent, add_vertex, latent_of_graph, remove_vertex
from paralleldg.graphs.lists import length
from paralleldg.graphs.separators import Pieces, new_pieces
from paralleldg.graphs.tree import across, arrange, overlap
from paralleldg.jit import inline
from paralleldg.models.base import Model
from paralleldg.models.priors import PriorTerms, edges_cost
from paralleldg.models.scores import Score, vertex_terms
from paralleldg.samplers.contract import Settings, steps_per_variable
from paralleldg.samplers.options import Option, count, one_of
from paralleldg.samplers.recording.log import (
    Log,
    count_acceptance,
    count_proposal,
    exceeds_cap,
    log_edge,
)

DEFAULT_STEPS = steps_per_variable(10_000, 200_000, 20_000_000)
OPTIONS = (
    Option(
        "refresh",
        one_of("reduce", "relink"),
        "reduce",
        "how to refresh the tree: reduce (the default) or relink.",
    ),
    Option(
        "refresh_interval",
        count(1),
        lambda order: max(100, order),
        "steps between refreshes of the tree (default 100, or p if larger).",
    ),
)
ONLY_RELINK = Option(
    "refresh", one_of("relink", why="the sampler is exact only with it"), "relink", "only relink."
)


class LatentState(NamedTuple):
    """A chain's latent tree, and how to refresh it."""

    latent: Latent
    pieces: Pieces  # scratch for a refresh
    refresh_interval: int  # in steps
    reducing: bool  # whether a refresh keeps only the maximal cliques, and empties other nodes


class Update(NamedTuple):
    """A proposal that a vertex enter or leave a node."""

    vertex: int
    node: int
    link: int  # joins the node to the rest of the vertex's subtree
    adding: bool
    log_proposal_ratio: float  # the Hastings term, which is added to the log acceptance ratio


def start(model: Model, settings: Settings, edges: Edges, rng: Generator) -> LatentState:
    """Build the state from a latent tree of the starting graph."""
    return LatentState(
        latent_of_graph(edges, model.order, rng),
        new_pieces(model.order),
        settings.options["refresh_interval"],
        settings.options["refresh"] == "reduce",
    )


@inline
def try_update(
    latent: Latent, score: Score, prior: PriorTerms, log: Log, rng: Generator, update: Update
) -> None:
    """Accept or reject one update by Metropolis-Hastings, and apply and log it if accepted.

    Adding v to the node C raises the log marginal likelihood by f(v | C) - f(v | C & C_adj). Here
    C_adj is the node across the update's link, and f(v | A) is what v adds to the log marginal
    likelihood of the set A. If C lies inside C_adj but for v, the graph does not change.
    """
    vertex, node, link, adding, log_proposal_ratio = update
    members, links = latent.tree.members, latent.tree.links
    size = length(members, node) - (not adding)
    shared = overlap(links, link) - (not adding)
    count_proposal(log.tally, shared < size)
    if exceeds_cap(log.tally, prior, size + 1):
        return
    gain = 0.0
    if shared < size:
        arrange(
            score.vertices, members, latent.marks, node, across(links, link, node), vertex, size
        )
        cost = edges_cost(prior, vertex, score.vertices, shared, size)
        gain = vertex_terms(score, shared, size)[0] - cost
    sign = 1.0 if adding else -1.0
    if not accepts(rng, sign * (gain + prior.membership) + log_proposal_ratio):
        return
    count_acceptance(log.tally, shared < size, sign * gain)
    for position in range(shared, size):
        log_edge(log, vertex, wide(score.vertices[position]), adding)
    if adding:
        add_vertex(latent, vertex, node, link)
    else:
        remove_vertex(latent, vertex, node, link)
