"""Whole runs on ordinal, mixed and incomplete tables."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from problems import correlated, ring

import paralleldg
from paralleldg import InputError

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
LATENT = pd.DataFrame(correlated(400, 5, strength=0.7), columns=list("abcde"))
HOLES = np.random.default_rng(1).random(LATENT.shape) < 0.1
RATINGS = (LATENT + 3).round().clip(1, 5)
TABLES = {
    "copula": LATENT.assign(
        a=np.exp(2 * LATENT["a"]), b=RATINGS["b"], c=np.where(LATENT["c"] > 0, "high", "low")
    ).mask(HOLES),
    "gaussian": (LATENT * [1, 10, 1, 1, 1] + 5).mask(HOLES),
    "discrete": (LATENT > 0).astype(float).mask(HOLES),
}
CHAIN = {("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")}


def strong(posterior):
    return {tuple(sorted(edge)) for edge in posterior.median_graph().edges}


@pytest.mark.parametrize("model", TABLES)
def test_no_option_is_needed_and_the_run_is_saved_whole(tmp_path, model):
    posterior = paralleldg.sample(TABLES[model])
    assert (posterior.settings["model"], strong(posterior)) == (model, CHAIN)
    assert posterior.diagnostics.converged
    assert posterior.edges(0.5)["sign"].tolist() == [1] * 4
    posterior.save(tmp_path / "run.zip")
    for copy in (paralleldg.load(tmp_path / "run.zip"), pickle.loads(pickle.dumps(posterior))):
        pd.testing.assert_frame_equal(copy.edges(), posterior.edges())
    longer = copy.resume(steps=20_000)
    assert longer.settings["steps"] == posterior.settings["steps"] + 20_000
    assert strong(longer) == CHAIN


@pytest.mark.parametrize("model", TABLES)
@pytest.mark.long
def test_a_seed_fixes_the_run_on_any_threads(model):
    runs = [paralleldg.sample(TABLES[model], steps=20_000, threads=count) for count in (1, 2)]
    pd.testing.assert_frame_equal(runs[0].edges(), runs[1].edges(), check_exact=True)


@pytest.mark.long
def test_partial_correlations_are_those_of_the_latent_normals():
    whole = paralleldg.sample(LATENT)
    posteriors = {model: paralleldg.sample(TABLES[model]) for model in ("copula", "gaussian")}
    for posterior in posteriors.values():
        assert (
            posterior.partial_correlations() - whole.partial_correlations()
        ).abs().max().max() < 0.08
    in_units = np.diag(posteriors["gaussian"].precision()) * [1, 100, 1, 1, 1]
    assert in_units == pytest.approx(np.diag(whole.precision()), rel=0.15)
    assert (
        posteriors["copula"].edges().set_index(["source", "target"])["sign_levels"]["b", "c"]
        == "c=high"
    )


@pytest.mark.long
def test_gaps_that_depend_on_a_neighbour_make_no_false_edges():
    frame = pd.DataFrame(correlated(2000, 5, strength=0.8), columns=list("abcde"))
    frame.loc[frame["a"] > 0.3, "b"] = frame.loc[frame["c"] > 0.3, "d"] = np.nan
    assert strong(paralleldg.sample(frame)) == CHAIN
    assert strong(paralleldg.sample(frame.fillna(frame.mean()))) - CHAIN


@pytest.mark.parametrize("model", ["gaussian", "copula"])
@pytest.mark.long
def test_a_site_is_adjusted_for(model):
    sites = np.random.default_rng(0).integers(3, size=400)
    shifted = LATENT + np.outer(sites, [2, 0, 0, 0, 2])
    frame = shifted if model == "gaussian" else shifted.assign(e=shifted["e"] > 2)
    assert ("a", "e") in strong(paralleldg.sample(frame))
    assert strong(paralleldg.sample(frame.assign(site=sites), adjust_for="site")) == CHAIN


def test_calls_that_cannot_take_the_copula_keep_their_model():
    table = paralleldg.read_table(RATINGS[:300])
    assert table.kind == "copula"
    for data in (RATINGS[:300], table):
        assert paralleldg.sample(data, steps=100, sampler="gg99").settings["model"] == "discrete"
        assert paralleldg.sample(data, steps=100, pseudo_obs=2).settings["model"] == "discrete"
    with pytest.warns(paralleldg.InputWarning, match="raw=True"):
        assert paralleldg.sample(RATINGS, steps=100, raw=True).settings["model"] == "gaussian"


def test_a_sampler_refuses_unobserved_cells_by_name():
    with pytest.raises(InputError, match=r"'local' cannot take missing cells.*drop_missing=True"):
        paralleldg.sample(TABLES["gaussian"], sampler="local")
    with pytest.raises(InputError, match=r"'gg99' cannot take the copula"):
        paralleldg.sample(RATINGS, sampler="gg99", model="copula")
    with pytest.raises(InputError, match="exact_posterior cannot take missing"):
        paralleldg.exact_posterior(TABLES["discrete"])


def test_a_run_with_few_sweeps_fails_the_verdict():
    assert "drawn only" in str(paralleldg.sample(TABLES["copula"], steps=3000).diagnostics)


def test_warnings_stand_beside_the_verdict(tmp_path):
    frame = LATENT.assign(total=LATENT.sum(axis=1), id=range(400))
    command = [sys.executable, "-m", "paralleldg", "sample", "-", "--out", tmp_path, "--exclude=e*"]
    text = frame.assign(total=frame["total"] - frame["e"]).to_csv(index=False)
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
    (warning,) = json.loads((tmp_path / "summary.json").read_text())["warnings"]
    assert "--exclude=total" in warning
    for shown in (done.stdout, (tmp_path / "report.html").read_text()):
        assert "pass, but the data give reason to doubt" in shown
        assert "left out (an id): id" in shown


@pytest.mark.long
def test_a_few_gaps_do_not_leave_the_chains_in_a_trap():
    values = ring(7, 200_000)
    exact = paralleldg.exact_posterior(values, scale=3).edge_probabilities
    values[[0, 1], [0, 3]] = np.nan
    posterior = paralleldg.sample(values, scale=3)
    assert posterior.diagnostics.converged
    assert (posterior.edge_probabilities - exact).abs().max().max() < 0.05


def test_a_skewed_covariate_makes_no_edges_in_the_copula():
    rng = np.random.default_rng(1)
    dose = rng.exponential(size=600)
    frame = pd.DataFrame(rng.normal(size=(600, 4)) + 2 * dose[:, None], columns=list("abcd"))
    posterior = paralleldg.sample(
        frame.assign(dose=dose, high=dose > 1), adjust_for="dose", model="copula"
    )
    assert (strong(posterior), posterior.roles["high"]) == (set(), "left out")


@pytest.mark.long
def test_the_copula_corrects_a_margin_whose_middle_is_missing():
    frame = pd.DataFrame(correlated(600, 3, strength=1.2), columns=list("abc"))
    frame.loc[frame["a"].abs() < 1, "b"] = np.nan
    assert strong(paralleldg.sample(frame, model="copula")) == {("a", "b"), ("b", "c")}


def test_a_binary_column_that_two_covariates_separate_stays_finite():
    frame = LATENT[:60].assign(f=LATENT["d"] + LATENT["e"] > 0)
    posterior = paralleldg.sample(frame, adjust_for="d,e", steps=1_000_000, chains=1)
    assert np.isfinite(posterior.partial_correlations()).all().all()
