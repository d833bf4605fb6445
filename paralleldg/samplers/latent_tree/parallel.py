"""Elmasri's parallel sampler (arXiv:2209.02008, Algorithm 2).

A vertex has two *partition sets*: the nodes next to its subtree, which it may enter, and the leaves
of its subtree, which it may leave. A step tries every update in one partition set of one vertex,
and accepts or rejects each on its own. The updates do not interact. They run in turn, because they
are too brief for threads.

The step does not leave the posterior invariant, so this sampler is approximate.
"""

import math

from numpy.random import Generator

from paralleldg.graphs.draws import below, coin
from paralleldg.graphs.latent import LEAVES, NEIGHBOURS, Latent, refresh, survey, surveyed
from paralleldg.graphs.lists import length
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
from paralleldg.samplers.options import SWITCH, Option
from paralleldg.samplers.recording.log import Log, next_step
from paralleldg.samplers.targets import LATENT_TREES

_LOG_TWO = math.log(2)


@inline
def _step(latent: Latent, score: Score, prior: PriorTerms, log: Log, rng: Generator) -> None:
    """Draw a vertex, toss a coin between adding and removing, and try that partition set."""
    vertex = below(rng, len(latent.homes.sizes))
    adding = coin(rng)
    neighbours, leaves = survey(latent, vertex)
    homes = length(latent.homes, vertex)
    first = 0
    end = neighbours if adding else leaves
    log_ratio = 0.0
    # Of a two-node subtree only one node may go. The paper prints both ratios inverted.
    if adding and homes == 1:
        log_ratio = -_LOG_TWO
    elif not adding and homes == 2:
        first = below(rng, 2)
        end = first + 1
        log_ratio = _LOG_TWO
    for index in range(first, end):
        node, link = surveyed(latent.moves, NEIGHBOURS if adding else LEAVES, index)
        try_update(latent, score, prior, log, rng, Update(vertex, node, link, adding, log_ratio))


@kernel
def advance(
    state: LatentState, score: Score, prior: PriorTerms, log: Log, rng: Generator, until: int
) -> None:
    """Take parallel steps up to step `until`, and refresh the tree every `refresh_interval`."""
    latent, pieces, refresh_interval, reducing = state
    while next_step(log, until):
        if log.tally.step % refresh_interval == 0:
            refresh(latent, pieces, rng, reducing)
        _step(latent, score, prior, log, rng)


SAMPLER = Sampler(
    "parallel",
    start,
    advance,
    LATENT_TREES,
    DEFAULT_STEPS,
    (*OPTIONS, Option("serial", SWITCH, False, "number the record by proposal, not by step.")),
    is_exact=lambda options: False,
)
