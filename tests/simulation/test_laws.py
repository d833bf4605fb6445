"""Each generator against its law. The same check must refuse a generator that is slightly off."""

import itertools

import networkx as nx
import numpy as np
import oracles
import pandas as pd
import pytest
from scipy import stats

from paralleldg import InputError
from paralleldg.formats.matrices import write_matrix
from paralleldg.simulation import discrete, ising, networks
from paralleldg.simulation.degree_graphs import graph_of_degree
from paralleldg.simulation.families import graph_family
from paralleldg.study.modules.data import Iid, draw_rows

DRAWS = 100
LEVEL = 1e-4


def has_means(draws, expected):
    """Whether the draws fit means that were themselves found from at least 200 draws."""
    errors = np.std(draws, axis=0) * np.sqrt(1 / len(draws) + 1 / 200)
    return bool((np.abs(np.mean(draws, axis=0) - expected) <= 4 * errors).all())


# The mean edges and largest degree of 200 draws from graph.sim of BDgraph 2.72, and a wrong key.
@pytest.mark.parametrize(
    ("keys", "expected", "wrong"),
    [
        ({"p": 100, "graph": "hub"}, (485, 99), {"graph": "stars"}),
        ({"p": 30, "graph": "hub", "size": 3}, (84, 29), {"size": None}),
        ({"p": 30, "graph": "lattice"}, (40, 4), {"p": 36}),
        ({"p": 50, "graph": "lattice", "size": 5}, (40, 4), {"size": None}),
        ({"p": 100, "graph": "cluster", "size": 50}, (50, 4.255), {"groups": 5}),
        ({"p": 50, "graph": "cluster", "prob": 0.3}, (117.985, 8.96), {"groups": 2}),
        ({"p": 30, "graph": "random", "prob": 0.1}, (43, 6.37), {"prob": 0.12}),
        ({"p": 30, "graph": "random", "size": 17}, (17, 3.68), {"size": 18}),
        ({"p": 30, "graph": "scale-free"}, (29, 10.155), {"graph": "random", "size": 29}),
        ({"p": 30, "graph": "circle"}, (30, 2), {"graph": "star"}),
        ({"p": 30, "graph": "star"}, (29, 29), {"graph": "stars"}),
        ({"p": 30, "graph": "smallworld", "size": 60, "rewire": 0.2}, (60, 6.51), {"rewire": 0.05}),
    ],
)
def test_the_families_follow_bdgraph(keys, expected, wrong):
    def drawn(keys):
        keys = {"prob": 0.2, "size": None, "groups": None} | keys
        graphs = (oracles.graph_of(graph_family(seed, **keys), keys["p"]) for seed in range(DRAWS))
        return [(graph.size(), max(dict(graph.degree).values())) for graph in graphs]

    assert has_means(drawn(keys), expected)
    assert not has_means(drawn(keys | wrong), expected)


# The mean arrows, largest degree and most parents of 300 draws from randDAG(30, 4) of pcalg 2.7.
@pytest.mark.parametrize(
    ("method", "expected", "wrong"),
    [
        ("er", (60.15, 8.06, 6.39), "barabasi"),
        ("regular", (60, 4, 4), "watts"),
        ("watts", (60, 7.72, 6.12), "regular"),
        ("power", (53.89, 18.45, 12.04), "barabasi"),
        ("bipartite", (59.45, 7.59, 6.12), "geometric"),
        ("barabasi", (59.97, 12.42, 8.74), "er"),
        ("geometric", (49.89, 6.75, 5.63), "er"),
        ("interEr", (59.23, 7.65, 6.06), "geometric"),
    ],
)
def test_the_dags_follow_pcalg(method, expected, wrong):
    def drawn(method):
        dags = [graph_of_degree(seed, 30, 4, method, None, None, None, True) for seed in range(40)]
        assert all(nx.is_directed_acyclic_graph(nx.DiGraph(each.tolist())) for each in dags)
        return [(len(a), np.bincount(a.ravel()).max(), np.bincount(a[:, 1]).max()) for a in dags]

    assert has_means(drawn(method), expected)
    assert not has_means(drawn(wrong), expected)


def test_each_law_has_its_shape():
    def drawn(method, n=60, d=4, most=None):
        return oracles.graph_of(graph_of_degree(0, n, d, method, None, None, most), n)

    def largest_degree(graph):
        return max(dict(graph.degree).values())

    assert nx.is_bipartite(drawn("bipartite"))
    assert nx.is_connected(drawn("power", d=2.5))
    assert nx.transitivity(drawn("geometric")) > 0.4 > nx.transitivity(drawn("er"))
    assert largest_degree(drawn("er", most=7)) <= 7 < largest_degree(drawn("er"))
    with pytest.raises(InputError, match="max_parents"):
        drawn("er", n=8, d=6, most=1)


