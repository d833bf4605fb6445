"""`spike-slab` against numerical integration at four variables, with controls that must fail."""

import functools

import numpy as np
import pytest
import spike_slab_oracle as oracle
from problems import correlated
from scipy import stats

from paralleldg.arrays import adjacency_of, no_edges
from paralleldg.models.augmented.latent_sweep import reflected
from paralleldg.models.base import ParameterPrior
from paralleldg.models.continuous import continuous_model
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.samplers.recording.occupancy import PairSummary, pool
from paralleldg.samplers.registry import resolve
from paralleldg.samplers.spike_slab import column
from paralleldg.samplers.spike_slab.burn_in import sequence_for
from paralleldg.samplers.spike_slab.conditional import with_conditional_means
from paralleldg.samplers.spike_slab.precision import detach, read_row
from paralleldg.samplers.spike_slab.prior import prior_probabilities
from paralleldg.samplers.spike_slab.rows import new_rows
from paralleldg.samplers.spike_slab.state import first_position, restore
from paralleldg.samplers.tuning.ensemble import PilotTrace
from paralleldg.samplers.walker import Walker

NAN, DELTA, SLAB, TOLERANCE = np.nan, 3.0, 0.3, 0.01
SCALE = np.array([0.8, 1.5, 0.6, 1.0])
ODDS = np.array([0.5, 0.5, 3.0, 0.5, 0.2, 0.5])
EDGE_PRIOR = [[0, 3, 0.75], [1, 3, 1 / 6]]
PAIRS = np.array(oracle.PAIRS)


def settings():
    return resolve(
        "spike-slab", 4, prior=f"edge-penalty:{np.log(2)}", slab=SLAB, edge_prior=EDGE_PRIOR
    )


def integrated(tables, design, points, log_weights=0.0):
    rows = tables.shape[-2]
    residuals = (np.eye(rows) - design @ np.linalg.pinv(design)) @ tables
    scatter, degrees = np.swapaxes(residuals, -1, -2) @ residuals, rows - design.shape[1]
    return oracle.posterior(scatter, degrees, DELTA, SCALE, SLAB, ODDS, points, log_weights)


def cells_between(low, high, points, spread):
    """Turn points of the unit cube into cells from a Student law, with their log weights."""
    law, grid = (
        stats.t(4, scale=spread),
        np.tan(np.pi * (np.linspace(1e-7, 1 - 1e-7, 20_001) - 0.5)),
    )
    shares = law.cdf(low) + points.T * (law.cdf(high) - law.cdf(low))
    cells = np.interp(shares, law.cdf(grid), grid)
    return cells, -law.logpdf(cells).sum(axis=1)


def complete_case(seed):
    values = correlated(8, 4, strength=0.9)
    model = continuous_model(values, None, None, None, ParameterPrior(True, DELTA, SCALE))[0]
    return model, integrated(values, np.empty((8, 0)), oracle.shares(0, seed))


def gaps_case(seed):
    values, covariate = correlated(7, 4, strength=0.9), np.linspace(-1, 1, 7)[:, None]
    values[[0, 3], [0, 2]] = NAN
    model = continuous_model(values, covariate, None, None, ParameterPrior(True, DELTA, SCALE))[0]
    tables, points = np.repeat(values[None], oracle.DRAWS, axis=0), oracle.shares(2, seed)
    unbounded = np.full(2, -np.inf), np.full(2, np.inf)
    tables[:, np.isnan(values)], log_weights = cells_between(*unbounded, points[-2:], 2.5)
    return model, integrated(tables, np.column_stack([np.ones(7), covariate]), points, log_weights)


def copula_case(seed):
    """A binary column, which is held at unit variance, and three measurements."""
    binary = np.array([0, 0, 0, 1, 1, 1])
    ranks = np.array([[0, 1, 2, 3, 4, 5], [1, 0, 3, 2, 5, 4], [4, 5, 1, 3, 2, 0]]).T
    ordinal, prior = np.arange(4) == 0, ParameterPrior(False, DELTA, SCALE)
    model = continuous_model(np.column_stack([binary, ranks * 1.0]), None, None, ordinal, prior)[0]
    points = oracle.shares(6, seed)
    bounds = np.where(binary, 0, -np.inf), np.where(binary, np.inf, 0)
    cells, log_weights = cells_between(*bounds, points[-6:], 1)
    # The binary column counts by its direction alone, so its length may have any density.
    length = cells.std(axis=1, ddof=1)
    log_weights += stats.norm.logpdf(np.log(length), 0, 0.4) - 6 * np.log(length)
    scores = np.broadcast_to(stats.norm.ppf((ranks + 0.5) / 6), (oracle.DRAWS, 6, 3))
    tables = np.concatenate([(cells / length[:, None])[:, :, None], scores], axis=2)
    return model, integrated(tables, np.ones((6, 1)), points, log_weights)


