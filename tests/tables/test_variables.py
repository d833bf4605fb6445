"""Roles, shapes and warnings, and that every remedy works as it is printed."""

import io
import itertools

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
from problems import correlated
from remedies import following

from paralleldg import InputError, exact_posterior, read_table, sample
from paralleldg.models.gaussian.model import GaussianModel

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.InputWarning")
ROWS = 120
BASE = pd.DataFrame(correlated(ROWS, 4).round(2), columns=list("abcd"))
RATINGS = (BASE * 1.2 + 3).round().clip(1, 5).astype(int)


def cycled(*values):
    return np.random.default_rng(list(str(values).encode())).choice(np.array(values, object), ROWS)


def as_file(frame, **options):
    return io.StringIO(frame if isinstance(frame, str) else frame.to_csv(index=False, **options))


COLUMNS = {
    "rating": (cycled(0, 1, 2, 3), "ordinal"),
    "often": (cycled("Never", "sometimes", "Sometimes", "Always", "Don't know"), "ordinal"),
    "age": (cycled("<18", "18-40", "41-64", "65+"), "ordinal"),
    "numbered": (cycled("1 - nie", "2 - selten", "10 - oft"), "ordinal"),
    "flag": (cycled(True, False), "binary"),
    "answer": (cycled("yes", "Yes", "no"), "binary"),
    "site": (cycled("north", "south", "west"), "nominal"),
    "lipid": (np.random.default_rng(0).permutation(ROWS), "continuous"),
    "patient_id": (np.arange(ROWS) // 4, "left out"),
    "visit": (20200101 + np.arange(ROWS) % 28, "left out"),
    "seen": (pd.date_range("2020-01-01", periods=ROWS), "left out"),
    "comment": ([f"remark {row}" if row % 9 == 0 else None for row in range(ROWS)], "left out"),
    "same": (np.ones(ROWS), "left out"),
    "blank": (np.full(ROWS, np.nan), "left out"),
}
MESSY = BASE.assign(**{label: list(values) for label, (values, _) in COLUMNS.items()})


def test_each_column_has_its_role_in_a_file_and_in_a_frame():
    from_file, from_frame = read_table(as_file(MESSY)), read_table(MESSY)
    expected = {label: role for label, (_, role) in COLUMNS.items()}
    assert from_file.roles == dict.fromkeys("abcd", "continuous") | expected
    assert (from_frame.columns, from_frame.kind) == (from_file.columns, "copula")
    np.testing.assert_array_equal(from_frame.values, from_file.values)
    levels = {column["label"]: column.get("levels") for column in from_file.columns}
    assert levels["often"] == ["Never", "Sometimes", "Always"]
    assert levels["age"] == ["<18", "18-40", "41-64", "65+"]
    assert levels["numbered"][-1] == "10 - oft"
    assert "site" not in from_file.labels
    assert from_file.covariates.shape == (ROWS, 2)


def test_choosing_columns():
    assert read_table(MESSY, columns="s*,[ab]", exclude=["site"]).labels == ["a", "b"]
    assert read_table(MESSY, columns=["a", "visit", "seen"]).labels == ["a", "visit", "seen"]
    assert read_table(MESSY, columns="a,b", adjust_for="patient_id").covariates.shape[1] == 29
    with pytest.raises(InputError, match="Did you mean 'rating'"):
        read_table(MESSY, exclude="ratng")


def test_declared_and_given_orders_hold():
    words = cycled("oft", "nie", "selten")
    declared = pd.Categorical(words, ["selten", "oft", "nie"], ordered=True)
    assert read_table(BASE.assign(w=declared)).columns[-1]["levels"] == ["selten", "oft", "nie"]
    given = read_table(BASE.assign(w=words), level_order="nie,selten,oft,immer")
    assert given.columns[-1]["levels"] == ["nie", "selten", "oft"]
    assert read_table(BASE.assign(w=pd.Categorical(cycled(1, 2, 3)))).roles["w"] == "nominal"


@pytest.mark.parametrize(
    ("frame", "model"),
    [
        (BASE, "gaussian"),
        (BASE.assign(site=COLUMNS["site"][0]), "gaussian"),
        (BASE.assign(flag=COLUMNS["flag"][0]), "copula"),
        (RATINGS, "copula"),
        (RATINGS.assign(site=COLUMNS["site"][0]), "copula"),
        (BASE > 0, "discrete"),
        (RATINGS.map("kind {}".format), "copula"),
        (pd.DataFrame({k: cycled(k, "x", "y") for k in "abc"}), "discrete"),
        (pd.concat([RATINGS[:1] * 0 + 5, RATINGS - 1]), "discrete"),
    ],
)
def test_the_automatic_model(frame, model):
    assert read_table(frame).kind == model


def test_counts_whose_first_row_is_largest_keep_it():
    counts = np.vstack([[9, 12, 8], np.random.default_rng(0).poisson(1, (39, 3))])
    assert len(read_table(counts).values) == 40


def test_transposing():
    genes = BASE.T.add_prefix("sample").rename_axis("gene").assign(pathway=list("xxyy"))
    assert "transpose=True" in read_table(as_file(genes.reset_index())).warnings[0]
    for source in (as_file(genes.reset_index()), genes, genes.reset_index()):
        table = read_table(source, transpose=True)
        assert (table.labels, table.values.tolist()) == (list(BASE), BASE.to_numpy().tolist())


@pytest.mark.parametrize("model", ["discrete", "gaussian"])
def test_a_frequency_table_is_its_rows(model):
    rows = (BASE > 0).astype(int)
    counted = rows.value_counts().rename("Freq").reset_index()
    expected = exact_posterior(rows, model=model).edge_probabilities
    for source, weights in ((counted, None), (counted.rename(columns={"Freq": "w"}), "w")):
        found = exact_posterior(source, model=model, weights=weights).edge_probabilities
        pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("form", ["covariance", "correlation", "triangle"])
def test_a_covariance_matrix_is_its_rows(form):
    matrix = BASE.corr() if form == "correlation" else BASE.cov()
    text = (matrix.where(np.tri(4, dtype=bool)) if form == "triangle" else matrix).to_csv()
    with pytest.raises(InputError, match="observations=N"):
        read_table(as_file(text))
    for options in ({}, {"adjust_for": "d"}):
        model = read_table(as_file(text), observations=ROWS, **options).model()
        expected = read_table(BASE, **options).model()
        assert model.observations == expected.observations
        np.testing.assert_allclose(model.posterior_scale, expected.posterior_scale)


def test_adjusting_is_the_same_as_contrasts_within_groups():
    from scipy.linalg import null_space

    sites = COLUMNS["site"][0]
    model = read_table(BASE.add(10.0 * (sites == "west"), axis=0).assign(site=sites)).model()
    contrasts = null_space(pd.get_dummies(sites).to_numpy(float).T).T @ BASE.to_numpy()
    contrasts /= np.sqrt((contrasts**2).mean(axis=0))
    expected = GaussianModel.from_data(contrasts, raw=True, delta=3, scale=3)
    assert model.observations == ROWS - 3
    assert model.log_marginal([0, 1, 3]) == pytest.approx(expected.log_marginal([0, 1, 3]))


def changed(frame, rows, columns, value):
    frame = frame.astype(object)
    frame.iloc[rows, columns] = value
    return frame


DOUBTFUL = {
    "-999 stands far from the others in a, b": changed(BASE, [3, 9], [0, 1], -999),
    "9 stands far from the others in c": changed(RATINGS, [3, 9, 20], [2], 9),
    "a, b, c, total are exactly": BASE.assign(
        total=(correlated(ROWS, 4)[:, :3].sum(axis=1)).round(2)
    ),
    "'a' and 'twin' are duplicates": BASE.assign(twin=BASE["a"]),
    "line 7, makes an edge between a, d": changed(BASE, [5], [0, 3], 25.5),
    "row before in a, b, c, d": BASE.cumsum().round(2),
    "'DK' among numbers": changed(RATINGS, [3, 9, 20], [2], "DK"),
    "0 stands far from the others in a, b": changed(
        (BASE * 8 + 45).round(1), slice(0, 99, 11), [0, 1], 0
    ),
    "a, b, c, d are strongly skewed": np.exp(BASE * 1.5).round(3),
    "same total in every row": np.exp(BASE).div(np.exp(BASE).sum(axis=1), axis=0).round(4),
    "may count how often": (BASE > 0).assign(count=RATINGS["a"]),
}


@pytest.mark.parametrize("message", DOUBTFUL)
def test_a_warning_names_its_columns_and_a_remedy_that_ends_it(message):
    (warning,) = read_table(as_file(DOUBTFUL[message])).warnings
    assert message in warning
    remedy = following(warning)
    assert read_table(as_file(DOUBTFUL[message]), **remedy).warnings == []


TEXT = BASE.to_csv(index=False)
REFUSED = {
    "'oops' among numbers": changed(changed(BASE, [4], [1], "oops"), [7], [3], "see, note"),
    "'<0.01' among numbers": changed(BASE, [4], [1], "<0.01"),
    "infinite": changed(BASE, [4], [1], -np.inf),
    "Line 122 has 5 cells": TEXT + "1,2,3,4,5\n",
    "opens a quote": TEXT.replace("\n", '\n"', 2).replace('\n"', "\n", 1),
    "takes in the next": "\n".join(
        f'"{line}' if k in (5, 9) else line for k, line in enumerate(TEXT.split("\n"))
    ),
    "mixes decimal": TEXT.replace(",", ";").replace(".", ",", 3),
    "comma in 1,234": "a\tb\n1,234\t2,345\n3,456\t1,111\n5,456\t7,111\n",
    "point in 1.234": "a;b\n987;2\n1.234;1\n2.100;7\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_has_a_remedy_that_runs(message):
    with pytest.raises(InputError, match=message) as refusal:
        read_table(as_file(REFUSED[message]))
    assert len(read_table(as_file(REFUSED[message]), **following(str(refusal.value))).labels) > 1


def test_warnings_that_follow_from_options():
    holed = BASE.mask(np.random.default_rng(0).random(BASE.shape) < 0.3)
    assert "Leave the option out" in read_table(holed, drop_missing=True).warnings[0]
    assert (
        "far outnumber"
        in read_table(RATINGS.assign(e=cycled(1, 2, 3, 4, 5)), model="discrete").warnings[0]
    )
    with pytest.warns(UserWarning, match="far from true of a, which"):
        exact_posterior(BASE.assign(a=BASE["a"] + 50), raw=True)


def test_a_code_can_be_limited_to_some_columns():
    frame = changed(BASE, [1, 2], [0, 1], 99)
    for codes in ("a=98,99", {"a": [99]}):
        assert np.isnan(read_table(frame, missing_values=codes).values).sum(axis=0).tolist() == [
            2,
            0,
            0,
            0,
        ]


def clean_table(seed):
    rng = np.random.default_rng(seed)
    rows, order = int(20 * 50 ** rng.random()), int(rng.integers(3, 30))
    latent = correlated(rows, order, seed, rng.uniform(0, 0.95))
    latent /= latent.std(axis=0)
    margins = [
        lambda z: (z * 10 ** rng.uniform(0, 2) + rng.uniform(0, 200)).round(rng.integers(0, 4)),
        lambda z: np.exp(z / 2).round(3),
        lambda z: np.digitize(z, np.sort(rng.normal(size=rng.integers(2, 10)))) + 1,
        lambda z: rng.poisson(np.exp(z / 2 + rng.uniform(0, 3))),
        lambda z: z > rng.normal(0, 0.5),
        lambda z: np.array(["red", "green", "blue"])[np.digitize(z, [-0.4, 0.4])],
    ]
    kinds = itertools.cycle([seed % 7] if seed % 7 < 6 else range(5))
    frame = pd.DataFrame({f"v{k}": margins[next(kinds)](z) for k, z in enumerate(latent.T)})
    frame = frame.sort_values("v0") if seed % 5 == 0 else frame
    return frame.mask(rng.random(frame.shape) < 0.05) if seed % 3 == 0 else frame


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
def test_clean_tables_rarely_draw_a_warning():
    """The warnings are those from before the run, and that of the check of fit after it."""
    runs = (
        sample(clean_table(seed), steps=20_000, warm_steps=5000, chains=2) for seed in range(500)
    )
    warned = {seed: run.warnings for seed, run in enumerate(runs) if run.warnings}
    print(len(warned), warned)
    assert len(warned) < 15


def test_sampling_weights_are_told_from_counts():
    weights = np.random.default_rng(0).integers(20, 100, ROWS)
    (warning,) = read_table(BASE.assign(w=weights), weights="w").warnings
    assert "look like sampling weights" in warning
    assert "sampling" in read_table((BASE > 0).assign(w=weights), weights="w").warnings[0]
    for rows in (BASE > 0, RATINGS):
        assert not read_table(rows.value_counts().reset_index(), weights="count").warnings


def test_a_matrix_of_edges_is_no_table():
    ring = np.roll(np.eye(9, dtype=int), 1, axis=0)
    named = pd.DataFrame(ring, [*"abcdefghi"], [*"abcdefghi"])
    for text in (named.to_csv(), (named + named.T).to_csv(index=False)):
        assert "a row for each of its columns" in read_table(as_file(text)).warnings[0]


def test_warnings_that_would_mislead_are_not_given():
    blocks = pd.concat([BASE[:60].sort_values("a"), BASE[60:].sort_values("a")])
    assert not read_table(blocks).warnings
    skewed = np.exp(2 * BASE).round(2)
    (warning,) = read_table(skewed.where(skewed > 1.5, 0.0)).warnings
    assert "strongly skewed" in warning
    assert "strongly skewed" in read_table(skewed.assign(sum=skewed.sum(axis=1))).warnings[-1]


def test_nominal_overrules_numbers_and_known_scales():
    frame = BASE.assign(code=cycled(1, 2, 3), often=cycled("never", "sometimes", "always"))
    assert [read_table(frame).roles[label] for label in ("code", "often")] == ["ordinal"] * 2
    table = read_table(frame, nominal="code,often")
    assert (table.labels, table.covariates.shape[1]) == ([*"abcd"], 4)


def test_a_category_or_a_name_is_no_total():
    frame = BASE.assign(kind=["Partial", "Total"] * 60)[["kind", *"abcd"]]
    states = BASE.assign(state=["SD", *map("S{}".format, range(119))])[["state", *"abcd"]]
    for source in (frame, as_file(frame), as_file(states)):
        assert len(read_table(source).values) == ROWS


@pytest.mark.parametrize(
    "labels", ["0-14,15-64,65-80,81+", "5%,50%,75%,95%", "2000,2005,2010,2015"]
)
def test_labels_that_look_like_values(labels):
    text = RATINGS.to_csv(index=False, header=labels.split(","))
    assert read_table(as_file(text)).labels == labels.split(",")


def test_other_libraries_declared_orders_hold():
    order, words = ["mid", "lo", "hi"], cycled("hi", "lo", "mid").tolist()
    ordered = BASE.assign(w=pd.Categorical(words, order, ordered=True))
    enum = polars.DataFrame(
        BASE.to_dict("list") | {"w": polars.Series(words, dtype=polars.Enum(order))}
    )
    for source in (enum, pyarrow.Table.from_pandas(ordered)):
        assert read_table(source).columns[-1]["levels"] == order


def test_a_matrix_as_a_paper_prints_it():
    text = "Variable,M,SD,1,2,3\n1. A,3.2,1.1,-,,\n2. B,2.5,0.9,.45**,-,\n3. C,4.1,1.3,.30*,-.2,-\n"
    table = read_table(as_file(text), observations=100)
    assert (table.labels, table.values[0].tolist()) == (list("ABC"), [1, 0.45, 0.3])


def test_tick_boxes_under_a_question():
    ticks = {pet: np.where(BASE[label] > 0, pet, "") for pet, label in (("Cat", "a"), ("Dog", "b"))}
    body = pd.DataFrame(ticks | {"age": BASE["c"]}).to_csv(index=False, header=False)
    table = read_table(as_file(f"Pets,,Age\nCat,Dog,Response\n{body}"))
    assert table.labels == ["Pets Cat", "Pets Dog", "Age Response"]
    assert table.values[:, 0].tolist() == (BASE["a"] > 0).tolist()


def test_gaps_that_leave_nothing_to_go_by():
    assert "exclude='b'" in read_table(changed(BASE, slice(3, None), [1], None)).warnings[0]
    split = changed(changed(BASE, slice(60), [1], None), slice(60, None), [2], None)
    assert "No row has both b and c" in read_table(split).warnings[0]


def test_a_code_fence_is_no_row_and_stray_markup_is_no_silent_level():
    frame = pd.DataFrame({"dose": ["low", "high"] * 20, "ill": ["no"] * 25 + ["yes"] * 15})
    fenced = read_table(io.StringIO(f"```csv\n{frame.to_csv(index=False)}```\n"))
    assert (fenced.values.tolist(), fenced.warnings) == (read_table(frame).values.tolist(), [])
    frame.loc[2, "dose"] = "<b>low</b>"
    assert "'<b>low</b>' and 'low' are separate" in read_table(frame).warnings[0]


def test_rows_sorted_within_groups_are_not_a_series():
    frame = BASE.assign(id=np.random.default_rng(0).permutation(ROWS), arm=cycled("A", "B"))
    assert read_table(frame.sort_values(["arm", "a"])).warnings == []
    (warning,) = read_table(frame.assign(a=BASE["a"].cumsum())).warnings
    assert "adjust_for='COLUMN'" in warning  # and not the id, which has no groups


def test_a_matrix_with_further_columns_or_as_a_ragged_triangle():
    matrix = BASE.corr().round(3)
    as_r_saves_it = matrix.add_prefix("cov.").assign(center=0, **{"n.obs": ROWS}).to_csv()
    rows = (" ".join(map(str, row[: k + 1])) for k, row in enumerate(matrix.to_numpy()))
    for text in (as_r_saves_it, "\n".join([str(ROWS), "a b c d", *rows])):
        with pytest.raises(InputError, match="observations=N"):
            read_table(as_file(text))
        table = read_table(as_file(text), observations=ROWS)
        assert (table.labels, table.values.tolist()) == (list("abcd"), matrix.to_numpy().tolist())


def test_features_with_numeric_ids_look_sideways():
    counts = RATINGS.assign(**{"#OTU ID": np.random.default_rng(0).permutation(ROWS) + 5000})
    assert "transpose=True" in read_table(as_file(counts.iloc[:, ::-1])).warnings[0]


def test_a_star_among_numbers_is_missing():
    assert np.isnan(read_table(as_file(changed(BASE, [2], [1], "*"))).values).sum() == 1


def test_a_two_way_table_of_counts_draws_a_warning():
    text = ",fair,red,dark\nblue,326,38,110\nlight,688,116,188\ndark,98,48,681\n"
    assert "may count the pairs" in read_table(as_file(text)).warnings[0]


def test_semicolons_among_words_beat_one_decimal_comma():
    frame = RATINGS.map("kind {}".format).assign(x=BASE["a"] + 0.001)
    assert read_table(as_file(frame, sep=";", decimal=",")).labels == list("abcdx")
