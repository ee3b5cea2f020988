"""Predictive metrics against paper, lifelines and scikit-learn."""

import numpy as np
import pytest
from lifelines.utils import concordance_index

from benchmarks.tasks.predict import metrics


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
