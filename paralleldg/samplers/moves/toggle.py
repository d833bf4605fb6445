"""The Metropolis update of one pair of vertices, for any symmetric way to choose the pair."""

from numpy.random import Generator

from paralleldg.graphs.bitsets import has_bit
from paralleldg.graphs.draws import accepts
from paralleldg.graphs.dynamic import Graph, common_neighbours, is_complete, separates, toggle_edge
from paralleldg.jit import inline
from paralleldg.models.priors import PriorTerms, edge_cost
from paralleldg.models.scores import Score, vertex_terms
from paralleldg.samplers.recording.log import (
    Log,
    count_acceptance,
    count_proposal,
    exceeds_cap,
    log_edge,
)


@inline
def try_toggle(
    graph: Graph, score: Score, prior: PriorTerms, log: Log, rng: Generator, pair: tuple[int, int]
) -> None:
    """Try to add the pair's edge or, if it is present, to delete it.

    The move is rejected if it fails the Metropolis test, leaves the graph not decomposable, or
    exceeds the cap on clique size. The cheap tests come first. The search that shows whether an
    addition is legal runs only once the Metropolis test has passed.
    """
    first, second = pair
    count_proposal(log.tally, True)
    adding = not has_bit(graph.bits, first, second)
    shared = common_neighbours(graph, first, second, score.vertices)
    if not adding:
        if not is_complete(graph.bits, score.vertices, shared):
            return
    elif shared == 0 and graph.components.label[first] == graph.components.label[second]:
        return
    score.vertices[shared], score.vertices[shared + 1] = first, second
    gain = vertex_terms(score, shared, shared + 1)[0] - edge_cost(prior, first, second)
    change = gain if adding else -gain
    if not accepts(rng, change):
        return
    if adding and shared and not separates(graph, score.vertices, shared, first, second):
        return
    if exceeds_cap(log.tally, prior, shared + 2):
        return
    toggle_edge(graph, first, second, shared == 0)
    count_acceptance(log.tally, True, change)
    log_edge(log, first, second, adding)
