"""Where the order of a column's levels comes from, and that unordered columns get none."""

import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy.special import ndtri

import paralleldg
from paralleldg import InputError, read_table
from paralleldg.tables.model_input import recoded

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.InputWarning")
WORDS = np.array(["nikdy", "zřídka", "občas", "často", "vždy"])
CHAIN = {(f"q{k}", f"q{k + 1}") for k in range(5)}


def ratings(rng, rows, correlation=0.6):
    """Return six items in a chain, as codes from 0 to 4 with uneven shares."""
    latent = rng.normal(size=(rows, 6))
    for k in range(1, 6):
        latent[:, k] = correlation * latent[:, k - 1] + np.sqrt(1 - correlation**2) * latent[:, k]
    cuts = ndtri(rng.dirichlet(np.full(5, 8), 6).cumsum(axis=1)[:, :-1])
    return pd.DataFrame({f"q{k}": np.digitize(latent[:, k], cuts[k]) for k in range(6)})


def in_words(codes, rng, is_shared):
    """Replace codes by words in no telling order, which the columns may share."""
    shared = rng.permutation(WORDS)
    return codes.apply(
        lambda c: shared[c] if is_shared else np.char.add(rng.permutation(WORDS), c.name)[c]
    )


def categories(rng, rows, levels, kind):
    """Return six unordered columns in a chain, whose transitions are of this kind."""
    codes = [rng.integers(levels, size=rows)]
    for _ in range(5):
        transitions = {
            "independent": np.full((levels, levels), 1 / levels),
            "random": rng.dirichlet(np.ones(levels), levels),
            "copied": 0.5 * np.eye(levels) + 0.5 / levels,
        }[kind]
        codes.append(
            (rng.random((rows, 1)) > transitions.cumsum(axis=1)[codes[-1], :-1]).sum(axis=1)
        )
    return pd.DataFrame(np.transpose(codes)).add_prefix("q")


def record(table, label):
    return next(column for column in table.columns if column["label"] == label)


def beside_numbers(levels):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=90), "y": rng.normal(size=90)})
    return frame.assign(w=rng.permutation(np.resize(levels, 90)))


CODES = ratings(np.random.default_rng(0), 300)
WORDED = CODES.apply(lambda codes: WORDS[codes])


@pytest.mark.parametrize(
    "order",
    [
        "Under $25,000|$25,000 - $49,999|$50,000 to $99,999|$100,000+",
        "unter 20|20 bis 29|30 bis 39|40 und älter",
        "< 1 year|1-3 years|4-10 years|> 10 years",
        "less than 6 months|6 to 12 months|1-2 years|more than 2 years",
        "bis 999 €|1.000 - 1.999 €|2.000 € und mehr",
        "None|1-2 times|3-9 times|10 or more",
        "fewer than 2|2|3|more than 3",
        "1|2|3|4 or more",
        "none|1|more than 1",
        "Never|5 or less|more than 5",
        "60 or under|over 60",
        "weniger als 1|1|2|mehr als 2",
        "<500|1k-2k|2k+",
        "(-5,0]|(0,100]|(100,200]",
        "Not at all|2|3|4|Extremely",
        "1 - trifft nicht zu|2|3|4 - trifft zu",
        "stimme nicht zu (1)|teils (2)|stimme zu (3)",
    ],
)
def test_numbers_inside_labels_give_the_order(order):
    text = beside_numbers(order.split("|")).to_csv(index=False)
    column = record(read_table(io.StringIO(text)), "w")
    assert (column["levels"], column["order_from"]) == (
        order.split("|"),
        "the numbers in the labels",
    )


@pytest.mark.parametrize(
    "levels",
    [
        "site 1|site 2|site 3",
        "Boeing 737|Airbus 320|Embraer 190",
        "1-2 times a week|3-4 times a month|5-6 times a year",
        "unter 6 Monate|1-2 Jahre|3-5 Jahre",
        "2 times per day|3 times per week|4 times per month",
        "H1N1|H3N2|H5N1",
    ],
)
def test_numbers_that_only_name_or_mix_units_give_none(levels):
    assert read_table(beside_numbers(levels.split("|"))).roles["w"] == "nominal"


INCOME = ["$50,000 or so", "about $1,000", "lots"]


@pytest.mark.parametrize(
    "option",
    [
        ",".join(INCOME),
        "|".join(INCOME).upper(),
        ",".join(f'"{level}"' for level in INCOME),
        INCOME,
        [INCOME],
        {"w": INCOME},
        "w=" + " < ".join(INCOME),
    ],
)
def test_a_given_order_is_obeyed_although_its_levels_hold_commas(option):
    table = read_table(beside_numbers([*INCOME, "Don't know"]), level_order=option)
    assert record(table, "w")["levels"] == INCOME


