"""The forms of a baseline intensity λ₀(age), and of its cumulative intensity Λ₀(age) = ∫ λ₀.

This is the one statement of each form on the estimators' side. A form has two parameter vectors of one length.
`values` are the config's, in the data's own time. `theta` are those that are fitted: they are of about unit
size, since age is then in a `unit` that makes the oldest age about 1.
"""

from collections.abc import Callable, Sequence
from itertools import combinations, combinations_with_replacement, pairwise

import numpy as np
from scipy.special import exprel, log_ndtr, ndtri_exp

from benchmarks.numerics.newton import NoFit
from generator.support.arrays import Array

# A function of theta and age, under (), and its first and second derivatives, under keys such as (0,) and
# (1, AGE). A number is a position in theta. They rise, and AGE comes last. A zero second derivative is left out.
Derivatives = dict[tuple[int, ...], Array]
AGE = -1

_STEP = 1e-4  # of central differences


class BaselineForm:
    """A new form sets `name` and `parameters`, writes the first four methods, and joins `FORMS`.

    The other methods then work numerically. Closed forms make them faster.

    Attributes:
        parameters: The config's names.
        logged: Those that `natural` returns as logarithms.
        lowest: Lower bounds by position in theta. Unless they keep the intensity positive, write `is_negative`.
        proportional: Whether the form can absorb a constant factor, and is constant if all of theta but the
            first is as in `start`. Covariates can then be centred, which makes the fit more stable.
        smooth: Whether the intensity is continuous in age. If not, no restoration can be fitted with it.
    """

    name: str
    parameters: tuple[str, ...]
    logged: tuple[str, ...] = ()
    lowest: tuple[float, ...] = ()
    proportional = False
    smooth = True

    def intensity(self, values: Array, age: Array) -> Array:
        """λ₀, at positive ages."""
        raise NotImplementedError

    def cumulative(self, values: Array, age: Array) -> Array:
        """Λ₀, at ages from 0."""
        raise NotImplementedError

    def start(self, rate: float) -> tuple[float, ...]:
        """A theta whose intensity is near `rate` at ages up to 1."""
        raise NotImplementedError

    def natural(self, theta: Array, log_factor: float, unit: float) -> Array:
        """The config's parameters for theta's intensity times exp(`log_factor`), which is 0 unless `proportional`."""
        raise NotImplementedError

    def unlogged(self, natural: Array) -> Array:
        """The `values` of what `natural` returns."""
        logged = [name in self.logged for name in self.parameters]
        return np.asarray(np.exp(natural, out=np.array(natural, float), where=logged))

    def age_at(self, values: Array, cumulative: Array) -> Array:
        """The inverse of Λ₀, by bisection in log age. It is NaN or infinite where Λ₀ never gets that far."""
        log_age = np.zeros(np.shape(cumulative))
        for step in 32 / 2.0 ** np.arange(50):
            log_age += np.where(self.cumulative(values, np.exp(log_age)) < cumulative, step, -step)
        return np.where(log_age < 63, np.exp(log_age), np.inf)

    def total(self, theta: Array, age: Array, unit: float) -> Array:
        """Λ₀ in the fitted parameters, with age in `unit`."""
        return self.cumulative(self.unlogged(self.natural(theta, 0.0, unit)), age * unit)

    def total_derivatives(self, theta: Array, age: Array, unit: float, by_age: bool) -> Derivatives:
        """At positive ages. Those in age may be left out unless `by_age`."""
        return _differences(lambda theta, age: self.total(theta, age, unit), theta, age, by_age)

    def log_rate_derivatives(self, theta: Array, age: Array, unit: float, by_age: bool) -> Derivatives:
        """The same for log λ₀."""

        def log_rate(theta: Array, age: Array) -> Array:
            return np.log(unit * self.intensity(self.unlogged(self.natural(theta, 0.0, unit)), age * unit))

        return _differences(log_rate, theta, age, by_age)

    def is_negative(self, theta: Array, age: Array) -> bool:
        """Whether the intensity is below zero at any of these ages."""
        return False

    def trend(self, theta: Array, unit: float) -> float:
        """Above 0 if the intensity rises over the observed ages, and 0 if it is constant."""
        half, whole = self.total(theta, np.array([0.5, 1.0]), unit)
        return float(np.log(whole / (2 * half)))


