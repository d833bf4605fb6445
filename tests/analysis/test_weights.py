"""Weights and their intervals, centrality, and the comparison of two groups."""

import itertools

import networkx as nx
import numpy as np
import oracles
import pandas as pd
import pytest
from problems import correlated, problem
from scipy import sparse, stats

import paralleldg
from paralleldg import ConvergenceWarning, InputError, InputWarning
from paralleldg.analysis.summaries.weights import intervals, partial_correlations
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.gaussian.precision_draws import draw_precisions

FRAME = pd.DataFrame(correlated(40, 4), columns=list("abcd"))
FAN = np.array([[0, 1], [0, 2], [1, 2], [2, 3], [1, 3], [3, 4]])


@pytest.mark.parametrize("seed", range(5))
def test_sparse_intervals_are_those_of_the_dense_draws(seed):
    rng = np.random.default_rng(seed)
    dense = rng.uniform(-1, 1, (201, 30)) + rng.uniform(-1, 1, 30)
    dense *= rng.random(dense.shape) < np.linspace(0, 1, 30) ** 2
    found = np.transpose(intervals(sparse.csc_array(dense), np.median(dense, axis=0)))
    for column, ends in zip(dense.T, found, strict=True):
        ordered = sorted(column[column != 0]) or [0]
        cut = max(round((len(ordered) + 1) * 0.025) - 1, 0)
        held = [*np.quantile(column, [0.025, 0.975]), ordered[cut], ordered[-1 - cut]]
        assert ends.tolist() == pytest.approx([min(held), max(held)])


def test_draws_on_changing_graphs_have_their_means_and_their_inverses():
    model, graphs = problem("gaussian", 6).model, [FAN, FAN[:2], FAN[:0], FAN[3:]]
    found, mean = draw_precisions(model, graphs * 1000, True, 0)
    assert mean.toarray() == pytest.approx(
        model.sparse_mean_precision(graphs).toarray(), rel=0.025, abs=0.004
    )
    for draw, edges in enumerate(graphs * 2):
        matrix = found.matrix(draw).toarray()
        assert np.argwhere(np.triu(matrix, 1)).tolist() == sorted(edges.tolist())
        explained = 1 - 1 / matrix.diagonal() / np.linalg.inv(matrix).diagonal()
        assert found.explained[draw] == pytest.approx(explained, abs=1e-9)


def wishart_draws(model, block, count):
    degrees = model.delta + model.observations + len(block) - 1
    law = stats.wishart(degrees, np.linalg.inv(model.posterior_scale[np.ix_(block, block)]))
    return law.rvs(count, random_state=0)


def test_local_draws_on_a_cycle_are_wishart_given_the_neighbours():
    model, cycle = problem("gaussian", 6).model, np.array(nx.cycle_graph(6).edges)
    found = draw_precisions(model, [cycle] * 3000, False, 0)[0]
    expected = [partial_correlations(k)[0, 1] for k in wishart_draws(model, [0, 1, 2, 5], 3000)]
    assert stats.ks_2samp(found.partial_correlations()[::6], expected).pvalue > 0.001
    shares = [
        1 - 1 / k[0, 0] / np.linalg.inv(k)[0, 0] for k in wishart_draws(model, [1, 0, 2], 3000)
    ]
    assert stats.ks_2samp(found.explained[:, 1], shares).pvalue > 0.001


def test_intervals_are_those_of_the_enumerated_mixture():
    """At three variables, each edge's law is a mixture of zero and two Wishart margins."""
    frame = FRAME[["a", "b", "c"]]
    exact, model = (
        paralleldg.exact_posterior(frame, raw=True),
        paralleldg.read_table(frame).model(raw=True),
    )
    edges = paralleldg.sample(frame, raw=True).edges(0).set_index(["source", "target"])
    for first, second in itertools.combinations(range(3), 2):
        names, draws = ("abc"[first], "abc"[second]), []
        for graph in exact.top_graphs(8):
            count = round(5000 * graph.graph["probability"])
            draws += hyper_wishart(model, graph, count)
        edge, mean = edges.loc[names], partial_correlations(np.mean(draws, axis=0))[first, second]
        assert edge.partial_correlation == pytest.approx(mean, abs=0.015)
        draws = np.array([partial_correlations(draw)[first, second] for draw in draws])
        given_edge = draws[draws != 0]
        margin = 4 * np.sqrt(0.025 * 0.975 * (1 / 2000 + 1 / 5000) / edge.probability)
        for sign, end in ((1, edge.lower), (-1, edge.upper)):
            assert np.mean(sign * given_edge < sign * end) < 0.025 + margin
            assert (
                max(np.mean(sign * each <= sign * end) for each in (draws, given_edge))
                > 0.025 - margin
            )
        assert edge.probability > 0.96 or edge.lower <= 0 <= edge.upper