def test_a_column_with_none_to_be_judged_against_stays_nominal():
    frame = pd.DataFrame({"w": np.resize(WORDS, 90), "many": np.resize(list("abcdefghjklm"), 90)})
    assert read_table(frame).roles == {"w": "nominal", "many": "nominal"}


def test_a_given_order_is_obeyed_for_numbers_and_for_single_columns():
    table = read_table(CODES, level_order=["q1=4,3,2,0,1", "0,1,2,3,4"])
    assert [column.get("levels") for column in table.columns[:2]] == [None, list("43201")]


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("a,b,c,a", "twice"),
        (["a,b,c", "c,b,a"], "two orders"),
        ("lo,hi", "no column has those"),
        ("a,b", "'w' also has 'c'"),
        ({"x": "a,b,c"}, "'x' also"),
    ],
)
def test_a_given_order_that_fits_no_column_is_refused(option, message):
    with pytest.raises(InputError, match=message):
        read_table(beside_numbers(list("abc")), level_order=option)


def test_a_column_that_an_order_just_misses_is_named():
    frame = WORDED.assign(q5=WORDED["q5"].mask(WORDED.index < 5, "nevím"))
    assert "'q5', which also has 'nevím'" in read_table(frame, level_order=WORDS).warnings[0]


def test_a_dash_is_no_level_and_a_detached_code_draws_a_warning():
    table = read_table(beside_numbers(["1 - nie", "2 - selten", "3 - oft", "8 - weiß nicht", "-"]))
    assert record(table, "w")["missing"] == 18
    assert "missing_values='8 - weiß nicht'" in table.warnings[0]


def test_the_data_order_a_battery_and_give_no_sign_across_its_border():
    frame = WORDED.assign(age=CODES["q5"] + np.random.default_rng(1).normal(size=300))
    frame.loc[:9, "q2"] = "Don't know"
    posterior = paralleldg.sample(frame, steps=50_000)
    assert posterior.summary()["columns"][0]["levels"] == WORDS.tolist()
    edges = posterior.edges(0.5).set_index(["source", "target"])
    assert set(edges.index) == CHAIN | {("q5", "age")}
    assert (edges["sign"][list(CHAIN)] == 1).all()
    across = edges.loc["q5", "age"]
    assert across[["sign", "partial_correlation"]].isna().all()
    assert 0 < across["lower"] < across["strength"]
    assert posterior.centrality()["expected_influence"].isna().tolist() == [False] * 5 + [True] * 2
    assert "nikdy < zřídka < občas" in posterior.summary()["remarks"][0]


def test_the_data_place_unknown_words_at_the_ends_of_numbers():
    levels = np.array(["vůbec", "2", "3", "4", "naprosto"])
    table = read_table(io.StringIO(CODES.apply(lambda c: levels[c]).to_csv(index=False)))
    assert (record(table, "q0")["levels"], table.warnings) == (levels.tolist(), [])
    assert "battery" not in record(table, "q0")


@pytest.mark.parametrize("kind", ["independent", "random", "copied"])
def test_unordered_columns_stay_nominal(kind):
    rng = np.random.default_rng(0)
    assert read_table(in_words(categories(rng, 400, 5, kind), rng, True)).kind == "discrete"


def test_a_covariate_is_named_beside_the_verdict_with_the_way_back():
    frame = beside_numbers(list("abc")).assign(seen=pd.date_range("2020-01-01", periods=90))
    opening = " ".join(repr(paralleldg.sample(frame, steps=1000)).partition("\n\n")[0].split())
    assert "adjusted for: w." in opening
    assert "level_order='a,b,c'" in opening
    assert "Left out: seen (dates or times)" in opening
    assert "w" in read_table(frame, level_order="a,b,c").labels
    (remark,) = paralleldg.sample(frame[[*"xyw"]], adjust_for="w", steps=1000).summary()["remarks"]
    assert remark.startswith("The variables that each covariate is linked to")


def labelled(tmp_path, codes, names, write=pyreadstat.write_sav, **declared):
    labels = {label: dict(enumerate(map(str, names))) for label in codes}
    write(codes, tmp_path / "table", variable_value_labels=labels, **declared)
    return read_table(tmp_path / "table")


def test_a_files_codes_give_the_order_unless_the_data_contradict_it(tmp_path):
    column = record(labelled(tmp_path, CODES, WORDS[::-1], pyreadstat.write_dta), "q0")
    assert (column["levels"], column["order_from"]) == (WORDS[::-1].tolist(), "the file's codes")
    copied = categories(np.random.default_rng(0), 400, 5, "copied")
    assert labelled(tmp_path, copied, WORDS, pyreadstat.write_dta).kind == "discrete"