def _differences(
    function: Callable[[Array, Array], Array], theta: Array, age: Array, by_age: bool
) -> Derivatives:
    """Central differences. Near age 0 they are taken just above it, since a smaller step is mostly rounding."""
    steps: dict[int, Array | float] = dict.fromkeys(range(len(theta)), _STEP)
    centre = age
    if by_age:
        steps[AGE] = _STEP * np.maximum(age, 1e-3)
        centre = np.maximum(age, 2 * steps[AGE])

    def moved(sign: int, *arguments: int) -> Array:
        shift = _STEP * np.array([place in arguments for place in range(len(theta))])
        return function(theta + sign * shift, centre + sign * steps[AGE] if AGE in arguments else centre)

    found: Derivatives = {(): function(theta, age)}
    middle, bends = function(theta, centre), {}
    for i, step in steps.items():
        up, down = moved(1, i), moved(-1, i)
        bends[i] = up + down - 2 * middle
        found[i,], found[i, i] = (up - down) / (2 * step), bends[i] / step**2
    for i, j in combinations(steps, 2):
        bend = moved(1, i, j) + moved(-1, i, j) - 2 * middle
        found[i, j] = (bend - bends[i] - bends[j]) / (2 * steps[i] * steps[j])
    return found


LEVEL, SLOPE = 0, 1  # the positions of a and b in the theta of the forms below


class _LevelAndSlope(BaselineForm):
    """Theta is (a, b). The intensity is constant at b = 0, and rises with age above that."""

    proportional = True

    def start(self, rate: float) -> tuple[float, ...]:
        return np.log(rate), 0.0

    def trend(self, theta: Array, unit: float) -> float:
        return float(theta[SLOPE])


class WeibullForm(_LevelAndSlope):
    """Λ₀ = (age / scale)^shape, fitted as exp(a) · age^exp(b)."""

    name = "weibull"
    parameters = logged = ("shape", "scale")
    # Towards shape 0 the likelihood has a ridge, from which no search returns.
    lowest = (-np.inf, np.log(0.005))

    def cumulative(self, values: Array, age: Array) -> Array:
        shape, scale = values
        return np.asarray((age / scale) ** shape)

    def age_at(self, values: Array, cumulative: Array) -> Array:
        shape, scale = values
        return np.asarray(scale * cumulative ** (1 / shape))

    def natural(self, theta: Array, log_factor: float, unit: float) -> Array:
        a, b = theta
        return np.array([b, np.log(unit) - (a + log_factor) / np.exp(b)])

    def total(self, theta: Array, age: Array, unit: float) -> Array:
        a, b = theta
        return np.asarray(np.exp(a + np.exp(b) * np.log(np.maximum(age, 1e-300))) * (age > 0))

    def total_derivatives(self, theta: Array, age: Array, unit: float, by_age: bool) -> Derivatives:
        shape = np.exp(theta[SLOPE])
        power = shape * np.log(age)
        total, growth = np.exp(theta[LEVEL] + power), 1 + power
        found = _with_log_level({(): total, (SLOPE,): total * power})
        found[SLOPE, SLOPE] = found[SLOPE,] * growth
        if by_age:
            rate = shape * total / age
            found |= _with_log_level({(AGE,): rate})
            found |= {(SLOPE, AGE): rate * growth, (AGE, AGE): (shape - 1) * rate / age}
        return found

    def log_rate_derivatives(self, theta: Array, age: Array, unit: float, by_age: bool) -> Derivatives:
        a, b = theta
        shape, log_age, inverse = np.exp(b), np.log(age), 1 / age
        power, slope = shape * log_age, (shape - 1) * inverse
        found: Derivatives = {(): a + b + power - log_age}
        found |= {(LEVEL,): np.ones_like(age), (SLOPE,): 1 + power, (AGE,): slope}
        found |= {(SLOPE, SLOPE): power, (SLOPE, AGE): shape * inverse, (AGE, AGE): -slope * inverse}
        return found


