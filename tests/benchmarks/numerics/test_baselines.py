"""Forms that state only their intensity and its integral, fitted by numerical derivatives."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import benchmarks
from benchmarks.numerics.baselines import FORMS, BaselineForm
from benchmarks.numerics.intensity import fit_intensity
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.plan_costs import costs_of_counts
from benchmarks.numerics.plan_events import FittedFleet, Risk
from benchmarks.numerics.rows import Rows
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.virtual_age import Rejuvenation
from tests.benchmarks.estimators import scoring
from tests.benchmarks.numerics.test_intensity import maintained, on_age
from tests.support.fleets import fleet


class BareWeibull(BaselineForm):
    name = "bare"
    parameters = logged = ("shape", "scale")

    def intensity(self, values, age):
        return values[0] / age * self.cumulative(values, age)

    def cumulative(self, values, age):
        return (age / values[1]) ** values[0]

    def start(self, rate):
        return 0.0, -np.log(rate)

    def natural(self, theta, log_factor, unit):
        return theta + np.array([0, np.log(unit)])


class Lognormal(BaselineForm):
    name, parameters, logged = "lognormal", ("mu", "sigma"), ("sigma",)

    def intensity(self, values, age):
        life = stats.lognorm(values[1], scale=np.exp(values[0]))
        return life.pdf(age) / life.sf(age)

    def cumulative(self, values, age):
        return -special.log_ndtr((values[0] - np.log(np.maximum(age, 1e-300))) / values[1])

    def start(self, rate):
        return -np.log(rate), 0.0

    def natural(self, theta, log_factor, unit):
        return theta + np.array([np.log(unit), 0])


class Steps(BaselineForm):
    name, smooth = "steps", False
    parameters = logged = ("rates.0", "rates.1", "rates.2")
    edges = np.array([0.0, 200, 500, np.inf])

    def intensity(self, values, age):
        return values[np.searchsorted(self.edges, age) - 1]

    def cumulative(self, values, age):
        return np.clip(age[..., None] - self.edges[:-1], 0, np.diff(self.edges)) @ values

    def start(self, rate):
        return (np.log(rate),) * 3

    def natural(self, theta, log_factor, unit):
        return theta - np.log(unit)


LIVES = np.random.default_rng(0).lognormal(6.0, 0.7, 300)


def of_lives(form, x=None):
    x = np.empty((len(LIVES), 0)) if x is None else x
    return fit_intensity(Stream.of(Rows(0 * LIVES, LIVES, LIVES > 0, x, np.arange(len(LIVES)))), form)


def with_past(form, repair=0.0, frailty=False):
    table = maintained("all", repair=repair)[1]
    rows = replace(on_age(table), past=Rejuvenation.of(table, "all", repair > 0))
    return fit_intensity(Stream.of(rows), form, frailty=frailty)


def test_a_lognormal_fit_is_the_mean_and_sd_of_the_log_lives():
    fit, logs = of_lives(Lognormal()), np.log(LIVES)
    assert fit.values == pytest.approx([logs.mean(), logs.std()], rel=1e-5)
    assert fit.baseline[1] == pytest.approx(np.array([logs.std(), 0.5**0.5]) / len(logs) ** 0.5, rel=1e-3)


def test_three_piecewise_rates_are_failures_over_exposure():
    fit, failures = of_lives(Steps()), np.histogram(LIVES, Steps.edges)[0]
    exposure = np.diff([np.minimum(LIVES, edge).sum() for edge in Steps.edges])
    assert fit.values == pytest.approx(failures / exposure, rel=1e-5)
    assert fit.baseline[1] == pytest.approx(failures**-0.5, rel=1e-3)
    assert fit.parameter_count == 3


@pytest.mark.parametrize(("repair", "frailty"), [(0.0, False), (0.3, True)])
def test_numerical_derivatives_give_the_fit_of_the_closed_forms(repair, frailty):
    bare, closed = (with_past(form, repair, frailty) for form in (BareWeibull(), FORMS["weibull"]))
    assert (bare.log_likelihood, bare.ageing) == pytest.approx((closed.log_likelihood, closed.ageing))
    np.testing.assert_allclose(bare.baseline, closed.baseline, atol=1e-4)
    np.testing.assert_allclose(bare.effects, closed.effects, atol=1e-4)
    for event, summary in closed.restorations.items():
        assert bare.restorations[event] == pytest.approx(summary, abs=1e-4)


def test_a_new_form_prices_plans_with_replacements():
    def costs(form):
        risks = (
            Risk(form, (2.5, 2.0), cost=1.0, restoration=0.3),
            Risk(form, (2.0, 4.0), cost=3.0, replaces=True),
        )
        return costs_of_counts(FittedFleet(5.0, risks, pm_restoration=0.6), [0, 4], runs=16)

    assert costs(BareWeibull()) == pytest.approx(costs(FORMS["weibull"]))


def test_bisection_inverts_the_cumulative_intensity():
    cumulative = np.array([1e-9, 0.3, 40.0])
    ages = Lognormal().age_at(np.array([6.0, 0.7]), cumulative)
    assert ages == pytest.approx(stats.lognorm(0.7, scale=np.exp(6)).isf(np.exp(-cumulative)), rel=1e-6)
    assert Steps().age_at(np.array([1.0, 1.0, 0.0]), np.array([300.0, 600])) == pytest.approx([300, np.inf])


def test_what_a_form_cannot_estimate_is_refused():
    with pytest.raises(NoFit, match="jumps"):
        with_past(Steps())
    with pytest.raises(NoFit, match="cannot absorb"):
        of_lives(Lognormal(), np.ones((len(LIVES), 1)))


@pytest.mark.parametrize("estimator", ["frailty", "cox"])
def test_a_form_without_a_fitter_is_a_failed_fit(estimator, monkeypatch):
    monkeypatch.delitem(FORMS, "lognormal")
    model = scoring.maintained({"form": "lognormal", "mu": 0.0, "sigma": 0.5})
    scores = benchmarks.evaluate(fleet(model, 20), estimator).scores
    notes = scores.loc[scores["parameter"].str.startswith("minor"), "note"]
    assert set(notes) == {"failed: there is no fitter for a lognormal baseline"}
