"""Every row of a study's tables is true of what ran, on fixed files and with other programs."""

import itertools
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import oracles
import pandas as pd
import pytest
from problems import ROOT, correlated
from studies import bundled, jobs_in, run_in_process, run_study, small_config

from paralleldg import InputError, read_table
from paralleldg.chains.record import Record
from paralleldg.estimates.replay import pair_probabilities
from paralleldg.formats.data import read_data
from paralleldg.formats.trajectory import read_trajectory
from paralleldg.study.evaluation.mishaps import cautions_of
from paralleldg.study.evaluation.scoring import patterns
from paralleldg.study.model import for_zero_mean, uncentred_columns
from paralleldg.study.plan.plan import Plan
from paralleldg.study.run.samplers import table_of

pytestmark = pytest.mark.usefixtures("in_scratch")

# Lauritzen and Spiegelhalter (1988).
ASIA = nx.DiGraph(["at", "te", "sl", "le", "sb", "ex", "ed", "bd"])


def printing(name, text, **keys):
    command = ["{python}", "-c", f"print({text!r})"]
    return {"id": name, "command": command, "stdout": True, "output": "trajectory", **keys}


def printing_graph(name, graph):
    matrix = nx.to_pandas_adjacency(graph, dtype=int).to_csv(index=False)
    return printing(name, matrix, output="adjmat")


def on_files(folder, algorithms, data, graph=None):
    config = small_config(algorithms)
    entry = {"graph_id": graph and "g.csv", "parameters_id": None, "data_id": "d.csv"}
    config["benchmark_setup"][0]["data"] = [entry | {"seed_range": None}]
    files = {"data/mydatasets/d.csv": data}
    if graph:
        files["adjmat/myadjmats/g.csv"] = nx.to_pandas_adjacency(graph, dtype=int)
    for name, frame in files.items():
        (folder / "resources" / name).parent.mkdir(parents=True, exist_ok=True)
        frame.to_csv(folder / "resources" / name, index=False)
    return config


def test_a_command_stays_in_its_container_unless_the_config_says():
    with pytest.raises(InputError, match=r"--use-singularity.*allow_host"):
        Plan(bundled("originals"))
    entry = printing_graph("x", nx.path_graph(6)) | {"container": "docker://an/image"}
    rows = run_in_process(small_config({"external": [entry | {"allow_host": True}]})).estimates
    assert rows["ran_in"].tolist() == ["host"]
    assert rows["container"].isna().all()
    assert "python" in rows["program"][0]


def test_the_originals_have_the_burn_in_and_length_of_ours():
    modules = bundled("originals")["resources"]["structure_learning_algorithms"]
    theirs = modules.pop("external")
    ours = {entry["id"]: entry for entries in modules.values() for entry in entries}
    for entry in theirs:
        twin = ours[entry["id"].split()[-1]]
        assert entry["burnin_frac"] == twin["burnin_frac"]
        assert entry["chain_length"] == "{M}"
        assert entry["parameters"]["M"] == twin.get("M", twin.get("num_samples"))


def test_the_length_of_an_external_chain():
    rows = "index,score,added,removed\n0,1,[],[]\n70,2,[0-2],[]\n150,3,[0-1],[]\n173,2,[],[0-2]"
    entries = [
        printing("stated", rows, chain_length="{steps}", parameters={"steps": 200}),
        printing("unstated", rows),
        printing("crashed", rows, chain_length=100_000),
        printing("never moved", "index,score,added,removed\n0,1,[],[]"),
        printing("too long", rows, chain_length=100),
    ]
    results = run_in_process(small_config({"external": entries}))
    chains = results.chains
    assert chains["status"].tolist() == ["complete", "complete", "short", "short", "failed"]
    assert chains["steps"][:3].tolist() == [200, 173, 173]
    assert chains["mean_edges"][:2].tolist() == pytest.approx([0.73 + 0.5, 1 + 23 / 87])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"chain_length": "{N}"}, "not a number or a parameter"),
        ({"chain_length": "M", "parameters": {"M": "long"}}, "whole number"),
        ({"chain_length": 5, "output": "adjmat"}, "Only a trajectory"),
    ],
)
def test_a_wrong_length_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Plan(small_config({"external": [printing("x", "", **keys)]}))


def test_a_fixed_graph_is_matched_by_label(tmp_path):
    truth, data = nx.path_graph("cadb"), pd.DataFrame(correlated(20, 4), columns=list("abcd"))
    algorithms = {"external": [printing_graph("perfect", truth)]}
    rows = run_in_process(on_files(tmp_path, algorithms, data, truth)).estimates
    assert rows["F1_skel"].tolist() == [1]
    (note,) = Plan(on_files(tmp_path, algorithms, data, nx.path_graph("wxyz"))).reports[0].notes
    assert "matched by position" in note


