"""The baselines' integrals and inverses against quadrature of their stated intensities."""

import numpy as np
import pytest
from scipy import integrate, stats

from generator.config.schema.baselines import Linear, LogLinear, Lognormal, Piecewise, Weibull

STATED = [
    *(
        (Weibull(form="weibull", shape=shape, scale=2.5), lambda t, k=shape: k * t ** (k - 1) / 2.5**k)
        for shape in (0.3, 1.0, 3.5)
    ),
    *(
        (Linear(form="linear", intercept=a, slope=b), lambda t, a=a, b=b: a + b * t)
        for a, b in ((0.6, 1.5), (0.0, 2.0), (0.7, 0.0), (3.0, -0.4))
    ),
    *(
        (LogLinear(form="log_linear", intercept=-0.8, slope=b), lambda t, b=b: np.exp(b * t - 0.8))
        for b in (0.9, 0.0, 1e-12, -0.7)
    ),
]


@pytest.mark.parametrize(("baseline", "stated"), STATED)
def test_integral_and_inverse_agree_with_quadrature(baseline, stated):
    age, span = (values.ravel() for values in np.meshgrid([0.0, 0.3, 4.0], [1e-3, 0.5, 3.0]))
    area = np.array([integrate.quad(stated, a, a + s, epsabs=0)[0] for a, s in zip(age, span, strict=True)])
    np.testing.assert_allclose(baseline.rate(age + span), stated(age + span), rtol=1e-12)
    np.testing.assert_allclose(baseline.cumulative(age, span), area, rtol=1e-7)
    np.testing.assert_allclose(baseline.inverse(age, area), span, rtol=1e-6)


@pytest.mark.parametrize(
    ("baseline", "whole"),
    [
        (Linear(form="linear", intercept=2.0, slope=-1.0), 2.0),
        (LogLinear(form="log_linear", intercept=0.0, slope=-0.5), 2.0),
    ],
)
def test_a_fading_baseline_never_passes_its_whole_area(baseline, whole):
    with np.errstate(invalid="ignore"):
        spans = baseline.inverse(np.zeros(2), whole * np.array([0.99, 1.01]))
    assert np.isfinite(spans).tolist() == [True, False]


@pytest.mark.parametrize(("baseline", "stated"), STATED)
def test_the_trend_is_that_of_the_stated_intensity(baseline, stated):
    change = stated(2.0) - stated(1.0)
    assert baseline.trend == {-1: "falling", 0: "constant", 1: "rising"}[np.sign(change)]
    assert baseline.falls == (change < 0)


@pytest.mark.parametrize("score", [-30, -5, 0, 3, 30])
def test_the_lognormal_agrees_with_scipy_in_both_tails(score):
    baseline, law = Lognormal(mu=1.8, sigma=0.2), stats.lognorm(0.2, scale=np.exp(1.8))

    def stated(age):
        return np.exp(law.logpdf(age) - law.logsf(age))

    age = np.exp(np.array([1.8 + 0.2 * score]))
    area = integrate.quad(stated, age[0], 1.01 * age[0], epsabs=0)[0]
    np.testing.assert_allclose(baseline.rate(age), stated(age), rtol=1e-10)
    np.testing.assert_allclose(baseline.cumulative(age, age / 100), area, rtol=1e-9)
    np.testing.assert_allclose(baseline.inverse(age, area), age / 100, rtol=1e-9)


@pytest.mark.parametrize("score", [50, 300, 1000])
def test_the_lognormal_follows_mills_ratio_where_survival_underflows(score):
    baseline, age = Lognormal(mu=0.0, sigma=0.01), np.exp(np.array([0.01 * score]))
    rate = (score + 1 / score - 2 / score**3) / (0.01 * age)
    np.testing.assert_allclose(baseline.rate(age), rate, rtol=1e-8)
    np.testing.assert_allclose(baseline.inverse(age, 0.1), 0.1 / rate, rtol=1e-4)


def test_the_lognormal_starts_at_zero():
    baseline, new = Lognormal(mu=1.0, sigma=0.5), np.zeros(1)
    assert baseline.rate(new) == baseline.cumulative(new, new) == baseline.inverse(new, new) == 0
    np.testing.assert_allclose(baseline.inverse(new, np.log(2)), np.e)


def test_piecewise_by_hand():
    baseline = Piecewise(breaks=[1, 2, 4], rates=[2, 0, 0.5, 0])
    age, span, area = np.array([[0, 0.25, 0.5], [0.5, 2.5, 1.5], [1.5, 1.5, 0.5], [3, 1e-20, 5e-21]]).T
    assert baseline.rate(np.array([0, 1, 2, 9])).tolist() == [2, 0, 0.5, 0]
    np.testing.assert_allclose(baseline.cumulative(age, span), area)
    np.testing.assert_allclose(baseline.inverse(age, area), span)
    assert baseline.cumulative(np.zeros(1), np.inf) == 3 and baseline.inverse(np.zeros(1), 3.01) == np.inf
    trends = [Piecewise(breaks=[1, 2], rates=r).trend for r in ([1, 1, 1], [1, 1, 2], [2, 1, 1], [2, 1, 2])]
    assert trends == ["constant", "rising", "falling", "mixed"]
