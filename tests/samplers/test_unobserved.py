"""Chains that sample missing cells and latent normals, against integration and enumeration."""

import functools
import itertools
from dataclasses import replace

import numpy as np
import oracles
import pytest
from problems import correlated
from scipy import stats
from scipy.special import logsumexp

from paralleldg.arrays import no_edges
from paralleldg.graphs.dynamic import build_graph
from paralleldg.graphs.perfect import find_perfect_order, list_parents, new_perfect_order
from paralleldg.models.augmented.latent_sweep import redraw_cells, truncated_normal
from paralleldg.models.base import ParameterPrior
from paralleldg.models.categorical import discrete_model
from paralleldg.models.continuous import continuous_model
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.gaussian.precision import draw_parameters, new_parameters
from paralleldg.samplers.recording.occupancy import pool
from paralleldg.samplers.registry import resolve
from paralleldg.samplers.tempered import state
from paralleldg.samplers.tuning.ensemble import PilotTrace
from paralleldg.samplers.walker import Walker

NAN, SCALE, DRAWS = np.nan, np.array([0.4, 0.8, 0.3]), 1 << 18
LADDER = np.array([[1, 0], [1, 0], [0.5, 0.2]])
COVARIATE = np.array([[0.3], [-1.0], [0.8], [0.1], [1.4], [-0.6], [0.2]])


def sampled(model, ladder=state.ONE_RUNG, spoil=None, steps=6_000_000):
    settings = resolve("tempered", model.order, prior="uniform")
    tuning = state.first_tuning(model, settings)._replace(ladder=ladder)
    rung_graphs = [(no_edges(), model.log_marginal_likelihood(no_edges()))] * len(ladder)
    begun = state.restore(model, settings, state.pack(tuning, rung_graphs), no_edges())
    if spoil:
        extra = begun.augmented.extra
        begun.augmented.extra = extra._replace(completion=spoil(extra.completion))
    walker = Walker(model, settings, no_edges(), np.random.default_rng(0), begun)
    walker.tally["stride"] = 64
    events = np.concatenate([chunk.copy() for chunk in walker.chunks(steps)])
    summary = pool([PilotTrace(model.order, no_edges(), events, 64, steps)], [[1000, steps]])
    return summary.at(np.arange(len(oracles.pairs(model.order)))).probability


def in_intervals(low, high, spread=1):
    """Return quasi-random draws of cells from a Student law, and their log weights."""
    law, shares = stats.t(3, scale=spread), stats.qmc.Sobol(len(low), rng=0).random(DRAWS)
    grid = np.tan(np.pi * (np.linspace(1e-7, 1 - 1e-7, 20_001) - 0.5))
    cells = np.interp(law.cdf(low) + shares * (law.cdf(high) - law.cdf(low)), law.cdf(grid), grid)
    return cells, -law.logpdf(cells).sum(axis=1)


@functools.cache
def gaps_case():
    values = correlated(7, 3, strength=1.5)
    values[[0, 1, 4, 4], [0, 1, 1, 2]] = NAN
    model = continuous_model(values, COVARIATE, None, None, ParameterPrior(True, 3, SCALE))[0]
    tables, gaps = np.repeat(values[None], DRAWS, axis=0), np.isnan(values)
    tables[:, gaps], log_weights = in_intervals(np.full(4, -np.inf), np.full(4, np.inf), 3)
    design = np.column_stack([np.ones(7), COVARIATE])
    return model, oracles.latent_pair_probabilities(tables, log_weights, design, 3, SCALE)


@functools.cache
def copula_case():
    """A binary column with a gap, a rating, and a measurement."""
    binary, rating = np.array([0, 0, 0, 1, 1, NAN, 1]), np.array([0, 1, 1, 1, 1, 1, 2])
    values = np.column_stack([binary, rating, np.exp([0, 2, 1, 4, 3, 5, 6])])
    ordinal, prior = np.array([True, True, False]), ParameterPrior(False, 3, SCALE)
    model, design = (
        continuous_model(values, COVARIATE, None, ordinal, prior)[0],
        np.column_stack([np.ones(7), COVARIATE]),
    )
    cuts = stats.norm.ppf([0, 1 / 7, 6 / 7, 1])
    low = np.append(np.where(binary == 1, 0, -np.inf), cuts[rating])
    cells, log_weights = in_intervals(
        low, np.append(np.where(binary == 0, 0, np.inf), cuts[rating + 1])
    )
    # The binary column counts by its direction alone, so its length may have any density.
    residuals = cells[:, :7] - cells[:, :7] @ design @ np.linalg.pinv(design)
    length = np.linalg.norm(residuals, axis=1) / np.sqrt(5)
    log_weights += stats.norm.logpdf(np.log(length), 0, 0.4) - 7 * np.log(length)
    scores = np.broadcast_to(stats.norm.ppf((np.log(values[:, 2]) + 0.5) / 7), (DRAWS, 7))
    tables = np.stack([cells[:, :7] / length[:, None], cells[:, 7:], scores], axis=2)
    return model, oracles.latent_pair_probabilities(tables, log_weights, design, 3, SCALE)


