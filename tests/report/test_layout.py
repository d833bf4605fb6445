"""Where a network's vertices are drawn."""

import networkx as nx
import numpy as np
import pytest

from paralleldg.arrays import edge_array
from paralleldg.report.layout import layout


@pytest.mark.parametrize("seed", range(12))
def test_no_line_passes_under_a_vertex_of_a_sparse_graph(seed):
    edges = edge_array(nx.gnm_random_graph(16, 22, seed).edges)
    points = layout(edges, 16)
    for first, second in edges:
        line = np.linspace(points[first], points[second], 200)
        others = np.delete(points, [first, second], axis=0)
        assert np.linalg.norm(others[:, None] - line, axis=2).min() > 0.02  # a circle's radius


def gaps_between(points):
    return np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(len(points), 1)]


SHAPES = {
    "chain": nx.path_graph(20),
    "star": nx.star_graph(15),
    "lattice": nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6)),
    "parts": nx.disjoint_union_all([nx.cycle_graph(8), nx.path_graph(2), nx.empty_graph(5)]),
    "complete": nx.complete_graph(25),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_no_two_circles_touch(shape):
    graph = SHAPES[shape]
    assert gaps_between(layout(edge_array(graph.edges), len(graph))).min() > 0.04


@pytest.mark.parametrize("order", [20, 520, 1600])
def test_the_same_graph_gets_the_same_positions_with_its_neighbours_near(order):
    edges = edge_array(nx.random_labeled_tree(order, seed=0).edges)
    points = layout(edges, order)
    assert np.array_equal(points, layout(edges, order))
    lengths = np.linalg.norm(np.subtract(*points[edges.T]), axis=1)
    assert lengths.mean() < 0.5 * gaps_between(points).mean()
