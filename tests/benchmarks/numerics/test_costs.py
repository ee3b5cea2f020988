"""Cost fitters, on samples drawn without the engines."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.numerics.costs import LeastSquares, _frank_tau, frank, shifted_gamma
from benchmarks.numerics.repair_cost import fit_repair_cost, mean_above_zero
from tests.support.checks import assert_chances, assert_score


def frank_pairs(theta, count, rng):
    """By rejection from the copula's density, which is highest in a corner."""
    u, v, height = rng.random((3, 8 * count))
    gap = -np.expm1(-theta)
    density = (
        theta * gap * np.exp(-theta * (u + v)) / (gap - np.expm1(-theta * u) * np.expm1(-theta * v)) ** 2
    )
    kept = np.flatnonzero(height * abs(theta) / -np.expm1(-abs(theta)) < density)[:count]
    return u[kept], v[kept]


def test_least_squares_agrees_with_scipy():
    rng = np.random.default_rng(1)
    x = rng.normal(3, 2, 50)
    cost = 10 + 4 * x + rng.gamma(2, 5, 50)
    ours, theirs = LeastSquares(cost, x[:, None]), stats.linregress(x, cost)
    assert np.ravel(ours.effects) == pytest.approx([theirs.slope, theirs.stderr])
    assert [ours.mean_at_zero, ours.mean_variance**0.5] == pytest.approx(
        [theirs.intercept, theirs.intercept_stderr]
    )


@pytest.mark.parametrize("shape", [1.5, 6.0])
def test_shifted_gamma_intervals_cover(shape):
    rng, truth = np.random.default_rng(1), {"shape": shape, "scale": 5.0, "location": 30.0}
    fits = [
        shifted_gamma(LeastSquares(30 + 4 * x + rng.gamma(shape, 5.0, len(x)), x[:, None]))
        for x in rng.random((400, 5000))
    ]
    for name, value in truth.items():
        assert_chances([fit[name][2] <= value <= fit[name][3] for fit in fits], 0.95)


def test_kendalls_tau_of_the_frank_copula_has_its_tabulated_values():
    assert [_frank_tau(theta) for theta in (-5.736, 0.0, 2.372, 18.19)] == pytest.approx(
        [-0.5, 0, 0.25, 0.8], abs=1e-4
    )


@pytest.mark.parametrize("theta", [-4.0, 2.0])
def test_frank_intervals_cover(theta):
    rng = np.random.default_rng(1)
    fits = np.array([frank(*frank_pairs(theta, 300, rng)) for _ in range(200)])
    assert_chances((fits[:, 2] <= theta) & (theta <= fits[:, 3]), 0.95)
    assert_score(
        np.log(fits[:, 0].std() / fits[:, 1].mean()), 1 / (2 * len(fits)), "spread over stated error"
    )


def test_repair_costs_cut_off_at_zero_do_not_bias_the_fit():
    rng = np.random.default_rng(1)
    x, removed = rng.normal(size=6000), rng.random(6000)
    cost = np.maximum(6 * np.exp(0.4 * x) + 40 * removed**2 + rng.normal(0, 15, 6000), 0)
    assert np.mean(cost == 0) > 0.1
    fit = fit_repair_cost(cost, x[:, None], removed)
    found = fit.levels | {"effect": np.ravel(fit.effects)}
    for name, truth in {"fixed": 6, "variable": 40, "curvature": 2, "noise_sd": 15, "effect": 0.4}.items():
        assert_score(found[name][0] - truth, found[name][1] ** 2, name)


def test_the_mean_of_a_cost_cut_off_at_zero():
    assert mean_above_zero(np.array(-1.0), 3.0) == pytest.approx(stats.norm(-1, 3).expect(lb=0))
