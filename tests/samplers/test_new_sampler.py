"""A new sampler is one module and one line in the registry."""

from dataclasses import replace

import pytest
from problems import correlated
from studies import run_in_process, small_config

import paralleldg
from examples import toy_sampler
from paralleldg.samplers.options import SWITCH, Option
from paralleldg.samplers.registry import SAMPLERS


@pytest.mark.usefixtures("in_scratch")
def test_a_listed_sampler_runs_resumes_and_joins_studies(monkeypatch):
    monkeypatch.setitem(SAMPLERS, "sweep", toy_sampler.SAMPLER)
    data = correlated(30, 4)
    paralleldg.sample(data, sampler="sweep", skip=0.2).write("out")
    later = replace(
        toy_sampler.SAMPLER, options=(toy_sampler.SKIP, Option("new", SWITCH, True, ""))
    )
    with monkeypatch.context() as patch:  # a saved run outlasts a new option
        patch.setitem(SAMPLERS, "sweep", later)
        assert len(paralleldg.load("out/posterior.zip").edges()) == 6
    posterior = paralleldg.load("out/posterior.zip").resume(steps=1000)
    exact = paralleldg.exact_posterior(data, prior="uniform")
    assert posterior.diagnostics.converged
    assert (posterior.edge_probabilities - exact.edge_probabilities).abs().max().max() < 0.02
    # The config's keys were made when the package was imported, so the option is left out here.
    monkeypatch.setattr("paralleldg.study.modules.samplers.declared_options", dict)
    config = small_config({"paralleldg": [{"id": "p", "sampler": "sweep", "M": 2000}]})
    assert run_in_process(config).chains["status"].tolist() == ["complete"]