@functools.cache
def discrete_case():
    levels = np.array([2, 3, 2, 2])
    codes = np.minimum(np.digitize(correlated(12, 4, strength=1.5), [0, 1]), levels - 1).astype(
        float
    )
    codes[[0, 0, 3, 5, 7, 8], [0, 1, 1, 2, 2, 3]] = NAN
    gaps, marginals = np.isnan(codes), []
    for cells in itertools.product(*(range(levels[column]) for column in np.nonzero(gaps)[1])):
        filled = codes.copy()
        filled[gaps] = cells
        marginal = functools.partial(
            oracles.discrete_marginal, filled.astype(int), levels=levels, pseudo_obs=2
        )
        marginals.append(marginal)
    each = functools.cache(lambda vertices: np.array([m(sorted(vertices)) for m in marginals]))
    exact = oracles.pair_probabilities_of(
        4, lambda graph: logsumexp(oracles.graph_total(graph, each))
    )
    return discrete_model(codes, levels, None, 2), exact


CASES = {"gaps": gaps_case, "copula": copula_case, "discrete": discrete_case}


@pytest.mark.parametrize("case", CASES)
def test_the_joint_chain_is_exact(case):
    model, exact = CASES[case]()
    assert sampled(model) == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.long
def test_a_ladder_on_a_poor_completion_is_exact_too(case):
    model, exact = CASES[case]()
    if case == "discrete":
        poor = replace(model.fixed, pseudo_obs=2.0, codes=model.fixed.codes.copy())
        poor.codes[model._places] = 0
    else:
        poor = replace(model.fixed, posterior_scale=np.diag(model.fixed.posterior_scale.diagonal()))
    assert sampled(poor, steps=1_000_000) != pytest.approx(exact, abs=0.05)
    assert sampled(replace(model, fixed=poor), LADDER) == pytest.approx(exact, abs=0.01)


SPOILT = {
    "a free scale": lambda c: c._replace(layout=c.layout._replace(is_unscaled=np.zeros(3, bool))),
    "wrong degrees": lambda c: c._replace(score=c.score._replace(degrees=c.score.degrees + 1)),
    "no sweep": lambda c: c._replace(changing=c.changing[:0]),
}


@pytest.mark.parametrize("fault", SPOILT)
def test_control_a_wrong_sweep_fails(fault):
    model, exact = copula_case()
    assert sampled(model, spoil=SPOILT[fault], steps=2_000_000) != pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize(
    ("low", "high"),
    [(-np.inf, np.inf), (-0.3, 0.2), (-1, 4), (0.2, np.inf), (1, 1.5), (2, 4), (-np.inf, -9)],
)
def test_truncated_normal(low, high):
    rng = np.random.default_rng(0)
    draws = [truncated_normal(rng, low, high) for _ in range(4000)]
    assert stats.kstest(draws, stats.truncnorm(low, high).cdf).pvalue > 0.001


def ordered(graph):
    neighbours = build_graph(oracles.edge_array(graph), len(graph)).neighbours
    find_perfect_order(neighbours, perfect := new_perfect_order(len(graph)))
    return neighbours, perfect


@pytest.mark.parametrize("seed", range(10))
def test_parents_form_cliques(seed):
    graph, family = oracles.random_chordal(25, 0.7, np.random.default_rng(seed)), np.zeros(26, int)
    neighbours, perfect = ordered(graph)
    sizes = []
    for vertex in graph:
        sizes.append(list_parents(neighbours, perfect, vertex, family))
        assert all(
            graph.has_edge(*pair) for pair in itertools.combinations(family[: sizes[-1] + 1], 2)
        )
    assert sum(sizes) == len(graph.edges)


def test_draws_of_a_complete_precision_are_wishart():
    model, rng = GaussianModel.from_data(correlated(9, 3)), np.random.default_rng(0)
    score, drawn, draws, noise = model.new_score(), new_parameters(3, 1), [], []
    graph = ordered(oracles.graph_of(oracles.pairs(3), 3))
    for _ in range(3000):
        draw_parameters(score, *graph, drawn, rng, 1.0)
        draws.append(drawn.precision.copy())
        noise.append(drawn.noise[:, 0] @ drawn.precision @ drawn.noise[:, 0])
    law = stats.wishart(model.delta + model.observations + 2, np.linalg.inv(model.posterior_scale))
    assert np.abs(np.mean(draws, axis=0) - law.mean()).max() < 4 * np.sqrt(law.var().max() / 3000)
    assert np.var(draws, axis=0) == pytest.approx(law.var(), rel=0.15)
    assert stats.kstest(noise, stats.chi2(3).cdf).pvalue > 0.001


def test_latent_cells_are_drawn_given_a_precision_that_is_not_decomposable():
    cycle = np.array([[0, 1], [1, 2], [2, 3], [0, 3]])
    precision = np.eye(4)
    precision[*cycle.T] = precision[*cycle.T[::-1]] = [0.4, -0.3, 0.4, 0.3]
    values = correlated(6, 4)
    values[0, [0, 2]] = NAN
    model = continuous_model(values, None, None, None, ParameterPrior(True, 3, None))[0]
    completion, rng = model.new_completion(), np.random.default_rng(0)
    completion.drawn.precision[:] = precision
    neighbours, draws = build_graph(cycle, 4, is_chordal=False).neighbours, []
    for _ in range(40_000):
        redraw_cells(
            completion, neighbours, 0.0, rng
        )  # as plain Python, since no kernel calls it here
        draws.append(model.cells_of(completion))
    expected = -precision[np.ix_([0, 2], [1, 3])] @ values[0, [1, 3]]
    assert np.mean(draws, axis=0) == pytest.approx(expected, abs=4 / np.sqrt(40_000))
    assert np.cov(draws, rowvar=False) == pytest.approx(np.eye(2), abs=0.1)
