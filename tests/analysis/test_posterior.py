"""`paralleldg.sample`, its posterior, and `exact_posterior`."""

import json
import pickle
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import oracles
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from problems import DECOMPOSABLE, ROOT, correlated, simulated
from sklearn.metrics import roc_auc_score

import paralleldg
from paralleldg import ConvergenceWarning, InputError, InputWarning
from paralleldg.analysis.summaries.weights import partial_correlations
from paralleldg.report.network import Strokes, arranged
from paralleldg.samplers.registry import DEFAULT_SAMPLER

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
FRAME = pd.DataFrame(correlated(60, 5, strength=-0.7), columns=list("abcde"))


@pytest.fixture(scope="module")
def posterior():
    return paralleldg.sample(FRAME)


def test_default_run_matches_enumeration(posterior):
    exact = paralleldg.exact_posterior(FRAME)
    assert (posterior.settings["sampler"], posterior.settings["prior"]) == (
        "tempered",
        "edge-penalty:1",
    )
    assert posterior.exact
    assert posterior.diagnostics.converged
    assert (posterior.edge_probabilities - exact.edge_probabilities).abs().max().max() < 0.01
    (top,), frequent = exact.top_graphs(1), posterior.most_frequent_graph()
    assert (
        oracles.edge_set(top)
        == oracles.edge_set(frequent)
        == oracles.edge_set(posterior.best_graph())
    )
    assert frequent.graph["frequency"] == pytest.approx(exact.probability(top), abs=0.01)
    median = nx.from_pandas_adjacency(exact.edge_probabilities > 0.5)
    assert oracles.edge_set(posterior.median_graph()) == oracles.edge_set(median)
    assert len(exact) == 822


def test_draws_traces_and_export(posterior):
    draws = posterior.draws(402)
    assert len(draws) == 402
    assert all(map(nx.is_chordal, draws))
    assert np.mean([graph.size() for graph in draws]) == pytest.approx(
        posterior.summary()["mean_edges"], abs=0.15
    )
    dataset = posterior.to_arviz(500)
    assert dict(dataset.sizes) == {"chain": 4, "draw": 500}
    assert array_stats.rhat(dataset["size"].to_numpy()) < 1.02
    assert posterior.traces(500)["size"].tolist() == dataset["size"].to_numpy().ravel().tolist()
    assert posterior.with_burn_in(0.0).traces(5)["step"][0] == 0


def test_precision_is_in_the_units_of_the_data():
    data = correlated(20_000, 4, strength=-0.7) * [1, 10, 0.1, 5]
    posterior, truth = paralleldg.sample(data, steps=20_000), np.linalg.inv(np.cov(data.T))
    scale = np.sqrt(np.outer(truth.diagonal(), truth.diagonal()))
    assert posterior.precision().to_numpy() / scale == pytest.approx(truth / scale, abs=0.02)
    assert posterior.partial_correlations().to_numpy() == pytest.approx(
        2 * np.eye(4) - truth / scale, abs=0.02
    )
    assert posterior.edges(0.5)["sign"].tolist() == [-1, -1, -1]


@pytest.mark.parametrize(("factor", "offset"), [(1e-8, 0), (1e8, 0), (1, 1e9), (1e200, 0)])
def test_units_do_not_matter(posterior, factor, offset):
    moved = paralleldg.sample(FRAME * factor + offset)
    assert (moved.edge_probabilities - posterior.edge_probabilities).abs().max().max() < 0.01


def test_more_variables_than_rows_and_a_duplicate():
    data = correlated(8, 20)
    data[:, 19] = data[:, 0]
    with pytest.warns(InputWarning, match="duplicates"):
        probabilities = paralleldg.sample(data, steps=200_000).edge_probabilities
    assert probabilities["X0"].idxmax() == "X19"