def test_patterns_keep_v_structures(tmp_path):
    data = pd.DataFrame(correlated(20, 8), columns=sorted(ASIA))
    entries = [printing_graph("skeleton", ASIA.to_undirected()), printing_graph("dag", ASIA)]
    rows = run_in_process(on_files(tmp_path, {"external": entries}, data, ASIA)).estimates
    assert rows["TPR_pattern"].tolist() == [0.75, 1]
    assert rows["SHD_pattern"].tolist() == [4, 0]
    assert rows["TPR_skel"].tolist() == rows["F1_skel"].tolist() == [1, 1]
    assert rows["FPR_true"].tolist() == [0, 0]
    assert rows["graph_type"].tolist() == ["ug", "dag"]
    assert rows["SHD_cpdag"][1] == 0


def v_structures(dag):
    return {
        (a, b, child)
        for child in range(len(dag))
        for a, b in itertools.combinations(np.flatnonzero(dag[:, child]), 2)
        if not dag[a, b] | dag[b, a]
    }


@pytest.mark.parametrize("seed", range(25))
def test_the_cpdag_is_the_union_of_the_equivalent_dags(seed):
    dag = np.triu(np.random.default_rng(seed).random((5, 5)) < 0.6, 1)
    orders = map(np.array, itertools.permutations(range(5)))
    oriented = ((dag | dag.T) & (ranks[:, None] < ranks) for ranks in orders)
    equivalent = [other for other in oriented if v_structures(other) == v_structures(dag)]
    assert patterns.completed(dag).tolist() == np.any(equivalent, axis=0).tolist()


def test_uncentred_files(tmp_path):
    data = pd.DataFrame(np.random.default_rng(0).normal(3, 1, (400, 5)), columns=list("abcde"))
    ours = {"sampler": "gg99", "M": 50_000}
    algorithms = {
        "athomas_jtsamplers": [{"id": "thomas", "sampler": 0, "num_samples": 50_000}],
        "paralleldg": [ours | {"id": "as given"}, ours | {"id": "centred", "centre": True}],
    }
    config = on_files(tmp_path, algorithms, data)
    thomas, as_given, centred = run_in_process(config).chains["mean_edges"]
    for found, mean in ((thomas, "unknown"), (as_given, "zero"), (centred, "centred")):
        rows = for_zero_mean(read_table(data), mean).values
        edges = oracles.graph_posterior(5, partial(oracles.gaussian_marginal, rows))[1]
        assert found == pytest.approx(edges.sum(), abs=0.1)
    assert as_given > max(thomas, centred) + 5
    (note,) = Plan(config).reports[0].notes
    assert all(text in note for text in ("'a'", '"centre": true', "paralleldg[0]"))
    assert not uncentred_columns(read_table(data - 3))


def test_the_models_of_the_mean():
    values = correlated(12, 3) + 4
    centred, unknown = (for_zero_mean(read_table(values), m).values for m in ("centred", "unknown"))
    assert (len(centred), len(unknown)) == (11, 12)
    assert centred.T @ centred == pytest.approx(11 * np.cov(values.T))
    precision = np.linalg.inv(np.eye(12) + 1)  # of a column, with its mean integrated out
    assert unknown.T @ unknown == pytest.approx(values.T @ precision @ values)


@pytest.mark.long
def test_the_ranking_shows_priors_and_doubts(tmp_path):
    long = {"id": "long", "sampler": "gg99", "M": 50_000, "graph_prior": "edgepenalty"}
    algorithms = {
        "paralleldg": [long | {"graph_prior_param": 1}, {"id": "brief", "M": 30, "max_clique": 3}],
        "external": [printing_graph("theirs", nx.path_graph(6)) | {"prior_label": "flat"}],
    }
    run_in_process(small_config(algorithms), evaluate=True)
    out = tmp_path / "results/output/t"
    ranking = pd.read_csv(out / "benchmarks/ranking.csv").set_index("series")
    assert ranking["prior"].to_dict() == {
        "long": "edge-penalty:1 on graphs",
        "brief": "uniform on latent trees, cliques of at most 3",
        "theirs": "flat",
    }
    assert ranking["n_ess_unreliable"].to_dict() == {"long": 0, "brief": 1, "theirs": 0}
    assert pd.read_csv(out / "benchmarks/chains.csv")["ess_size_reliable"][:2].tolist() == [1, 0]
    page = (out / "report.html").read_text()
    assert page.count("(unreliable)") == 1
    assert "edge-penalty:1 on graphs" in page


