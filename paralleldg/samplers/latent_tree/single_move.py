"""Elmasri's single-move sampler (arXiv:2209.02008, section 5).

A vertex has two *partition sets*: the nodes next to its subtree, which it may enter, and the leaves
of its subtree, which it may leave. A step tries one update from one of those sets.

The proposal ratio is the number of forward options over the number of reverse ones. The
paper prints its reciprocal, which samples another law.
"""

import math

from numpy.random import Generator

from paralleldg.graphs.draws import below, coin
from paralleldg.graphs.latent import LEAVES, NEIGHBOURS, Latent, refresh, survey, surveyed
from paralleldg.graphs.lists import length
from paralleldg.graphs.tree import across
from paralleldg.jit import inline, kernel
from paralleldg.models.priors import PriorTerms
from paralleldg.models.scores import Score
from paralleldg.samplers.contract import Sampler
from paralleldg.samplers.latent_tree.updates import (
    DEFAULT_STEPS,
    OPTIONS,
    LatentState,
    Update,
    start,
    try_update,
)
from paralleldg.samplers.recording.log import Log, next_step
from paralleldg.samplers.targets import LATENT_TREES


@inline
def _leaves_after_adding(latent: Latent, leaves: int, anchor: int) -> int:
    """Count the leaves that the vertex's subtree will have once it gains a node next to `anchor`.

    `leaves` is their present number, and `survey` must have listed them.
    """
    if leaves == 0:  # a one-node subtree becomes two leaves
        return 2
    for index in range(leaves):
        if surveyed(latent.moves, LEAVES, index)[0] == anchor:
            return leaves
    return leaves + 1


@inline
def propose(latent: Latent, rng: Generator) -> Update:
    """Draw a vertex, one of its partition sets, and an update from that set.

    The update's node is -1 if the set is empty.
    """
    vertex = below(rng, len(latent.homes.sizes))
    adding = coin(rng)
    neighbours, leaves = survey(latent, vertex)
    forward = neighbours if adding else leaves
    if forward == 0:
        return Update(vertex, -1, -1, adding, 0.0)
    node, link = surveyed(latent.moves, NEIGHBOURS if adding else LEAVES, below(rng, forward))
    if adding:
        reverse = _leaves_after_adding(latent, leaves, across(latent.tree.links, link, node))
    else:
        reverse = neighbours + 2 - length(latent.tree.incident, node)
    return Update(vertex, node, link, adding, math.log(forward / reverse))


@kernel
def advance(
    state: LatentState, score: Score, prior: PriorTerms, log: Log, rng: Generator, until: int
) -> None:
    """Try one update a step up to step `until`, and refresh the tree every `refresh_interval`."""
    latent, pieces, refresh_interval, reducing = state
    while next_step(log, until):
        if log.tally.step % refresh_interval == 0:
            refresh(latent, pieces, rng, reducing)
        update = propose(latent, rng)
        if update.node >= 0:
            try_update(latent, score, prior, log, rng, update)


SAMPLER = Sampler(
    "single-move",
    start,
    advance,
    LATENT_TREES,
    DEFAULT_STEPS,
    OPTIONS,
    is_exact=lambda options: options["refresh"] == "relink",
)