def test_starting_graph_and_scale():
    start, scale = nx.complete_graph("eca"), FRAME.corr().iloc[::-1, ::-1]
    posterior = paralleldg.sample(FRAME, start=start, scale=scale)
    assert oracles.edge_set(posterior.with_burn_in(0).draws(1)[0]) == oracles.edge_set(start)
    exact = paralleldg.exact_posterior(FRAME, scale=FRAME.corr().to_numpy()).edge_probabilities
    assert (posterior.edge_probabilities - exact).abs().max().max() < 0.01
    assert (paralleldg.exact_posterior(FRAME).edge_probabilities - exact).abs().max().max() > 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": nx.cycle_graph("abcd")}, "not decomposable"),
        ({"start": nx.path_graph("az")}, "'z', which is not a variable"),
        ({"start": nx.complete_graph(4), "max_clique": 3}, "above the cap"),
        ({"scale": np.ones((5, 5))}, "not symmetric positive definite"),
        ({"scale": np.eye(4)}, "shape"),
        ({"sampler": "gg9"}, "Did you mean 'gg99'"),
        ({"prior": "mbc:2,4"}, "sampler on latent trees"),
        ({"particles": 5}, "belongs to o19"),
        ({"sampler": "gibbs", "refresh": "reduce"}, "exact only"),
        ({"pseudo_obs": 2}, "holds measurements"),
        ({"pseudo_obs": 2, "model": "gaussian"}, "does not apply"),
        ({"steps": 0}, "steps must"),
        ({"burn_in": 1}, "burn-in must"),
        ({"delta": -1}, "delta must"),
        ({"seed": -1}, "seed must"),
        ({"tolerance": 0}, "tolerance must"),
        ({"scale": [1, 1, 0, 1, 1]}, "must be positive"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        paralleldg.sample(FRAME, **options)


@pytest.mark.parametrize(
    ("options", "exact"),
    [
        ({"sampler": "parallel", "refresh": "relink"}, False),
        ({"sampler": "single-move"}, False),
        ({"sampler": "single-move", "refresh": "relink"}, True),
        ({"sampler": "gibbs"}, True),
    ],
)
def test_results_say_whether_they_are_exact(options, exact):
    summary = paralleldg.sample(FRAME, steps=500, **options).summary()
    assert summary["exact"] is exact
    assert "latent trees" in summary["target"]


@pytest.mark.parametrize("chains", [1, 4])
def test_disagreement_is_named(chains):
    with pytest.warns(ConvergenceWarning, match=r"(?s)settled.*most on X\d+ . X\d+.*`tempered`"):
        short = paralleldg.sample(correlated(30, 40), sampler="gg99", steps=3000, chains=chains)
    assert not short.diagnostics.converged
    assert short.diagnostics.disagreements[0].difference > 0.5


def test_constant_chains_and_a_binding_cap():
    data = correlated(500, 3, strength=3)
    summary = paralleldg.sample(data[:, :2]).summary()
    assert summary["diagnostics"]["converged"]
    assert summary["diagnostics"]["r_hat"] == {"score": None, "size": None}
    assert "never changed" in "".join(summary["diagnostics"]["messages"])
    assert "cap of 2" in str(
        paralleldg.sample(data, sampler="gibbs", max_clique=2, steps=900).diagnostics
    )
    assert not paralleldg.sample(data, steps=1, chains=1).diagnostics.converged


@pytest.mark.parametrize("frame", [FRAME, FRAME > 0], ids=["gaussian", "discrete"])
def test_save_and_load(tmp_path, frame):
    posterior = paralleldg.sample(frame, steps=20_000)
    posterior.save(tmp_path / "saved.zip")
    loaded = paralleldg.load(tmp_path / "saved.zip")
    loaded.save(tmp_path / "saved.zip")
    assert loaded.summary() == posterior.summary()
    assert loaded.edges().equals(posterior.edges())
    assert repr(loaded) == repr(posterior) == repr(pickle.loads(pickle.dumps(posterior)))
    (tmp_path / "cut.zip").write_bytes((tmp_path / "saved.zip").read_bytes()[:-99])
    with pytest.raises(InputError, match="not a whole"):
        paralleldg.load(tmp_path / "cut.zip")


@pytest.mark.parametrize(
    ("kind", "version"), [("gaussian", 1), ("discrete", 1), ("gaussian", 2), ("gaussian", 3)]
)
def test_every_format_still_opens(tmp_path, kind, version):
    loaded = paralleldg.load(ROOT / f"tests/stored/{kind}-{version}.zip")
    expected = pd.read_csv(ROOT / f"tests/stored/{kind}-{version}.csv")
    columns = ["source", "target", "probability"]
    found, stored = (
        each[columns].sort_values(columns, ignore_index=True) for each in (loaded.edges(), expected)
    )
    pd.testing.assert_frame_equal(found, stored)
    assert loaded.summary()["model"] == kind
    loaded.write(tmp_path)
    assert pd.read_csv(tmp_path / "centrality.csv")["variable"].tolist() == loaded.labels


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text, self.links = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)


