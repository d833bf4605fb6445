"""Every exact sampler against an enumerated target, with controls that must fail."""

from dataclasses import replace

import numpy as np
import oracles
import pytest
from exactness import (
    ON_GRAPHS,
    ON_TREES,
    TOLERANCE,
    distance,
    o19_later,
    options_for,
)
from problems import correlated, large_binary_table, problem, run

import paralleldg
from paralleldg.arrays import no_edges
from paralleldg.estimates import replay
from paralleldg.estimates.exact import enumerate_posterior
from paralleldg.graphs.draws import below
from paralleldg.graphs.latent import NEIGHBOURS, refresh, survey, surveyed
from paralleldg.graphs.lists import holds, item, length
from paralleldg.graphs.tree import across
from paralleldg.jit import kernel
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.priors import Prior
from paralleldg.samplers.latent_tree import checkerboard, single_move
from paralleldg.samplers.latent_tree.updates import Update, try_update
from paralleldg.samplers.recording.log import next_step
from paralleldg.samplers.registry import SAMPLERS, resolve
from paralleldg.samplers.walker import Walker


@pytest.mark.parametrize(
    ("sampler", "penalty"),
    [(sampler, 1.0) for sampler in ON_GRAPHS]
    + [pytest.param(*each.values, 0.0, marks=each.marks) for each in o19_later(ON_GRAPHS)],
)
@pytest.mark.parametrize("kind", ["gaussian", "discrete"])
def test_graph_samplers_match_enumeration(tmp_path, sampler, kind, penalty):
    model, marginal = problem(kind, 5)
    target = oracles.graph_posterior(5, marginal, penalty)
    assert distance(tmp_path, model, sampler, target, prior=f"edge-penalty:{penalty}") < TOLERANCE


@pytest.mark.parametrize("kind", ["none", "gaussian", "discrete"])
@pytest.mark.parametrize("sampler", ON_TREES)
def test_latent_samplers_match_enumeration(tmp_path, sampler, kind):
    model, marginal = problem(kind, 4)
    assert distance(tmp_path, model, sampler, oracles.latent_posterior(4, marginal)) < TOLERANCE


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        ("mbc:2,3", {"mbc": (2, 3)}),
        ("jump-penalty:0.4", {"mbc": (0, 0.4)}),
        ("jump-penalty:2.5", {"mbc": (0, 2.5)}),
        ("edge-penalty:1", {"edge_penalty": 1}),
    ],
)
@pytest.mark.parametrize("sampler", ON_TREES)
def test_latent_priors(tmp_path, sampler, prior, law):
    model, marginal = problem("gaussian", 4)
    target = oracles.latent_posterior(4, marginal, **law)
    assert distance(tmp_path, model, sampler, target, prior=prior) < TOLERANCE


@pytest.mark.parametrize("sampler", o19_later(ON_GRAPHS + ON_TREES))
def test_cap_on_clique_size(tmp_path, sampler):
    model, marginal = problem("gaussian", 4)
    enumerate_ = oracles.graph_posterior if sampler in ON_GRAPHS else oracles.latent_posterior
    assert (
        distance(tmp_path, model, sampler, enumerate_(4, marginal, cap=2), max_clique=2) < TOLERANCE
    )


@pytest.mark.parametrize("order", [2, 5])
@pytest.mark.parametrize("sampler", ON_GRAPHS)
@pytest.mark.long
def test_from_the_complete_graph(tmp_path, sampler, order):
    model, marginal = problem("gaussian", order)
    target, start = oracles.graph_posterior(order, marginal), np.array(oracles.pairs(order))
    assert distance(tmp_path, model, sampler, target, start=start) < TOLERANCE


@pytest.mark.parametrize("dominant", range(4), ids=["hub", "informed", "uniform", "regraft"])
@pytest.mark.long
def test_each_local_move_where_it_dominates(tmp_path, dominant):
    model, marginal = problem("gaussian", 5)
    mix = [0.94 if move == dominant else 0.02 for move in range(4)]
    options = {"prior": "edge-penalty:1", "move_weights": mix, "steps": 10_000_000}
    target = oracles.graph_posterior(5, marginal, 1.0)
    assert distance(tmp_path, model, "local", target, **options) < TOLERANCE


