"""Clusters, the draws of the weights, and what is said of absent edges."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import paralleldg
from paralleldg import InputError, InputWarning
from paralleldg.graphs.communities import communities, rewired

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
QUICK = {"sampler": "spike-slab", "steps": 3000, "slab": 0.2, "scale": 2, "prior": "edge-penalty:1"}


def sampled(weights, rows):
    factor = np.linalg.cholesky(np.linalg.inv(np.eye(len(weights)) - weights))
    return paralleldg.sample(
        np.random.default_rng(0).normal(size=(rows, len(factor))) @ factor.T, **QUICK
    )


@pytest.fixture(scope="module")
def planted():
    """Three cliques of four. X12 is joined alike to the first two, and X13 to nothing."""
    weights = np.zeros((14, 14))
    weights[:12, :12] = 0.22 * np.kron(np.eye(3), 1 - np.eye(4))
    weights[12, [0, 4]] = weights[[0, 4], 12] = 0.2
    return sampled(weights, 1500)


@pytest.mark.parametrize("seed", range(4))
def test_communities_are_as_modular_as_those_of_networkx(seed):
    graph, rng = nx.planted_partition_graph(5, 12, 0.4, 0.05, seed), np.random.default_rng(seed)
    edges, weights = np.array(graph.edges), rng.uniform(0.1, 1, len(graph.edges))
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    labels, modularity = communities(edges, weights, 60, rng)
    ours = [np.flatnonzero(labels == label) for label in set(labels)]
    assert modularity == pytest.approx(nx.community.modularity(graph, ours))
    theirs = nx.community.louvain_communities(graph, seed=0)
    assert modularity > nx.community.modularity(graph, theirs) - 0.01


def test_rewiring_keeps_the_degrees_and_repeats_no_edge():
    edges = np.array(nx.barabasi_albert_graph(30, 3, 0).edges)
    new = rewired(edges, 30, np.random.default_rng(0), 20)
    assert dict(nx.Graph(new.tolist()).degree) == dict(nx.Graph(edges.tolist()).degree)
    assert len(set(map(frozenset, new.tolist())) & set(map(frozenset, edges.tolist()))) < 40


def test_planted_clusters_are_found_and_the_variable_between_two_is_doubtful(planted, tmp_path):
    found = planted.clusters()
    assert found["cluster"].iloc[:12].to_numpy().reshape(3, 4).std(axis=1).max() == 0
    assert (found["cluster"].iloc[:12].nunique(), found.loc["X13", "cluster"]) == (3, 0)
    assert found["doubtful"].iloc[:13].tolist() == [False] * 12 + [True]
    assert planted.cluster_counts().idxmax() == 3
    assert "form 3 clusters" in str(planted)
    bridge = planted.centrality().loc["X12"]
    assert 0.1 < bridge["bridge_strength_lower"] < 0.2 < bridge["bridge_strength_upper"] < 0.3
    planted.write(tmp_path)
    assert pd.read_csv(tmp_path / "clusters.csv")["cluster"].tolist() == found["cluster"].tolist()


def test_a_random_network_has_no_clusters():
    found = sampled(0.15 * nx.to_numpy_array(nx.random_regular_graph(5, 16, 0)), 1500)
    assert "no clear clusters" in str(found)
    assert (found.clusters()["cluster"].max(), found.centrality()["bridge_strength"].max()) == (
        0,
        0,
    )


def test_the_draws_give_the_weights_and_the_strengths(planted):
    draws = planted.weight_draws(400)
    assert draws.shape == (400, 14, 14)
    assert (draws == draws.swapaxes(1, 2)).all()
    assert draws.mean(axis=0) + np.eye(14) == pytest.approx(
        planted.partial_correlations().to_numpy(), abs=0.005
    )
    upper = np.quantile(abs(draws).sum(axis=2), 0.975, axis=0)
    assert upper == pytest.approx(planted.centrality()["strength_upper"].to_numpy(), abs=0.02)
    weight = planted.to_arviz(50, weights=True)["weight"].sel(source="X0", target="X1")
    assert (weight.shape, float(weight.mean())) == ((4, 50), pytest.approx(0.22, abs=0.06))
    with pytest.warns(InputWarning, match="some of the 5,000 recur"):
        planted.weight_draws(5000)
    with pytest.raises(InputError, match="count must be"):
        planted.weight_draws(0)


def test_negligible_follows_the_draws_and_ruled_out_a_plain_test():
    weights = np.zeros((4, 4))
    weights[0, 1] = weights[1, 0] = 0.4
    factor = np.linalg.cholesky(np.linalg.inv(np.eye(4) - weights))
    table = np.random.default_rng(1).normal(size=(900, 4)) @ factor.T
    posterior = paralleldg.sample(table, negligible=0.4, **QUICK)
    draws = posterior.weight_draws(1000)[:, 0, 1]
    assert posterior.edges().loc[0, "negligible"] == pytest.approx(np.mean(draws < 0.4), abs=0.03)
    largest = np.tanh(abs(np.arctanh(np.corrcoef(table.T)[2, 3])) + stats.norm.isf(0.05) / 30)
    for factor, expected in (1.1, True), (0.9, False):
        edges = posterior.edges(0, negligible=factor * largest).set_index(["source", "target"])
        assert edges.loc[("X2", "X3"), "ruled_out"] == expected