def test_labels_stay_text(tmp_path):
    labels = ["<script>x</script>", "=1+1", 'a"&,b', "$\\frac{$", "@cmd"]
    posterior = paralleldg.sample(FRAME.set_axis(labels, axis=1), steps=20_000)
    posterior.write(tmp_path)
    for text, scripts in (
        ((tmp_path / "report.html").read_text(), 2),
        (posterior._repr_html_(), 0),
    ):
        page = Page(text)
        assert page.tags.count("script") == scripts
        assert set(labels) <= set(page.text)
        assert all(link.startswith("data:") for link in page.links)
    graph, top = nx.read_graphml(tmp_path / "graph.graphml"), posterior.edges().iloc[0]
    assert list(graph) == [name for _, name in graph.nodes("name")] == labels
    edge = graph.edges[top.source, top.target]
    assert edge["weight"] * edge["sign"] == pytest.approx(top.partial_correlation)
    safe = [labels[0], "'=1+1", labels[2], labels[3], "'@cmd"]
    assert list(pd.read_csv(tmp_path / "edge_probabilities.csv")) == safe
    assert set(pd.read_csv(tmp_path / "edges.csv")[["source", "target"]].to_numpy().ravel()) == set(
        safe
    )
    assert json.loads((tmp_path / "summary.json").read_text())["chains"] == 4
    for figure in (posterior.plot_graph(), posterior.plot_heatmap(), posterior.plot_traces()):
        figure.savefig(tmp_path / "figure.png")
        assert figure.axes[0].get_title()
        plt.close(figure)


def test_the_drawing_keeps_strongly_joined_variables_together():
    """Weak edges join every pair."""
    ends, groups = np.array(oracles.pairs(12)), np.arange(12) % 3
    is_inside, ones = groups[ends[:, 0]] == groups[ends[:, 1]], np.ones(len(ends))
    strokes = Strokes(ends, ones, np.where(is_inside, 0.3, 0.03), ones, ones, ones)
    network = arranged(list("abcdefghijkl"), strokes, groups + 1)
    assert groups[network.sequence].tolist() == sorted(groups)
    lengths = np.linalg.norm(np.subtract(*network.points[ends.T]), axis=1)
    assert lengths[is_inside].max() < lengths[~is_inside].min()


@pytest.mark.parametrize("sampler", ["parallel", DEFAULT_SAMPLER])
@pytest.mark.parametrize("family", ["ar", "cta"])
@pytest.mark.long
def test_defaults_rank_edges_better_than_correlations_do(family, sampler):
    data, truth = simulated(family, 50)
    upper = np.triu_indices(50, 1)
    found = paralleldg.sample(data, sampler=sampler).edge_probabilities.to_numpy()
    correlations = np.corrcoef(data.T)
    partial = partial_correlations(np.linalg.inv(correlations))
    ours, *baselines = (
        roc_auc_score(truth[upper], np.abs(matrix[upper]))
        for matrix in (found, correlations, partial)
    )
    assert 1 - ours < 0.8 * (1 - max(baselines))


@pytest.mark.parametrize("sampler", DECOMPOSABLE)
def test_a_cap_that_binds_is_reported(sampler):
    data = correlated(200, 4) + correlated(200, 1, seed=1)
    for cap in (2, 4):
        verdict = paralleldg.sample(data, sampler=sampler, max_clique=cap, steps=900).diagnostics
        assert ("The cap of" in str(verdict)) == (cap == 2)


@pytest.mark.parametrize(("version", "module"), [(1, "result"), (2, "result"), (3, "posterior")])
def test_a_posterior_that_an_earlier_release_pickled_opens(version, module):
    pickled = (ROOT / f"tests/stored/posterior-{version}.pickle").read_bytes()
    assert f"paralleldg.analysis.{module}".encode() in pickled
    posterior = pickle.loads(pickled)
    assert posterior.labels == ["a", "b", "c"]
    assert posterior.resume(steps=100).summary()["steps_taken"] == [400, 400]


@pytest.mark.parametrize(("name", "hint"), [("seed", "Leave it out"), ("colums", "'columns'")])
def test_enumeration_names_an_argument_that_it_lacks(name, hint):
    with pytest.raises(InputError, match=f"no argument '{name}'.*{hint}"):
        paralleldg.exact_posterior(correlated(20, 3), **{name: 1})
