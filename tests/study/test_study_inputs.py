"""Benchpress's keys for a graph, and parameters that a user gives as a file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from problems import ROOT
from studies import jobs_in, run_job, small_config

from paralleldg import InputError
from paralleldg.study.plan.plan import Plan

pytestmark = pytest.mark.usefixtures("in_scratch")


def test_benchpresss_keys_are_taken_and_a_dag_needs_arrows():
    keys = {"id": "g", "n": 8, "d": 2, "par1": None, "par2": None, "method": "er", "DAG": False}
    config = small_config()
    config["resources"]["graph"] = {"pcalg_randdag": [keys | {"max_parents": None}]}
    assert simulated(config).shape == (50, 8)
    config["resources"]["parameters"] = {"sem_params": [{"id": "w", "min": 0.25, "max": 1}]}
    with pytest.raises(InputError, match="needs a directed graph"):
        Plan(config)
    config["resources"]["graph"] = {"pcalg_randdag": [keys | {"DAG": True}]}
    assert simulated(config).shape == (50, 8)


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
