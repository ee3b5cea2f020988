"""Failure times by inversion of the cumulative intensity, the integral of baseline(age) · exp(effects·z).

A risk fires when its integrated intensity has used up a unit exponential budget.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from generator.config.schema.tbm import Baseline, Linear, LogLinear, Weibull
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

__all__ = ["Baseline", "integral", "rate", "span_until"]


def _weibull_rate(b: Weibull, age: Array) -> Any:
    return b.shape / b.scale * (age / b.scale) ** (b.shape - 1)


def _weibull_integral(b: Weibull, age: Array, span: Array) -> Any:
    return ((age + span) / b.scale) ** b.shape - (age / b.scale) ** b.shape


def _weibull_span(b: Weibull, age: Array, amount: Array) -> Any:
    return b.scale * ((age / b.scale) ** b.shape + amount) ** (1 / b.shape) - age


def _linear_rate(b: Linear, age: Array) -> Any:
    return b.intercept + b.slope * age


def _linear_integral(b: Linear, age: Array, span: Array) -> Any:
    return span * (b.intercept + b.slope * (age + span / 2))


def _linear_span(b: Linear, age: Array, amount: Array) -> Any:
    start = _linear_rate(b, age)
    return 2 * amount / (start + np.sqrt(start**2 + 2 * b.slope * amount))


def _log_linear_rate(b: LogLinear, age: Array) -> Any:
    return np.exp(b.intercept + b.slope * age)


def _log_linear_integral(b: LogLinear, age: Array, span: Array) -> Any:
    return _log_linear_rate(b, age) * (np.expm1(b.slope * span) / b.slope if b.slope else span)


def _log_linear_span(b: LogLinear, age: Array, amount: Array) -> Any:
    span = amount * np.exp(-b.intercept - b.slope * age)
    return np.log1p(b.slope * span) / b.slope if b.slope else span


class _Formulas(NamedTuple):
    rate: Callable[..., Array]
    integral: Callable[..., Array]
    span_until: Callable[..., Array]


_FORMS = {
    "weibull": _Formulas(_weibull_rate, _weibull_integral, _weibull_span),
    "linear": _Formulas(_linear_rate, _linear_integral, _linear_span),
    "log_linear": _Formulas(_log_linear_rate, _log_linear_integral, _log_linear_span),
}


def _formulas(baseline: Baseline) -> _Formulas:
    if baseline.form not in _FORMS:
        raise WearbenchError(f"the engine has no formulas for the baseline '{baseline.form}'")
    return _FORMS[baseline.form]


def rate(baseline: Baseline, age: Array) -> Array:
    return _formulas(baseline).rate(baseline, age)


def integral(baseline: Baseline, age: Array, span: Array) -> Array:
    """The integral of the baseline from `age` to `age + span`."""
    return _formulas(baseline).integral(baseline, age, span)


def span_until(baseline: Baseline, age: Array, amount: Array) -> Array:
    """How long after `age` the integral reaches `amount`: infinite or NaN if it never does."""
    return np.asarray(_formulas(baseline).span_until(baseline, age, amount))


class Steady:
    """Covariates that hold until the next event."""

    def __init__(self, baseline: Baseline, age: Array, factor: Array | float) -> None:
        self._baseline, self._age, self._factor = baseline, age, factor

    def wait(self, budget: Array) -> Array:
        """The time until `budget` is used up: infinite or NaN if that is not in this stretch."""
        return span_until(self._baseline, self._age, budget / self._factor)

    def spent(self, wait: Array) -> Array:
        return self._factor * integral(self._baseline, self._age, wait)


class Stepped:
    """Covariates that change at `offsets`, a (machines, cells + 1) array of times from now."""

    def __init__(self, baseline: Baseline, age: Array, factor: Array, offsets: Array) -> None:
        self._baseline, self._age, self._offsets = baseline, age, offsets
        self._factor = np.broadcast_to(factor, (len(age), offsets.shape[1] - 1))
        self._total = np.zeros_like(offsets)
        by_cell = np.diff(integral(baseline, age[:, None], offsets), axis=1)
        np.cumsum(by_cell * self._factor, axis=1, out=self._total[:, 1:])

    def _within(self, cell: Array) -> tuple[Array, Array, Steady]:
        at = np.arange(len(cell)), cell
        start = self._offsets[at]
        return start, self._total[at], Steady(self._baseline, self._age + start, self._factor[at])

    def wait(self, budget: Array) -> Array:
        start, before, rest = self._within((self._total[:, 1:-1] < budget[:, None]).sum(axis=1))
        return np.where(self._total[:, -1] < budget, np.inf, start + rest.wait(budget - before))

    def spent(self, wait: Array) -> Array:
        start, before, rest = self._within((self._offsets[:, 1:-1] < wait[:, None]).sum(axis=1))
        return before + rest.spent(wait - start)
