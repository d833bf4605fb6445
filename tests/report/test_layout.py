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