def test_external_programs_and_their_exported_trajectories():
    start = ["{python}", "-c", "from paralleldg.cli.original import ggm_sample; ggm_sample()"]
    flags = "-f {data} -M 500 -R 50 -s 1 -o {output_dir} -F {output_name}"
    lasso = ["{python}", str(ROOT / "examples/graphical_lasso.py"), "{data}", "{output}"]
    external = [
        {"id": "lasso", "command": [*lasso, "--alpha", "0.2"], "output": "adjmat"},
        {"id": "chain", "command": [*start, *flags.split()], "output": "trajectory"},
    ]
    config = small_config({"external": external}) | {"write_trajectories": True}
    chains = run_in_process(config).chains
    assert chains["status"].tolist() == ["complete", "complete"]
    for path in map(Path, chains["chain_file"]):
        exported = f"results/trajectories/{path.stem}.csv"
        run_study(Path(), config, "--", exported)
        again = read_trajectory(exported, list("012345"), "again.pdg")
        assert np.array_equal(pair_probabilities(again, 0.5), pair_probabilities(Record(path), 0.5))


def test_simulated_data_read_quickly_are_the_data_read_with_care():
    config = small_config()
    run_in_process(config)
    (job,) = jobs_in("chains", config)
    quick, careful = (read(job.arguments["data"], "continuous") for read in (table_of, read_data))
    assert quick.labels == careful.labels
    assert np.array_equal(quick.values, careful.values)


def test_a_reversed_arrow_keeps_its_edge():
    rows = ["0,1,[0->1;2->3],[]", "10,1,[1->0],[0->1]", "20,1,[],[2->3]", "30,1,[4-5],[]"]
    text = "\n".join(["index,score,added,removed", *rows, "35,1,[],[4->5]", "40,1,[],[]"])
    config = small_config({"external": [printing("arrows", text, burnin_frac=0)]})
    record = Record(run_in_process(config).chains["chain_file"].item())
    assert pair_probabilities(record, 0)[[0, 9, 14]].tolist() == [1, 0.5, 0.25]


@pytest.mark.parametrize(
    ("labels", "renamed", "is_sorted", "f1"),
    [
        (range(12), "X{}".format, True, 1),
        (range(12), lambda label: f"V{label + 1}", True, 1),
        (range(12), lambda label: "qwertyuiopas"[label], False, 1),
        (range(11, -1, -1), "X{}".format, False, 1),
        (range(11, -1, -1), "X{}".format, True, None),
        ("qwertyuiopa-", lambda label: label.replace("-", "."), True, None),
    ],
)
def test_a_matrix_with_new_labels_is_matched_or_refused(tmp_path, labels, renamed, is_sorted, f1):
    truth = nx.relabel_nodes(nx.lollipop_graph(4, 8), dict(enumerate(labels)))
    estimate = nx.to_pandas_adjacency(nx.relabel_nodes(truth, renamed), dtype=int)
    estimate = estimate.sort_index().sort_index(axis=1) if is_sorted else estimate
    entry = printing("x", estimate.to_csv(index=False), output="adjmat")
    data = pd.DataFrame(correlated(30, 12), columns=list(labels))
    (row,) = run_in_process(
        on_files(tmp_path, {"external": [entry]}, data, truth)
    ).chains.itertuples()
    assert row.f1 == f1 if f1 else row.status == "failed"


def test_arrows_count_against_an_undirected_truth(tmp_path):
    entry = printing_graph("x", nx.DiGraph([(0, 1), (2, 1), (2, 3)]))
    data = pd.DataFrame(correlated(30, 4))
    config = on_files(tmp_path, {"external": [entry]}, data, nx.path_graph(4))
    (row,) = run_in_process(config).estimates.itertuples()
    assert (row.TPR_pattern, row.SHD_pattern, row.graph_type) == (pytest.approx(2 / 3), 2, "dag")


def test_runs_that_an_earlier_release_may_have_misread_draw_a_warning():
    config = small_config({"external": [printing("x", "index,score,added,removed\n9,1,[],[]")]})
    record = Record(run_in_process(config).chains["chain_file"].item())
    assert not cautions_of(Plan(config).reports[0].runs)
    record.path.write_bytes(record.path.read_bytes().replace(b'"reader"', b'"ignore"'))
    assert "stored the runs of x" in cautions_of(Plan(config).reports[0].runs)[0]
