"""Baseline intensities, in the parameters (a, b) in which they are fitted.

Age is in a unit that makes the oldest age about 1. `natural` gives the config's parameters.
"""

import numpy as np

from generator.support.arrays import Array

# A function of a, b and the age t at some ages, under "", and its first and second derivatives, under names
# such as "a" and "bt", with the letters in order. One that is zero is left out.
Derivatives = dict[str, Array]


class Curve:
    names: tuple[str, str]
    logged: bool = False  # whether `natural` returns logarithms
    lowest_a: float = -np.inf
    lowest_b: float = -np.inf

    def constant(self, rate: float) -> tuple[float, float]:
        """The (a, b) of a constant intensity."""
        return np.log(rate), 0.0

    def total(self, a: float, b: float, age: Array) -> Array:
        """The integral of the intensity from 0."""
        raise NotImplementedError

    def total_derivatives(self, a: float, b: float, age: Array, by_age: bool) -> Derivatives:
        """At positive ages. Those in t may be left out unless `by_age`."""
        raise NotImplementedError

    def log_rate_derivatives(self, a: float, b: float, age: Array) -> Derivatives:
        """Of the log intensity, at positive ages."""
        raise NotImplementedError

    def is_negative(self, a: float, b: float, age: Array) -> bool:
        """Whether the intensity is below zero at any of these ages."""
        return False

    def natural(self, a: float, b: float, log_factor: float, unit: float) -> Array:
        """The config's two parameters, for this curve times exp(`log_factor`), in the data's own time."""
        raise NotImplementedError


class WeibullCurve(Curve):
    """The integral is exp(a) · age^exp(b)."""

    names, logged = ("shape", "scale"), True
    lowest_b = np.log(0.005)  # towards shape 0 the likelihood has a flat ridge, from which no search returns

    def total(self, a: float, b: float, age: Array) -> Array:
        return np.asarray(np.exp(a + np.exp(b) * np.log(np.maximum(age, 1e-300))) * (age > 0))

    def total_derivatives(self, a: float, b: float, age: Array, by_age: bool) -> Derivatives:
        shape = np.exp(b)
        power = shape * np.log(age)
        total, growth = np.exp(a + power), 1 + power
        by_b = total * power
        found = {"": total, "a": total, "aa": total, "b": by_b, "ab": by_b, "bb": by_b * growth}
        if by_age:
            rate = shape * total / age
            found |= {"t": rate, "at": rate, "bt": rate * growth, "tt": (shape - 1) * rate / age}
        return found

    def log_rate_derivatives(self, a: float, b: float, age: Array) -> Derivatives:
        shape, log_age, inverse = np.exp(b), np.log(age), 1 / age
        power, by_age = shape * log_age, (shape - 1) * inverse
        first = {"a": np.ones_like(age), "b": 1 + power, "t": by_age}
        return {
            "": a + b + power - log_age,
            **first,
            "bb": power,
            "bt": shape * inverse,
            "tt": -by_age * inverse,
        }

    def natural(self, a: float, b: float, log_factor: float, unit: float) -> Array:
        return np.array([b, np.log(unit) - (a + log_factor) / np.exp(b)])


class LinearCurve(Curve):
    """The intensity is a + b · age."""

    names, lowest_a = ("intercept", "slope"), 0.0

    def constant(self, rate: float) -> tuple[float, float]:
        return rate, 0.0

    def total(self, a: float, b: float, age: Array) -> Array:
        return (a + 0.5 * b * age) * age

    def total_derivatives(self, a: float, b: float, age: Array, by_age: bool) -> Derivatives:
        found = {"": self.total(a, b, age), "a": age, "b": 0.5 * age * age}
        if by_age:
            found |= {"t": a + b * age, "at": np.ones_like(age), "bt": age, "tt": np.full_like(age, b)}
        return found

    def log_rate_derivatives(self, a: float, b: float, age: Array) -> Derivatives:
        rate = a + b * age
        first = {"a": 1 / rate, "b": age / rate, "t": b / rate}
        second = {pair: -first[pair[0]] * first[pair[1]] for pair in ("aa", "ab", "at", "bb", "bt", "tt")}
        second["bt"] += first["a"]
        return {"": np.log(rate), **first, **second}

    def is_negative(self, a: float, b: float, age: Array) -> bool:
        return bool(b < 0 and a + b * age.max(initial=0.0) < 0)

    def natural(self, a: float, b: float, log_factor: float, unit: float) -> Array:
        return np.asarray(np.exp(log_factor) * np.array([a / unit, b / unit**2]))


class LogLinearCurve(Curve):
    """The intensity is exp(a + b · age)."""

    names = ("intercept", "slope")

    def total(self, a: float, b: float, age: Array) -> Array:
        return np.asarray(np.exp(a) / b * np.expm1(b * age) if abs(b) > 1e-100 else np.exp(a) * age)

    def total_derivatives(self, a: float, b: float, age: Array, by_age: bool) -> Derivatives:
        total, rate = self.total(a, b, age), np.exp(a + b * age)
        aged = age * rate
        if abs(b) > 1e-4:
            by_b = (aged - total) / b
            twice = (age * aged - 2 * by_b) / b
        else:  # those differences would cancel, so take the series
            square = np.exp(a) * age * age
            by_b, twice = square * (1 / 2 + b / 3 * age), square * age * (1 / 3 + b / 4 * age)
        found = {"": total, "a": total, "aa": total, "b": by_b, "ab": by_b, "bb": twice}
        return found | {"t": rate, "at": rate, "bt": aged, "tt": b * rate} if by_age else found

    def log_rate_derivatives(self, a: float, b: float, age: Array) -> Derivatives:
        ones = np.ones_like(age)
        return {"": a + b * age, "a": ones, "b": age, "t": b * ones, "bt": ones}

    def natural(self, a: float, b: float, log_factor: float, unit: float) -> Array:
        return np.array([a + log_factor - np.log(unit), b / unit])


CURVES: dict[str, Curve] = {
    "weibull": WeibullCurve(),
    "linear": LinearCurve(),
    "log_linear": LogLinearCurve(),
}
