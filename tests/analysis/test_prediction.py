"""Predictions and log scores for new rows."""

import itertools
import pickle

import networkx as nx
import numpy as np
import oracles
import pandas as pd
import pytest
from problems import ROOT, correlated, problem
from scipy import sparse, stats

import paralleldg
from paralleldg import InputError
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.gaussian import prediction as normal
from paralleldg.models.gaussian.prediction import fitted_precision

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
NAN, INF, SHORT = np.nan, np.inf, {"steps": 20_000, "warm_steps": 5_000}
WORDS = np.array(["disagree", "neutral", "agree"])


def test_a_block_matches_rejection_from_the_normal_law():
    covariance, mean = np.cov(correlated(9, 4).T), np.array([0.3, -0.2, 0.1, 0.0])
    lows = np.array([[-INF, 0.0, -INF, -INF], [0.5, -INF, -INF, 1.0]])
    highs = np.array([[INF, 1.0, 0.2, INF], [0.5, INF, INF, 1.0]])
    law = normal.Law(sparse.csr_array(np.linalg.inv(covariance)), mean[:, None])
    rows, rng = (
        normal.Rows(lows, highs, np.ones((2, 1)), np.array([1.0, 1.5])),
        np.random.default_rng(0),
    )
    block = normal.Block(rows, [law], 40_000)
    (values, means, weights), scores = block.particles(), block.log_scores()
    draws = rng.multivariate_normal(mean, covariance, 1_000_000)
    inside = draws[((draws > lows[0]) & (draws < highs[0])).all(axis=1)][:, [0, 3]]
    assert np.exp(scores[0]) == pytest.approx(len(inside) / len(draws), rel=0.01)
    assert (weights * means).sum(axis=1)[:2] == pytest.approx(inside.mean(axis=0), abs=0.015)
    assert (weights * values**2).sum(axis=1)[:2] == pytest.approx(
        (inside**2).mean(axis=0), rel=0.03
    )
    known, seen = covariance[np.ix_([0, 3], [0, 3])], lows[1, [0, 3]] - mean[[0, 3]]
    assert scores[1] == pytest.approx(stats.multivariate_normal(cov=known * 1.5**2).logpdf(seen))
    assert means[2:, 0] == pytest.approx(
        mean[1:3] + covariance[1:3, [0, 3]] @ np.linalg.solve(known, seen)
    )


@pytest.mark.parametrize("seed", range(6))
def test_messages_match_ratios_of_marginal_likelihoods(seed):
    rng, levels = np.random.default_rng(seed), np.array([2, 3, 2, 3, 2])
    graphs, codes = list(oracles.chordal_graphs(5).values()), rng.integers(0, levels, (20, 5))
    edges = np.array(graphs[rng.integers(len(graphs))].edges).reshape(-1, 2)
    row = np.where(rng.permutation(5) < 3, NAN, codes[0])
    model = DiscreteModel.from_data(codes, levels)
    choices = [
        range(n) if np.isnan(cell) else [int(cell)] for cell, n in zip(row, levels, strict=True)
    ]
    filled = np.array(list(itertools.product(*choices)))
    larger = (DiscreteModel.from_data(np.vstack([codes, each]), levels) for each in filled)
    chances = np.exp(
        [m.log_marginal_likelihood(edges) - model.log_marginal_likelihood(edges) for m in larger]
    )
    scores, laws = model.infer(edges, row[None])
    assert np.exp(scores[0]) == pytest.approx(chances.sum())
    for law, column, count in zip(laws, filled.T, levels, strict=True):
        assert law[0] == pytest.approx(np.bincount(column, chances, count) / chances.sum())


def test_the_fit_on_a_cycle_matches_the_covariances_of_its_edges():
    model, cycle = problem("gaussian", 5).model, nx.cycle_graph(5)
    precision = fitted_precision(model, np.array(cycle.edges)).toarray()
    is_kept = nx.to_numpy_array(cycle) + np.eye(5) > 0
    covariance = np.linalg.inv(precision) * (model.delta + model.observations)
    assert covariance[is_kept] == pytest.approx(model.posterior_scale[is_kept], rel=1e-4)
    assert not precision[~is_kept].any()


