"""What is learned or transformed before sampling: the discrete prior's total, and log-ratios."""

import numpy as np
import pandas as pd
import pytest
from problems import correlated
from remedies import following

import paralleldg
from paralleldg import InputError, exact_posterior, read_table
from paralleldg.models.discrete.learned_total import _Tables
from paralleldg.models.discrete.model import DiscreteModel

pytestmark = pytest.mark.filterwarnings(
    "ignore::paralleldg.InputWarning", "ignore::paralleldg.ConvergenceWarning"
)
LATENT = correlated(300, 5, strength=0.6)
ITEMS = pd.DataFrame(np.digitize(LATENT / LATENT.std(axis=0), [-0.85, -0.25, 0.25, 0.85]))


def edges(posterior, above=0.5):
    return np.argwhere(np.triu(posterior.edge_probabilities) > above).tolist()


def test_the_learned_total_keeps_the_edges_of_five_level_items():
    assert edges(exact_posterior(ITEMS, model="discrete")) == [[k, k + 1] for k in range(4)]
    assert len(edges(exact_posterior(ITEMS, pseudo_obs=1))) < 3


def test_the_total_is_stored_and_a_levels_row_keeps_a_total_of_one():
    learned = paralleldg.sample(ITEMS, model="discrete", steps=2000)
    assert learned.settings["learned_pseudo_obs"]
    again = paralleldg.sample(ITEMS, pseudo_obs=learned.settings["pseudo_obs"], steps=2000)
    pd.testing.assert_frame_equal(again.edges(), learned.edges())
    declared = pd.concat([ITEMS[:1] * 0 + 5, ITEMS])
    for data in (declared, read_table(declared)):
        assert paralleldg.sample(data, steps=100).settings["pseudo_obs"] == 1


def test_the_learned_total_joins_no_rare_variables():
    rare = np.random.default_rng(0).random((300, 2)) < 0.03
    frame = ITEMS.assign(a=rare[:, 0], b=rare[:, 1])
    assert exact_posterior(frame, model="discrete").edge_probabilities.loc["a", "b"] < 0.5
    assert exact_posterior(frame, pseudo_obs=50).edge_probabilities.loc["a", "b"] > 0.9


def test_two_way_tables_give_the_models_own_bayes_factors():
    codes, levels = np.minimum(ITEMS.to_numpy(), [1, 2, 4, 4, 3]), np.array([2, 3, 5, 5, 4])
    score = DiscreteModel.from_data(codes, levels, pseudo_obs=7).log_marginal
    tables = _Tables(codes, levels, None)
    assert tables.log_bayes_factors(7)[1, 2] == pytest.approx(
        score([1, 2]) - score([1]) - score([2])
    )
    assert tables.log_margins(7) == pytest.approx(sum(score([k]) for k in range(5)))


def shares(rows=400):
    """Return the shares of ten parts, of which only the first two depend on each other."""
    rng = np.random.default_rng(0)
    logs = rng.normal(size=(rows, 10)) * rng.uniform(0.3, 0.6, 10)
    logs[:, 1] += logs[:, 0]
    return np.exp(logs) / np.exp(logs).sum(axis=1, keepdims=True)


def counts(depth):
    rng = np.random.default_rng(1)
    return rng.poisson(shares() * rng.lognormal(np.log(depth), 0.8, (400, 1)))


@pytest.mark.parametrize("values", [shares().round(5), counts(2000), counts(100)])
def test_log_ratios_remove_the_edges_that_a_total_makes(values):
    frame = pd.DataFrame(values).add_prefix("type").assign(ph=correlated(400, 1)[:, 0] + 7.5)
    plain = paralleldg.sample(frame, steps=100_000)
    assert len(edges(plain, 0.9)) > 3
    remedy = following(plain.warnings[0])
    assert remedy == {"log_ratio": "t*"}
    mended = paralleldg.sample(frame, steps=100_000, **remedy)
    assert (edges(mended, 0.9), mended.warnings) == ([[0, 1]], [])
    with pytest.raises(InputError, match="cannot predict"):
        mended.predict(frame)


def test_log_ratios_are_centred_logarithms():
    logs = np.log(shares())
    found = read_table(shares() * np.arange(1, 401)[:, None], log_ratio=True).values
    np.testing.assert_allclose(found, logs - logs.mean(axis=1, keepdims=True), atol=1e-12)
    with pytest.raises(InputError, match="'X0' has a negative value"):
        read_table(LATENT, log_ratio=True)


def test_an_unrelated_column_hides_no_composition():
    ages = np.random.default_rng(3).integers(20, 80, 400)
    for values in (counts(2000), (100 * shares()).round()):
        frame = pd.DataFrame(values).add_prefix("part").assign(age=ages)
        assert following(read_table(frame).warnings[0]) == {"log_ratio": "p*"}


def test_each_of_two_compositions_loses_its_own_total():
    rng = np.random.default_rng(0)
    logs = rng.normal(size=(300, 16)) / 2 + rng.normal(size=(300, 2)).repeat(8, axis=1)
    labels = [f"{kind}{k}" for kind in ("bac", "fun") for k in range(8)]
    counts = pd.DataFrame(np.exp(6 + logs).round(), columns=labels)
    shares = counts / counts.T.groupby(lambda label: label[:3]).transform("sum").T
    for table, options in (counts, {}), (shares, {}), (counts, {"log_ratio": ["bac*", "fun*"]}):
        with pytest.warns(paralleldg.InputWarning, match=r"composition=\['bac\*', 'fun\*'\]"):
            paralleldg.read_table(table, **options)
    posterior = paralleldg.sample(counts, composition=["bac*", "fun*"], prior="edge-penalty:3")
    assert (posterior.warnings, list(posterior.median_graph().edges)) == ([], [])
    with pytest.raises(paralleldg.InputError, match="'bac1' in a second whole"):
        paralleldg.read_table(counts, composition=["bac*", "*1"])
