"""A new sampler is one module and one line in the registry."""

import pytest
from problems import correlated
from studies import run_in_process, small_config

import paralleldg
from examples import toy_sampler
from paralleldg.samplers.registry import SAMPLERS


@pytest.mark.usefixtures("in_scratch")
def test_a_listed_sampler_runs_resumes_and_joins_studies(monkeypatch):
    monkeypatch.setitem(SAMPLERS, "sweep", toy_sampler.SAMPLER)
    data = correlated(30, 4)
    paralleldg.sample(data, sampler="sweep").write("out")
    posterior = paralleldg.load("out/posterior.zip").resume(steps=1000)
    exact = paralleldg.exact_posterior(data, prior="uniform")
    assert posterior.diagnostics.converged
    assert (posterior.edge_probabilities - exact.edge_probabilities).abs().max().max() < 0.02
    config = small_config({"paralleldg": [{"id": "p", "sampler": "sweep", "M": 2000}]})
    assert run_in_process(config).chains["status"].tolist() == ["complete"]
