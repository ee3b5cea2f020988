"""The laws of lives against a likelihood written with scipy's distributions, and the estimate with no law."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from scipy import optimize, stats

from benchmarks.fitting.life_laws import LAWS, fit_law
from benchmarks.fitting.newton import NoFit
from benchmarks.fitting.product_limit import product_limit
from generator.readers.life_data import LifeData


def data_of(lower, upper, entry=0.0, count=1):
    lower, upper, entry, count = np.broadcast_arrays(np.asarray(lower, float), upper, entry, count)
    return LifeData(lower, upper, entry, count, np.arange(len(lower)), None, [])


@pytest.mark.parametrize("law", LAWS)
def test_every_kind_of_censoring_at_once(law):
    rng = np.random.default_rng(0)
    z, count = rng.normal(5, 2, (80, 1)), rng.integers(1, 4, 80)
    life = 40 * np.exp(0.1 * z[:, 0]) * rng.weibull(2, 80)
    kind = np.arange(80) % 4  # exact, right, left, interval
    entry = life * rng.random(80) * (np.arange(80) % 3 == 0) / 2
    lower = np.choose(kind, [life, 0.8 * life, entry, 0.7 * life])
    upper = np.choose(kind, [life, np.inf, 1.5 * life, 1.2 * life])

    def loss(theta):
        scale, spread = (
            np.exp(theta[0] + theta[1] * (z[:, 0] - np.average(z[:, 0], weights=count))),
            np.exp(theta[2]),
        )
        dist = {
            "weibull": stats.weibull_min(1 / spread, scale=scale),
            "lognormal": stats.lognorm(spread, scale=scale),
            "exponential": stats.expon(scale=scale),
        }[law]
        chance = np.where(kind == 0, dist.pdf(life), dist.sf(lower) - dist.sf(upper))
        return -count @ np.log(chance / dist.sf(entry))

    best = optimize.minimize(loss, [4.0, 0.0, 0.0], method="Nelder-Mead", options={"xatol": 1e-7})
    fit = fit_law(law, data_of(lower, upper, entry, count), z)
    assert fit.theta[: fit.parameter_count] == pytest.approx(best.x[: fit.parameter_count], abs=1e-5)
    assert fit.log_likelihood == pytest.approx(-best.fun)
    # Along a column of the covariance, the log-likelihood falls by half that variance.
    for place in range(fit.parameter_count):
        step = 0.01 * fit.covariance[place] / np.sqrt(fit.covariance[place, place])
        fall = (loss(fit.theta + step) + loss(fit.theta - step)) / 2 - loss(fit.theta)
        assert fall == pytest.approx(0.01**2 / 2, rel=1e-2)


@pytest.mark.parametrize(("unit", "power"), [(1e-9, 1), (1e12, 1), (500, 0.01), (1, 8)])
def test_the_fit_follows_any_scale_and_shape(unit, power):
    life = np.random.default_rng(1).weibull(2, 30)
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(np.minimum(life, 1), life > 1), floc=0
    )
    ages = unit * np.minimum(life, 1) ** power
    fit = fit_law("weibull", data_of(ages, np.where(life > 1, np.inf, ages)))
    assert [1 / fit.spread, np.exp(fit.theta[0])] == pytest.approx(
        [shape / power, unit * scale**power], rel=1e-3
    )


@pytest.mark.parametrize(("lower", "upper"), [([5, 5, 3], [5, 5, np.inf]), ([0, 0, 2], [4, 6, np.inf])])
def test_lives_that_could_all_end_at_one_age_have_no_fit(lower, upper):
    with pytest.raises(NoFit, match="do not determine"):
        fit_law("weibull", data_of(lower, upper))


def test_without_intervals_the_estimate_is_kaplan_meier():
    rng = np.random.default_rng(2)
    time, failed, count = rng.integers(3, 20, 60).astype(float), rng.random(60) < 0.6, rng.integers(1, 5, 60)
    entry = rng.integers(0, 3, 60) * (time - 1) / 2.1
    ages, survival = product_limit(time, np.where(failed, time, np.inf), entry, count)
    theirs = KaplanMeierFitter().fit(time, failed, entry=entry, weights=count)
    assert survival == pytest.approx(theirs.predict(ages).to_numpy())


def test_units_inspected_once_give_the_rising_shares():
    """Of ten units at each age 1, 4, 2 and 7 had failed. The two in the middle pool to 3."""
    ages, failed = np.arange(1.0, 5), np.array([1, 4, 2, 7])
    lower, upper = np.append(0 * ages, ages), np.append(ages, np.full(4, np.inf))
    _, survival = product_limit(lower, upper, np.zeros(8), np.append(failed, 10 - failed))
    assert 1 - survival == pytest.approx([0.1, 0.3, 0.3, 0.7], abs=1e-4)