@pytest.mark.parametrize("measure", ["nominal", "ordinal", "scale", "unknown"])
def test_the_measure_changes_neither_a_scales_direction_nor_its_missing_cells(tmp_path, measure):
    names = ["always", "often", "sometimes", "rarely", "never", "don't know"]
    codes = CODES.mask(np.eye(300, 6, dtype=bool), 5)
    table = labelled(tmp_path, codes, names, variable_measure=dict.fromkeys(codes, measure))
    np.testing.assert_array_equal(recoded(table.values, table.ranks), codes.replace(5, np.nan))


def test_labels_that_only_fill_gaps_merge_no_levels(tmp_path):
    assert labelled(tmp_path, CODES, ["low", ".", ".", ".", "high"]).levels.tolist() == [5] * 6


def test_a_variable_that_is_declared_nominal_stays_so(tmp_path):
    declared = {"variable_measure": dict.fromkeys(CODES, "nominal")}
    for names in ([], WORDS):
        assert set(labelled(tmp_path, CODES, names, **declared).roles.values()) == {"nominal"}


def found(frame):
    return len(CHAIN & set(paralleldg.learn(frame).median_graph().edges))


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
@pytest.mark.parametrize("is_shared", [True, False])
def test_unknown_words_find_nearly_as_many_edges_as_numbers(is_shared):
    rng = np.random.default_rng(100)
    tables = [ratings(rng, rows, rng.uniform(0.4, 0.7)) for rows in (150, 300, 600) * 10]
    as_words = sum(found(in_words(codes, rng, is_shared)) for codes in tables)
    as_numbers = sum(map(found, tables))
    print(f"{as_words} true edges from words, {as_numbers} from numbers")
    assert as_words >= 0.9 * as_numbers


@pytest.mark.long
def test_unordered_columns_are_rarely_given_an_order():
    rng = np.random.default_rng(200)
    ordered = dict.fromkeys(["independent", "random", "copied", "groups"], 0)
    for kind in list(ordered) * 150:
        rows, levels = rng.integers(150, 601), rng.integers(3, 6)
        codes = categories(rng, rows, levels, "independent" if kind == "groups" else kind)
        frame = in_words(codes, rng, rng.random() < 0.5)
        if kind == "groups":  # a category that shifts four measurements, each in its own way
            shifts = rng.normal(0, 0.7, (levels, 4))[codes["q0"]]
            frame = pd.DataFrame(rng.normal(size=(rows, 4)) + shifts).assign(group=frame["q0"])
        ordered[kind] += "ordinal" in read_table(frame).roles.values()
    print(f"Of 150 tables of each kind, these were given an order: {ordered}")
    assert max(ordered.values()) < 0.05 * 150


@pytest.mark.filterwarnings("ignore::paralleldg.InputWarning")
def test_a_discrete_model_of_guessed_orders_has_no_expected_influence():
    is_high = CODES["q5"] + np.random.default_rng(1).normal(size=300) > 2
    frame = WORDED.assign(high=np.where(is_high, "yes", "no"))
    posterior = paralleldg.sample(frame, sampler="local", steps=20_000)  # which has no copula
    assert posterior.settings["model"] == "discrete"
    assert posterior.centrality()["expected_influence"].isna().all()


def test_rare_levels_whose_places_are_in_doubt_get_no_order():
    def role(cuts):
        rng = np.random.default_rng(0)
        latent = rng.normal(size=1000)
        frame = pd.DataFrame(latent[:, None] + 2 * rng.normal(size=(1000, 4))).add_prefix("x")
        return read_table(frame.assign(w=WORDS[np.digitize(latent, cuts)])).roles["w"]

    assert (role([-1, -0.3, 0.3, 1]), role([0.3, 1.8, 2.1, 2.4])) == ("ordinal", "nominal")


@pytest.mark.filterwarnings("error::paralleldg.InputWarning")
def test_compare_follows_a_scale_that_runs_the_other_way():
    frame = WORDED.assign(x=CODES["q0"] + np.random.default_rng(1).normal(size=300))
    runs = [
        paralleldg.sample(frame, level_order=list(order), model="gaussian")
        for order in (WORDS, WORDS[::-1])
    ]
    row = paralleldg.compare(*runs).set_index(["source", "target"]).loc["q0", "x"]
    assert row["a"] == pytest.approx(row["b"], abs=0.02)
    assert row["lower"] < 0 < row["upper"] < row["a"]
