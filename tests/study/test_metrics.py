"""Accuracy and autocorrelation against scikit-learn and NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference

from paralleldg.study.evaluation.scoring.metrics import confusion, ranking_accuracy
from paralleldg.study.evaluation.traces.autocorrelation import autocorrelation


@given(st.integers(0, 2**32))
def test_accuracy(seed):
    rng = np.random.default_rng(seed)
    truth = np.append(rng.random(60) < 0.3, [True, False])
    scores = (0.3 * truth + 0.7 * rng.random(62)).round(1)
    assert ranking_accuracy(truth, scores) == pytest.approx(
        {
            "auc": reference.roc_auc_score(truth, scores),
            "average_precision": reference.average_precision_score(truth, scores),
            "f1": reference.f1_score(truth, scores > 0.5),
            "brier": reference.brier_score_loss(truth, scores),
            "pr_plus": scores[truth].mean(),
            "pr_minus": scores[~truth].mean(),
        }
    )
    found = confusion(truth, scores > 0.5)
    counts = reference.confusion_matrix(truth, scores > 0.5).ravel().tolist()
    assert [found[f"{name}_skel"] for name in ("TN", "FP", "FN", "TP")] == counts
    assert found["FPR_skel"] == counts[1] / truth.sum()
    assert found["FPR_pattern"] == counts[1] / (~truth).sum()


def test_an_empty_true_graph_has_no_rates():
    truth = np.zeros(6, bool)
    assert confusion(truth, ~truth)["TPR_pattern"] is None
    assert ranking_accuracy(truth, np.linspace(0, 1, 6))["auc"] is None


@pytest.mark.parametrize("size", [50, 600_000])
def test_autocorrelation(size):
    series = 1e4 + np.random.default_rng(0).standard_normal(size).cumsum()
    found, centred = autocorrelation(series, 20), series - series.mean()
    for lag in range(1, 21):
        assert found.pearson[lag - 1] == pytest.approx(
            np.corrcoef(series[lag:], series[:-lag])[0, 1], abs=1e-9
        )
        assert found.sample[lag - 1] == pytest.approx(
            centred[lag:] @ centred[:-lag] / (centred @ centred), abs=1e-9
        )
    assert np.isnan(autocorrelation(np.ones(size), 5).pearson).all()
