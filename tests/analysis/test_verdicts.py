"""Whether a passing verdict can be believed. `make test-long` runs this."""

import networkx as nx
import numpy as np
import oracles
import pytest

import paralleldg
from paralleldg.samplers.tempered import constants
from paralleldg.simulation import gaussian

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")]
TRUTHS = (
    lambda order, seed: nx.cycle_graph(order),
    lambda order, seed: nx.random_regular_graph(3, order, seed),
    lambda order, seed: nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, -(-order // 3))),
    lambda order, seed: nx.gnm_random_graph(order, 3 * order // 2, seed),
    lambda order, seed: nx.connected_watts_strogatz_graph(order, 4, 0.2, seed=seed),
)


def table(seed):
    """10 to 30 variables and 100 to 5,000 rows, from a graph with long cycles."""
    rng = np.random.default_rng(seed)
    truth = TRUTHS[seed % len(TRUTHS)](2 * int(rng.integers(5, 16)), seed)
    covariance = gaussian.g_wishart(oracles.edge_array(truth), len(truth), rng, 3, 1e-8)
    return gaussian.draw_gaussian(covariance, int(100 * 50 ** rng.random()), rng)


@pytest.mark.parametrize("sampler", ["tempered", "spike-slab"])
def test_no_passing_verdict_is_far_from_a_much_longer_run(monkeypatch, sampler):
    errors = []
    for seed in range(50):
        data = table(seed)
        found = paralleldg.sample(data, sampler=sampler, seed=seed)
        if not found.diagnostics.converged:
            print(f"table {seed} {data.shape} did not pass")
            continue
        with monkeypatch.context() as patch:  # the longer run also tries its ladder sooner
            patch.setattr(constants, "LADDER_PATIENCE", 100)
            steps = 10 * found.settings["steps"]
            longer = paralleldg.sample(data, sampler=sampler, seed=seed + 100, steps=steps)
        errors.append((found.edge_probabilities - longer.edge_probabilities).abs().max().max())
        print(f"table {seed} {data.shape}: {errors[-1]:.3f}", flush=True)
    print(f"{len(errors)} of 50 passed, with a largest error of {max(errors):.3f}")
    assert len(errors) >= 45
    assert max(errors) <= 0.1
