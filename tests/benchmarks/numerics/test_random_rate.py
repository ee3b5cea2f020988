"""The filter of wear at a random rate, its fit, and the life that it leaves."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from benchmarks.data.observed import observe
from benchmarks.estimators.shared.steps import Steps
from benchmarks.numerics.random_rate import RandomRateModel, filtered, fit_random_rate, passage_quantiles
from tests.benchmarks.estimators.lives import preset
from tests.support.fleets import fleet, ramp

# The wear of cbm_hidden_pace with both covariates 0, read without noise.
KNOWN = RandomRateModel(
    **dict.fromkeys(RandomRateModel.__annotations__, 0.0)
    | {"log_rate": np.log(0.15), "effects": np.zeros(0), "roughness": 1 / 1.5, "failure_level": 10.0}
    | {"noise_variance": 1e-9, "failure_sd": 1e-6}
)


def steps_of(dataset):
    return Steps(observe(dataset, "train")._record, 1.0)


def test_the_likelihood_of_block_means_is_their_joint_normal_density():
    wear = {"process": "wiener", "drift": 0.15, "diffusion": 0.1}
    intervals = steps_of(fleet(ramp(horizon=30.0, wear=wear))).intervals(6, [])
    model = replace(KNOWN, noise_variance=0.3, start_sd=0.5, initial_level=0.2, failure_level=1e3)
    t, steps = np.arange(1, 31), intervals.steps[:, 0].astype(int)
    averaging = np.repeat(np.diag(1 / steps), steps, axis=1)
    covariance = 0.25 + 0.015 * np.minimum.outer(t, t) + 0.3 * np.eye(30)
    law = multivariate_normal(averaging @ (0.2 + 0.15 * t), averaging @ covariance @ averaging.T)
    expected = law.logpdf(intervals.means[:, 0]) + 3 * np.log(2 * np.pi)
    assert filtered(model, intervals, 1).log_likelihood == pytest.approx([expected])


def test_the_published_quantiles_of_the_life_from_level_6():
    wear = {"process": "wiener", "drift": 0.15, "diffusion": 0.0}
    intervals, none = steps_of(fleet(ramp(horizon=40.0, wear=wear))).intervals(6, []), np.zeros(1)
    found = passage_quantiles(KNOWN, intervals, np.array([0]), (none, none), np.array([0.05, 0.5, 0.95]), 150)
    assert found.tolist() == [[21, 27, 35]]


def test_the_fit_finds_the_wear_and_the_failure_level_though_pm_ends_nine_lives_in_ten():
    """Each tolerance is some three standard errors, for 300 machines with a pace of spread 0.3."""
    steps, unit = Steps(observe(preset("cbm_hidden_pace", 300, 1000), "train")._record, 3.0), 3.0
    model = fit_random_rate(steps.intervals(8, ["dusty"]), steps.noise_variance(), wear=True, drift=False)
    assert model.log_rate == pytest.approx(np.log(0.15 / unit), abs=0.09)
    assert model.effects == pytest.approx([0.4], abs=0.11)
    assert model.log_rate_sd == pytest.approx(0.3, abs=0.04)
    assert model.failure_level * unit == pytest.approx(10, abs=0.25)
    assert model.keeps_rate > 0.95
