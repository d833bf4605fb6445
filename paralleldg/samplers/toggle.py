"""The Metropolis update of one pair of vertices, for any symmetric way to choose the pair."""

from numpy.random import Generator

from paralleldg.graphs.bitsets import has_bit
from paralleldg.graphs.draws import accepts
from paralleldg.graphs.dynamic import (
    Graph,
    common_neighbours,
    flip_edge,
    is_complete,
    separates,
    update_components,
)
from paralleldg.jit import inline
from paralleldg.models.scores import Score, vertex_terms
from paralleldg.samplers.contract import (
    Log,
    Weights,
    count_acceptance,
    count_proposal,
    exceeds_cap,
    log_edge,
)


@inline
def try_toggle(
    graph: Graph, score: Score, weights: Weights, log: Log, rng: Generator, pair: tuple[int, int]
) -> None:
    """Add or delete the edge, or reject. The cheap tests come first and the search last."""
    first, second = pair
    count_proposal(log.tally, True)
    adding = not has_bit(graph.bits, first, second)
    shared = common_neighbours(graph, first, second, score.order)
    if not adding:
        if not is_complete(graph.bits, score.order, shared):
            return
    elif shared == 0 and graph.components.label[first] == graph.components.label[second]:
        return
    score.order[shared], score.order[shared + 1] = first, second
    gain = vertex_terms(score, shared, shared + 1)[0] - weights.edge_penalty
    change = gain if adding else -gain
    if not accepts(rng, change):
        return
    if adding and shared and not separates(graph, score.order, shared, first, second):
        return
    if exceeds_cap(log.tally, weights, shared + 2):
        return
    if adding and shared == 0:
        update_components(graph.neighbours, graph.components, first, second)
    flip_edge(graph.bits, graph.neighbours, first, second)
    if not adding and shared == 0:
        update_components(graph.neighbours, graph.components, first, second)
    count_acceptance(log.tally, True, change)
    log_edge(log, first, second, adding)
