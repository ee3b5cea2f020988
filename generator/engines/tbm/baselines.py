"""The baseline intensities, integrated and inverted in closed form."""

from typing import Any

import numpy as np

from generator.arrays import Array
from generator.config.tbm import Linear, LogLinear, Weibull

Baseline = Weibull | Linear | LogLinear


def rate(baseline: Baseline, age: Array) -> Array:
    if isinstance(baseline, Weibull):
        return baseline.shape / baseline.scale * (age / baseline.scale) ** (baseline.shape - 1)
    line = baseline.intercept + baseline.slope * age
    return line if isinstance(baseline, Linear) else np.exp(line)


def integral(baseline: Baseline, age: Array, span: Array) -> Array:
    """The integral of the baseline from `age` to `age + span`."""
    if isinstance(baseline, Weibull):
        return ((age + span) / baseline.scale) ** baseline.shape - (age / baseline.scale) ** baseline.shape
    if isinstance(baseline, Linear):
        return span * (baseline.intercept + baseline.slope * (age + span / 2))
    start = np.exp(baseline.intercept + baseline.slope * age)
    return start * (np.expm1(baseline.slope * span) / baseline.slope if baseline.slope else span)


def span_until(baseline: Baseline, age: Array, amount: Array) -> Array:
    """How long after `age` the integral reaches `amount`: infinite or NaN if it never does."""
    span: Any
    if isinstance(baseline, Weibull):
        reached = (age / baseline.scale) ** baseline.shape + amount
        span = baseline.scale * reached ** (1 / baseline.shape) - age
    elif isinstance(baseline, Linear):
        start = baseline.intercept + baseline.slope * age
        span = 2 * amount / (start + np.sqrt(start**2 + 2 * baseline.slope * amount))
    else:
        span = amount * np.exp(-baseline.intercept - baseline.slope * age)
        if baseline.slope:
            span = np.log1p(baseline.slope * span) / baseline.slope
    return np.asarray(span)
