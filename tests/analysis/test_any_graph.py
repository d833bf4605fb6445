"""`mpl`, priors for named pairs, and the check on decomposability."""

import io
import itertools

import networkx as nx
import numpy as np
import oracles
import pandas as pd
import pytest
from problems import correlated, problem, run
from scipy.special import betaln
from studies import run_in_process, small_config

import paralleldg
from paralleldg import InputError
from paralleldg.estimates import replay
from paralleldg.graphs.sandwich import chordal_between
from paralleldg.models.gaussian.screening import new_screen, weigh_candidates
from paralleldg.models.pseudo import gains_at_ends

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
FRAME = pd.DataFrame(correlated(15, 5), columns=list("abcde"))
# A required cycle, which needs a chord, beside a forbidden pair and two with their own odds.
CHANCES = {(0, 1): 1, (1, 2): 1, (2, 3): 1, (0, 3): 1, (3, 4): 0, (0, 4): 0.9, (1, 4): 0.5}
LISTED = [[*pair, chance] for pair, chance in CHANCES.items()]


def sampled(folder, model, sampler, **options):
    return replay.pair_probabilities(run(folder, model, sampler, steps=3_000_000, **options), 0.01)


def beta_binomial(chances):
    def log_prior(edges):
        free = len(set(edges) - set(chances))
        return betaln(1 + free, 11 - len(chances) - free) + oracles.listed_log_prior(edges, chances)

    return log_prior


@pytest.mark.parametrize("chances", [{}, CHANCES], ids=["plain", "listed"])
@pytest.mark.parametrize("kind", ["gaussian", "discrete"])
def test_mpl_matches_its_enumerated_target(tmp_path, kind, chances):
    model, marginal = problem(kind, 5)
    found = sampled(tmp_path, model, "mpl", edge_prior=LISTED if chances else None)
    target = oracles.pseudo_posterior(5, marginal, 0.75, beta_binomial(chances))
    assert found == pytest.approx(target, abs=0.01)
    other = oracles.pseudo_posterior(5, marginal, 0.5, beta_binomial(chances))
    assert found != pytest.approx(other, abs=0.02)


def listed_target(marginal):
    def log_weight(graph):
        edges = {tuple(sorted(edge)) for edge in graph.edges}
        prior = oracles.listed_log_prior(edges, CHANCES) - len(edges - set(CHANCES))
        return oracles.graph_score(graph, marginal) + prior

    return oracles.pair_probabilities_of(5, log_weight)


@pytest.mark.parametrize("sampler", ["tempered", "local", "gg99"])
def test_required_and_forbidden_edges_match_enumeration(tmp_path, sampler):
    model, marginal = problem("gaussian", 5)
    found = sampled(tmp_path, model, sampler, prior="edge-penalty:1", edge_prior=LISTED)
    assert found == pytest.approx(listed_target(marginal), abs=0.01)


def test_every_form_of_edge_prior_gives_the_enumerated_posterior(tmp_path):
    rows = [["abcde"[first], "abcde"[second], chance] for first, second, chance in LISTED]
    frame, matrix = (
        pd.DataFrame(rows, columns=["source", "target", "probability"]),
        np.full((5, 5), np.nan),
    )
    matrix[tuple(np.transpose(list(CHANCES)))] = list(CHANCES.values())
    labelled = pd.DataFrame(matrix, list("abcde"), list("abcde"))
    frame.to_csv(tmp_path / "rows.csv", index=False)
    frame.to_csv(tmp_path / "bare.csv", index=False, header=False)
    labelled.to_csv(tmp_path / "matrix.csv")
    target = listed_target(problem("gaussian", 5).marginal)
    for form in (rows, frame, matrix, labelled.iloc[::-1], *tmp_path.glob("*.csv")):
        exact = paralleldg.exact_posterior(FRAME, raw=True, edge_prior=form).edge_probabilities
        assert exact.to_numpy()[np.triu_indices(5, 1)] == pytest.approx(target), form


