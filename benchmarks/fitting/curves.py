"""Baseline intensities, in the parameters (a, b) in which they are fitted.

Age is in a unit that makes the oldest age about 1. `natural` gives the config's parameters.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel

from generator.internal.basics import Array


@dataclass(frozen=True)
class Point:
    """A curve at some ages: the intensity, its integral from 0, and that integral's derivatives in a and b."""

    rate: Array
    total: Array
    total_a: Array
    total_b: Array


class Curve:
    names: tuple[str, str]
    logged: bool = False  # whether `natural` returns logarithms
    lowest_a: float = -np.inf
    lowest_b: float = -np.inf

    def constant(self, rate: float) -> tuple[float, float]:
        """The (a, b) of a constant intensity."""
        return np.log(rate), 0.0

    def at(self, a: float, b: float, age: Array) -> Point:
        raise NotImplementedError

    def log_rate(self, a: float, b: float, age: Array) -> tuple[Any, Any, Any, Any]:
        """The log intensity, and its derivatives in a, b and age."""
        raise NotImplementedError

    def natural(self, a: float, b: float, log_factor: float, unit: float) -> Array:
        """The config's two parameters, for this curve times exp(`log_factor`), in the data's own time."""
        raise NotImplementedError


class WeibullCurve(Curve):
    """The integral is exp(a) · age^exp(b)."""

    names, logged = ("shape", "scale"), True
    lowest_b = np.log(0.005)  # towards shape 0 the likelihood has a flat ridge, from which no search returns

    def at(self, a: float, b: float, age: Array) -> Point:
        shape, positive = np.exp(b), np.maximum(age, 1e-300)
        log_age = np.log(positive)
        total = np.exp(a + shape * log_age) * (age > 0)
        return Point(shape * total / positive, total, total, total * log_age * shape)

    def log_rate(self, a: float, b: float, age: Array) -> tuple[Any, Any, Any, Any]:
        shape, log_age = np.exp(b), np.log(age)
        return a + b + (shape - 1) * log_age, np.ones_like(age), 1 + shape * log_age, (shape - 1) / age

    def natural(self, a: float, b: float, log_factor: float, unit: float) -> Array:
        return np.array([b, np.log(unit) - (a + log_factor) / np.exp(b)])


class LinearCurve(Curve):
    """The intensity is a + b · age."""

    names, lowest_a = ("intercept", "slope"), 0.0

    def constant(self, rate: float) -> tuple[float, float]:
        return rate, 0.0

    def at(self, a: float, b: float, age: Array) -> Point:
        half_square = 0.5 * age * age
        return Point(a + b * age, a * age + b * half_square, age, half_square)

    def log_rate(self, a: float, b: float, age: Array) -> tuple[Any, Any, Any, Any]:
        rate = a + b * age
        return np.log(rate), 1 / rate, age / rate, b / rate

    def natural(self, a: float, b: float, log_factor: float, unit: float) -> Array:
        return np.asarray(np.exp(log_factor) * np.array([a / unit, b / unit**2]))


class LogLinearCurve(Curve):
    """The intensity is exp(a + b · age)."""

    names = ("intercept", "slope")

    def at(self, a: float, b: float, age: Array) -> Point:
        rate, total = np.exp(a + b * age), np.exp(a) * age * exprel(b * age)
        total_b = (age * rate - total) / b if abs(b) > 1e-4 else np.exp(a) * age**2 * (0.5 + b * age / 3)
        return Point(rate, total, total, total_b)

    def log_rate(self, a: float, b: float, age: Array) -> tuple[Any, Any, Any, Any]:
        return a + b * age, np.ones_like(age), age, b

    def natural(self, a: float, b: float, log_factor: float, unit: float) -> Array:
        return np.array([a + log_factor - np.log(unit), b / unit])


CURVES: dict[str, Curve] = {
    "weibull": WeibullCurve(),
    "linear": LinearCurve(),
    "log_linear": LogLinearCurve(),
}
