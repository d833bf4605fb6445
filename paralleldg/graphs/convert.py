"""Conversion between NetworkX graphs and edge arrays.

A NetworkX graph may have any labels. An edge array names a vertex by its position in `labels`.
"""

from collections.abc import Hashable, Sequence

import networkx as nx

from paralleldg.arrays import Edges, edge_array
from paralleldg.errors import InputError


def edges_from_networkx(graph: nx.Graph, labels: Sequence[Hashable]) -> Edges:
    """Return a graph's edges as sorted pairs of positions in `labels`, lower position first.

    The graph must be undirected, without loops or repeated edges, and have no vertex outside
    `labels`. Otherwise `InputError` is raised.
    """
    if graph.is_directed() or graph.is_multigraph() or nx.number_of_selfloops(graph):
        raise InputError("Give an undirected networkx.Graph, without loops or repeated edges.")
    position = {label: index for index, label in enumerate(labels)}
    for node in graph:
        if node not in position:
            raise InputError(
                f"The graph has the vertex {node!r}, which is not a variable. Name its vertices "
                f"by the column labels, such as {labels[0]!r}."
            )
    return edge_array(sorted((position[first], position[second])) for first, second in graph.edges)


def edges_to_networkx(edges: Edges, labels: Sequence[Hashable]) -> nx.Graph:
    """Return a NetworkX graph with these edges and a vertex for every label, isolated or not."""
    graph = nx.Graph()
    graph.add_nodes_from(labels)
    graph.add_edges_from((labels[first], labels[second]) for first, second in edges.tolist())
    return graph
