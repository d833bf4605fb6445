"""Graphs and trees against brute force and NetworkX."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from paralleldg.errors import InputError
from paralleldg.graphs.enumeration import decomposable_graphs, junction_tree_counts
from paralleldg.graphs.junction import JunctionTree, is_decomposable
from paralleldg.graphs.latent_tree import LatentTree
from paralleldg.graphs.walks import random_links

seeds = st.integers(0, 2**32)


@given(st.integers(1, 9), st.floats(0, 1), seeds)
def test_chordality(order, density, seed):
    graph = nx.gnp_random_graph(order, density, seed=seed)
    assert is_decomposable(graph) == nx.is_chordal(graph)


@given(st.integers(2, 30), seeds)
def test_cliques_and_separators(order, seed):
    graph = oracles.random_chordal(order, 0.6, np.random.default_rng(seed))
    graph = nx.relabel_nodes(graph, lambda vertex: f"v{vertex}")
    tree = JunctionTree.from_graph(graph)
    cliques, separators = oracles.cliques_and_separators(graph)
    assert Counter(tree.nodes) == Counter(cliques)
    assert Counter(tree.separators) == Counter(separators)
    assert oracles.is_junction_tree(tree.nodes, tree.links)
    assert nx.utils.graphs_equal(JunctionTree.from_networkx(tree.to_networkx()).to_graph(), graph)


@pytest.mark.parametrize(
    ("order", "graphs", "trees"),
    [(3, 8, 10), (4, 61, 108), (5, 822, 2_091), (6, 18_154, 64_903), (7, 617_675, 3_015_825)],
)
def test_known_counts(order, graphs, trees):
    assert len(decomposable_graphs(order).codes) == graphs
    assert junction_tree_counts(order).sum() == trees


def test_seven_vertex_graphs_with_one_tree():
    assert (junction_tree_counts(7) == 1).sum() == 187_447


def test_counts_match_brute_force():
    graphs = oracles.chordal_graphs(5)
    assert decomposable_graphs(5).codes.tolist() == list(graphs)
    for graph, count in zip(graphs.values(), junction_tree_counts(5), strict=True):
        tree = JunctionTree.from_graph(graph)
        assert tree.count() == count == len(oracles.junction_trees(tree.nodes))


@pytest.mark.parametrize("padding", [0, 300], ids=["bit sets", "marks"])
@pytest.mark.parametrize(
    "nodes", [["a", "b", "c", "d", "e"], ["ab", "ac", "ad", "de", "f"], ["ab", "ab", "a", "", "bc"]]
)
def test_relink_is_uniform(nodes, padding):
    trees = oracles.junction_trees(nodes)
    tree = JunctionTree([[*nodes[0], *range(padding)], *nodes[1:]], trees[0].edges)
    seen, rng = Counter(), np.random.default_rng(0)
    for _ in range(60 * len(trees)):
        tree.relink(rng)
        seen[frozenset(map(frozenset, tree.links))] += 1
    assert set(seen) == {frozenset(oracles.edge_set(other)) for other in trees}
    assert chisquare(list(seen.values())).pvalue > 1e-4


def test_random_trees_are_uniform():
    rng = np.random.default_rng(0)
    seen = Counter(frozenset(map(frozenset, random_links(5, rng))) for _ in range(10_000))
    assert len(seen) == 125
    assert chisquare(list(seen.values())).pvalue > 1e-4


@given(st.integers(2, 10), seeds)
def test_latent_moves_follow_their_definitions(order, seed):
    rng = np.random.default_rng(seed)
    tree = LatentTree.random_walks(order, 0.4, seed=rng)
    for vertex in rng.integers(order, size=15).tolist():
        skeleton, before = tree.to_networkx(), tree.nodes
        own = {index for index, node in enumerate(before) if vertex in node}
        leaves = {node for node, degree in skeleton.subgraph(own).degree if degree == 1}
        assert tree.neighbour_nodes(vertex) == nx.node_boundary(skeleton, own)
        assert tree.leaf_nodes(vertex) == leaves
        node = rng.choice(sorted(leaves | tree.neighbour_nodes(vertex)))
        (tree.remove if node in leaves else tree.add)(vertex, node)
        assert tree.nodes[node] == before[node] ^ {vertex}
        tree.relink(rng)
        assert oracles.is_junction_tree(tree.nodes, tree.links)
    graph, reduced = tree.to_graph(), tree.reduce()
    assert nx.is_chordal(graph)
    assert Counter(reduced.nodes) == Counter(map(frozenset, nx.find_cliques(graph)))
    assert oracles.is_junction_tree(reduced.nodes, reduced.links)


def test_walks_spread_with_chance_rho():
    star, rng = [(0, leaf) for leaf in range(1, 5)], np.random.default_rng(0)
    trees = (LatentTree.random_walks(5, 0.3, links=star, seed=rng) for _ in range(1000))
    homes = np.mean([sum(map(len, tree.nodes)) / 5 for tree in trees])
    assert homes == pytest.approx((1 + 4 * 0.3) / 5 + 4 / 5 * (1 + 0.3 * (1 + 3 * 0.3)), abs=0.05)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: JunctionTree.from_graph(nx.cycle_graph(4)), "not decomposable"),
        (lambda: JunctionTree.from_graph(nx.DiGraph([(0, 1)])), "undirected"),
        (lambda: JunctionTree(["a", "b", "a"], itertools.pairwise(range(3))), "'a' are not conn"),
        (lambda: JunctionTree(["a", "b", "c"], [(0, 1)]), "do not form a tree"),
        (lambda: LatentTree(["a", "b", "c"], [(0, 1), (1, 2)]).add("a", 2), r"which is \[1\]"),
        (lambda: LatentTree(["a", "b"], [(0, 1)]).remove("a", 0), "junction property"),
        (lambda: decomposable_graphs(8), "at most 7"),
    ],
)
def test_refusals(action, message):
    with pytest.raises(InputError, match=message):
        action()