CASES = {"complete": complete_case, "gaps": gaps_case, "copula": copula_case}


@functools.cache
def case(name, seed=0):
    return CASES[name](seed)


def sampled(model, change=lambda chain: chain, steps=400_000):
    """The harness: edge probabilities, and the mean of the first diagonal entry."""
    walker = Walker(model, settings(), no_edges(), np.random.default_rng(0))
    chain = walker.state.chain = change(walker.state.chain)
    events = np.concatenate([chunk.copy() for chunk in walker.chunks(steps)])
    summary = pool([PilotTrace(4, no_edges(), events, 1, steps)], [[1000, steps]])
    first = chain.variables[0]
    return summary.at(np.arange(6)).probability, first["diagonal"] / first["visits"] / SCALE[0]


def with_moves(paired_flips, clique_rate, swaps=0.0, sequence=(0, 1, 2, 3)):
    def change(chain):
        moves = chain.column._replace(similar=PAIRS, paired_flips=paired_flips, swaps=swaps)
        return chain._replace(column=moves, clique_rate=clique_rate, sequence=np.array(sequence))

    return change


MIXES = {
    "columns": with_moves(0, 0.0),
    "paired flips": with_moves(9, 0.0),
    "cliques": with_moves(0, 5.0),
    "swaps and uneven visits": with_moves(0, 0.0, 6.0, (0, 1, 0, 2, 0, 1, 0, 3)),
}


@pytest.mark.parametrize("mix", MIXES)
def test_each_move_is_exact_where_it_dominates(mix):
    model, (exact, diagonal) = case("complete")
    probabilities, mean = sampled(model, MIXES[mix])
    assert probabilities == pytest.approx(exact, abs=TOLERANCE)
    assert mean == pytest.approx(diagonal, rel=0.01)


@pytest.mark.parametrize("name", ["gaps", "copula"])
def test_the_chain_with_latent_cells_is_exact(name):
    model, (exact, diagonal) = case(name)
    probabilities, mean = sampled(model, with_moves(1, 0.5, 1.0))
    assert probabilities == pytest.approx(exact, abs=TOLERANCE)
    assert mean == pytest.approx(diagonal, rel=0.02)


@pytest.mark.parametrize("name", CASES)
def test_control_a_wrong_weight_is_rejected(name):
    def too_wide(chain):
        return chain._replace(column=chain.column._replace(slab=1.2 * chain.column.slab))

    model, (exact, _) = case(name)
    assert sampled(model, too_wide)[0] != pytest.approx(exact, abs=TOLERANCE)


