"""The test of a sampler: it names bugs, spares correct samplers, and takes any reference."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from problems import ROOT
from scipy import stats
from studies import jobs_in, run_job, small_config

import paralleldg
from paralleldg import InputError
from paralleldg.chains.driver import run_chains
from paralleldg.chains.recorder import Snapshot, record_changes, record_graph
from paralleldg.formats.matrices import write_rows
from paralleldg.formats.trajectory import read_trajectory
from paralleldg.samplers.registry import resolve
from paralleldg.simulation.gaussian import draw_gaussian, g_wishart
from paralleldg.simulation.graphs import band
from paralleldg.study.config.reading import load_config
from paralleldg.study.evaluation.posterior_error.bias import Estimate, compare, estimate_from
from paralleldg.study.jobs.probabilities import packed
from paralleldg.study.plan.plan import Plan

pytestmark = pytest.mark.usefixtures("in_scratch")
PAIRS = [(0, 1), (0, 2), (1, 2)]
TRUTH = np.array([0.5, 0.02, 0.9])
PENALTY = {"sampler": "gg99", "graph_prior": "edgepenalty", "graph_prior_param": 1.0}


def sticky_chain(probabilities, seed, draws=3000, name="c"):
    """Record a chain that redraws each edge now and then, and so has these probabilities."""
    rng = np.random.default_rng(seed)
    steps, edges = np.cumsum(rng.geometric(0.1, draws)), rng.integers(3, size=draws)
    present = rng.random(draws) < probabilities[edges]
    snapshots = (
        Snapshot(int(step), 0.0, *(({PAIRS[edge]}, set()) if has else (set(), {PAIRS[edge]})))
        for step, edge, has in zip(steps, edges, present, strict=True)
    )
    return record_changes(f"{name}{seed}.pdg", 3, snapshots, {})


def outcome_of(records, reference=TRUTH):
    return compare(estimate_from(records, 0.1), Estimate(reference), data_sets=1)


def test_a_bias_of_the_stated_size_is_found_and_none_is_invented():
    correct = [outcome_of([sticky_chain(TRUTH, seed)]) for seed in range(30)]
    assert not any(len(each.biased) for each in correct)
    size = np.median([each.detectable for each in correct])
    found = [outcome_of([sticky_chain(TRUTH - [size, 0, 0], seed)]) for seed in range(30)]
    assert sum(each.biased.tolist() == [0] for each in found) >= stats.binom.ppf(0.01, 30, 0.9)
    assert all(each.differences[0] < 0 for each in found)
    missed = [outcome_of([sticky_chain(TRUTH - [size / 3, 0, 0], seed)]) for seed in range(30)]
    assert sum(len(each.biased) for each in missed) < 15


def test_an_edge_that_is_never_proposed_is_named_but_a_rare_one_is_excused():
    never = [sticky_chain(TRUTH * [1, 0, 1], 0)]
    assert outcome_of(never, np.array([0.5, 0.3, 0.9])).biased.tolist() == [1]
    assert outcome_of(never, np.array([0.5, 0.008, 0.9])).biased.tolist() == []


def test_a_program_that_ignores_its_seed_gains_no_precision():
    once, twice = (outcome_of([sticky_chain(TRUTH, 0)] * copies) for copies in (1, 2))
    assert once.detectable == twice.detectable


def test_chains_in_different_modes_are_not_tested():
    modes = [sticky_chain(np.array([mode, 0.02, 0.9]), seed) for seed, mode in enumerate([0, 1])]
    assert np.isnan(outcome_of(modes, np.array([0.99, 0.02, 0.9])).detectable)


def test_stated_probabilities_are_tested_by_their_seeds():
    def stated(seed, bias):
        drawn = np.random.default_rng(seed).binomial(20_000, np.add(TRUTH, [bias, 0, 0])) / 20_000
        return record_graph(f"{seed}.pdg", 3, np.empty((0, 2)), {"settings": packed(drawn)})

    assert outcome_of([stated(seed, 0.03) for seed in range(10)]).biased.tolist() == [0]
    assert outcome_of([stated(seed, 0) for seed in range(10)]).biased.tolist() == []
    assert np.isnan(outcome_of([stated(0, 0.03)]).detectable)


def evaluated(config):
    for job in Plan(config).every_job().values():
        run_job(job)
    tables = paralleldg.load_study("results/output/t").tables
    return tables["bias_tests"].set_index("series"), tables["biased_edges"]


def test_a_reference_can_be_a_file_or_another_algorithm(capsys):
    ours = {"M": 300_000, "mcmc_seed": [1, 2], **PENALTY}
    trees = {"sampler": "gibbs", "M": 100_000}
    entries = [
        ours | {"id": "right"},
        ours | {"id": "dense", "graph_prior_param": 0.7},
        trees | {"id": "trees", "mcmc_seed": 1},
        trees | {"id": "same trees", "sampler": "checkerboard", "mcmc_seed": 2},
        ours | {"id": "no trees"},
    ]
    for stage in ("adjmat", "parameters", "data"):
        (job,) = jobs_in(stage, small_config())
        run_job(job)
    exact = paralleldg.exact_posterior(job.output, raw=True).edge_probabilities
    exact.round(3).iloc[::-1, ::-1].to_csv("exact-1.csv", index=False)
    stated = dict.fromkeys(["right", "dense"], "exact-{seed}.csv")
    stated |= dict.fromkeys(["same trees", "no trees"], "trees")
    config = small_config(
        {"paralleldg": entries}, posterior_error={"ids": [*stated], "same_target": stated}
    )
    tests, edges = evaluated(config)
    assert tests["verdict"].tolist() == ["no bias found", "biased"] * 2
    assert tests["reference"].tolist() == ["file", "file", "trees", "trees"]
    for edge in edges.query("series == 'dense'").itertuples():
        assert edge.reference_probability == pytest.approx(
            exact.loc[edge.source, edge.target], abs=6e-4
        )
        assert edge.difference > 0
    printed = capsys.readouterr().out
    assert "No bias was found in right, on 1 data set. A bias of 0.0" in printed
    assert "Warning: dense differs from its reference file" in printed
    config["benchmark_setup"][0]["data"][0]["seed_range"] = [1, 2]
    stated["right"] = "exact-1.csv"
    with pytest.raises(InputError, match="for several data sets"):
        Plan(config)


def test_a_program_can_be_an_exact_reference_and_one_that_fails_is_reported(capsys):
    for stage in ("adjmat", "parameters", "data"):
        (job,) = jobs_in(stage, small_config())
        run_job(job)
    exact = paralleldg.exact_posterior(job.output, raw=True).edge_probabilities
    exact.to_csv("exact.csv", index=False)
    ours = {"M": 300_000, **PENALTY}
    command = ["cp", str(Path("exact.csv").resolve()), "{output}"]
    algorithms = {
        "paralleldg": [
            ours | {"id": "right"},
            ours | {"id": "dense", "graph_prior_param": 0.7},
            ours | {"id": "alone", "M": 100},
        ],
        "external": [
            {"id": "exact", "command": command, "output": "probabilities"},
            {"id": "broken", "command": "false", "output": "probabilities"},
        ],
    }
    stated = {"right": "exact", "dense": "exact", "alone": "broken"}
    config = small_config(algorithms, posterior_error={"ids": [*stated], "same_target": stated})
    assert evaluated(config)[0]["verdict"].tolist() == ["no bias found", "biased"]
    assert "on 1 data set, since the run of its reference failed" in capsys.readouterr().out
    exact.iloc[1:].to_csv("cut.csv", index=False)
    stated["right"] = "cut.csv"
    with pytest.raises(InputError, match=r"cut\.csv has 5 rows"):
        Plan(config)


RATIO = "proposed_score - score"
EDGES = "sum(map(len, graph)) / 2"
BUGS = {
    "none": ("", ""),
    "off by one in the ratio of a deletion": (
        RATIO,
        f"{RATIO} + (second in graph[first]) * math.log(1 + 1 / max({EDGES}, 1))",
    ),
    "a penalty that is too large": ("- penalty * len", "- 1.15 * penalty * len"),
    "off by one in the degrees of freedom": ("DELTA + size - 1 + rows", "DELTA + size + rows"),
    "a ratio that is tempered": (RATIO, f"0.85 * ({RATIO})"),
    "a pair that is never proposed": ("rng.choice(pairs)", "rng.choice(pairs[:-1])"),
    "no Hastings ratio for uneven proposals": (
        "first, second = rng.choice(pairs)",
        "first, second = rng.choice(pairs)\n"
        "        if second in graph[first] and rng.random() < 0.15:\n"
        "            continue",
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("bug", BUGS)
def test_bugs_that_are_planted_in_the_starter_are_named(bug):
    """Each of ten data sets is a study of its own, at the starter's length and level."""
    starter = ROOT / "paralleldg/study/starter"
    source = (starter / "sampler.py").read_text()
    assert BUGS[bug][0] in source
    Path("bugged.py").write_text(source.replace(*BUGS[bug]))
    sample = runpy.run_path("bugged.py")["sample"]
    config = load_config(starter / "study.json")
    (mine,) = config["resources"]["structure_learning_algorithms"]["external"]
    config["benchmark_setup"][0]["data"][0]["seed_range"] = [1, 10]
    for job in itertools.chain(
        *(jobs_in(stage, config) for stage in ("adjmat", "parameters", "data"))
    ):
        run_job(job)
    shifted = named = accused = 0
    for number, job in enumerate(jobs_in("data", config)):
        data, records = pd.read_csv(job.output), []
        for seed in (2 * number, 2 * number + 1):
            rows = sample(data.to_numpy(), list(data), mine["parameters"]["steps"], 1.0, seed)
            write_rows("chain.csv", ["index", "score", "added", "removed"], rows)
            records.append(read_trajectory("chain.csv", list(data), f"{seed}.pdg"))
        exact = paralleldg.exact_posterior(job.output, raw=True).edge_probabilities.to_numpy()
        method = estimate_from(records, mine["burnin_frac"])
        outcome = compare(method, Estimate(exact[np.triu_indices(6, 1)]), data_sets=2)
        is_shifted = np.abs(outcome.differences).max() >= 0.03
        shifted, accused = shifted + is_shifted, accused + bool(len(outcome.biased))
        named += is_shifted and bool(len(outcome.biased))
    print(f"{bug}: shifted an edge by 0.03 on {shifted} data sets, named on {named} of those.")
    print(f"Accused on {accused} of 10.")
    assert named >= 0.9 * shifted
    assert (accused > 0) == (bug != "none")


