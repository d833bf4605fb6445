"""Simulated graphs, parameters and data, by their structure and their moments."""

import networkx as nx
import numpy as np
import oracles
import pytest
from problems import correlated, run

from paralleldg import read_table
from paralleldg.estimates import replay
from paralleldg.samplers.recording.occupancy import occupancies
from paralleldg.samplers.registry import resolve
from paralleldg.simulation import discrete, gaussian, graphs
from paralleldg.study.modules.registry import GRAPHS, PARAMETERS
from paralleldg.study.run.trilearn_sampler import run_pgibbs

CHORDAL = np.array([[0, 1], [0, 2], [1, 2], [1, 3], [2, 3], [3, 4]])
CYCLE = np.array([[0, 1], [1, 2], [2, 3], [0, 3], [3, 4]])


@pytest.mark.parametrize(
    ("module", "arguments"),
    [
        ("trilearn_rand_bandmat", (30, 5)),
        ("trilearn_cta", (30, 0.5, 0.5)),
        ("paralleldg_random_walks", (30, 0.2)),
    ],
)
def test_random_graphs_follow_their_seed(module, arguments):
    first, again, other = (GRAPHS[module].draw(seed, *arguments).tolist() for seed in (1, 1, 2))
    assert first == again != other
    assert all(low < high < 30 for low, high in first)
    assert nx.is_chordal(oracles.graph_of(first, 30))


def test_bands():
    assert graphs.band(0, 4, 2).tolist() == [[0, 1], [0, 2], [1, 2], [1, 3], [2, 3]]
    state, width, expected = np.random.RandomState(3), 1, []
    for vertex in range(20):
        width = min(max(width + state.choice([-1, 0, 1], p=[1 / 3] * 3), 1), 19 - vertex, 4)
        expected += [[vertex, vertex + step] for step in range(1, width + 1)]
    assert graphs.random_band(3, 20, 4).tolist() == expected


def assert_zero_off(edges, precision):
    on_graph = nx.to_numpy_array(oracles.graph_of(edges, 5)) + np.eye(5) > 0
    assert np.abs(precision[..., ~on_graph]).max() < 1e-8
    assert np.abs(precision[..., on_graph]).min() > 1e-8


def assert_mean(draws, expected):
    error = draws.std(axis=0) / np.sqrt(len(draws))
    assert (np.abs(draws.mean(axis=0) - expected) <= 4.5 * error + 1e-8).all()


@pytest.mark.parametrize(
    ("module", "edges", "arguments"),
    [
        ("bdgraph_rgwish", CHORDAL, (9, 1e-8)),
        ("bdgraph_rgwish", CYCLE, (9, 1e-8)),
        ("trilearn_g_inv_wishart", CHORDAL, (4,)),
    ],
)
@pytest.mark.long
def test_wishart_moments_and_zeros(module, edges, arguments):
    rng, delta = np.random.default_rng(0), 9
    draws = np.array([PARAMETERS[module].draw(edges, 5, rng, *arguments) for _ in range(3000)])
    precisions = np.linalg.inv(draws)
    assert_zero_off(edges, precisions)
    assert_mean(draws.diagonal(axis1=1, axis2=2), 1 / (delta - 2))
    assert_mean(draws[:, *edges.T] ** 2, 1 / ((delta - 1) * (delta - 2) * (delta - 4)))
    assert_mean(precisions, np.diag(delta + np.bincount(edges.ravel())))


def test_intra_class():
    covariance = gaussian.intra_class(CHORDAL, 5, None, rho=0.6, sigma2=2.0)
    assert covariance.diagonal() == pytest.approx(2.0)
    assert covariance[*CHORDAL.T] == pytest.approx(1.2)
    assert_zero_off(CHORDAL, np.linalg.inv(covariance))
    data = gaussian.draw_gaussian(covariance, 20_000, np.random.default_rng(0))
    assert_mean(data[:, :, None] * data[:, None, :], covariance)


def joint_table(conditionals):
    joint = np.ones((2,) * 5)
    for cell in np.ndindex(joint.shape):
        for vertex, parents, table in conditionals:
            joint[cell] *= table[
                sum(cell[p] << place for place, p in enumerate(parents)), cell[vertex]
            ]
    return joint


def test_every_clique_is_dirichlet():
    rng = np.random.default_rng(0)
    joints = np.array(
        [joint_table(discrete.hyper_dirichlet(CHORDAL, 5, rng, 2, 6.0)) for _ in range(3000)]
    )
    for clique in ([0, 1, 2], [1, 2, 3], [3, 4]):
        marginals = joints.sum(axis=tuple(v + 1 for v in range(5) if v not in clique))
        share = 1 / 2 ** len(clique)
        assert_mean(marginals, share)
        assert_mean((marginals - share) ** 2, share * (1 - share) / 7)


def test_discrete_data_follow_their_tables(tmp_path):
    rng = np.random.default_rng(0)
    discrete.save_conditionals(
        tmp_path / "p.npz", list("abcde"), discrete.hyper_dirichlet(CHORDAL, 5, rng, 2, 40.0)
    )
    _, tables = discrete.load_conditionals(tmp_path / "p.npz")
    cells = discrete.draw_discrete(tables, 40_000, rng) @ [16, 8, 4, 2, 1]
    assert_mean(np.eye(32)[cells], joint_table(tables).ravel())
    wide = discrete.hyper_dirichlet(graphs.band(0, 300, 3), 300, rng, 3, 1.0)
    assert discrete.draw_discrete(wide, 10, rng).shape == (10, 300)


@pytest.mark.long
def test_native_o19_agrees_with_trilearn(tmp_path):
    table = read_table(correlated(15, 4))
    settings = resolve("o19", 4, steps=1500, particles=10)
    theirs = run_pgibbs(table, settings, tmp_path / "theirs.pdg", seed=0)
    ours = run(tmp_path, table.model(raw=True), "o19", steps=100_000, particles=10)
    batches = np.zeros((15, 6))
    for batch, (pairs, share) in zip(
        batches, occupancies(theirs, list(range(0, 1501, 100))), strict=True
    ):
        batch[pairs] = share
    assert batches.std(axis=0).max() / np.sqrt(15) < 0.04
    assert_mean(batches, replay.pair_probabilities(ours, 0.01))


def test_trilearn_takes_discrete_data_and_a_time_limit(tmp_path):
    table, settings = (
        read_table(correlated(30, 4) > 0),
        resolve("o19", 4, steps=10**6, particles=5),
    )
    record = run_pgibbs(table, settings, tmp_path / "chain.pdg", seed=0, time_limit=0.3)
    assert record.footer.status == "timeout"
    assert 0 < record.steps < 10**6
