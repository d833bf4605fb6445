"""The default sampler: its ladder, its trades and its cache, beyond what every sampler passes."""

import functools
from dataclasses import replace

import numpy as np
import oracles
import pytest
from exactness import TOLERANCE, distance
from problems import problem, ring

import paralleldg
from paralleldg.arrays import no_edges
from paralleldg.jit import kernel
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.samplers import tempered
from paralleldg.samplers.recording.events import EVENT
from paralleldg.samplers.recording.occupancy import pool
from paralleldg.samplers.registry import SAMPLERS
from paralleldg.samplers.tempered import constants, exchange, state
from paralleldg.samplers.tempered.burn_in import still_needed
from paralleldg.samplers.tempered.moves import gains
from paralleldg.samplers.tempered.moves.trades import LONGEST
from paralleldg.samplers.tuning.ensemble import PilotRound, PilotTrace

LADDER = np.array([[1.0, 0.0], [0.6, 0.4], [0.2, 1.0]])
TRAPPED = ring(7, 200_000)
pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")


def fix_tuning(monkeypatch, advance=exchange.advance, **changes):
    """Replace the burn-in by a tuning of our own. Swaps are frequent, so that a fault shows."""
    monkeypatch.setattr(constants, "STEPS_BETWEEN_SWAPS", 2)

    def start(model, settings, edges, rng):
        tuning = state.first_tuning(model, settings)._replace(**changes)
        rung_graphs = [(edges, model.log_marginal_likelihood(edges))] * len(tuning.ladder)
        return state.build_state(model, settings, tuning, rung_graphs, {})

    fixed = replace(
        tempered.SAMPLER,
        start=start,
        advance=advance,
        burn_in=None,
        saving=None,
        thins_itself=False,
    )
    monkeypatch.setitem(SAMPLERS, "tempered", fixed)


def error_at_five(folder, kind, cap=None, **length):
    model, marginal = problem(kind, 5)
    target = oracles.graph_posterior(5, marginal, 1.0, cap)
    options = {"prior": "edge-penalty:1", "start": no_edges(), "max_clique": cap}
    return distance(folder, model, "tempered", target, **options, **length)


@pytest.mark.parametrize("kind", ["gaussian", "discrete"])
def test_a_ladder_leaves_the_target_alone(tmp_path, monkeypatch, kind):
    fix_tuning(monkeypatch, ladder=LADDER)
    assert error_at_five(tmp_path, kind) < TOLERANCE


RATIOS = {
    "right": exchange.log_swap_ratio,
    "upside down": lambda *both: -exchange.log_swap_ratio(*both),
    "without the bonus": lambda cold, hot, totals: (
        (cold.power - hot.power)
        * (totals[hot.replica].likelihood - totals[cold.replica].likelihood)
    ),
}


