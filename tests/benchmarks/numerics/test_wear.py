"""The likelihoods of wear increments."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.wear import PROCESSES, Increments, fit_wear
from tests.support.checks import assert_score
from tests.support.shared import shared_file

DT = 0.5
LAWS = {
    "gamma": lambda shape, scale: stats.gamma(shape * DT, scale=scale),
    "inverse_gaussian": lambda drift, dispersion: stats.invgauss(
        drift / (dispersion * DT), scale=dispersion * DT**2
    ),
    "wiener": lambda drift, diffusion: stats.norm(drift * DT, diffusion * DT**0.5),
}


def fit_plain(amount, span, process):
    none = np.empty((len(amount), 0))
    fit = fit_wear(Stream.of(Increments(amount, span, (none, none))), process)
    return fit, [fit.levels[name][0] for name in PROCESSES[process].names]


@pytest.mark.parametrize("process", list(LAWS))
def test_agrees_with_scipy_without_covariates(process):
    law = LAWS[process](2.0, 1.5)
    amount = law.rvs(500, random_state=1)
    theirs = law.dist(*law.dist.fit(amount, **({} if process == "wiener" else {"floc": 0})))
    fit, values = fit_plain(amount, DT, process)
    assert LAWS[process](*values).stats() == pytest.approx(theirs.stats(), rel=1e-4)
    assert fit.log_likelihood == pytest.approx(theirs.logpdf(amount).sum())


@pytest.mark.parametrize("process", list(LAWS))
def test_effects_and_errors_agree_with_a_numerical_fit_of_scipy_densities(process):
    x, y = np.random.default_rng(1).normal(1.0, 1.0, (2, 4000))

    def law(theta):
        return LAWS[process](np.exp(theta[0] + theta[1] * x), np.exp(theta[2] + theta[3] * y))

    def loss(theta):
        return -law(theta).logpdf(amount).mean()

    truth = np.array([0.7, 0.3, 0.4, -0.2])
    amount = law(truth).rvs(random_state=2)
    best = optimize.minimize(loss, truth, tol=1e-7).x
    steps = 1e-3 * np.eye(4)
    curvature = [
        [sum(s * t * loss(best + s * g + t * h) for s in (1, -1) for t in (1, -1)) for g in steps]
        for h in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(np.array(curvature) / 4e-6)) / len(x))

    fit = fit_wear(Stream.of(Increments(amount, DT, (x[:, None], y[:, None]))), process)
    ours = []
    for name in PROCESSES[process].names:
        value, error = fit.levels[name]
        ours += [(np.log(value), error / value), np.ravel(fit.effects[name])]
    np.testing.assert_allclose(np.array(ours)[:, 0], best, atol=1e-4)
    # Expected and observed information differ by sampling error, of the order of 1 / √4000.
    np.testing.assert_allclose(np.array(ours)[:, 1], errors, rtol=4 / np.sqrt(len(x)))


@pytest.mark.parametrize("process", list(LAWS))
@pytest.mark.parametrize("side", [-1, 0, 1], ids=["below", "exact", "above"])
def test_derivatives_under_censoring_are_those_of_scipys_laws(process, side):
    amount = LAWS[process](2.0, 1.5).ppf([1e-9, 0.01, 0.3, 0.8, 1 - 1e-7])
    h = 1e-3

    def at(i, j):
        law = LAWS[process](2.0 * np.exp(i * h), 1.5 * np.exp(j * h))
        return {-1: law.logcdf, 0: law.logpdf, 1: law.logsf}[side](amount)

    data = Increments(amount, DT, (None, None), np.full(len(amount), side))
    value, slopes, information = PROCESSES[process].derivatives(data, 2.0, 1.5)
    expected = [
        at(0, 0),
        (at(1, 0) - at(-1, 0)) / (2 * h),
        (at(0, 1) - at(0, -1)) / (2 * h),
        (2 * at(0, 0) - at(1, 0) - at(-1, 0)) / h**2,
        (at(1, -1) + at(-1, 1) - at(1, 1) - at(-1, -1)) / (4 * h**2),
        (2 * at(0, 0) - at(0, 1) - at(0, -1)) / h**2,
    ]
    ours = np.broadcast_arrays(value, *slopes, *information)
    np.testing.assert_allclose(ours, expected, rtol=1e-4, atol=1e-5)


def test_increments_too_small_to_read_carry_no_information_on_the_shape():
    """For a tiny shape a, −a · log X is exponential. With censoring, the error of log a is 1 / √(exact ones)."""
    amount, none = np.random.default_rng(1).gamma(0.01, 1.0, 4000), np.empty((4000, 0))
    unread = amount < 1e-30
    data = Increments(np.maximum(amount, 1e-30), 1.0, (none, none), -unread.astype(int))
    shape, error = fit_wear(Stream.of(data), "gamma").levels["shape"]
    assert unread.mean() > 0.45
    assert error / shape == pytest.approx(
        np.sum(~unread) ** -0.5, rel=0.02
    )  # the next term is of the order of a


def test_gamma_increments_that_underflow_do_not_bias_the_fit():
    amount = np.random.default_rng(1).gamma(0.002, 3.0, 50_000)
    assert np.mean(amount == 0) > 0.2
    levels = fit_plain(amount, 0.01, "gamma")[0].levels
    for name, truth in (("shape", 0.2), ("scale", 3.0)):
        assert_score(levels[name][0] - truth, levels[name][1] ** 2, name)


@pytest.mark.parametrize(
    ("process", "expected", "log_likelihood"),
    [
        ("gamma", [28.7836, 0.070801], 69.635),
        ("inverse_gaussian", [2.03791, 54.600], 75.115),
        ("wiener", [2.03791, 0.40033], 45.520),
    ],
)
def test_the_laser_reference_fits(process, expected, log_likelihood):
    steps = pd.read_csv(shared_file("GaAsLaser.txt"), sep="\t").groupby("Unit").diff().dropna()
    fit, values = fit_plain(steps["Increase"].to_numpy(), steps["Hours"].to_numpy() / 1000, process)
    assert values == pytest.approx(expected, rel=2e-5)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=5e-4)


@pytest.mark.parametrize(
    ("amount", "reason"), [([1, 2, -1, 3], "not positive"), ([1, 1, 1, 1], "do not vary")]
)
def test_impossible_increments_give_no_fit(amount, reason):
    with pytest.raises(NoFit, match=reason):
        fit_plain(np.array(amount, float), 1.0, "gamma")