class LinearForm(_LevelAndSlope):
    """λ₀ = intercept + slope · age, fitted as a + b · age. Beyond the data, one that falls to 0 stays there."""

    name, parameters, lowest = "linear", ("intercept", "slope"), (0.0,)

    def cumulative(self, values: Array, age: Array) -> Array:
        intercept, slope = values
        age = np.minimum(age, -intercept / slope) if slope < 0 else age
        return np.asarray(age * (intercept + slope * age / 2))

    def age_at(self, values: Array, cumulative: Array) -> Array:
        intercept, slope = values
        return np.asarray(2 * cumulative / (intercept + np.sqrt(intercept**2 + 2 * slope * cumulative)))

    def start(self, rate: float) -> tuple[float, ...]:
        return rate, 0.0

    def natural(self, theta: Array, log_factor: float, unit: float) -> Array:
        return np.asarray(np.exp(log_factor) * (theta / [unit, unit**2]))

    def total(self, theta: Array, age: Array, unit: float) -> Array:
        return np.asarray((theta[LEVEL] + 0.5 * theta[SLOPE] * age) * age)

    def total_derivatives(self, theta: Array, age: Array, unit: float, by_age: bool) -> Derivatives:
        a, b = theta
        found: Derivatives = {(): self.total(theta, age, unit), (LEVEL,): age, (SLOPE,): 0.5 * age * age}
        if by_age:
            found |= {(AGE,): a + b * age, (AGE, AGE): np.full_like(age, b)}
            found |= {(LEVEL, AGE): np.ones_like(age), (SLOPE, AGE): age}
        return found

    def log_rate_derivatives(self, theta: Array, age: Array, unit: float, by_age: bool) -> Derivatives:
        a, b = theta
        rate = a + b * age
        first = {LEVEL: 1 / rate, SLOPE: age / rate, AGE: b / rate}
        found: Derivatives = {(): np.log(rate), **{(i,): values for i, values in first.items()}}
        found |= {(i, j): -first[i] * first[j] for i, j in combinations_with_replacement(first, 2)}
        found[SLOPE, AGE] += first[LEVEL]
        return found

    def is_negative(self, theta: Array, age: Array) -> bool:
        a, b = theta
        return bool(b < 0 and a + b * age.max(initial=0.0) < 0)


class LogLinearForm(_LevelAndSlope):
    """λ₀ = exp(intercept + slope · age), fitted as exp(a + b · age)."""

    name, parameters = "log_linear", ("intercept", "slope")

    def cumulative(self, values: Array, age: Array) -> Array:
        intercept, slope = values
        return np.asarray(np.exp(intercept) * age * exprel(np.minimum(slope * age, 200)))

    def age_at(self, values: Array, cumulative: Array) -> Array:
        intercept, slope = values
        flat = cumulative * np.exp(-intercept)
        return np.asarray(np.log1p(slope * flat) / slope if slope else flat)

    def natural(self, theta: Array, log_factor: float, unit: float) -> Array:
        return np.array([theta[LEVEL] + log_factor - np.log(unit), theta[SLOPE] / unit])

    def total(self, theta: Array, age: Array, unit: float) -> Array:
        a, b = theta
        return np.asarray(np.exp(a) / b * np.expm1(b * age) if abs(b) > 1e-100 else np.exp(a) * age)

    def total_derivatives(self, theta: Array, age: Array, unit: float, by_age: bool) -> Derivatives:
        a, b = theta
        total, rate = self.total(theta, age, unit), np.exp(a + b * age)
        aged = age * rate
        if abs(b) > 1e-4:
            by_b = (aged - total) / b
            twice = (age * aged - 2 * by_b) / b
        else:  # those differences would cancel, so take the series
            square = np.exp(a) * age * age
            by_b, twice = square * (1 / 2 + b / 3 * age), square * age * (1 / 3 + b / 4 * age)
        found = _with_log_level({(): total, (SLOPE,): by_b}) | {(SLOPE, SLOPE): twice}
        if by_age:
            found |= _with_log_level({(AGE,): rate}) | {(SLOPE, AGE): aged, (AGE, AGE): b * rate}
        return found

    def log_rate_derivatives(self, theta: Array, age: Array, unit: float, by_age: bool) -> Derivatives:
        (a, b), ones = theta, np.ones_like(age)
        return {(): a + b * age, (LEVEL,): ones, (SLOPE,): age, (AGE,): b * ones, (SLOPE, AGE): ones}


def _with_log_level(found: Derivatives) -> Derivatives:
    """For a function in proportion to exp(a), whose derivatives in a are itself."""
    by_level = {(LEVEL, *key): values for key, values in found.items()}
    return found | by_level | ({(LEVEL, LEVEL): found[()]} if () in found else {})


class LognormalForm(BaselineForm):
    """Λ₀ = −log Φ(−z), with z = (log age − mu) / sigma. Theta is (mu − log unit, log sigma)."""

    name, parameters, logged = "lognormal", ("mu", "sigma"), ("sigma",)

    def cumulative(self, values: Array, age: Array) -> Array:
        mu, sigma = values
        return np.asarray(-log_ndtr((mu - np.log(np.maximum(age, 1e-300))) / sigma) * (age > 0))

    def age_at(self, values: Array, cumulative: Array) -> Array:
        mu, sigma = values
        return np.asarray(np.exp(mu - sigma * ndtri_exp(-cumulative)))

    def start(self, rate: float) -> tuple[float, ...]:
        return float(ndtri_exp(-rate / 2)) - np.log(2), 0.0

    def natural(self, theta: Array, log_factor: float, unit: float) -> Array:
        return np.array([theta[0] + np.log(unit), theta[1]])

    def total_derivatives(self, theta: Array, age: Array, unit: float, by_age: bool) -> Derivatives:
        z, total, log_hazard = _normal_tail(theta, age)
        hazard = np.exp(log_hazard)
        return {(): total} | _through_z(theta, age, z, hazard, hazard * (hazard - z), by_age)

    def log_rate_derivatives(self, theta: Array, age: Array, unit: float, by_age: bool) -> Derivatives:
        z, _, log_hazard = _normal_tail(theta, age)
        hazard = np.exp(log_hazard)
        found = _through_z(theta, age, z, hazard - z, hazard * (hazard - z) - 1, True)
        found[()] = log_hazard - theta[1] - np.log(age)
        return found | {
            (1,): found[1,] - 1,
            (AGE,): found[AGE,] - 1 / age,
            (AGE, AGE): found[AGE, AGE] + age**-2,
        }


