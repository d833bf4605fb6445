"""Short runs of every kernel. They are repeated with the JIT off, and with bounds checks."""

import hashlib
import json

import numpy as np
import pytest
from problems import ROOT, correlated, problem, ring, run

from paralleldg.arrays import no_edges
from paralleldg.estimates import replay
from paralleldg.models.base import ParameterPrior
from paralleldg.models.categorical import discrete_model
from paralleldg.models.continuous import continuous_model
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.gaussian.precision_draws import draw_precisions
from paralleldg.models.scores import pair_gain
from paralleldg.samplers.registry import SAMPLERS, resolve
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.walker import Walker

RELEASED = json.loads((ROOT / "tests/stored/chains-1.json").read_text())


@pytest.mark.parametrize("case", RELEASED)
def test_a_seed_gives_the_released_chain(tmp_path, case):
    """Studies find stored chains by name. If this has to change, raise the sampler's revision."""
    (sampler, kind), stored = case.split(), RELEASED[case]
    model = problem(kind, 9).model
    record = run(tmp_path, model, sampler, prior="edge-penalty:0.3", **stored["options"])
    changes = np.hstack([np.array(block[:4], "<i8") for block in record.changes()])
    assert hashlib.sha256(changes.tobytes()).hexdigest()[:16] == stored["changes"]


@pytest.mark.parametrize("order", [2, 64, 65])
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_gaussian_runs_at_the_ends_of_words(tmp_path, sampler, order):
    model = problem("gaussian", order).model
    lengths = {"o19": {"steps": 1, "particles": 2}, "gibbs": {"steps": 30}}
    options = lengths.get(sampler, {"steps": 1000})
    if sampler == "spike-slab":  # the uniform prior makes its graphs dense, and its steps long
        options = {"steps": 16, "warm_steps": 2, "slab": 0.3}
    elif SAMPLERS[sampler].has_option("warm_steps"):
        options |= {"warm_steps": 500}
    start = np.array([[0, order - 1]]) if order > 2 else no_edges()
    record = run(tmp_path, model, sampler, prior="uniform", start=start, **options)
    final = resolve(sampler, order).target.log_likelihood(
        model, next(replay.graphs_at(record, [record.steps]))
    )
    assert replay.trace(record, np.array([record.steps])).score[0] == pytest.approx(final)


@pytest.mark.parametrize("is_decomposable", [True, False])
def test_draws_on_a_complete_and_an_empty_graph(is_decomposable):
    graphs = [np.column_stack(np.triu_indices(4, 1)), no_edges()]
    found = draw_precisions(problem("gaussian", 4).model, graphs, is_decomposable, 0)[0]
    assert found.explained[0].min() > 0 == pytest.approx(found.explained[1].max(), abs=1e-12)
    assert np.count_nonzero(found.entries) == 6


def test_spike_slab_with_similar_columns_and_latent_cells():
    values = correlated(20, 5, strength=1.5)
    values[[0, 3], [0, 2]] = np.nan
    values[:, 4] = values[:, 4] > 0
    prior = ParameterPrior()
    model = continuous_model(values, None, None, np.arange(5) == 4, prior)[0]
    walker = Walker(
        model, resolve("spike-slab", 5, prior="uniform"), no_edges(), np.random.default_rng(0)
    )
    list(walker.chunks(200))
    assert walker.tally["proposals"] > 200  # the further ones are clique moves
    assert (model.cells_of(walker.state.latent) != model.cells_of(model.new_completion())).all()


def test_gaussian_ladder_and_trades(tmp_path, monkeypatch):
    brief = {"FIRST_ROUND_STEPS": 30, "ANNEALING_STEPS": 100, "SPACING_ROUNDS": 1}
    brief |= {"MANY_PILOTS": 2, "MOST_STARTS": 2}
    needs_ladder = {"LADDER_PATIENCE": 0, "AGREED_ERROR": 0, "STUCK_ERROR": 0}
    for name, value in (brief | needs_ladder).items():
        monkeypatch.setattr(constants, name, value)
    model = GaussianModel.from_data(ring(6, 300))
    record = run(tmp_path, model, "tempered", steps=1000, warm_steps=1500)
    final = next(replay.graphs_at(record, [record.steps]))
    assert 0 < record.footer.counters["descents"] < 1000 // 64
    assert replay.trace(record, np.array([record.steps])).score[0] == pytest.approx(
        model.log_marginal_likelihood(final) - len(final)
    )


@pytest.mark.parametrize("kind", ["gaussian", "discrete"])
def test_unobserved_cells_stay_in_step_with_their_scores(kind):
    values = np.digitize(correlated(12, 4), [0, 0.3, 0.6]) % [2, 4, 4, 2] * 1.0
    values[[0, 3], [0, 2]] = np.nan
    if kind == "gaussian":
        prior = ParameterPrior()
        model = continuous_model(values, np.arange(12.0)[:, None], None, np.arange(4) != 2, prior)[
            0
        ]
    else:
        model = discrete_model(values, np.array([2, 4, 4, 2]), None, 1.0)
    walker = Walker(model, resolve("tempered", 4), no_edges(), np.random.default_rng(0))
    list(walker.chunks(1500))
    moved = walker.state.augmented.completion
    rebuilt = model.new_completion(model.cells_of(moved))
    assert (model.cells_of(moved) != model.cells_of(model.new_completion())).any()
    assert pair_gain(moved.score, 0, 2) == pytest.approx(pair_gain(rebuilt.score, 0, 2))