def test_local_with_pairs_missing_from_its_table(tmp_path, monkeypatch):
    monkeypatch.setattr("paralleldg.samplers.moves.partners._PARTNERS", 1)
    model, marginal = problem("gaussian", 5)
    options = {
        "prior": "edge-penalty:1",
        "move_weights": [0.1, 0.1, 0.05, 0.75],
        "steps": 8_000_000,
    }
    target = oracles.graph_posterior(5, marginal, 1.0)
    assert distance(tmp_path, model, "local", target, **options) < TOLERANCE


@pytest.mark.parametrize("options", [{"radius": 1}, {"radius": 2}, {"alpha": 0.3, "beta": 0.8}])
@pytest.mark.long
def test_o19_options(tmp_path, options):
    model, marginal = problem("gaussian", 5)
    target = oracles.graph_posterior(5, marginal)
    assert distance(tmp_path, model, "o19", target, **options) < TOLERANCE


def mean_squared_z(record, codes, batches=50):
    """Compare each graph's frequency with uniform, in standard errors from batch means."""
    first, end = replay.kept_span(record, 0.01)
    counts = np.zeros((batches, len(codes)))
    for code, step, stay in replay.visits(record, 0.01, 1 << np.arange(10)):
        batch = (step.clip(first) - first) * batches // (end - first)
        np.add.at(counts, (batch, np.searchsorted(codes, code)), stay.astype(float))
    shares = counts / counts.sum(axis=1, keepdims=True)
    errors = shares.std(axis=0, ddof=1) / np.sqrt(batches)
    return np.mean(((shares.mean(axis=0) - 1 / len(codes)) / errors) ** 2)


# Under uniformity the mean is 49/47. Graphs mix together, so it spreads by about 0.1.
UNIFORMITY_LIMIT = 1.4


@pytest.mark.parametrize("sampler", ON_GRAPHS)
@pytest.mark.long
def test_uniform_over_all_822_graphs(tmp_path, sampler):
    record = run(tmp_path, problem("none", 5).model, sampler, **options_for(sampler))
    assert mean_squared_z(record, np.array(list(oracles.chordal_graphs(5)))) < UNIFORMITY_LIMIT


def test_control_without_the_tree_count_is_not_uniform(tmp_path):
    options = options_for("gt13-s", tree_correction=False)
    record = run(tmp_path, problem("none", 5).model, "gt13-s", **options)
    assert mean_squared_z(record, np.array(list(oracles.chordal_graphs(5)))) > UNIFORMITY_LIMIT


@kernel
def advance(state, score, prior, log, rng, until):
    """The single-move sampler with its proposal ratio as the paper prints it."""
    while next_step(log, until):
        if log.tally.step % state.refresh_interval == 0:
            refresh(state.latent, state.pieces, rng, False)
        vertex, node, link, adding, log_ratio = single_move.propose(state.latent, rng)
        if node >= 0:
            update = Update(vertex, node, link, adding, -log_ratio)
            try_update(state.latent, score, prior, log, rng, update)


@pytest.mark.parametrize("kind", ["none", "gaussian"])
def test_control_with_the_printed_ratio_is_rejected(tmp_path, monkeypatch, kind):
    monkeypatch.setitem(SAMPLERS, "single-move", replace(single_move.SAMPLER, advance=advance))
    model, marginal = problem(kind, 4)
    target = oracles.latent_posterior(4, marginal)
    assert distance(tmp_path, model, "single-move", target) > 10 * TOLERANCE


@kernel
def advance_uncoloured(state, score, prior, log, rng, until):
    """The checkerboard step on the free nodes of both colours.

    A node is passed over if an earlier update of the step has made its own update illegal.
    """
    latent, tree = state.latent, state.latent.tree
    while next_step(log, until):
        if log.tally.step % state.refresh_interval == 0:
            refresh(latent, state.pieces, rng, False)
        vertex = below(rng, len(state.colours))
        for kind, size in enumerate(survey(latent, vertex)):
            for index in range(size):
                node, link = surveyed(latent.moves, kind, index)
                holders = 0
                for slot in range(length(tree.incident, node)):
                    each = item(tree.incident, node, slot)
                    if holds(tree.members, across(tree.links, each, node), vertex):
                        holders, link = holders + 1, each
                if holders == 1:
                    update = Update(vertex, node, link, kind == NEIGHBOURS, 0.0)
                    try_update(latent, score, prior, log, rng, update)


