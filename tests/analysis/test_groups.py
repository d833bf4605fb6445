"""Comparing the groups of one table."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import paralleldg
from paralleldg import InputError, InputWarning
from paralleldg.analysis.comparison import headline
from paralleldg.analysis.summaries.weights import partial_correlations
from paralleldg.cli import app
from paralleldg.estimates import shuffling
from paralleldg.estimates.differences import differences, discoveries
from paralleldg.estimates.residuals import Regressions
from paralleldg.models.kinds import ModelData

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
QUICK = {"sampler": "spike-slab", "steps": 600, "slab": 0.3, "scale": 2, "prior": "uniform"}
CHAIN = np.eye(5) - 0.35 * (np.eye(5, k=1) + np.eye(5, k=-1))
EDGES = np.argwhere(np.triu(CHAIN, 1))
TURNED = CHAIN * np.outer(*[[-1, 1, 1, 1, 1]] * 2)  # its first edge has the other sign


def rows(precision, count, rng):
    return rng.standard_normal((count, 5)) @ np.linalg.cholesky(np.linalg.inv(precision)).T


def table_of(*precisions, count=300):
    rng = np.random.default_rng(0)
    values = np.vstack([rows(each, count, rng) for each in precisions])
    arms = np.repeat(["=old", "<b>new", "third"][: len(precisions)], count)
    return pd.DataFrame(values, columns=[*"vwxyz"]).assign(arm=arms)


def compared(groups, is_ranked, seed):
    data = [
        ModelData(each, None, np.full(5, is_ranked), None, None, None, False) for each in groups
    ]
    return differences(data, is_ranked, EDGES, 0.05, seed, 39)


def test_the_estimates_equal_the_plain_ones_on_a_complete_graph_and_resist_wrong_slopes():
    covariance, ends = np.linalg.inv(CHAIN), np.argwhere(np.triu(np.ones((5, 5)), 1))
    true = partial_correlations(CHAIN)[*ends.T]
    complete = Regressions([[k for k in range(5) if k != j] for j in range(5)])
    assert np.tanh(complete.partial_z(covariance, ends)) == pytest.approx(true, abs=1e-6)
    weaker = np.linalg.inv(np.eye(5) + 0.8 * (CHAIN - np.eye(5)))  # its weights are 0.07 too low
    guided = complete.partial_z(covariance, ends, weaker, 1e6)
    assert np.tanh(guided) == pytest.approx(true, abs=0.015)


@pytest.mark.parametrize("correlation", [-0.6, 0.3, 0.7])
def test_latent_correlations_are_recovered_from_coarse_levels(correlation):
    law = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    both = law.cdf(stats.norm.ppf([0.3, 0.6]))
    observed = (both - 0.3 * 0.6) / np.sqrt(0.3 * 0.7 * 0.6 * 0.4)
    terms = np.column_stack(
        [shuffling._hermite_terms(1.0 * (np.arange(1000) >= k)) for k in (300, 600)]
    )
    found = shuffling._latent_correlations(np.array([[1, observed], [observed, 1]]), terms)
    assert found[0, 1] == pytest.approx(correlation, abs=0.005)


def test_discoveries_are_those_of_scipy():
    p_values = np.random.default_rng(0).random(200) ** 4
    assert (discoveries(p_values, 0.1) == (stats.false_discovery_control(p_values) <= 0.1)).all()


@pytest.mark.parametrize("is_ranked", [False, True])
def test_p_values_are_uniform_where_only_the_margins_differ(is_ranked):
    def p_values(other):
        for seed in range(40):
            rng = np.random.default_rng(seed)
            groups = rows(CHAIN, 300, rng), 2 * rows(other, 80, rng) + 1.5
            yield compared([each > 0 if is_ranked else each for each in groups], is_ranked, seed)

    found = list(p_values(CHAIN))
    assert stats.kstest([each.p_value for each in found], "uniform").pvalue > 0.01
    assert not any(each.pairs.differs.any() for each in found if each.p_value > 0.05)
    assert stats.kstest([each.p_value for each in p_values(TURNED)], "uniform").pvalue < 1e-4


@pytest.mark.parametrize("is_ranked", [False, True])
def test_gaps_do_not_shrink_a_difference(is_ranked):
    rng = np.random.default_rng(0)
    groups = [rows(each, 4000, rng) for each in (CHAIN, TURNED)]
    pairs = compared(
        [np.where(rng.random(g.shape) < 0.3, np.nan, g) for g in groups], is_ranked, 0
    ).pairs
    assert pairs.in_first - pairs.in_second == pytest.approx([0.7] + [0] * 9, abs=0.1)


def test_a_runs_results_are_not_replaced_by_a_comparison(tmp_path):
    found = paralleldg.compare_groups(table_of(CHAIN, CHAIN, count=40), by="arm", **QUICK)
    found.posteriors["=old"].write(tmp_path)
    with pytest.raises(InputError, match="holds the results of a run"):
        found.write(tmp_path)


def test_the_odd_group_and_its_pair_are_named_with_the_true_difference():
    found = paralleldg.compare_groups(table_of(CHAIN, CHAIN, TURNED), by="arm", **QUICK)
    (pair,) = found.pairs[found.pairs["differs"]].itertuples()
    assert (found.differs, pair.source, pair.target, pair.second) == (True, "v", "w", "third")
    assert pair.lower < 0.7 < pair.upper < pair.lower + 0.5
    assert not found.strengths["differs"].any()
    assert {each.settings["sampler"] for each in found.posteriors.values()} == {"spike-slab"}


def test_a_group_without_edges_has_less_strength():
    found = paralleldg.compare_groups(table_of(CHAIN, np.eye(5)), by="arm", **QUICK)
    assert (found.overall["first"], found.overall["differs"]) == ("<b>new", True)
    assert found.overall["difference"] == pytest.approx(-1.4, abs=0.35)


def test_yes_or_no_answers_get_the_copula_and_counts_stand_for_rows():
    table = table_of(CHAIN, TURNED, count=500)
    table[[*"vwxyz"]] = np.where(table[[*"vwxyz"]] > 0, "yes", "no")
    found = paralleldg.compare_groups(table.value_counts().reset_index(), by="arm", **QUICK)
    assert {each.settings["model"] for each in found.posteriors.values()} == {"copula"}
    assert found.pairs.loc[0, ["source", "target", "differs"]].tolist() == ["v", "w", True]
    assert "(500 rows)" in str(found)


def test_ids_in_both_groups_draw_a_warning_and_others_do_not():
    table = table_of(CHAIN, CHAIN, count=40)
    assert not paralleldg.compare_groups(table.assign(id=range(80)), by="arm", **QUICK).warnings
    with pytest.warns(InputWarning, match="not independent, if 'id' names people.* 10 of its"):
        paralleldg.compare_groups(table.assign(id=[*range(40), *range(30, 70)]), "arm", **QUICK)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"by": "ram"}, "names 'ram', which matches no column"),
        ({}, {"by": "v"}, "from 2 to 12 groups, but 'v' has 80"),
        ({"arm": "one"}, {}, "'arm' is constant"),
        ({"arm": ["a"] * 40 + ["b"] * 38 + ["c"] * 2}, {}, r"too few for c \(2 rows\)"),
        ({"v": [0] * 60 + [1] * 20}, {}, "Where arm is =old, there is no variation in v"),
        ({}, {"model": "discrete"}, "which the discrete model lacks"),
        ({}, {"rate": 5}, "rate must be a share"),
    ],
)
def test_refusals(change, options, message):
    with pytest.raises(InputError, match=message):
        paralleldg.compare_groups(
            table_of(CHAIN, CHAIN, count=40).assign(**change), **{"by": "arm"} | options
        )


def test_the_command_writes_the_same_files_each_time_and_text_stays_text(tmp_path):
    table = table_of(CHAIN, TURNED, count=100)
    table.loc[:2, "arm"] = None
    table.to_csv(tmp_path / "t.csv", index=False)
    for out, threads in ("a", 1), ("b", 2):
        flags = f"--by arm --sampler spike-slab --steps 600 --slab 0.3 --threads {threads} --out"
        done = CliRunner().invoke(
            app, ["compare", str(tmp_path / "t.csv"), *flags.split(), str(tmp_path / out)]
        )
        assert done.output.startswith("The networks differ by arm"), done.exception
    assert "3 rows without arm dropped" in done.output
    for path in (tmp_path / "a").iterdir():
        assert path.read_bytes() == (tmp_path / "b" / path.name).read_bytes()
    assert json.loads((tmp_path / "a/comparison.json").read_text())["groups"] == {
        "<b>new": 100,
        "=old": 97,
    }
    assert set(pd.read_csv(tmp_path / "a/pairs.csv")["second"]) == {"'=old"}
    page = (tmp_path / "a/report.html").read_text()
    assert (page.count("<svg"), "<b>new" in page) == (3, False)


@pytest.mark.parametrize(
    ("difference", "verdict"), [(0.12, "do not clearly"), (0.25, "differ, cl")]
)
def test_two_runs_differ_only_beyond_what_their_many_pairs_explain(difference, verdict):
    table = pd.DataFrame({"difference": [difference] * 9 + [0.0] * 291})
    table = table.assign(lower=table["difference"] - 0.1, upper=table["difference"] + 0.1)
    assert verdict in headline(table, 25)[0]