def test_the_log_score_is_a_ratio_of_evidences():
    data = correlated(14, 3)

    def log_evidence(rows):
        graphs = paralleldg.exact_posterior(rows, raw=True, prior="uniform").top_graphs(8)
        return np.logaddexp.reduce([graph.graph["log_likelihood"] for graph in graphs])

    found = paralleldg.sample(data[:12], raw=True, prior="uniform").log_score(data[12:])
    expected = [log_evidence(data[[*range(12), row]]) - log_evidence(data[:12]) for row in (12, 13)]
    assert found.tolist() == pytest.approx(expected, abs=0.1)


def survey(rows, seed):
    """Measurements in awkward units, which a site and an age shift."""
    rng = np.random.default_rng([seed, 1])
    site, age = rng.integers(0, 3, rows), rng.uniform(20, 70, rows)
    shift = 2 * (site == 1) + age / 20
    values = (correlated(rows, 3, seed, 0.8) + shift[:, None]) * [1, 100, 0.01] + [1e6, -500, 0]
    frame = pd.DataFrame(values, columns=list("abc"), index=range(10, 10 + rows))
    return frame.assign(site=np.array(["north", "south", "west"])[site], age=age), shift


@pytest.mark.parametrize(
    ("gaps", "options"),
    [(0, {}), (0.2, {}), (0.2, {"sampler": "mpl"}), (0, {"model": "copula"})],
    ids=["complete", "gaps", "mpl", "copula"],
)
@pytest.mark.long
def test_predictions_are_about_as_good_as_the_truth(gaps, options):
    (train, _), (test, shift) = survey(1500, 0), survey(400, 1)
    train.loc[np.random.default_rng(0).random(1500) < gaps, "c"] = NAN
    posterior = paralleldg.sample(train, adjust_for="age", **options, **SHORT)
    hidden = test.assign(c=NAN, note="kept")
    filled, listed = posterior.predict(hidden), posterior.predict_intervals(hidden, 0.8)
    best = 0.01 * (shift + 0.8 * ((test["b"] + 500) / 100 - shift))
    assert ((filled["c"] - test["c"]) ** 2).mean() < 1.05 * ((best - test["c"]) ** 2).mean()
    assert filled.drop(columns="c").equals(hidden.drop(columns="c"))
    listed = listed.set_index("row")
    assert listed["estimate"].tolist() == filled["c"].tolist()
    assert test["c"].between(listed["lower"], listed["upper"]).mean() == pytest.approx(
        0.8, abs=0.06
    )
    entropy = 1.5 * np.log(2 * np.pi * np.e)  # the units cancel
    assert posterior.log_score(test).mean() == pytest.approx(-entropy, abs=0.2)


def ratings(rows, seed):
    codes = np.digitize(stats.zscore(correlated(rows, 3, seed, 1.5)), [-0.5, 0.5])
    return pd.DataFrame({"q": WORDS[codes[:, 0]], "r": 10 * codes[:, 1] + 5, "s": codes[:, 2] > 0})


@pytest.mark.parametrize("model", ["copula", "discrete", "gaussian"])
def test_levels_come_back_as_levels_and_their_probabilities_sum_to_one(tmp_path, model):
    posterior = paralleldg.sample(ratings(600, 0), model=model, **SHORT)
    every = pd.DataFrame(itertools.product(WORDS, [5, 15, 25], [False, True]), columns=list("qrs"))
    assert np.exp(posterior.log_score(every)).sum() == pytest.approx(1, abs=0.01)
    new = pd.DataFrame({"q": [None, "Disagree", None], "r": [25, 5, NAN], "s": [None] * 3})
    filled = posterior.predict(new)
    assert filled[["q", "s"]][:2].to_numpy().tolist() == [["agree", True], ["Disagree", False]]
    assert filled.notna().all(axis=None)
    posterior.save(tmp_path / "saved.zip")
    new.to_csv(tmp_path / "new.csv", index=False)
    for again in (paralleldg.load(tmp_path / "saved.zip"), pickle.loads(pickle.dumps(posterior))):
        assert again.predict(tmp_path / "new.csv").to_numpy().tolist() == filled.to_numpy().tolist()


