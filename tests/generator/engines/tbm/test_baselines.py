"""The baselines' integrals and inverses against quadrature of their stated intensities."""

import numpy as np
import pytest
from scipy import integrate

from generator.config.schema.baselines import Linear, LogLinear, Weibull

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
