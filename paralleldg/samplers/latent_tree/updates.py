"""The state and the single update that the paper's two samplers share."""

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
from paralleldg.samplers.contract import (
    Settings,
    steps_per_variable,
)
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
    Option("refresh", one_of("reduce", "relink"), "reduce", "reduce (default) or relink."),
    Option(
        "refresh_interval",
        count(1),
        lambda order: max(100, order),
        "steps between refreshes of the tree; 100, or p if larger.",
    ),
)


class LatentState(NamedTuple):
    latent: Latent
    pieces: Pieces
    refresh_interval: int
    reducing: bool


class Update(NamedTuple):
    """A vertex enters or leaves a node, which `link` joins to the rest of its subtree."""

    vertex: int
    node: int
    link: int
    adding: bool
    log_proposal_ratio: float


def start(model: Model, settings: Settings, edges: Edges, rng: Generator) -> LatentState:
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
    """Accept or reject one update. Adding v to C gains f(v | C) - f(v | C & C_adj)."""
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