def _normal_tail(theta: Array, age: Array) -> tuple[Array, Array, Array]:
    """z, and the standard normal's cumulative hazard and log hazard there."""
    z = (np.log(age) - theta[0]) * np.exp(-theta[1])
    total = -log_ndtr(-z)
    return z, total, total - (z * z + np.log(2 * np.pi)) / 2


def _through_z(theta: Array, age: Array, z: Array, first: Array, second: Array, by_age: bool) -> Derivatives:
    """The chain rule, for a function with these derivatives in z."""
    inverse, mixed = np.exp(-theta[1]), first + z * second
    found: Derivatives = {(0,): -inverse * first, (1,): -z * first}
    found |= {(0, 0): inverse**2 * second, (0, 1): inverse * mixed, (1, 1): z * mixed}
    if by_age:
        slope = inverse / age
        found |= {(AGE,): slope * first, (0, AGE): -inverse * slope * second, (1, AGE): -slope * mixed}
        found[AGE, AGE] = slope * (slope * second - first / age)
    return found


class PiecewiseForm(BaselineForm):
    """λ₀ = rates[j] between two known breaks. Theta is the log of the first rate, and of each other's ratio to it."""

    name, proportional, smooth = "piecewise", True, False

    def __init__(self, breaks: Sequence[float]) -> None:
        self._edges = np.array([0.0, *breaks, np.inf])
        self.parameters = self.logged = tuple(f"rates.{piece}" for piece in range(len(breaks) + 1))

    def unreached(self, oldest: float) -> list[int]:
        """The places in theta of the pieces that begin at or after this age."""
        return np.flatnonzero(self._edges[:-1] >= oldest).tolist()

    def _spent(self, age: Array) -> list[Array]:
        """The time in each piece up to this age."""
        return [np.clip(age, low, high) - low for low, high in pairwise(self._edges)]

    def cumulative(self, values: Array, age: Array) -> Array:
        return np.asarray(sum(rate * spent for rate, spent in zip(values, self._spent(age), strict=True)))

    def start(self, rate: float) -> tuple[float, ...]:
        return np.log(rate), *np.zeros(len(self.parameters) - 1)

    def natural(self, theta: Array, log_factor: float, unit: float) -> Array:
        return np.asarray(np.append(0.0, theta[1:]) + theta[LEVEL] + log_factor - np.log(unit))

    def total_derivatives(self, theta: Array, age: Array, unit: float, by_age: bool) -> Derivatives:
        rates = np.exp(self.natural(theta, 0.0, unit))
        parts = [rate * spent for rate, spent in zip(rates, self._spent(age * unit), strict=True)]
        later = range(1, len(parts))
        found = _with_log_level({(): np.sum(parts, axis=0), **{(j,): parts[j] for j in later}})
        return found | {(j, j): parts[j] for j in later}

    def log_rate_derivatives(self, theta: Array, age: Array, unit: float, by_age: bool) -> Derivatives:
        piece = np.searchsorted(self._edges[1:], age * unit)
        found: Derivatives = {(): self.natural(theta, 0.0, 1.0)[piece], (LEVEL,): np.ones_like(age)}
        return found | {(j,): 1.0 * (piece == j) for j in range(1, len(theta))}


FORMS: dict[str, BaselineForm] = {
    form.name: form for form in (WeibullForm(), LinearForm(), LogLinearForm(), LognormalForm())
}
COMPARED = ("weibull", "linear", "log_linear")  # where the form is chosen by the data


def form_of(name: str, breaks: Sequence[float] = ()) -> BaselineForm:
    if name == PiecewiseForm.name:
        return PiecewiseForm(breaks)
    if name not in FORMS:
        raise NoFit(f"there is no fitter for a {name} baseline")
    return FORMS[name]
