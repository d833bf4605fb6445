"""`learn`, and the results of `spike-slab` as a user gets them."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from problems import correlated, ring, simulated
from studies import run_in_process, small_config

import paralleldg
from paralleldg import InputError
from paralleldg.analysis.run import choice
from paralleldg.simulation.ising import draw_ising

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))
PRECISION = np.eye(9) - 0.28 * nx.to_numpy_array(GRID)
QUICK = {"sampler": "spike-slab", "steps": 5000}


def grid_rows(rows, seed=0):
    values = np.random.default_rng(seed).multivariate_normal(
        np.zeros(9), np.linalg.inv(PRECISION), rows, method="cholesky"
    )
    return pd.DataFrame(values, columns=["=a", *"bcdefghi"])


def fitted_on_the_grid(table):
    """Partial correlations of greatest likelihood, by iterative proportional fitting."""
    observed, precision = table.corr().to_numpy(), np.eye(9)
    for edge in [*GRID.edges] * 50:
        block = np.ix_(edge, edge)
        fitted = np.linalg.inv(precision)[block]
        precision[block] += np.linalg.inv(observed[block]) - np.linalg.inv(fitted)
    scale = np.sqrt(precision.diagonal())
    return pd.DataFrame(-precision / np.outer(scale, scale), table.columns, table.columns)


def edges_of(posterior):
    return {
        tuple(sorted(map(posterior.labels.index, edge))) for edge in posterior.median_graph().edges
    }


@pytest.fixture(scope="module")
def learned():
    return paralleldg.learn(grid_rows(1500))


def test_a_grid_gets_all_graphs_and_its_true_edges(learned):
    assert learned.settings["sampler"] == "spike-slab"
    assert (learned.exact, learned.diagnostics.converged) == (True, True)
    assert edges_of(learned) == set(GRID.edges)
    assert "Chose all graphs (sampler spike-slab), because" in str(learned)
    assert learned.summary()["choice"] in learned._repr_html_()


def test_learn_is_sample_with_the_sampler_that_it_chose_whatever_the_seed():
    table, runs = correlated(200, 6), []
    for seed in (1, 2):
        runs.append(paralleldg.learn(table, seed=seed, steps=5000))
        chosen = runs[-1].settings["sampler"]
        alone = paralleldg.sample(table, sampler=chosen, seed=seed, steps=5000)
        assert runs[-1].edge_probabilities.equals(alone.edge_probabilities)
        assert runs[-1].settings == alone.settings
    assert runs[0].summary()["choice"] == runs[1].summary()["choice"]


@pytest.mark.parametrize(
    ("options", "sampler"),
    [({"max_clique": 3}, "tempered"), ({"slab": 0.2}, "spike-slab"), ({"power": 0.6}, "mpl")],
)
def test_an_option_of_one_sampler_decides(options, sampler):
    posterior = paralleldg.learn(grid_rows(100), steps=500, **options)
    assert posterior.settings["sampler"] == sampler
    assert "your options" in posterior.summary()["choice"]


def test_a_discrete_grid_gets_mpl():
    posterior = paralleldg.learn(grid_rows(8000) > 0, model="discrete", steps=500)
    assert posterior.settings["sampler"] == "mpl"


def test_a_full_run_that_fits_badly_is_repeated_on_all_graphs(monkeypatch):
    monkeypatch.setattr(
        choice, "_preference", lambda among, _: choice._Preference(among[0], "", True)
    )
    assert "in a short run" in paralleldg.learn(grid_rows(1500), steps=5000).summary()["choice"]
    monkeypatch.setattr(choice, "_STRICTER", 1e9)
    posterior = paralleldg.learn(grid_rows(1500), steps=5000)
    assert posterior.settings["sampler"] == "spike-slab"
    assert "in a full run" in posterior.summary()["choice"]


@pytest.mark.parametrize(("width", "sampler"), [(1, "spike-slab"), (2, "tempered")])
def test_triangles_decide_between_kinds_of_graph_that_predict_alike(monkeypatch, width, sampler):
    monkeypatch.setattr(choice, "_CLEAR", np.inf)
    monkeypatch.setattr(choice, "FOLDS", 1)
    near = np.abs(np.subtract.outer(range(12), range(12))) <= width
    rng = np.random.default_rng(0)
    rows = rng.multivariate_normal(np.zeros(12), np.linalg.inv(0.7 * np.eye(12) + 0.3 * near), 600)
    posterior = paralleldg.learn(rows, steps=5000)
    assert posterior.settings["sampler"] == sampler
    assert ("lie in triangles" in posterior.summary()["choice"]) == (width == 2)


def test_the_learned_prior_finds_a_hub_and_invents_none():
    rng = np.random.default_rng(0)
    hub = rng.normal(size=(60, 1))
    star = paralleldg.sample(np.c_[hub, hub + rng.normal(size=(60, 39))], **QUICK)
    assert nx.degree(star.median_graph(), "X0") >= 38 >= len(star.median_graph().edges) - 3
    assert star.settings["learned_odds"]["hub"] > 1
    assert paralleldg.sample(ring(20, 200), **QUICK).settings["learned_odds"]["hub"] == 0


def test_categories_get_the_model_that_predicts_them():
    rng = np.random.default_rng(0)
    first, second = rng.integers(2, size=(2, 300))
    parity = np.c_[first, second, (first + second + (rng.random(300) < 0.1)) % 2]
    posterior = paralleldg.learn(paralleldg.read_table(parity), steps=2000)
    assert (posterior.settings["model"], len(posterior.median_graph().edges)) == ("discrete", 3)
    assert "better than the copula model" in posterior.summary()["choice"]
    asked = paralleldg.learn(paralleldg.read_table(parity, model="copula"), steps=500, slab=0.3)
    assert asked.settings["model"] == "copula"
    pairwise = draw_ising(0.45 * (1 - np.eye(7)), 500, rng)
    assert paralleldg.learn(pairwise, steps=500).settings["model"] == "copula"


def test_a_covariance_matrix_gets_a_choice_by_evidence_and_a_tiny_table_says_that_it_has_none():
    posterior = paralleldg.learn(grid_rows(1500).cov(), observations=1500, steps=500)
    assert "predicted held-out rows" in posterior.summary()["choice"]
    assert edges_of(posterior) == set(GRID.edges)
    assert "no held-out rows" in paralleldg.learn(correlated(8, 3), steps=500).summary()["choice"]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (grid_rows(99) > 0, QUICK, "'spike-slab' does not take the discrete model"),
        (grid_rows(99), QUICK | {"scale": np.eye(9) + 0.1}, "diagonal scale"),
        (grid_rows(99), QUICK | {"max_clique": 3}, "cannot limit cliques"),
        (grid_rows(99), {"sampler": "auto", "slab": -1}, "slab must be a number"),
        (grid_rows(99), {"prior": "learned"}, "'tempered' does not take it.*spike-slab"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(InputError, match=message):
        paralleldg.sample(table, **options)


def test_weights_and_predictions_come_from_the_chains_draws(learned):
    edges = learned.edges(0.5)
    fitted = fitted_on_the_grid(grid_rows(1500))
    expected = [fitted.loc[pair] for pair in zip(edges["source"], edges["target"], strict=True)]
    assert ((edges["lower"] + edges["upper"]) / 2).tolist() == pytest.approx(expected, abs=0.015)
    assert (edges["upper"] - edges["lower"]).mean() == pytest.approx(4 / np.sqrt(1500), rel=0.25)
    explained = 1 - 1 / np.linalg.inv(PRECISION).diagonal()
    assert learned.centrality()["predictability"].to_numpy() == pytest.approx(explained, abs=0.06)
    new = grid_rows(400, seed=1)
    cells = learned.predict_intervals(new.assign(e=np.nan))
    assert ((cells["lower"] < new["e"]) & (new["e"] < cells["upper"])).mean() == pytest.approx(
        0.95, abs=0.03
    )
    compared = paralleldg.compare(
        learned,
        paralleldg.sample(
            grid_rows(1500, 2).assign(b=new["b"][0] + np.random.default_rng(3).normal(size=1500)),
            **QUICK,
        ),
    )
    assert "b" in set(compared.iloc[0][["source", "target"]])


def test_bayes_factors_are_posterior_over_prior_odds():
    listed = {("=a", "b"): 1, ("=a", "c"): 0}
    edges = paralleldg.sample(grid_rows(60), edge_prior=listed, **QUICK).edges(0)
    fixed = edges["prior_probability"].isin([0, 1])
    assert edges.loc[fixed, "probability"].tolist() == [1, 0]
    assert edges.loc[fixed, "bayes_factor"].isna().all()
    free = edges[~fixed & edges["probability"].between(0.01, 0.99)]
    before, after = (free[name] / (1 - free[name]) for name in ("prior_probability", "probability"))
    assert free["bayes_factor"].to_numpy() == pytest.approx((after / before).to_numpy())
    assert len(free) > 10


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.long
def test_the_stored_prior_repeats_the_run_and_outlasts_a_resume(tmp_path, gaps):
    table = pd.DataFrame(simulated("ar", 12, rows=80)[0], columns=["=a", *"bcdefghijkl"])
    table.iloc[::9, 1] = np.nan if gaps else 0.0
    first = paralleldg.sample(table, threads=1, **QUICK)
    first.write(tmp_path)
    settings = json.loads((tmp_path / "summary.json").read_text())["settings"]
    assert len(pd.read_csv(tmp_path / "prior_edges.csv")) > 0
    assert paralleldg.sample(table, threads=2, **QUICK).edges(0).equals(first.edges(0))
    other_seed = paralleldg.sample(table, seed=5, **QUICK)
    assert other_seed.settings == first.settings | {"seed": 5}

    prior = {
        "prior": f"edge-penalty:{settings['learned_odds']['edge_penalty']}",
        "slab": settings["slab"],
        "scale": tmp_path / "prior_scale.csv",
        "edge_prior": tmp_path / "prior_edges.csv",
    }
    fixed = paralleldg.sample(table, **QUICK, **prior)
    resumed = paralleldg.load(tmp_path / "posterior.zip").resume(steps=5000)
    for run in (fixed, resumed):
        ours, theirs = (each.edges(0).sort_values(["source", "target"]) for each in (run, first))
        assert ours["prior_probability"].tolist() == theirs["prior_probability"].tolist()
        assert ours["probability"].to_numpy() == pytest.approx(
            theirs["probability"].to_numpy(), abs=0.1
        )
    assert resumed.summary()["steps_taken"] == [10_000] * 4


@pytest.mark.parametrize(
    "options", [{"steps": 1}, {"time_limit": 1e-3}, {"start": np.ones((9, 9))}]
)
def test_the_briefest_runs_have_results_and_fail_their_checks(tmp_path, options):
    posterior = paralleldg.sample(
        grid_rows(50), **({"sampler": "spike-slab", "steps": 20} | options)
    )
    posterior.write(tmp_path)
    assert not posterior.diagnostics.converged
    assert np.isfinite(posterior.log_score(grid_rows(3))).all()
    assert paralleldg.load(tmp_path / "posterior.zip").resume(steps=100).exact


def test_a_covariance_matrix_and_covariates_give_the_posterior_of_the_rows(learned):
    table = grid_rows(1500)
    assert edges_of(paralleldg.sample(table.cov(), observations=1500, **QUICK)) == set(GRID.edges)
    shifted = table.add(shift := np.linspace(0, 9, 1500) ** 2 % 5, axis=0).assign(shift=shift)
    assert edges_of(paralleldg.sample(shifted, adjust_for="shift", **QUICK)) == set(GRID.edges)


@pytest.mark.usefixtures("in_scratch")
@pytest.mark.long
def test_a_study_judges_it_against_its_own_posterior():
    chains = [{"id": "all", "sampler": "spike-slab", "M": 40_000, "raw": False, "burnin_frac": 0}]
    config = small_config(
        {"paralleldg": chains}, posterior_error={"ids": ["all"], "reference_tolerance": 0.01}
    )
    run_in_process(config, evaluate=True)
    (path,) = Path("results/output").glob("*/posterior_error/summary.csv")
    (row,) = pd.read_csv(path).itertuples()
    assert (row.reference, row.largest_error < 0.04) == ("long run", True)


@pytest.mark.parametrize(("rows", "is_from_the_prior"), [(8, True), (2000, False)])
def test_edges_that_only_the_prior_rules_out_are_said_to_be_so(rows, is_from_the_prior):
    posterior = paralleldg.sample(ring(20, rows), sampler="spike-slab", steps=4000)
    assert (
        "it takes the prior to rule that out" in " ".join(str(posterior).split())
    ) == is_from_the_prior
