"""A run that is close to passing finishes, and one that fails says how badly."""

from dataclasses import replace

import numpy as np
import pytest
from problems import correlated, ring, simulated

import paralleldg
from paralleldg.analysis.posterior import estimates_of
from paralleldg.analysis.run import segment, starting
from paralleldg.chains import driver
from paralleldg.samplers.registry import SAMPLERS

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
SMALL, LARGER, TRAPPED = correlated(400, 5), simulated("ar", 30)[0], ring(7, 200_000)


def with_a_stray_pilot(monkeypatch, name, **changes):
    """Make a sampler's burn-in report that one pilot chain stayed in a graph of its own."""
    sampler = SAMPLERS[name]

    def burn_in(*arguments):
        found = sampler.burn_in(*arguments)
        estimates = found.pilot_estimates
        stray = estimates._replace(disagreement=np.ones(len(estimates.pairs)))
        return found._replace(pilot_estimates=stray, **changes)

    monkeypatch.setitem(SAMPLERS, name, replace(sampler, burn_in=burn_in))


@pytest.mark.parametrize("sampler", ["tempered", "spike-slab"])
def test_pilots_that_disagree_go_on_until_they_agree(monkeypatch, sampler):
    with_a_stray_pilot(monkeypatch, sampler)
    assert paralleldg.sample(SMALL, sampler=sampler).diagnostics.converged


def test_a_disagreement_that_stands_gets_only_advice_that_applies(monkeypatch):
    with_a_stray_pilot(monkeypatch, "tempered", go_on=None)
    verdict = paralleldg.sample(SMALL).diagnostics
    assert verdict.headline == "Do not trust this run yet. The chains disagree."
    assert verdict.notes[0].startswith("Run again with another seed.")
    advice = paralleldg.sample(SMALL, steps=200_000, chains=2).diagnostics.notes[0]
    assert advice.startswith("Run again with no fixed number of steps and at least 4 chains.")


@pytest.mark.long
def test_pilots_that_come_to_need_a_ladder_start_the_chain_again(monkeypatch):
    """The first burn-in is too short to raise a ladder, and its pilots are held apart."""
    exact = paralleldg.exact_posterior(TRAPPED, raw=True).edge_probabilities
    monkeypatch.setattr(starting, "burn_in_work", lambda order, steps: 0)
    found = paralleldg.sample(TRAPPED, raw=True, chains=1, tolerance=0.05)
    assert found.diagnostics.converged
    assert estimates_of(found).records[0].footer.counters["descents"] > 0  # from a hotter rung
    assert (found.edge_probabilities - exact).abs().max().max() < 0.05


@pytest.mark.long
def test_a_run_passes_the_cap_only_if_that_will_finish_it(monkeypatch):
    def run(finishing_caps):
        monkeypatch.setattr(driver, "_FINISHING_CAPS", finishing_caps)
        return paralleldg.sample(LARGER)

    monkeypatch.setattr(driver, "_CAP", 6e8)
    monkeypatch.setattr(segment, "_CHEAP_WORK", 0)
    capped = run(1)
    assert not capped.diagnostics.converged
    assert capped.diagnostics.headline.startswith("The chains agree, but some edges are slightly")
    assert run(1.2).settings["steps"] == capped.settings["steps"]
    assert run(50).diagnostics.converged


def test_a_sampler_that_cannot_be_continued_is_not_told_to_resume():
    verdict = paralleldg.sample(
        LARGER, sampler="checkerboard", tolerance=0.01, steps=300_000
    ).diagnostics
    assert not verdict.converged
    assert "resume" not in str(verdict)


def test_an_error_far_above_the_tolerance_is_not_called_slight():
    verdict = paralleldg.sample(LARGER, steps=1_000_000, tolerance=0.001).diagnostics
    assert 0.0025 < verdict.largest_error < 0.05
    assert verdict.headline == "Do not trust this run yet."