@pytest.mark.long
@pytest.mark.parametrize("steps", [2000, 1_000_000])
@pytest.mark.filterwarnings("ignore::paralleldg.InputWarning")
def test_our_exact_samplers_are_seldom_accused(steps):
    samplers = ["gg99", "local", "tempered", "gt13-s", "gt13-m"]
    accused = tested = 0
    for trial in range(200):
        rng = np.random.default_rng([steps, trial])
        covariance = g_wishart(band(trial, 6, 2), 6, rng, 5, 1e-8)
        table = paralleldg.Table(
            list("abcdef"), draw_gaussian(covariance, 50, rng, False), None, []
        )
        exact = paralleldg.exact_posterior(table, raw=True).edge_probabilities.to_numpy()
        settings = resolve(samplers[trial % len(samplers)], 6, steps=steps, prior="edge-penalty:1")
        paths = [Path("1.pdg"), Path("2.pdg")]
        records = run_chains(table.model(raw=True), settings, paths, seed=trial, threads=1).records
        outcome = compare(estimate_from(records, 0.1), Estimate(exact[np.triu_indices(6, 1)]), 1)
        accused, tested = accused + bool(len(outcome.biased)), tested + (outcome.detectable > 0)
    print(f"At {steps:,} steps, {accused} of 200 were accused, and {tested} were tested.")
    assert accused < 4 < tested
