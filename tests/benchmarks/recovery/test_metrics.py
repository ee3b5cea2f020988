"""Predictive metrics against paper, lifelines and scikit-learn."""

import numpy as np
import pytest
from lifelines.utils import concordance_index
from sklearn import metrics as sklearn_metrics

from benchmarks.predict import metrics


@pytest.mark.parametrize("count", [7, 64, 301])
def test_concordance_agrees_with_lifelines_with_ties_in_time_and_risk(count):
    rng = np.random.default_rng(1)
    time, risk = rng.integers(1, 9, (2, count)).astype(float)
    failed = rng.random(count) < 0.6
    assert metrics.concordance(time, failed, risk) == pytest.approx(concordance_index(time, -risk, failed))


def test_concordance_needs_a_failure():
    assert np.isnan(metrics.concordance(np.arange(3.0), np.zeros(3, bool), np.arange(3.0)))


def test_brier_score_on_paper():
    # One of the four still at risk is censored at 2, so those seen after that weigh 4/3.
    time, failed = np.array([1.0, 2, 3, 5, 6]), np.array([True, False, True, True, False])
    expected = (0.1**2 + (0.4**2 + 0.3**2 + 0.2**2) * 4 / 3) / 5
    assert metrics.brier(time, failed, np.array([0.9, 0.5, 0.6, 0.3, 0.2]), 4.0) == pytest.approx(expected)


def test_classification_agrees_with_scikit_learn():
    rng = np.random.default_rng(1)
    probabilities, labels = rng.dirichlet([1, 2, 3], 100), rng.integers(0, 3, 100)
    found = metrics.classification(probabilities, labels)
    assert found["log_loss"] == pytest.approx(sklearn_metrics.log_loss(labels, probabilities))
    assert found["accuracy"] == sklearn_metrics.accuracy_score(labels, probabilities.argmax(axis=1))


def test_calibration_error_on_paper():
    # Four predictions of 0.9 come true half the time, and one of 0.2 does not.
    first = np.array([0.9, 0.9, 0.9, 0.9, 0.2])
    found = metrics.classification(np.column_stack([first, 1 - first]), np.array([0, 0, 1, 1, 1]))
    assert found["calibration_error"] == pytest.approx((4 * 0.4 + 0.2) / 5)


def test_cost_errors_on_paper():
    assert metrics.errors(np.array([2.0, 0.0]), np.array([1.0, 7.0])) == {"rmse": 5.0, "mae": 4.0}