def test_the_score_prefers_the_copula_for_skewed_data_and_is_a_density():
    train, test = (np.exp(correlated(500, 2, seed)) for seed in (0, 1))
    copula, gaussian = (paralleldg.sample(train, model=m, **SHORT) for m in ("copula", "gaussian"))
    assert copula.log_score(test).mean() > gaussian.log_score(test).mean() + 0.5
    grid = np.append(np.linspace(-1, 0.01, 50), np.geomspace(0.011, 1000, 500))
    density = np.exp(copula.log_score(np.column_stack([grid, grid * NAN])))
    assert np.trapezoid(density, grid) == pytest.approx(1, abs=0.02)


def test_one_row_is_enough_and_its_unit_must_be_the_run_s():
    frame = pd.DataFrame(correlated(100, 2), columns=["a", "b"])
    posterior = paralleldg.sample(frame.assign(a=frame["a"].map("{:.2f} kg".format)), **SHORT)
    rows = {"a": "1.5 kg", "b": None}, pd.Series({"a": 1.5, "b": NAN}), np.array([1.5, NAN])
    assert len({posterior.predict(row)["b"].item() for row in rows}) == 1
    with pytest.raises(InputError, match=r"'3.3 lb'.*in kg"):
        posterior.predict({"a": "3.3 lb", "b": None})


def test_a_date_means_the_same_in_new_rows():
    frame = survey(200, 0)[0]
    frame["age"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(frame["age"], "D")
    posterior, new = paralleldg.sample(frame, adjust_for="age", **SHORT), frame.assign(a=NAN, b=NAN)
    assert posterior.predict(new[-1:])["b"].item() == pytest.approx(
        posterior.predict(new)["b"].iloc[-1]
    )


def test_weighted_rows_predict_as_repeated_ones_do():
    frame = survey(30, 0)[0].assign(times=np.arange(30) % 4 + 1)
    repeated = frame.loc[frame.index.repeat(frame["times"])].drop(columns="times")
    new = frame.assign(a=NAN)
    weighted = paralleldg.sample(frame, weights="times", adjust_for="age").predict(new)
    plain = paralleldg.sample(repeated, adjust_for="age").predict(new)
    assert weighted["a"].to_numpy() == pytest.approx(plain["a"].to_numpy(), abs=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda new: new.rename(columns={"age": "ages"}), "no column 'age'. Did you mean 'ages'"),
        (lambda new: new.assign(site="east"), "'east' in row 10. The model knows only north"),
        (lambda new: new.assign(a="tall"), "'tall' in row 10"),
        (lambda new: new.assign(a=INF), "infinite"),
        (lambda new: new.assign(age=NAN), "adjusts for 'age'"),
        (lambda new: new[:0], "no rows"),
    ],
)
@pytest.mark.filterwarnings("ignore::paralleldg.InputWarning")
def test_new_rows_that_do_not_fit_are_refused(change, message):
    frame = survey(40, 0)[0]
    with pytest.raises(InputError, match=message):
        paralleldg.sample(frame, adjust_for="age", raw=True, steps=500, warm_steps=0).predict(
            change(frame)
        )


def test_runs_that_cannot_predict_say_why():
    data = correlated(50, 3)
    for posterior, message in (
        (paralleldg.load(ROOT / "tests/stored/gaussian-1.zip"), "Sample again"),
        (paralleldg.sample(np.cov(data.T), observations=50, **SHORT), "no means"),
        (paralleldg.sample(data.cumsum(axis=0), differences=True, **SHORT), "differences"),
        (paralleldg.sample(data > 0, sampler="mpl", **SHORT), "'mpl'"),
    ):
        with pytest.raises(InputError, match=message):
            posterior.predict(data)
