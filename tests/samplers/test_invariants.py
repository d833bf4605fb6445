"""What every move must keep true, checked on the samplers' own arrays."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import oracles
import pytest
from problems import DECOMPOSABLE, problem, run

from paralleldg.arrays import no_edges
from paralleldg.estimates import replay
from paralleldg.graphs.bitsets import has_bit
from paralleldg.graphs.dynamic import build_graph, common_neighbours, is_complete, separates
from paralleldg.graphs.junction import JunctionTree
from paralleldg.graphs.lists import row_of
from paralleldg.graphs.tree import links_of, nodes_of
from paralleldg.jit import kernel
from paralleldg.samplers import gt13
from paralleldg.samplers.o19.particles import tree_at
from paralleldg.samplers.registry import SAMPLERS, resolve
from paralleldg.samplers.tempered.replicas import replica_at
from paralleldg.samplers.walker import Walker


def walker_for(sampler, model, edges, **options):
    settings = resolve(sampler, model.order, **options)
    return Walker(model, settings, edges, np.random.default_rng(0))


def graph_of_tree(tree, order):
    nodes, links = [set(node) for node in nodes_of(tree)], links_of(tree)
    assert oracles.is_junction_tree(nodes, links)
    assert tree.links["overlap"][: len(links)].tolist() == [
        len(nodes[a] & nodes[b]) for a, b in links
    ]
    for node in range(len(nodes)):
        assert row_of(tree.incident, node) == [i for i, link in enumerate(links) if node in link]
    return oracles.graph_of(
        [pair for node in nodes for pair in itertools.combinations(node, 2)], order
    )


def graph_of_state(state, order):
    """Return the graph that a sampler's state stands for, checking the state on the way."""
    if hasattr(state, "latent"):
        nodes = nodes_of(state.latent.tree)
        assert len(nodes) == order
        for vertex in range(order):
            homes = [index for index, node in enumerate(nodes) if vertex in node]
            assert homes
            assert row_of(state.latent.homes, vertex) == homes
        return graph_of_tree(state.latent.tree, order)
    if hasattr(state, "tree"):
        graph = graph_of_tree(state.tree, order)
        assert sorted(nodes_of(state.tree)) == sorted(map(sorted, nx.find_cliques(graph)))
        return graph
    if hasattr(state, "replicas"):
        state = replica_at(state.replicas, 0)
    plain = getattr(state, "graph", state)
    graph = nx.Graph({vertex: row_of(plain.neighbours, vertex) for vertex in range(order)})
    for component in nx.connected_components(graph):
        label = plain.components.label[min(component)]
        assert set(np.flatnonzero(plain.components.label == label)) == component
        assert plain.components.size[label] == len(component)
    return graph


@pytest.mark.parametrize("kind", ["gaussian", "discrete"])
@pytest.mark.parametrize("sampler", DECOMPOSABLE)
def test_every_step_keeps_the_state_and_the_score(sampler, kind):
    (model, marginal), order = problem(kind, 9), 9
    options = {"refresh_interval": 7} if SAMPLERS[sampler].has_option("refresh_interval") else {}
    start = oracles.edge_array(oracles.random_chordal(order, 0.5, np.random.default_rng(1)))
    walker = walker_for(sampler, model, start, prior="edge-penalty:0.3", **options)
    for step in range(1, 300):
        walker.advance(step)
        graph = graph_of_state(walker.state, order)
        assert nx.is_chordal(graph)
        fresh = oracles.graph_score(graph, marginal) - 0.3 * graph.size()
        assert walker.tally["score"] == pytest.approx(fresh, abs=1e-8)
    assert walker.tally["changes"] > 10


@pytest.mark.parametrize("order", [70, 600])
@pytest.mark.parametrize("sampler", [name for name in SAMPLERS if not SAMPLERS[name].thins_itself])
def test_the_record_replays_to_the_final_state(tmp_path, sampler, order):
    model = problem("gaussian", order, rows=40).model
    options = {"o19": {"steps": 3, "particles": 5}, "gibbs": {"steps": 2_000}}.get(
        sampler, {"steps": 60_000}
    )
    record = run(tmp_path, model, sampler, start=no_edges(), **options)
    settings = resolve(sampler, order, **options)
    rng = np.random.default_rng(np.random.SeedSequence(0).spawn(1)[0])
    walker = Walker(model, settings, no_edges(), rng)
    while walker.tally["step"] < record.steps:  # in other chunks than the driver's
        walker.advance(min(walker.tally["step"] + 997, record.steps))
    edges = next(replay.graphs_at(record, [record.steps]))
    assert len(edges) > 5
    assert edges.tolist() == oracles.edge_array(graph_of_state(walker.state, order)).tolist()
    fresh = model.log_marginal_likelihood(edges) - settings.prior.edge_penalty * len(edges)
    assert replay.trace(record, np.array([record.steps])).score[0] == pytest.approx(fresh, abs=1e-6)