def test_control_cells_that_are_never_drawn_are_rejected():
    model, (exact, _) = case("gaps")
    assert sampled(model, lambda chain: chain._replace(interval=1 << 40))[0] != pytest.approx(
        exact, abs=TOLERANCE
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # as Python, the kernel divides by zero aloud
@pytest.mark.parametrize("is_control", [False, True])
def test_swaps_alone_keep_the_law_of_a_single_neighbour(monkeypatch, is_control):
    """The control proposes from flatter odds than those for which the move corrects."""
    if is_control:
        monkeypatch.setattr(column, "_rough_exp", lambda exponent: np.exp(exponent / 4))
    model, rng = GaussianModel.from_data(correlated(12, 4, strength=0.9)), np.random.default_rng(0)
    walker = Walker(model, settings(), no_edges(), rng)
    walker.advance(40)
    near, precision = walker.state.chain.column.near, walker.state.chain.precision
    matrix = precision.values * (adjacency_of(walker.state.edges, 4) | np.eye(4, dtype=bool))
    scale = model.posterior_scale
    pivots = np.linalg.inv(matrix[1:, 1:]).diagonal() + 1 / scale[0, 0]
    weights = ODDS[:3] * np.exp(scale[0, 1:] ** 2 / scale[0, 0] / pivots / 2) / np.sqrt(pivots)
    detach(precision, 0)
    column._begin_empty(near, precision, scale, 0, 1.0)
    column._flip(near, precision, 1)
    counts = np.zeros(4)
    for _ in range(2000):
        column._swap(near, precision, walker.prior, 0, rng)
        counts[near.members[0]] += 1
    assert (stats.chisquare(counts[1:], 2000 * weights / weights.sum()).pvalue < 1e-3) == is_control


@pytest.mark.parametrize(("low", "high"), [(-np.inf, np.inf), (-0.3, np.inf), (1.0, 2.5)])
def test_a_reflection_keeps_the_truncated_law_and_a_plain_mirror_does_not(low, high):
    law, rng = stats.truncnorm(low, high), np.random.default_rng(0)
    values = law.rvs(5000, rng)
    moved = [reflected(value, rng.standard_exponential(), low, high) for value in values]
    assert stats.kstest(moved, law.cdf).pvalue > 0.01
    assert np.corrcoef(values, moved)[0, 1] < 0
    if low > -np.inf:
        assert stats.kstest((2 * law.mean() - values).clip(low, high), law.cdf).pvalue < 1e-6


def test_conditional_means_are_exact_and_their_errors_honest_across_a_resumption():
    model, (exact, _) = case("complete")

    def chain(seed):
        rng = np.random.default_rng(seed)
        saved = first_position(model, no_edges(), rng) | {"sequence": np.array([0, 1, 0, 2, 0, 3])}
        for first, end in (0, 500), (500, 1600):
            state = restore(model, settings(), saved, saved["edges"])
            walker = Walker(model, settings(), saved["edges"], rng, state)
            walker.tally["step"] = first
            list(walker.chunks(end))
            saved = state.snapshot(saved)
        return saved

    nothing = PairSummary(np.empty(0, int), *np.empty((3, 0)))
    runs = [
        with_conditional_means(nothing, [chain([k, j]) for j in range(2)], 8) for k in range(12)
    ]
    scores = np.array([(run.probability - exact) / run.error for run in runs])
    assert np.mean([run.probability for run in runs], axis=0) == pytest.approx(exact, abs=TOLERANCE)
    assert 0.7 < np.sqrt(np.mean(scores**2)) < 1.5


def test_needy_variables_recur_evenly_and_none_is_left_out():
    sequence = sequence_for(np.array([0, 1, 1, 30.0]), np.random.default_rng(0))
    assert np.bincount(sequence).tolist() == [1, 2, 2, 15]
    assert np.diff(np.flatnonzero(sequence == 1)).min() > len(sequence) / 3


@pytest.mark.long
def test_prior_probabilities_are_those_of_no_data():
    exact = oracle.posterior(np.zeros((4, 4)), 0, DELTA, SCALE, SLAB, ODDS, oracle.shares())[0]
    assert prior_probabilities(case("complete")[0], settings())(PAIRS) == pytest.approx(
        exact, abs=TOLERANCE
    )
    assert exact != pytest.approx(ODDS / (1 + ODDS), abs=2 * TOLERANCE)


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_the_integration_is_far_more_precise_than_the_tolerance(name):
    assert case(name, 1)[1][0] == pytest.approx(case(name)[1][0], abs=TOLERANCE / 3)


@pytest.mark.parametrize("order", [3, 15, 16, 261])
def test_the_covariance_stays_the_inverse_of_the_precision(order):
    """Odd sizes leave the queue of updates at another phase, and the largest has a longer queue."""
    values = correlated(50, order, strength=0.9)
    values[:, -1] = values[:, :2].sum(axis=1) + 0.01 * values[:, -1]
    model = GaussianModel.from_data(values, scale=0.01)
    fixed = resolve("spike-slab", order, prior="edge-penalty:3", slab=0.5)
    walker = Walker(model, fixed, no_edges(), np.random.default_rng(0))
    precision, rows = walker.state.chain.precision, new_rows(order, order)
    assert walker.state.chain.clique_rate > 0.1
    for step in range(301, 3000, 901):
        walker.advance(step)
        for vertex in range(order):
            read_row(precision.covariance, vertex, rows, vertex)
        matrix = precision.values * (
            adjacency_of(walker.state.edges, order) | np.eye(order, dtype=bool)
        )
        assert rows[:order, :order] @ matrix == pytest.approx(np.eye(order), abs=1e-6)
