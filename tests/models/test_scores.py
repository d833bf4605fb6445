"""Marginal likelihoods, compiled and plain, against their definitions."""

import functools
from unittest.mock import patch

import numpy as np
import oracles
import pytest
from problems import correlated, large_binary_table, problem, simulated
from trilearn.distributions import wishart

from paralleldg import read_table
from paralleldg.arrays import edges_of, no_edges
from paralleldg.errors import InputError
from paralleldg.estimates.exact import enumerate_posterior
from paralleldg.graphs.enumeration import edges_of_code
from paralleldg.jit import kernel
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.priors import Prior
from paralleldg.models.scores import vertex_terms
from paralleldg.study.run import trilearn_sampler


@kernel
def terms(score, shared, size):
    return vertex_terms(score, shared, size)


def check_terms(model, marginal, largest, trials=40):
    score, rng = model.new_score(), np.random.default_rng(0)
    for _ in range(trials):
        size = int(rng.integers(largest))
        shared, chosen = int(rng.integers(size + 1)), rng.permutation(model.order).tolist()
        vertex = chosen[size]

        def given(count, chosen=chosen, vertex=vertex):
            return marginal([*chosen[:count], vertex]) - marginal(chosen[:count])

        score.vertices[0] = vertex
        alone = terms(score, 0, 0)[1]
        score.vertices[: model.order] = chosen
        gain, conditional = terms(score, shared, size)
        assert gain == pytest.approx(given(size) - given(shared), abs=1e-6)
        assert conditional - alone == pytest.approx(given(size) - given(0), abs=1e-6)
        assert model.log_marginal(chosen[: size + 1]) == pytest.approx(marginal(chosen[: size + 1]))


@pytest.mark.parametrize("scale", ["identity", "diagonal", "full"])
@pytest.mark.parametrize("magnitude", [1.0, 1e3])
def test_gaussian_terms(scale, magnitude):
    data, full = magnitude * correlated(90, 60), np.cov(correlated(80, 60, seed=1).T)
    matrix = {"identity": None, "diagonal": np.diag(np.diag(full)), "full": full}[scale]
    model = GaussianModel.from_data(data, raw=True, delta=2.5, scale=matrix)
    check_terms(
        model, functools.partial(oracles.gaussian_marginal, data, delta=2.5, scale=matrix), 60
    )


def test_default_set_up_centres_and_scales():
    data = correlated(12, 20)
    standard = (data - data.mean(axis=0)) / data.std(axis=0, ddof=1)
    options = {"delta": 3, "scale": 3 * np.eye(20), "observations": 11}
    marginal = functools.partial(oracles.gaussian_marginal, standard, **options)
    check_terms(GaussianModel.from_data(data * 1e8 + 1e9), marginal, 20)


@pytest.mark.parametrize(("order", "levels", "largest"), [(8, 3, 8), (6, 400, 6), (1200, 2, 1200)])
def test_discrete_terms(order, levels, largest):
    codes = np.random.default_rng(0).integers(levels, size=(30, order))
    codes, counts = np.vstack([codes, codes[:9]]), np.full(order, levels)
    marginal = functools.partial(oracles.discrete_marginal, codes, levels=counts, pseudo_obs=2.0)
    check_terms(DiscreteModel.from_data(codes, counts, pseudo_obs=2.0), marginal, largest, 25)


def test_discrete_cache_may_evict(monkeypatch):
    monkeypatch.setattr("paralleldg.models.discrete.score.MAX_CACHE_BITS", 1)
    model, marginal = problem("discrete", 6)
    assert len(model.new_score().cache) == 2
    check_terms(model, marginal, 6, 200)


@pytest.mark.parametrize("order", [50, 200])
@pytest.mark.parametrize("family", ["ar", "cta"])
def test_likelihoods_agree_with_trilearn(family, order):
    data, truth = simulated(family, order)
    model = GaussianModel.from_data(data, raw=True)
    for edges in (edges_of(truth), no_edges()):
        graph = oracles.graph_of(edges, order)
        theirs = trilearn_likelihood(read_table(data), graph)
        assert model.log_marginal_likelihood(edges) == pytest.approx(theirs, abs=1e-3)


def test_top_graphs_of_a_large_table_agree_with_trilearn():
    table = read_table(large_binary_table())
    law = enumerate_posterior(table.model(), Prior())
    top = np.argsort(-law.probabilities)[:5]
    graphs = [oracles.graph_of(edges_of_code(code, 6), 6) for code in law.codes[top]]
    theirs = np.array([trilearn_likelihood(table, graph) for graph in graphs])
    assert law.log_likelihoods[top] == pytest.approx(theirs, abs=1e-3)
    assert law.probabilities[top] / law.probabilities.max() == pytest.approx(
        np.exp(theirs - theirs[0]), abs=1e-4
    )


def trilearn_likelihood(table, graph):
    with patch.object(wishart, "np", trilearn_sampler._OlderNumPy()):
        return trilearn_sampler._posterior(table, 1.0).log_likelihood(graph)


@pytest.mark.parametrize("kind", ["gaussian", "discrete"])
def test_enumerated_posterior(kind):
    model, marginal = problem(kind, 5)
    law = enumerate_posterior(model, Prior.parse("edge-penalty:0.7"), max_clique=3)
    graphs, edges = oracles.graph_posterior(5, marginal, 0.7, cap=3)
    assert law.probabilities == pytest.approx(graphs)
    assert law.pair_probabilities == pytest.approx(edges)


def test_mean_precision_of_a_path():
    data = correlated(20, 3)
    scatter, expected = np.eye(3) + data.T @ data, np.zeros((3, 3))
    for vertices, sign in [([0, 1], 1), ([1, 2], 1), ([1], -1)]:
        block = np.ix_(vertices, vertices)
        expected[block] += sign * (20 + len(vertices)) * np.linalg.inv(scatter[block])
    model = GaussianModel.from_data(data, raw=True)
    assert model.sparse_mean_precision([np.array([[0, 1], [1, 2]])] * 2).toarray() == pytest.approx(
        expected
    )


@pytest.mark.parametrize("text", ["uniform", "edge-penalty:1", "mbc:2,4.5", "jump-penalty:-0.25"])
def test_priors_print_as_they_parse(text):
    assert str(Prior.parse(text)) == text


@pytest.mark.parametrize(
    "text", ["unifrom", "mbc:1", "edge-penalty", "edge-penalty:nan", "mbc:a,b"]
)
def test_bad_priors(text):
    with pytest.raises(InputError, match="prior"):
        Prior.parse(text)


def test_raw_data_beyond_rounding_are_refused():
    with pytest.raises(InputError, match="rounding"):
        GaussianModel.from_data(correlated(20, 3) + 1e9, raw=True)