@pytest.mark.parametrize("order", [70, 600])
def test_a_thinned_record_has_the_score_of_each_graph(tmp_path, order):
    model = problem("gaussian", order, rows=40).model
    record = run(tmp_path, model, "tempered", steps=200_000, warm_steps=200_000)
    steps = np.arange(1, 200_000, 19_997)
    fresh = [model.log_marginal_likelihood(e) - len(e) for e in replay.graphs_at(record, steps)]
    assert record.footer.counters["stride"] > 1
    assert replay.trace(record, steps).score == pytest.approx(fresh, abs=1e-6)


@pytest.mark.parametrize("sampler", ["parallel", "single-move", "local"])
def test_a_thousand_variables(tmp_path, sampler):
    model = problem("gaussian", 1000, rows=100).model
    options = {"warm_steps": 10_000} if sampler == "local" else {}
    record = run(tmp_path, model, sampler, steps=100_000, **options)
    edges = replay.best_graph(record)
    assert edges.max() > 990
    assert model.log_marginal_likelihood(edges) > model.log_marginal_likelihood(no_edges())


@kernel
def is_legal(graph, common, first, second):
    count = common_neighbours(graph, first, second, common)
    if has_bit(graph.bits, first, second):
        return is_complete(graph.bits, common, count)
    if count:
        return separates(graph, common, count, first, second)
    return graph.components.label[first] != graph.components.label[second]


@pytest.mark.parametrize("order", [14, 130, 700])
def test_legal_toggles_are_those_that_keep_chordality(order):
    rng, outcomes = np.random.default_rng(0), Counter()
    for _ in range(6):
        small, places = oracles.random_chordal(14, 0.7, rng), rng.permutation(order)
        graph = build_graph(places[oracles.edge_array(small)], order)
        for pair in oracles.pairs(14):
            toggled = nx.symmetric_difference(small, oracles.graph_of([pair], 14))
            legal = is_legal(graph, np.zeros(order, np.uint16), *places[list(pair)])
            assert legal == nx.is_chordal(toggled)
            outcomes[small.has_edge(*pair), legal] += 1
    assert len(outcomes) == 4


@kernel
def force_a_move(state, log, rng):
    """Apply the next legal move. Return the change in the log count, and whether it's in bounds."""
    tree, move, region = state.tree, state.move, state.region
    while True:
        move.about.connecting = rng.random() < 0.3
        if move.about.connecting:
            if gt13.draw_connection(tree, move, rng.random() < 0.5, rng):
                break
        elif gt13.draw_disconnection(tree, move, rng.random() < 0.5, rng):
            break
    cliques = tree.size.nodes - (0 if move.about.connecting else gt13.added_cliques(move))
    change = gt13.log_nonempty_factors(move, region, gt13.list_region(tree, move, region))
    change += gt13.log_empty_factor(tree, move, region, cliques)
    least, most = gt13.change_bounds(move, region.logs, cliques)
    log.tally.filled = 0
    gt13._apply(tree, move, log, rng)
    return (change if move.about.connecting else -change), least <= change <= most


@pytest.mark.parametrize(
    ("order", "density", "moves"),
    [
        (12, 0.6, 150),
        pytest.param(12, 0.6, 1500, marks=pytest.mark.long),
        (150, 0.7, 150),
        (80, None, 150),
    ],
)
def test_local_update_of_the_tree_count(order, density, moves):
    rng = np.random.default_rng(0)
    graph = oracles.random_chordal(order, density, rng) if density else nx.complete_graph(order)
    walker = walker_for("gt13-m", problem("none", order).model, oracles.edge_array(graph))
    walker.advance(0)
    tree = walker.state.tree
    before = math.log(JunctionTree(nodes_of(tree), links_of(tree)).count())
    for _ in range(moves):
        change, is_in_bounds = force_a_move(walker.state, walker.log, rng)
        after = math.log(JunctionTree(nodes_of(tree), links_of(tree)).count())
        assert change == pytest.approx(after - before, abs=1e-9)
        assert is_in_bounds
        before = after


@pytest.mark.parametrize("alpha", [0.3, 0.9])
def test_the_bounds_on_uncounted_particles_hold(alpha):
    walker = walker_for(
        "o19", problem("gaussian", 12).model, no_edges(), prior="edge-penalty:2", alpha=alpha
    )
    pool, slacks = walker.state.pool, []
    for step in range(1, 15):
        walker.advance(step)
        for index in np.flatnonzero(pool.particles["is_counted"] == 0):
            tree = tree_at(pool, index)
            exact = math.log(JunctionTree(nodes_of(tree), links_of(tree)).count())
            slacks.append(exact - pool.particles["log_trees"][index])
    assert len(slacks) > 50
    assert min(slacks) > -1e-9
