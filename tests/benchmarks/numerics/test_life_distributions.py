"""The laws of lives against a likelihood written with scipy's distributions, and the estimate with no distribution."""

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter, LogNormalAFTFitter, WeibullAFTFitter
from scipy import optimize, stats

from benchmarks.numerics.kaplan_meier import product_limit
from benchmarks.numerics.life_distributions import DISTRIBUTIONS, fit_distribution
from benchmarks.numerics.newton import NoFit
from benchmarks.own_data.readers.lives.read import LifeData


def data_of(lower, upper, entry=0.0, count=1):
    lower, upper, entry, count = np.broadcast_arrays(np.asarray(lower, float), upper, entry, count)
    return LifeData(lower, upper, entry, count, np.arange(len(lower)), None, [])


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_every_kind_of_censoring_at_once(distribution):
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
        }[distribution]
        chance = np.where(kind == 0, dist.pdf(life), dist.sf(lower) - dist.sf(upper))
        return -count @ np.log(chance / dist.sf(entry))

    best = optimize.minimize(loss, [4.0, 0.0, 0.0], method="Nelder-Mead", options={"xatol": 1e-7})
    fit = fit_distribution(distribution, data_of(lower, upper, entry, count), z)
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
    fit = fit_distribution("weibull", data_of(ages, np.where(life > 1, np.inf, ages)))
    assert [1 / fit.spread, np.exp(fit.theta[0])] == pytest.approx(
        [shape / power, unit * scale**power], rel=1e-3
    )


@pytest.mark.parametrize(("lower", "upper"), [([5, 5, 3], [5, 5, np.inf]), ([0, 0, 2], [4, 6, np.inf])])
def test_lives_that_could_all_end_at_one_age_have_no_fit(lower, upper):
    with pytest.raises(NoFit, match="do not determine"):
        fit_distribution("weibull", data_of(lower, upper))


@pytest.mark.parametrize(
    ("distribution", "fitter"), [("weibull", WeibullAFTFitter), ("lognormal", LogNormalAFTFitter)]
)
def test_lifelines_agrees_where_it_clips_nothing(distribution, fitter):
    rng = np.random.default_rng(3)
    z = rng.normal(size=(60, 1))
    life = np.exp(0.4 * z[:, 0]) * rng.weibull(2, 60)
    frame = pd.DataFrame({"z": z[:, 0], "age": np.minimum(life, 1.2), "failed": life < 1.2})
    theirs = fitter().fit(frame, "age", "failed")
    fit = fit_distribution(distribution, data_of(frame["age"], np.where(frame["failed"], life, np.inf)), z)
    assert fit.log_likelihood == pytest.approx(theirs.log_likelihood_, abs=1e-5)
    slope = theirs.summary.xs("z", level="covariate").iloc[0]
    assert [fit.theta[1], fit.covariance[1, 1] ** 0.5] == pytest.approx(slope[["coef", "se(coef)"]], rel=1e-3)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
@pytest.mark.parametrize("outlier", [(0.0, 1e-9), (1e4, np.inf)], ids=["early", "late"])
def test_a_far_outlier_keeps_its_whole_weight(distribution, outlier):
    ages, count = np.array([90.0, 95, 100, 105, 110]), 100_000

    def loss(theta):
        errors = stats.gumbel_l if distribution == "weibull" else stats.norm
        logs = errors(theta[0], np.exp(theta[1]))
        far = logs.logsf(np.log(outlier[0])) if outlier[0] else logs.logcdf(np.log(outlier[1]))
        return -(count * (logs.logpdf(np.log(ages)) - np.log(ages)).sum() + far)

    fit = fit_distribution(
        distribution, data_of([*ages, outlier[0]], [*ages, outlier[1]], count=[count] * 5 + [1])
    )
    best = optimize.minimize(loss, [4.6, -1.0], method="Nelder-Mead", options={"xatol": 1e-8})
    assert fit.theta == pytest.approx(best.x, abs=1e-5)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-3)


@pytest.mark.parametrize("width", [1e-13, 1e-8, 1e-6])
def test_a_narrow_interval_is_an_exact_age(width):
    life = np.random.default_rng(4).weibull(2, 30)
    exact, narrow = (fit_distribution("weibull", data_of(life, life * (1 + gap))) for gap in (0, width))
    assert narrow.theta == pytest.approx(exact.theta, abs=1e-5)


def test_an_early_suspension_does_not_hide_a_steep_law():
    life = 9000 * np.random.default_rng(5).weibull(5000, 30)
    alone, beside = (
        fit_distribution("weibull", data_of([*life, *early], [*life, *np.inf * np.array(early)]))
        for early in ([], [0.01])
    )
    assert beside.theta == pytest.approx(alone.theta, abs=1e-5)
    assert beside.covariance == pytest.approx(alone.covariance, rel=1e-3)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_a_group_without_failures_leaves_the_fit_of_the_others(distribution):
    rng = np.random.default_rng(6)
    z, life = np.column_stack([rng.normal(size=50), np.arange(50) < 10]), rng.weibull(2, 50)
    data = data_of(life, np.where(z[:, 1], np.inf, life))
    fit, others = (
        fit_distribution(distribution, data, z),
        fit_distribution(distribution, data[z[:, 1] == 0], z[10:, :1]),
    )
    kept = [0, 1, 3]
    assert fit.unbounded == 10 and fit.covariance[2, 2] > 30**2
    assert fit.theta[kept] == pytest.approx(others.theta, abs=1e-4)
    assert fit.covariance[np.ix_(kept, kept)] == pytest.approx(others.covariance, abs=1e-5)


@pytest.mark.parametrize(
    ("data", "z"),
    [
        (data_of([0, 1, 0, 2], [1, np.inf, 2, np.inf], count=[8, 2, 3, 7]), None),
        (data_of([1, 1, 2, 2], [1, 1, 2, 2]), np.array([[0.0], [0], [1], [1]])),
        (data_of([1.01, 1.02, 1.05, 900], [1.01, 1.02, 1.05, 900], entry=1.0), None),
    ],
    ids=["fewer have failed later", "a covariate fixes the life", "a tail heavier than Pareto's"],
)
def test_a_shape_that_runs_off_is_no_fit(data, z):
    with pytest.raises(NoFit):
        fit_distribution("weibull", data, z)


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
