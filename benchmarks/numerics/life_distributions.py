"""Accelerated failure time models with censoring and left truncation: Weibull, lognormal and exponential.

    log life = location + slopes·z + spread · error

The exponential has the spread 1. The error is linear in (location, slopes, 1) / spread, and without left
truncation the log-likelihood is concave in those.

Probabilities are kept as logarithms. lifelines clips them at 1e-25, so one far outlier gives it a wrong maximum.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from benchmarks.numerics.newton import NoFit, maximise
from benchmarks.numerics.terms import ENDLESS
from generator.support.arrays import Array

DISTRIBUTIONS = ("weibull", "lognormal", "exponential")
PLAINLY_BETTER = 6.0  # in AIC: a likelihood ratio of 20, at which the lognormal replaces the Weibull

_NARROW = 1e-7  # an interval of this relative width has the probability density · width
_STEEPEST = 1e9  # the most by which the spread may differ from that of the log ages
_NO_INFORMATION = 1e-8
_FLAT = "the lives do not determine it, as when every failure has one age or lies in one interval"


@dataclass(frozen=True)
class Lives:
    """`count` lives, each left-truncated at the age `entry`, end in (`lower`, `upper`].

    The bounds are equal for a failure at a known age, and `upper` is infinite for a right-censored life.
    """

    lower: Array
    upper: Array
    entry: Array
    count: Array

    @property
    def failed(self) -> Array:
        return np.isfinite(self.upper)

    @property
    def exact(self) -> Array:
        return np.asarray(self.lower == self.upper)

    @property
    def last_seen(self) -> Array:
        return np.where(self.failed, self.upper, self.lower)

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())


@dataclass(frozen=True)
class LifeFit:
    """`theta` is the location at the covariates `centre`, their slopes, and the log of the spread.

    A slope that runs off to infinity, as for a group without failures, has a huge value and variance. The units
    that it sets apart are `unbounded`, and do not count towards the `centre`.
    """

    distribution: str
    theta: Array
    covariance: Array
    centre: Array
    log_likelihood: float
    unbounded: int = 0
    fixed_slopes: int = 0

    @property
    def parameter_count(self) -> int:
        return len(self.theta) - self.fixed_slopes - (self.distribution == "exponential")

    @property
    def aic(self) -> float:
        return 2 * self.parameter_count - 2 * self.log_likelihood

    @property
    def spread(self) -> float:
        return float(np.exp(self.theta[-1]))

    def time_ratio(self, z: Array) -> Array:
        """How many times longer than the average unit each unit lives."""
        return np.asarray(np.exp((z - self.centre) @ self.theta[1:-1]))

    def cumulative_hazard(self, age: Array) -> Array:
        """Of the average unit."""
        with np.errstate(divide="ignore", over="ignore"):
            error = (np.log(age) - self.theta[0]) / self.spread
            return np.asarray(
                -special.log_ndtr(-error) if self.distribution == "lognormal" else np.exp(error)
            )

    def age_at(self, hazard: Array) -> Array:
        """The inverse of `cumulative_hazard`."""
        if self.distribution == "lognormal":
            return np.asarray(np.exp(self.theta[0] - self.spread * special.ndtri_exp(-hazard)))
        return np.asarray(np.exp(self.theta[0]) * hazard**self.spread)

    def log_quantile(self, fraction: float, theta: Array) -> Array:
        """The log of the age by which this fraction of average units has failed, under the parameters `theta`."""
        error = special.ndtri(fraction) if self.distribution == "lognormal" else np.log(-np.log1p(-fraction))
        return np.asarray(theta[:1] + np.exp(theta[-1]) * error)


def fit_distribution(distribution: str, data: Lives, z: Array | None = None) -> LifeFit:
    """The maximum of the likelihood, with a row of `z` for each of `data`. Raises `NoFit` if there is none."""
    z = np.empty((len(data.count), 0)) if z is None else z
    if not data.failures or (distribution != "exponential" and _is_a_step(data)):
        raise NoFit(_FLAT)
    mean, width = z.mean(axis=0), z.std(axis=0)
    design = np.column_stack([np.ones(len(z)), (z - mean) / width])
    likelihood = _Likelihood(distribution, data, design)
    start = likelihood.start()
    low, high = np.full(len(start), -np.inf), np.full(len(start), np.inf)
    low[-1], high[-1] = (1.0, 1.0) if distribution == "exponential" else (1 / _STEEPEST, _STEEPEST)
    top = maximise(likelihood, start, low, high, longest_step=1e4)

    # The information is judged for a shift of the error and a change in the log spread, which have no unit.
    change = np.column_stack([np.eye(len(start))[:, :-1], -top.theta])[:, ~top.fixed]
    sizes, axes = np.linalg.eigh(change.T @ top.information @ change)
    root = np.eye(len(start))[:, ~top.fixed] @ axes / np.sqrt(np.maximum(sizes, _NO_INFORMATION))
    bounded = np.linalg.norm(design @ root[:-1], axis=1) < ENDLESS
    if (top.at_bound & ~top.fixed).any() or np.linalg.norm(root[-1]) > 10 or not bounded.any():
        raise NoFit("the likelihood has no maximum at a finite shape and scale")

    centre = data.count[bounded] @ z[bounded] / data.count[bounded].sum()
    spread = likelihood.unit / top.theta[-1]
    natural = np.diag([spread, *(spread / width), 1.0])
    natural[0, 1:-1] = spread * (centre - mean) / width
    theta = natural @ np.append(top.theta[:-1], np.log(spread))
    theta[0] += likelihood.origin
    root = natural @ root
    return LifeFit(
        distribution, theta, root @ root.T, centre, top.log_likelihood, int(data.count[~bounded].sum())
    )


def error_curve(distribution: str, error: Array) -> tuple[Array, Array, Array, Array]:
    """log H, the log of its derivative h, and the first two derivatives of log h."""
    if distribution != "lognormal":
        return error, error, np.ones_like(error), np.zeros_like(error)
    log_hazard = np.where(
        error < 0,
        -(error**2 + np.log(2 * np.pi)) / 2 - special.log_ndtr(-error),
        np.log(2 / np.pi) / 2 - np.log(special.erfcx(error / np.sqrt(2))),
    )
    log_total = np.where(error < -8, special.log_ndtr(error), np.log(-special.log_ndtr(-error)))
    hazard = np.exp(log_hazard)
    return log_total, log_hazard, hazard - error, hazard * (hazard - error) - 1


def _is_a_step(data: Lives) -> bool:
    """Whether all lives could end at one age, which a spread of 0 would fit best."""
    return bool(data.lower.max() <= data.upper.min())


class _Likelihood:
    """The error at an age is theta · (−design, (log age − `origin`) / `unit`).

    With the cumulative hazard H, a life adds −(H(lower) − H(entry)). A failure also adds its log hazard, or
    log(1 − exp(−(H(upper) − H(lower)))) if its age is not known.
    """

    def __init__(self, distribution: str, data: Lives, design: Array) -> None:
        self.distribution, self.data, self.design = distribution, data, design
        logs = np.log(data.last_seen)
        self.origin = np.average(logs, weights=data.count * data.failed)
        self.unit = 1.0 if distribution == "exponential" else logs.std() or 1.0
        self.exact = data.upper <= data.lower * (1 + _NARROW)
        self.lasted, self.within = data.lower > data.entry * (1 + 1e-12), data.failed & ~self.exact
        age, gap = data.upper[self.exact], (data.upper - data.lower)[self.exact]
        self.constant = data.count[self.exact] @ np.log(np.where(gap > 0, gap, 1.0) / (age * self.unit))

    def _terms(self, age: Array, rows: Array) -> Array:
        logs = np.log(np.where(age[rows] > 0, age[rows], 1.0))
        return np.column_stack([-self.design[rows], (logs - self.origin) / self.unit])

    def start(self) -> Array:
        """No effects, at the level where a Weibull distribution expects as many failures as there are."""
        data = self.data
        with np.errstate(divide="ignore"):
            first, last = ((np.log(age) - self.origin) / self.unit for age in (data.entry, data.last_seen))
        level = special.logsumexp(last, b=-data.count * np.expm1(first - last)) - np.log(data.failures)
        return np.array([level, *np.zeros(self.design.shape[1] - 1), 1.0])

    def _span(self, theta: Array, ages: tuple[Array, Array], *, fails: bool) -> tuple[float, Array, Array]:
        """The part of the units that fail between two ages, or else of those that last between them."""
        rows = self.within if fails else self.lasted
        count, (early, late) = self.data.count[rows], (self._terms(age, rows) for age in ages)
        first, last = (
            error_curve(self.distribution, early @ theta),
            error_curve(self.distribution, late @ theta),
        )
        began = ages[0][rows] > 0
        log_rise = last[0] + np.log(-np.expm1(np.where(began, first[0] - last[0], -np.inf)))
        by_early, by_late = np.where(began, -np.exp(first[1] - log_rise), 0.0), np.exp(last[1] - log_rise)
        scores = by_early[:, None] * early + by_late[:, None] * late
        # The log-likelihood, its derivative in `log_rise`, and how far the second derivative lies below that.
        if fails:
            rise = np.exp(np.minimum(log_rise, 700))  # the probability is 1 long before
            value = np.where(log_rise < -40, log_rise, np.log(-np.expm1(-rise)))
            slope = 1 / special.exprel(rise)
            bend = slope * (rise + slope)
        else:
            value = slope = -np.exp(log_rise)
            bend = np.zeros(len(count))
        parts = ((bend, scores), (-slope * by_early * first[2], early), (-slope * by_late * last[2], late))
        information = np.sum([(terms.T * (count * weight)) @ terms for weight, terms in parts], axis=0)
        return float(count @ value), (count * slope) @ scores, information

    def __call__(self, theta: Array) -> tuple[float, Array, Array]:
        data, count = self.data, self.data.count[self.exact]
        terms = self._terms(data.upper, self.exact)
        _, log_hazard, slope, bend = error_curve(self.distribution, terms @ theta)
        value = count @ log_hazard + count.sum() * np.log(theta[-1]) + self.constant
        gradient, information = (count * slope) @ terms, -(terms.T * (count * bend)) @ terms
        gradient[-1] += count.sum() / theta[-1]
        information[-1, -1] += count.sum() / theta[-1] ** 2
        for ages, fails in (((data.entry, data.lower), False), ((data.lower, data.upper), True)):
            part = self._span(theta, ages, fails=fails)
            value, gradient, information = value + part[0], gradient + part[1], information + part[2]
        return float(value), gradient, information