@pytest.mark.parametrize("name", ["right", "upside down", "without the bonus"])
@pytest.mark.long
def test_control_only_the_right_swap_ratio_passes(tmp_path, monkeypatch, name):
    """The kernel is made to refuse its own swaps, and they are made here."""

    def advance(chain, score, prior, log, rng, until):
        (cold, hot), totals = chain.rungs, chain.replicas.totals
        while log.tally.step < until and log.tally.filled < 10_000:
            totals[hot.replica].likelihood -= 1e4
            following = (log.tally.step // chain.interval + 1) * chain.interval
            exchange.advance(chain, score, prior, log, rng, min(until, following))
            totals[hot.replica].likelihood += 1e4
            if until >= following and np.log(rng.random()) < RATIOS[name](cold, hot, totals):
                cold.replica, hot.replica = hot.replica, cold.replica

    fix_tuning(monkeypatch, advance, ladder=LADDER[::2])
    error = error_at_five(tmp_path, "gaussian", steps=1_000_000)
    assert error < TOLERANCE if name == "right" else error > 2 * TOLERANCE


@pytest.mark.parametrize("cap", [None, 3])
@pytest.mark.parametrize("rungs", [1, 3])
@pytest.mark.long
def test_trades_where_they_dominate(tmp_path, monkeypatch, rungs, cap):
    rng, pairs = np.random.default_rng(0), np.array(oracles.pairs(5))
    ends, shapes = np.zeros((200, LONGEST, 2), int), np.zeros((200, 3), int)
    for trade, size in enumerate(rng.integers(2, 6, 200)):
        ends[trade, :size] = rng.permutation(pairs)[:size]
        shapes[trade] = rng.integers(1, size + 1), size, rng.integers(2)
    fix_tuning(
        monkeypatch,
        ladder=LADDER[:rungs],
        trade_ends=ends,
        trade_shapes=shapes,
        trade_picks=rng.integers(200, size=500),
        shares=np.array([0, 0, 0.85, 0.15, 0]),
    )
    assert error_at_five(tmp_path, "gaussian", cap) < TOLERANCE


@kernel
def cached_gain(cache, score, shared, first, second):
    return gains.edge_gain(cache, score, shared, first, second)


@pytest.mark.parametrize("kind", ["gaussian", "discrete"])
def test_cached_gains_survive_evictions(monkeypatch, kind):
    monkeypatch.setattr(gains, "MAX_CACHE_BITS", 6)
    (model, marginal), rng = problem(kind, 6), np.random.default_rng(0)
    cache, score, marginal = gains.new_gains(6), model.new_score(), functools.cache(marginal)
    for shared in rng.integers(5, size=1500):
        first, second, *common = rng.permutation(6)[: shared + 2].tolist()
        score.vertices[:shared] = common
        joint, apart = [(first, second), ()], [(first,), (second,)]
        both, each = (sum(marginal((*common, *e)) for e in side) for side in (joint, apart))
        assert cached_gain(cache, score, shared, first, second) == pytest.approx(both - each)


@pytest.fixture(scope="module")
def exact():
    return paralleldg.exact_posterior(TRAPPED, raw=True).edge_probabilities


@pytest.mark.long
def test_it_leaves_a_trap(exact):
    found = paralleldg.sample(TRAPPED, raw=True, tolerance=0.003)
    assert found.diagnostics.converged
    assert (found.edge_probabilities - exact).abs().max().max() < TOLERANCE


def test_local_stays_in_that_trap_and_the_verdict_knows(exact):
    found = paralleldg.sample(TRAPPED, raw=True, sampler="local")
    assert (found.edge_probabilities - exact).abs().max().max() > 0.9
    assert found.diagnostics.is_long_enough
    assert "may share a trap" in found.diagnostics.problems[0]
    missed = found.edges().set_index(["source", "target"]).loc["X0", "X6"]
    assert (missed["probability"], missed["settled"]) == (0, False)


def test_an_easy_table_gets_one_rung():
    search = paralleldg.sample(ring(7, 30)).summary()["search"]
    assert (search["rungs"], search["agreed"]) == (1, True)


def test_a_pilot_stays_while_it_alone_holds_an_edge():
    """Six pilots never move. The fifth lacks an edge that the others have, and the last has one."""
    graphs = [[(0, 1), (1, 2)]] * 4 + [[(0, 1)], [(0, 1), (1, 2), (2, 3)]]
    traces = [PilotTrace(4, np.array(edges), np.empty(0, EVENT), 1, 100) for edges in graphs]
    latest = PilotRound(pool(traces, [[0, 50, 100]] * 6), traces, 0)
    assert still_needed(latest, 1) == [0, 4, 5]
    assert still_needed(latest, 4) == [0, 1, 4, 5]


def test_two_variables_that_predict_a_third_only_together_are_noticed():
    values = np.random.default_rng(0).normal(size=(400, 30))
    values[:, 1] = values[:, 0] + 0.1 * values[:, 1]
    values[:, 2] += 6 * (values[:, 1] - values[:, 0])
    assert abs(np.corrcoef(values.T)[2, :2]).max() < 0.15
    pairs, _ = GaussianModel.from_data(values, scale=0.01).overlooked_pairs(np.array([[0, 1]]), 4)
    assert pairs.tolist() == [[0, 2], [1, 2]]
