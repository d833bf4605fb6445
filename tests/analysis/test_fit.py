"""The check of fit: it names the column at fault, its remedy works, and it spares clean tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import paralleldg
from paralleldg.simulation.gaussian import draw_gaussian, g_wishart
from paralleldg.simulation.graphs import band
from paralleldg.simulation.margins import with_margins

pytestmark = [
    pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning"),
    pytest.mark.filterwarnings("ignore::paralleldg.InputWarning"),
]
ROWS = 400
RNG = np.random.default_rng(0)
NOISE = pd.DataFrame(RNG.normal(size=(ROWS, 4)), columns=list("abcd"))
GROUP = RNG.integers(20, size=ROWS)
GROUPED = NOISE + RNG.normal(size=(20, 1))[GROUP]
BENT = NOISE.assign(b=NOISE["a"] ** 2 + NOISE["b"], c=NOISE["a"] ** 2 + NOISE["c"])
LINKED = NOISE.assign(b=NOISE["a"] + NOISE["b"] / 2)


def run(table, **options):
    return paralleldg.sample(table, tolerance=0.1, **options)


@pytest.mark.parametrize(
    ("table", "options", "words", "remedy"),
    [
        (GROUPED.assign(site=GROUP), {}, "nominal='site'", {"nominal": "site"}),
        (GROUPED.assign(site=GROUP), {"adjust_for": "site"}, "'site' acts", {"nominal": "site"}),
        (GROUPED.assign(person_id=GROUP), {}, "groups, by 'person_id'", {"nominal": "person_id"}),
        (GROUPED.assign(site=GROUP), {"exclude": "site"}, "groups, by 'site'", {"nominal": "site"}),
        (BENT, {}, "adjust_for='a', model='copula'", {"adjust_for": "a", "model": "copula"}),
    ],
)
def test_a_misfit_is_named_and_its_remedy_removes_the_false_edges(table, options, words, remedy):
    before, after = run(table, **options), run(table, **remedy)
    assert any(words in warning for warning in before.warnings)
    assert before.median_graph().edges
    assert (after.warnings, list(after.median_graph().edges)) == ([], [])


@pytest.mark.parametrize("model", ["gaussian", "copula", "discrete"])
def test_gaps_that_depend_on_another_variable_are_no_misfit(model):
    table = (LINKED > 0) * 1.0 if model == "discrete" else LINKED
    table = table.assign(b=table["b"].mask((table["c"] > 0) & (GROUP < 14)))
    assert run(table, model=model).warnings == []


def test_a_curve_is_found_in_a_column_with_gaps():
    table = BENT.assign(a=BENT["a"].mask(GROUP < 4))
    assert any("'a' acts by no steady" in warning for warning in run(table).warnings)


@pytest.mark.parametrize("model", ["discrete", "copula"])
def test_groups_of_yes_or_no_answers_are_named_and_the_printed_remedy_works(model):
    table = (GROUPED > 0).assign(person_id=GROUP)
    (warning,) = run(table, model=model).warnings
    assert "adjust_for='person_id', nominal='person_id'" in warning
    assert not run(table, adjust_for="person_id", nominal="person_id").median_graph().edges


def test_under_the_copula_a_transformed_copy_is_a_duplicate():
    table = paralleldg.read_table(NOISE.assign(e=np.exp(NOISE["a"])), model="copula")
    assert "'a' and 'e' are duplicates, at least in their ranks" in table.warnings[0]


def test_a_covariate_that_another_determines_is_not_said_to_have_no_links():
    posterior = run(GROUPED.assign(site=GROUP, north=GROUP < 9), nominal="site", adjust_for="north")
    assert "north (cannot be told from the other covariates)" in " ".join(str(posterior).split())


def test_the_copula_is_advised_where_it_would_see_the_dependence():
    curved = LINKED.assign(b=np.tanh(2 * LINKED["b"]))
    ages = (10 * LINKED[["a", "b"]]).round() + 40
    for table, model, words in (curved, "gaussian", "ranks do fit"), (ages, "discrete", "no edge"):
        assert any(words in each and "copula" in each for each in run(table, model=model).warnings)
        mended = run(table, model="copula")
        assert (mended.warnings, list(mended.median_graph().edges)) == ([], [("a", "b")])


def test_a_covariate_is_linked_to_the_variables_that_it_acts_on_directly(tmp_path):
    shifted = NOISE["a"] + (GROUP % 3 == 1)
    table = NOISE.assign(a=shifted, b=shifted + NOISE["b"], region=np.array([*"NSW"])[GROUP % 3])
    run(table).write(tmp_path)
    posterior = paralleldg.load(tmp_path)
    links = posterior.covariate_links()
    assert links["linked"].tolist() == [True, False, False, False]
    assert pd.read_csv(tmp_path / "covariate_links.csv")["variable"].tolist() == [*"abcd"]
    assert "linked to: region (a)." in str(posterior)
    assert run(NOISE, steps=10).covariate_links().empty


def test_long_labels_fit_on_a_screen():
    labels = [
        f"Question {k}: how far do you agree that {'things are so and ' * 6}?" for k in range(40)
    ]
    rows = np.exp(2 * draw_gaussian(g_wishart(band(0, 40, 1), 40, RNG, 3, 1e-8), 200, RNG) / 3)
    lines = str(run(pd.DataFrame(rows, columns=labels))).splitlines()
    assert max(map(len, lines)) <= 100
    assert len(lines) <= 60


@pytest.mark.long
def test_links_are_seldom_invented():
    """The covariate acts on the first variable alone, and through it on the others."""
    invented = found = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        age, rows = rng.normal(size=300), rng.normal(size=(300, 6))
        rows[:, 0] += age
        for column in range(1, 6):
            rows[:, column] += 0.7 * rows[:, column - 1]
        margins = [["normal"], ["ratings"], ["normal", "binary", "ratings"]][seed % 3]
        rows = with_margins(rows / rows.std(axis=0), margins, 5, 0.3, rng)
        frame = pd.DataFrame(
            np.where(rng.random(rows.shape) < 0.05, np.nan, rows), columns=[*"abcdef"]
        )
        options = {"sampler": "spike-slab", "steps": 40_000, "chains": 1, "warm_steps": 1000}
        posterior = paralleldg.sample(frame.assign(age=age), adjust_for="age", slab=0.4, **options)
        first, *others = posterior.covariate_links()["linked"]
        found, invented = found + first, invented + any(others)
    print(f"The link was found in {found} of 100 tables, and another was invented in {invented}.")
    assert found >= 99
    assert invented <= stats.binom.ppf(0.99, 100, 0.05)
