"""Parametric intensities and virtual age."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from benchmarks.numerics.baselines import FORMS
from benchmarks.numerics.intensity import fit_intensity
from benchmarks.numerics.likelihood import Likelihood
from benchmarks.numerics.rows import Rows
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.terms import Terms
from benchmarks.numerics.virtual_age import Rejuvenation
from generator.record.start_stop import start_stop
from tests.support.fleets import COIN, fleet, tbm, weibull
from tests.support.shared import shared_file

MEMORIES = pytest.mark.parametrize("memory", ["last", "all"])
EACH_FORM = pytest.mark.parametrize("form", list(FORMS))


def maintained(memory, restoration=0.6, clock="calendar", repair=0.0):
    pm = {"interval": 0.9, "restoration": restoration, "memory": memory, "clock": clock}
    risks = {
        "minor": {"baseline": weibull(2.5, 1.0), "restoration": repair},
        "catastrophic": {"baseline": weibull(2.0, 4.0)},
    }
    dataset = fleet(tbm(covariates={"x": COIN}, pm=pm, **risks), 40)
    return dataset, start_stop(dataset.table("events"), ["x"])


def on_age(table):
    age, stop = table["age"].to_numpy(), table.eval("age + (stop - start)").to_numpy()
    failed = (table["event"] == "minor").to_numpy()
    return Rows(age, stop, failed, table[["x"]].to_numpy(float), table["machine_id"].to_numpy())


def slopes(function, point, step=1e-6):
    return np.array(
        [(function(point + h) - function(point - h)) / (2 * step) for h in step * np.eye(len(point))]
    )


@MEMORIES
@pytest.mark.parametrize("clock", ["calendar", "since_replacement", "since_failure"])
@pytest.mark.parametrize("repair", [0.0, 0.3, 1.0])
@pytest.mark.parametrize("k", [0.0, 0.6, 1.0])
def test_virtual_age_rebuilt_from_the_log_is_the_true_one(memory, clock, k, repair):
    dataset, table = maintained(memory, k, clock, repair)
    truth = table.merge(dataset.table("truth/events"), on=["machine_id", "seq"])["virtual_age_before"]
    past = Rejuvenation.of(table, memory, repair > 0)
    rebuilt = on_age(table).stop - past.origin + past.left(1 - k, 1 - repair)[0]
    np.testing.assert_allclose(rebuilt, truth, atol=1e-12)


@EACH_FORM
@MEMORIES
@pytest.mark.parametrize("b", [0.4, 1e-5])
@pytest.mark.parametrize("extended", [False, True], ids=["minimal", "repair and frailty"])
def test_gradient_and_information_match_differences(form, memory, b, extended):
    table = maintained(memory)[1]
    rows = on_age(table)
    pm = Rejuvenation.of(table, memory, extended)
    since_pm = replace(rows, past=pm).shifted(-pm.origin).after(1e-10)
    events, free = (["pm", "repair"], [0, 1, 2, 3, 4, 5]) if extended else (["pm"], [0, 1, 2, 5])
    full = Likelihood(Stream.of(since_pm), Terms.of([rows.x]), FORMS[form], rows.stop.max(), events, extended)

    def likelihood(values):
        theta = np.zeros(6)
        theta[free] = values
        value, gradient, information = full(theta, free[:-1])
        return value, gradient[free], information[np.ix_(free, free)]

    theta = np.array([0.7, b, 0.45, 0.7, 0.3, 0.2])[free]
    _, gradient, information = likelihood(theta)
    np.testing.assert_allclose(gradient, slopes(lambda t: likelihood(t)[0], theta), rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(information, -slopes(lambda t: likelihood(t)[1], theta), rtol=1e-5, atol=1e-5)


@EACH_FORM
def test_reported_parameters_give_the_reported_likelihood_by_quadrature(form):
    table = maintained("last")[1]
    rows = on_age(table)
    fit = fit_intensity(Stream.of(replace(rows, past=Rejuvenation.of(table, "last"))), FORMS[form])
    first, second = fit.baseline[0]
    life = stats.lognorm(np.exp(second), scale=np.exp(first))
    baseline = {
        "weibull": lambda age: np.exp(first - second) * (age / np.exp(second)) ** (np.exp(first) - 1),
        "linear": lambda age: first + second * age,
        "log_linear": lambda age: np.exp(first + second * age),
        "lognormal": lambda age: life.pdf(age) / life.sf(age),
    }[form]
    start, stop = (age - fit.k * table["age_at_pm"].to_numpy() for age in (rows.start, rows.stop))
    factor = np.exp(rows.x @ fit.effects[0])
    expected = factor * [integrate.quad(baseline, *ends)[0] for ends in zip(start, stop, strict=True)]
    assert fit.log_likelihood == pytest.approx(
        np.log(factor * baseline(stop))[rows.event].sum() - expected.sum()
    )
    np.testing.assert_allclose(fit.expected(rows.x, start, stop), expected, rtol=1e-6)


def test_the_engines_reference_fit():
    table = pd.read_csv(shared_file("OREngines2_CM.csv"))
    start = table.groupby("System")["Time"].shift(fill_value=0).to_numpy(float)
    stop, kind, system = table[["Time", "Type", "System"]].to_numpy(float).T
    fit = fit_intensity(
        Stream.of(Rows(start, stop, kind == -1, np.empty((len(stop), 0)), system)), FORMS["weibull"]
    )
    shape, scale = np.exp(fit.baseline[0])
    assert (round(shape, 4), round(scale), round(fit.log_likelihood, 3)) == (2.1252, 16715, -2126.739)


def test_only_a_one_sided_covariate_is_unbounded():
    """All failures have a = b = 0. Other rows have a above 0, but b on both sides of it."""
    x = np.array([(0, 0), (0, 0), (0, 0), (1, 0), (2, 3), (0, -1), (0, 2.0)])
    stop = np.array([1.0, 2, 3, 4, 4, 4, 4])
    fit = fit_intensity(Stream.of(Rows(0 * stop, stop, stop < 4, x, np.arange(7))), FORMS["weibull"])
    assert fit.separation.unbounded.tolist() == [True, False]
    assert fit.effects[0][1] == pytest.approx(-np.log(2) / 3)  # where exp(−b) + exp(2b) is least
    assert (fit.expected(x, 0 * stop, stop) < 1e-6).tolist() == (x[:, 0] > 0).tolist()
