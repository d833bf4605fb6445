"""A chain's replicas: one graph for each rung of its ladder, stacked in shared arrays.

A replica keeps its place in these arrays. A swap changes only which replica each rung points to.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges, Scalars, fields
from paralleldg.graphs.dynamic import Components, Graph, build_graph
from paralleldg.graphs.lists import Lists, listed_edges, new_lists
from paralleldg.jit import inline, view

# A replica's running totals:
# - `likelihood` is its log marginal likelihood, or for `mpl` the powered log pseudo-likelihood.
# - `cost` is what its edges take from the log prior, and `size` is their number.
# - `listed` counts the edges that have a prior of their own. Only `mpl`'s moves keep it up to date.
# - `heading` is 1 if the end of the ladder that it last visited was the hottest rung, and else 0.
_TOTALS = fields(likelihood="f8", cost="f8", size="i8", listed="i8", heading="i8")


class Replicas(NamedTuple):
    """All the replicas of one chain: their graphs, and their running totals."""

    graphs: Graph  # every array but the scratch has a first axis over replicas
    totals: Array  # of `_TOTALS`, one for each replica


class Replica(NamedTuple):
    """A view of one replica. Changing the view changes the `Replicas` that it came from."""

    graph: Graph
    totals: Scalars


def stack_graphs(graphs: Sequence[Edges], order: int, is_chordal: bool) -> Replicas:
    """Build replicas from lists of edges.

    Of the totals, only `size` is set. The caller fills in the likelihood and the prior's terms.
    """
    built = [build_graph(edges, order, is_chordal) for edges in graphs]
    neighbours = new_lists(order, order, (len(built),))
    for index, graph in enumerate(built):
        used = graph.neighbours.sizes.max()  # the rest stays untouched, and takes no memory
        neighbours.items[index, :used] = graph.neighbours.items[:used]
        neighbours.sizes[index] = graph.neighbours.sizes
    label, size, unused = (np.stack([graph.components[k] for graph in built]) for k in range(3))
    components = built[0].components._replace(label=label, size=size, unused=unused)
    bits = np.stack([graph.bits for graph in built])
    totals = np.zeros(len(built), _TOTALS)
    totals["size"] = list(map(len, graphs))
    return Replicas(Graph(bits, neighbours, components, built[0].words), totals)


def edges_of_replica(replicas: Replicas, index: int) -> Edges:
    """Return the edges of replica `index`, sorted, each with its lower vertex first."""
    return listed_edges(Lists(*(array[index] for array in replicas.graphs.neighbours)))


@view
def replica_at(replicas: Replicas, index: int) -> Replica:
    """Return a view of replica `index`, which shares its scratch arrays with the others."""
    bits, lists, parts, words = replicas.graphs
    components = Components(
        parts.label[index], parts.size[index], parts.unused[index], parts.queues, parts.marks
    )
    neighbours = Lists(lists.items[index], lists.sizes[index])
    return Replica(Graph(bits[index], neighbours, components, words), replicas.totals[index])


@inline
def count_change(totals: Scalars, likelihood: float, cost: float, size: int) -> None:
    """Add a move's changes in log likelihood, prior cost and number of edges to the totals."""
    totals.likelihood += likelihood
    totals.cost += cost
    totals.size += size
