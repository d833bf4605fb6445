"""Graphs of a given mean degree, and parameters that a user gives as a file."""

from pathlib import Path

import networkx as nx
import numpy as np
import oracles
import pandas as pd
import pytest
from problems import ROOT
from studies import jobs_in, run_job, small_config

from paralleldg import InputError
from paralleldg.simulation.degree_graphs import LAWS, graph_of_degree
from paralleldg.study.plan.plan import Plan

pytestmark = pytest.mark.usefixtures("in_scratch")


def drawn(method, seed=0, n=60, d=4, most=None):
    return oracles.graph_of(graph_of_degree(seed, n, d, method, None, None, most), n)


@pytest.mark.parametrize("method", LAWS)
def test_mean_degree(method):
    degrees = np.array([drawn(method, seed).size() / 30 for seed in range(40)])
    expected = 4.0
    if method == "geometric":  # the chance that two points of a square lie within r
        r = np.sqrt(4 / 59 / np.pi)
        expected = 59 * (np.pi * r**2 - 8 / 3 * r**3 + r**4 / 2)
    assert degrees.mean() == pytest.approx(expected, abs=4 * degrees.std() / np.sqrt(40) + 0.02)
    assert drawn(method).edges == drawn(method).edges != drawn(method, 1).edges


def test_each_law_has_its_shape():
    def largest_degree(graph):
        return max(dict(graph.degree).values())

    assert nx.is_regular(drawn("regular"))
    assert nx.is_bipartite(drawn("bipartite"))
    assert nx.transitivity(drawn("geometric")) > 0.4 > nx.transitivity(drawn("er"))
    for method in ("power", "barabasi"):
        assert largest_degree(drawn(method, n=300)) > 1.5 * largest_degree(drawn("er", n=300))
    assert largest_degree(drawn("er", most=7)) <= 7 < largest_degree(drawn("er"))
    with pytest.raises(InputError, match="max_parents"):
        drawn("er", n=8, d=6, most=1)


def test_benchpresss_keys_are_taken_but_not_a_dag():
    keys = {"id": "g", "n": 8, "d": 2, "par1": None, "par2": None, "method": "er", "DAG": False}
    config = small_config()
    config["resources"]["graph"] = {"pcalg_randdag": [keys | {"max_parents": None}]}
    assert simulated(config).shape == (50, 8)
    config["resources"]["graph"] = {"pcalg_randdag": [keys | {"DAG": True}]}
    with pytest.raises(InputError, match="Only undirected graphs"):
        Plan(config)


def simulated(config):
    jobs = [job for stage in ("adjmat", "parameters", "data") for job in jobs_in(stage, config)]
    for job in jobs:
        run_job(job)
    return pd.read_csv(jobs[-1].output)


def with_file(name, content, graph=((0, 0, 0), (1, 0, 0), (1, 0, 0))):
    """The graph's file lists c, a and b. By default a and b are the parents of c."""
    path = Path("resources/parameters/myparams", name)
    for folder in (path.parent, graphs := Path("resources/adjmat/myadjmats")):
        folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(graph, columns=list("cab")).to_csv(graphs / "g.csv", index=False)
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        pd.DataFrame(content, columns=list("abc")).to_csv(path, index=False)
    config = small_config()
    config["benchmark_setup"][0]["data"][0].update(graph_id="g.csv", parameters_id=path.name)
    config["resources"]["data"]["iid"][0]["n"] = 20_000
    return config


def stored(name):
    """Read a network that `tests/stored/networks.R` wrote."""
    return (ROOT / "tests/stored" / name).read_bytes()


WEIGHTS = [[0, 0, 1], [0, 0, -2], [0, 0, 0]]
COVARIANCE = np.array([[1, 0, 1], [0, 1, -2], [1, -2, 6]])
MORAL = 1 - np.eye(3, dtype=int)


@pytest.mark.parametrize(
    ("name", "content", "graph"),
    [
        ("sem_params/w.csv", WEIGHTS, {}),
        ("sem_params/w.csv", WEIGHTS, {"graph": MORAL}),
        ("covariances/s.csv", COVARIANCE, {"graph": MORAL}),
        ("precisions/k.csv", np.linalg.inv(COVARIANCE), {"graph": MORAL}),
        ("bn.fit_networks/n.rds", stored("gaussian-network.rds"), {}),
    ],
    ids=["equations", "moral", "covariance", "precision", "network"],
)
def test_gaussian_files_give_their_covariance(name, content, graph):
    data = simulated(with_file(name, content, **graph))
    assert list(data) == list("cab")
    assert np.allclose(data[list("abc")].cov(), COVARIANCE, rtol=0.04, atol=0.04)


def test_a_discrete_network_gives_its_tables():
    data = simulated(with_file("bn.fit_networks/n.rds", stored("discrete-network.rds")))
    assert data.iloc[0].to_dict() == {"c": 2, "a": 2, "b": 3}
    shares = data[1:].groupby(["b", "a"])["c"].mean()
    assert shares.tolist() == pytest.approx([0.1, 0.2, 0.4, 0.6, 0.8, 0.9], abs=0.04)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("covariances/s.csv", COVARIANCE, "disagree on the link from 'a' to 'b'"),
        ("sem_params/w.csv", np.triu(COVARIANCE, 2), "disagree on the link from 'b' to 'c'"),
        ("sem_params/w.csv", np.transpose(WEIGHTS), "disagree on the link from 'c' to 'a'"),
        ("precisions/k.csv", np.eye(3), "disagree on the link from 'c' to 'a'"),
        ("sem_params/w.csv", COVARIANCE, "cycle"),
        ("covariances/s.csv", -COVARIANCE, "positive definite"),
        ("bn.fit_networks/n.rds", b"text", "no bn.fit object"),
    ],
)
def test_wrong_parameters_are_refused_before_any_job(name, content, message):
    with pytest.raises(InputError, match=message):
        Plan(with_file(name, content))