def test_control_without_the_colouring_is_rejected(tmp_path, monkeypatch):
    uncoloured = replace(checkerboard.SAMPLER, advance=advance_uncoloured)
    monkeypatch.setitem(SAMPLERS, "checkerboard", uncoloured)
    model, marginal = problem("gaussian", 4)
    target = oracles.latent_posterior(4, marginal)
    assert distance(tmp_path, model, "checkerboard", target) > 10 * TOLERANCE


@pytest.mark.parametrize("order", [2, 3])
def test_checkerboard_reaches_every_graph_though_it_rejects_nothing(tmp_path, order):
    """With no data, all the free nodes change at once, and only relinking tells them apart."""
    model, marginal = problem("none", order)
    target = oracles.latent_posterior(order, marginal)
    assert distance(tmp_path, model, "checkerboard", target) < TOLERANCE


@pytest.mark.parametrize(
    ("sampler", "refresh_", "expected"),
    [
        ("parallel", "relink", 0.820),
        ("parallel", "reduce", 0.830),
        ("single-move", "reduce", 0.727),
    ],
)
def test_approximate_samplers_have_their_known_bias(tmp_path, sampler, refresh_, expected):
    record = run(tmp_path, problem("none", 4).model, sampler, steps=3_000_000, refresh=refresh_)
    assert replay.pair_probabilities(record, 0.01).mean() == pytest.approx(expected, abs=0.004)


@pytest.mark.parametrize(("order", "count"), [(3, 8), (4, 61), (5, 822), (6, 18_154), (7, 617_675)])
def test_particle_filter_counts_decomposable_graphs(order, count):
    settings = resolve("o19", order, particles=500)
    walker = Walker(problem("none", order).model, settings, no_edges(), np.random.default_rng(0))
    walker.state.filter["free"] = True
    estimates = []
    for step in range(1, 301):
        walker.advance(step)
        estimates.append(np.exp(walker.state.filter["log_evidence"]))
    error = np.std(estimates) / np.sqrt(len(estimates))
    assert error < 0.01 * count
    assert abs(np.mean(estimates) - count) < 4 * error


@pytest.mark.parametrize("sampler", ON_GRAPHS)
@pytest.mark.long
def test_top_graph_of_a_large_table(tmp_path, sampler):
    options = {"steps": 100_000} if sampler == "o19" else {"steps": 10_000_000}
    model = DiscreteModel.from_data(large_binary_table(), np.full(6, 2))
    law = enumerate_posterior(model, Prior())
    record = run(tmp_path, model, sampler, prior="uniform", **options)
    assert replay.graph_frequencies(record, 0.1, law.codes) == pytest.approx(
        law.probabilities, abs=0.02
    )


@pytest.mark.parametrize("sampler", o19_later(ON_GRAPHS + ON_TREES))
def test_each_edge_may_have_its_own_cost(tmp_path, sampler):
    model, marginal = problem("gaussian", 4)
    costs = {(0, 1): 3.0, (0, 3): -1.5, (1, 3): -0.5, (2, 3): 2.0}
    enumerate_ = oracles.graph_posterior if sampler in ON_GRAPHS else oracles.latent_posterior
    listed = tuple((*pair, cost) for pair, cost in costs.items())
    options = {"move_weights": [0.1, 0.1, 0.1, 0.7]} if sampler == "local" else {}
    target = enumerate_(4, marginal, costs)
    assert distance(tmp_path, model, sampler, target, listed_costs=listed, **options) < TOLERANCE


@pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
@pytest.mark.parametrize("sampler", [*ON_GRAPHS, "gibbs", "checkerboard"])
@pytest.mark.long
def test_default_runs_are_within_their_stated_errors(sampler):
    data, marginal = correlated(15, 4), problem("gaussian", 4).marginal
    if sampler in ON_TREES:
        penalty = {"gibbs": 2.5, "checkerboard": 2}[sampler]
        target = oracles.latent_posterior(4, marginal, mbc=(0, penalty))
    else:
        target = oracles.graph_posterior(
            4, marginal, Prior.parse(SAMPLERS[sampler].prior).edge_penalty
        )
    found = paralleldg.sample(data, sampler=sampler, raw=True).edges(0)
    found = found.sort_values(["source", "target"])
    assert found["mc_error"].max() < TOLERANCE
    assert (abs(found["probability"] - target[1]) < 4 * found["mc_error"]).all()
