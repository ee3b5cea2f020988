"""The rows of `estimates.csv` for life data. Parameters are at covariates 0, as in a config.

Intervals are Wald intervals, on the log scale for positive values. A group without failures has no finite effect.
The others are still estimated, and the covariates' means leave that group out.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special

from benchmarks.estimators.base import Estimate
from benchmarks.numerics.competing_lives import CompetingLives
from benchmarks.numerics.kaplan_meier import quantile
from benchmarks.numerics.life_distributions import LifeFit, Lives
from benchmarks.numerics.newton import Z95, delta
from generator.support.arrays import Array

_UNBOUNDED = 30.0  # a standard error of a logarithm that only an estimate on its way to infinity has
_QUANTILES = {"life.b10": 0.1, "life.median": 0.5}


def _estimate(
    fit: LifeFit | CompetingLives,
    name: str,
    function: Callable[[Array], Any],
    note: str = "",
    *,
    log: bool = True,
    size: float = 1.0,
) -> Estimate:
    (value,), (se,) = delta(lambda theta: np.atleast_1d(function(theta)), fit.theta, fit.covariance)
    if not se * size < _UNBOUNDED:
        return Estimate(name, np.nan, note="not identified")
    if not log:
        return Estimate(name, value, se, value - Z95 * se, value + Z95 * se)
    low, high = np.exp([value - Z95 * se, value + Z95 * se])
    return Estimate(name, np.exp(value), np.exp(value) * se, low, high, note=note)


def parameters(fit: LifeFit, names: list[str], z: Array, path: str = "minor") -> Iterator[Estimate]:
    """`path` is that of the risk in the preset."""

    def location(theta: Array) -> Any:
        return theta[0] - theta[1:-1] @ fit.centre

    is_lognormal = fit.distribution == "lognormal"
    baseline = "lognormal" if is_lognormal and path == "minor" else f"{path}.baseline"
    if is_lognormal:
        yield _estimate(fit, f"{baseline}.mu", location, log=False)
        yield _estimate(fit, f"{baseline}.sigma", lambda theta: theta[-1])
    else:
        if fit.distribution == "weibull":
            yield _estimate(fit, f"{baseline}.shape", lambda theta: -theta[-1])
        yield _estimate(fit, f"{baseline}.scale", location)
    for place, name in enumerate([] if fit.fixed_slopes else names):

        def effect(theta: Array, place: int = place) -> Any:
            return theta[place + 1] * (1 if is_lognormal else -np.exp(-theta[-1]))

        key = f"lognormal.slopes.{name}" if is_lognormal else f"{path}.effects.{name}"
        yield _estimate(fit, key, effect, log=False, size=z[:, place].std())


def average_lives(fit: LifeFit) -> Iterator[Estimate]:
    def log_mean(theta: Array) -> Any:
        spread = np.exp(theta[-1])
        return theta[0] + (spread**2 / 2 if fit.distribution == "lognormal" else special.gammaln(1 + spread))

    note = "at the covariates' means" if fit.centre.size else ""
    yield _estimate(fit, "life.b10", lambda theta: fit.log_quantile(0.1, theta), note)
    yield _estimate(fit, "life.median", lambda theta: fit.log_quantile(0.5, theta), note)
    yield _estimate(fit, "life.mean", log_mean, note)


def lives_under_all(law: CompetingLives, note: str) -> Iterator[Estimate]:
    yield _estimate(law, "life.b10", lambda theta: law.at(theta).log_quantile(0.1), note)
    yield _estimate(law, "life.median", lambda theta: law.at(theta).log_quantile(0.5), note)
    yield _estimate(law, "life.mean", lambda theta: np.log(law.at(theta).mean_life()), note)


def observed_lives(data: Lives) -> Iterator[Estimate]:
    """Quantiles of the product-limit estimate, for all units together."""
    for name, fraction in _QUANTILES.items():
        age, low, high = quantile(data, fraction)
        if np.isfinite(age):
            yield Estimate(name, age, np.nan, low, high)
        else:
            yield Estimate(name, np.nan, note="not reached")