def hyper_wishart(model, graph, count):
    """Each variable's regression on its parents is read off a Wishart draw for its family."""
    precisions, graph = np.zeros((count + 2, 3, 3)), nx.convert_node_labels_to_integers(graph)
    sequence = sorted(graph, key=graph.degree, reverse=True)
    for place, vertex in enumerate(sequence):
        family = [vertex, *(other for other in sequence[:place] if graph.has_edge(vertex, other))]
        degrees = model.delta + model.observations + len(family) - 1
        law = stats.wishart(degrees, np.linalg.inv(model.posterior_scale[np.ix_(family, family)]))
        rows = law.rvs(count + 2, random_state=place).reshape(count + 2, len(family), -1)[:, 0]
        precisions[:, *np.ix_(family, family)] += (
            rows[:, None] * rows[..., None] / rows[:, :1, None]
        )
    return list(precisions[:count])


@pytest.mark.parametrize("sampler", ["tempered", "mpl"])
def test_ties_rank_by_strength_and_centrality_finds_the_truth(sampler):
    precision = np.eye(4) - np.diag([0.2, -0.5, 0.35], 1) - np.diag([0.2, -0.5, 0.35], -1)
    covariance = np.linalg.inv(precision)
    data = np.random.default_rng(0).multivariate_normal(np.zeros(4), covariance, 20_000)
    posterior = paralleldg.sample(data, sampler=sampler)
    edges, central = posterior.edges(), posterior.centrality()
    assert edges["partial_correlation"][:3].tolist() == pytest.approx([-0.5, 0.35, 0.2], abs=0.02)
    assert edges["evidence"][:3].tolist() == ["present"] * 3
    truths = {
        "strength": [0.2, 0.7, 0.85, 0.35],
        "expected_influence": [0.2, -0.3, -0.15, 0.35],
        "predictability": 1 - 1 / covariance.diagonal(),
    }
    for name, truth in truths.items():
        assert central[name].tolist() == pytest.approx(truth, abs=0.025)
        assert (central[f"{name}_upper"] - central[f"{name}_lower"]).between(0.005, 0.06).all()


def test_discrete_strength_and_predictability_are_those_of_the_table():
    shares = np.random.default_rng(0).dirichlet(np.ones(12)).reshape(2, 3, 2)
    codes, rng = np.argwhere(shares), np.random.default_rng(0)
    model = DiscreteModel.from_data(codes, [2, 3, 2], counts=(1e6 * shares.ravel()).round())
    information = sum(
        table.sum() * stats.entropy(table.ravel(), np.outer(table.sum(1), table.sum(0)).ravel())
        for table in shares.transpose(2, 0, 1)
    )
    expected = np.sqrt(1 - np.exp(-2 * information))
    assert model.draw_strengths((0, 1), [2], 50, rng).mean() == pytest.approx(expected, abs=0.001)
    left = stats.entropy(shares.ravel()) - stats.entropy(shares.sum(0).ravel())
    assert model.draw_predictability(0, [1, 2], 50, rng).mean() == pytest.approx(
        1 - left / stats.entropy(shares.sum((1, 2))), abs=0.001
    )


def test_discrete_edges_have_a_strength():
    data = correlated(3000, 4, strength=0.3)
    data[:, 3] -= 2 * data[:, 2]
    posterior = paralleldg.sample(pd.DataFrame(data > 0, columns=list("abcd")))
    top, central = posterior.edges().iloc[0], posterior.centrality()
    assert (top.source, top.target, top.sign) == ("c", "d", -1)
    assert 0.5 < top.lower < top.strength < top.upper < 0.8
    assert central.loc["d", "expected_influence"] == pytest.approx(-top.strength, abs=0.03)
    assert oracles.edge_set(posterior.median_graph()) == oracles.edge_set(nx.path_graph("abcd"))


def test_a_discrete_sign_is_given_the_shared_neighbours():
    """Two causes go slightly together, but given their effect each speaks against the other."""
    causes = correlated(3000, 2, strength=0.2) > 0
    effect = causes.any(axis=1) ^ (np.random.default_rng(1).random(3000) < 0.05)
    edges = paralleldg.sample(np.column_stack([causes, effect]) * 1).edges()
    assert edges.set_index(["source", "target"])["sign"]["X0", "X1"] == -1


