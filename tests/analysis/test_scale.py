"""The Gaussian prior's scale: learned, stored and given."""

import numpy as np
import pandas as pd
import pytest
from problems import correlated

import paralleldg

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
FRAME = pd.DataFrame(correlated(50, 4, strength=2), columns=list("abcd"))


def test_strong_correlations_bring_few_false_edges():
    lags = np.abs(np.subtract.outer(range(20), range(20)))
    data = np.random.default_rng(0).multivariate_normal(np.zeros(20), 0.99**lags, 100)
    learned, fixed = (
        paralleldg.sample(data, scale=scale, steps=300_000).edge_probabilities.to_numpy() > 0.5
        for scale in (None, 3)
    )
    assert learned[lags == 1].all()
    assert learned[lags > 1].sum() / 2 <= 4
    assert fixed[lags > 1].sum() / 2 > 20


def test_the_scale_is_a_fixed_point_of_its_update():
    found = paralleldg.sample(FRAME)
    diagonal = found.precision().to_numpy().diagonal() * FRAME.var()
    update = (3 + found.edge_probabilities.sum()) / diagonal
    assert found.scale.max() < 1.5
    assert found.scale.to_numpy() == pytest.approx(update.to_numpy(), rel=0.1)


def test_the_stored_scale_repeats_the_target(tmp_path):
    found, exact = paralleldg.sample(FRAME, seed=3), paralleldg.exact_posterior(FRAME)
    found.write(tmp_path)
    loaded = paralleldg.load(tmp_path / "posterior.zip")
    for scale in (tmp_path / "prior_scale.csv", loaded.scale[::-1], found.settings["scale"]):
        again = paralleldg.exact_posterior(FRAME, scale=scale)
        pd.testing.assert_frame_equal(again.edge_probabilities, exact.edge_probabilities)


def test_a_number_is_that_multiple_of_the_identity():
    number, matrix = (paralleldg.exact_posterior(FRAME, scale=s) for s in (3, 3 * np.eye(4)))
    assert number.edge_probabilities.equals(matrix.edge_probabilities)
    assert paralleldg.sample(FRAME, raw=True, steps=100).scale.tolist() == [1] * 4