def fits(rows, weight_of):
    """Whether yes-or-no rows pass a chi-squared test against the weights of all possible rows."""
    cells = np.array(list(itertools.product([0, 1], repeat=rows.shape[1])))
    weights = np.array(list(map(weight_of, cells)))
    counts = np.bincount(rows @ 2 ** np.arange(rows.shape[1])[::-1], minlength=len(cells))
    return stats.chisquare(counts, weights / weights.sum() * len(rows)).pvalue > LEVEL


def test_ising_data_follow_the_enumerated_law():
    rng, edges = np.random.default_rng(0), np.array([[0, 1], [1, 2], [2, 3], [0, 3], [1, 3]])
    coupling = ising.couplings(edges, 5, rng, 1, 2.5)
    sizes = np.abs(coupling[*edges.T])
    assert np.count_nonzero(coupling) == 10
    assert 1 <= sizes.min() < sizes.max() <= 2.5

    def law(log_odds_ratios):  # in the usual form, with the fields that make 0 and 1 equally likely
        return lambda x: np.exp(x @ log_odds_ratios @ x / 2 - log_odds_ratios.sum(axis=0) @ x / 2)

    rows = ising.draw_ising(coupling, 10_000, rng)
    assert fits(rows, law(coupling))
    assert not fits(rows, law(0.85 * coupling))


def test_a_binary_network_follows_its_tables():
    rng, arrows = np.random.default_rng(0), np.array([[2, 0], [1, 0], [0, 3]])
    tables = networks.binary_network(arrows, 4, rng, 0.3, 0.6)
    chances = {each.vertex: each.table[:, 1] for each in tables}
    assert all(0.3 <= chances[root][0] <= 0.6 for root in (1, 2))
    assert 0.01 <= chances[0][0] <= 0.1 < 0.4 <= chances[0][1] <= chances[0][3] <= 0.95

    def law(first, second):
        def weight(x):
            ones = chances[0][x[first] + 2 * x[second]], *chances[1], *chances[2], chances[3][x[0]]
            return np.prod(np.where(x, ones, 1 - np.array(ones)))

        return weight

    rows = discrete.draw_discrete(tables, 40_000, rng)
    assert fits(rows, law(1, 2))
    assert not fits(rows, law(1, 3))


def drawn_from(matrix, folder, **keys):
    write_matrix(folder / "p.csv", list("abcde")[: len(matrix)], np.asarray(matrix, float))
    keys = Iid(id="d", n=20_000, **keys)
    return pd.DataFrame(draw_rows(folder / "p.csv", False, keys, np.random.default_rng(0))[1])


def test_each_equation_has_its_weights_and_standard_normal_noise(tmp_path):
    arrows = np.array([[2, 0], [1, 0], [0, 3]])
    weights = networks.equation_weights(arrows, 4, np.random.default_rng(0), 0.25, 1)
    assert np.argwhere(weights).tolist() == sorted(arrows.tolist())
    assert 0.25 <= np.abs(weights[*arrows.T]).min() < np.abs(weights).max() <= 1
    rows = drawn_from(weights, tmp_path).to_numpy()

    def is_white(weights):
        return np.allclose(np.cov((rows - rows @ weights).T), np.eye(4), atol=4.5 * 0.01)

    assert is_white(weights)
    assert not is_white(weights.T)


def test_margins_and_gaps_follow_their_laws_and_keep_the_dependence(tmp_path):
    covariance = 4 * (0.5 + 0.5 * np.eye(5))
    margins = "normal,skewed,heavy-tailed,ratings,binary"
    table = drawn_from(covariance, tmp_path, margins=margins, levels=4, missing=0.2).astype(float)
    laws = [stats.norm(), stats.lognorm(1), stats.t(3)]
    for column, law in itertools.product(range(3), range(3)):
        is_fit = stats.kstest(table[column].dropna(), laws[law].cdf).pvalue > LEVEL
        assert is_fit == (column == law)
    for column, levels in (3, 4), (4, 2):
        counts = table[column].value_counts()
        assert sorted(counts.index) == list(range(levels))
        assert stats.chisquare(counts).pvalue > LEVEL
    gaps = int(table.isna().sum(axis=None).sum())
    assert stats.binomtest(gaps, table.size, 0.2).pvalue > LEVEL
    assert stats.binomtest(gaps, table.size, 0.21).pvalue < LEVEL
    # Spearman's correlation of two normals depends on theirs alone, whatever their margins.
    spearman = table[[1, 2]].corr("spearman").iloc[0, 1]
    assert spearman == pytest.approx(6 / np.pi * np.arcsin(0.25), abs=0.03)
    lopsided = drawn_from(covariance, tmp_path, levels=4, shift=1.0)
    assert stats.chisquare(lopsided[0].value_counts()).pvalue < LEVEL