def test_small_cells_do_not_inflate_a_strength():
    rng, shares = np.random.default_rng(0), (np.eye(5) * 0.15 + 0.17) / 5
    truth = np.sqrt(1 - np.exp(-2 * stats.entropy(shares.ravel(), np.ones(25))))
    tables = rng.multinomial(500, shares.ravel(), 60)
    models = (DiscreteModel.from_data(np.argwhere(shares), [5, 5], counts=t) for t in tables)
    found = [model.draw_strengths((0, 1), [], 100, rng).mean() for model in models]
    assert np.mean(found) == pytest.approx(truth, abs=0.03)


@pytest.fixture(scope="module")
def groups():
    same, other = correlated(2000, 4, seed=1), correlated(2000, 4, seed=2)
    other[:, 3] -= other[:, 2]
    frames = (pd.DataFrame(values, columns=list("abcd")) for values in (same, other))
    return paralleldg.sample(next(frames)), paralleldg.sample(next(frames)[list("dbca")])


def test_compare_finds_the_edge_that_changed(groups):
    table = paralleldg.compare(*groups).set_index(["source", "target"])
    assert table.index[table.lower * table.upper > 0].tolist() == [table.index[0]] == [("c", "d")]
    assert table.iloc[0][["a", "b"]].tolist() == [
        pytest.approx(group.partial_correlations().loc["c", "d"]) for group in groups
    ]
    assert (len(table), table["sign_probability"].iloc[0]) == (6, 1)
    assert len(paralleldg.compare(*groups, min_probability=0.9)) == 3


def test_two_groups_without_edges_do_not_differ():
    empty = paralleldg.sample(FRAME[["a", "b"]], edge_prior=[["a", "b", 0]])
    assert paralleldg.compare(empty, empty)[["lower", "upper"]].to_numpy().tolist() == [[0, 0]]


def test_a_group_beside_itself_has_the_spread_of_two(groups):
    row = paralleldg.compare(groups[0], groups[0]).set_index(["source", "target"]).loc["a", "b"]
    edge = groups[0].edges().set_index(["source", "target"]).loc["a", "b"]
    assert row.upper - row.lower == pytest.approx(2**0.5 * (edge.upper - edge.lower), rel=0.1)


def test_an_edge_that_a_small_group_misses_is_no_difference():
    large, small = correlated(5000, 3, strength=0.12), correlated(100, 3, seed=1, strength=0.12)
    found = [paralleldg.sample(data, prior="edge-penalty:4") for data in (large, small)]
    row = paralleldg.compare(*found).set_index(["source", "target"]).loc["X0", "X1"]
    assert (
        found[0].edge_probabilities.iloc[0, 1]
        > 0.99
        > 0.025
        > found[1].edge_probabilities.iloc[0, 1]
    )
    assert row.lower < 0 < row.difference


def test_compare_doubts_levels_that_are_spelt_otherwise():
    codings = ("F", "M"), ("woman", "man")
    frames = [FRAME.assign(d=np.where(FRAME["d"] > 0, *levels)) for levels in codings]
    with pytest.warns(InputWarning, match="d .F, M against man, woman"):
        paralleldg.compare(*(paralleldg.sample(frame, model="gaussian") for frame in frames))


def test_compare_refuses_or_doubts_what_is_not_alike(groups):
    with pytest.raises(InputError, match="Only one group has d"):
        paralleldg.compare(groups[0], FRAME[list("abc")])
    with pytest.raises(InputError, match="discrete model"):
        paralleldg.compare(groups[0], FRAME > 0)
    with pytest.warns(InputWarning, match="differ in edge_prior"):
        paralleldg.compare(groups[0], paralleldg.sample(FRAME, edge_prior=[["a", "b", 0]]))
    with pytest.warns(ConvergenceWarning):
        short = paralleldg.sample(FRAME, steps=5)
    with pytest.warns(ConvergenceWarning, match="Group b"):
        paralleldg.compare(groups[0], short)


def test_compare_says_how_to_give_both_groups_one_kind_of_graph(groups):
    on_all_graphs = paralleldg.sample(FRAME, sampler="spike-slab")
    with pytest.warns(InputWarning, match="kind of graph.*unless you give sampler='spike-slab'"):
        paralleldg.compare(groups[0], on_all_graphs)


def test_compare_doubts_two_scales():
    first, second = (paralleldg.sample(correlated(60, 3), scale=scale) for scale in (1, 100))
    with pytest.warns(InputWarning, match="differ in scale"):
        paralleldg.compare(first, second)