def test_labels_that_read_as_numbers_name_the_right_pair(tmp_path):
    frame = FRAME.set_axis(["01", "1.1", "1.10", "2.50", "e"], axis=1)
    exact = paralleldg.exact_posterior(frame, raw=True, edge_prior=[["01", "2.50", 1]])
    assert exact.edge_probabilities.loc["01", "2.50"] == pytest.approx(1)
    (tmp_path / "bare.csv").write_text("ee,01,0\n01,e,1\n")
    (tmp_path / "word.csv").write_text("01,e,high\n2.50,e,1\n")
    refused = {"one number": [["1.10", "e", 1]], "'ee'": tmp_path / "bare.csv"}
    for message, prior in (refused | {"must be a probability": tmp_path / "word.csv"}).items():
        with pytest.raises(InputError, match=message):
            paralleldg.exact_posterior(frame, raw=True, edge_prior=prior)


CYCLE = [[*pair, 1] for pair in ("ab", "bc", "cd", "da")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edge_prior": [["a", "bb", 1]]}, "'bb', which is not a variable. Did you mean 'b'"),
        ({"edge_prior": [["a", "b", 2]]}, "from 0 to 1"),
        ({"edge_prior": [["a", "b", 1], ["b", "a", 0]]}, "two probabilities"),
        ({"edge_prior": np.eye(4)}, "4 rows"),
        ({"edge_prior": [*CYCLE, ["a", "c", 0], ["b", "d", 0]]}, "No decomposable graph"),
        ({"edge_prior": CYCLE, "max_clique": 2}, "No decomposable graph"),
        ({"edge_prior": CYCLE, "start": np.zeros((5, 5))}, "lacks a required edge"),
        ({"edge_prior": CYCLE, "sampler": "o19"}, "'o19' takes no edge prior"),
        ({"prior": "beta-binomial:1,1"}, "sampler on all graphs.*samplers mpl"),
        ({"sampler": "mpl", "max_clique": 3}, "cannot limit cliques"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        paralleldg.sample(FRAME, **options)


@pytest.mark.parametrize("seed", range(40))
def test_the_search_finds_a_graph_whenever_one_exists(seed):
    rng, pairs = np.random.default_rng(seed), oracles.pairs(5)
    kinds = rng.choice(3, len(pairs), p=[0.55, 0.35, 0.1])
    required, forbidden = (set(itertools.compress(pairs, kinds == kind)) for kind in (0, 1))
    graphs = [set(graph.edges) for graph in oracles.chordal_graphs(5).values()]
    allowed = [edges for edges in graphs if required <= edges and not forbidden & edges]
    found = chordal_between(required, forbidden, 5, rng)
    assert not allowed if found is None else set(map(tuple, found.tolist())) in allowed


def test_gains_at_the_ends_of_a_pair():
    (model, marginal), edges = problem("discrete", 5), np.array([[0, 1], [1, 2], [2, 3], [0, 3]])
    given = [marginal([0, 2, 1, 3]) - marginal([2, 1, 3]) - marginal([0, 1, 3]) + marginal([1, 3])]
    assert gains_at_ends(model, edges, np.array([[0, 2]])).tolist() == [pytest.approx(given * 2)]


@pytest.mark.parametrize("given", [[], [4], [5, 1, 2]])
def test_candidates_are_weighed_by_their_partial_correlations(given):
    model = problem("gaussian", 7).model
    score, screen = model.new_score(), new_screen(model.posterior_scale.diagonal())
    score.vertices[: len(given) + 1] = [*given, 3]
    total, expected = weigh_candidates(score, screen, len(given), 0.5), np.zeros(7)
    for other in set(range(7)) - {3, *given}:
        block = [3, other, *given]
        inverse = np.linalg.inv(model.posterior_scale[np.ix_(block, block)])
        squared = inverse[0, 1] ** 2 / inverse[0, 0] / inverse[1, 1]
        expected[other] = (1 + 0.5 * score.degrees * squared / 32) ** 32
    assert (screen.weights, total) == (pytest.approx(expected), pytest.approx(expected.sum()))


def test_squares_strain_the_default_and_suit_mpl(tmp_path):
    cycle = nx.ladder_graph(4)
    precision = np.eye(8) - 0.3 * nx.to_numpy_array(cycle)
    values = np.random.default_rng(0).multivariate_normal(
        np.zeros(8), np.linalg.inv(precision), 5000
    )
    default = paralleldg.sample(values)
    marked = default.edges().dropna(subset="decomposability")
    is_true = [
        cycle.has_edge(int(a[1]), int(b[1]))
        for a, b in zip(marked["source"], marked["target"], strict=True)
    ]
    assert is_true == (marked["decomposability"] == "shut out").tolist() != []
    assert "Compare with `paralleldg.learn`" in str(default)
    assert not paralleldg.sample(correlated(5000, 7)).summary()["decomposability"]["messages"]

    free = paralleldg.sample(values, sampler="mpl", start=cycle)
    free.write(tmp_path)
    resumed = paralleldg.load(tmp_path / "posterior.zip").resume(steps=1000)
    for graph in (resumed.median_graph(), resumed.best_graph()):
        assert oracles.edge_set(graph) == oracles.edge_set(nx.relabel_nodes(cycle, "X{}".format))
    assert resumed.partial_correlations().iloc[0, 1] == pytest.approx(0.3, abs=0.04)
    assert (resumed.exact, "pseudo-likelihood" in str(resumed)) == (False, True)
    assert resumed.edge_probabilities.to_numpy()[np.triu_indices(8, 1)].min() > 0


def test_one_long_cycle_strains_the_default_although_its_chords_share_their_probability():
    precision = np.eye(8) - 0.45 * nx.to_numpy_array(nx.cycle_graph(8))
    values = np.random.default_rng(0).multivariate_normal(
        np.zeros(8), np.linalg.inv(precision), 1000
    )
    assert paralleldg.sample(values).summary()["decomposability"]["recommends_mpl"]


def test_a_required_edge_is_not_shown_as_a_finding():
    assert (
        str(paralleldg.sample(FRAME, edge_prior={("d", "a"): 1}, steps=1000)).count("required") == 1
    )


def test_mpl_takes_ratings_with_gaps():
    latent = correlated(1000, 6, strength=0.8)
    ratings = pd.DataFrame(np.digitize(latent, [-1, 0, 1])).mask(
        np.random.default_rng(0).random(latent.shape) < 0.1
    )
    posterior = paralleldg.sample(
        io.StringIO(ratings.add_prefix("q").to_csv(index=False)), sampler="mpl"
    )
    assert sorted(posterior.median_graph().edges) == [(f"q{k}", f"q{k + 1}") for k in range(5)]
    assert "filled in once" in posterior.target


@pytest.mark.usefixtures("in_scratch")
def test_a_study_of_a_cycle():
    config = small_config(
        {
            "paralleldg": [{"id": "mpl", "sampler": "mpl", "M": 20_000, "burnin_frac": 0}],
            "sklearn_glasso": [{"id": "lasso", "alpha": [0.0, 1e6], "timeout": None}],
            "corr_thresh": [{"id": "corr", "method": "pval", "thresh": [0.0, 1.0]}],
        }
    )
    family = {"id": "g", "p": 6, "graph": "circle", "class": None, "size": None, "prob": 0.2}
    config["resources"] |= {
        "graph": {"bdgraph_graphsim": [family]},
        "data": {"iid": [{"id": "d", "n": 2000}]},
    }
    rows = run_in_process(config)[0].set_index("id")
    assert rows.loc["mpl", "F1_skel"] > 0.9
    assert rows.loc["lasso", "TPR_skel"].tolist() == [1, 0]
    assert rows.loc["corr", "TPR_skel"].tolist() == [0, 1]
