"""A life that ends with the first of several independent failure modes, so that their hazards add up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, special

from benchmarks.numerics.life_distributions import LifeFit, error_curve
from generator.support.arrays import Array

_ERRORS = {"lognormal": np.linspace(-7, 13, 64), "other": np.linspace(-21, 5, 64)}  # that span all lives
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@dataclass(frozen=True)
class CompetingLives:
    """`theta` holds each mode's location and log spread in turn. With a row for each draw, so have the results."""

    distributions: Sequence[str]
    theta: Array
    covariance: Array

    @classmethod
    def of(cls, fits: Sequence[LifeFit]) -> "CompetingLives":
        """At each fit's average unit. The likelihood is a product over modes, so their estimates are independent."""
        ends = [0, -1]
        return cls(
            [fit.distribution for fit in fits],
            np.concatenate([fit.theta[ends] for fit in fits]),
            linalg.block_diag(*(fit.covariance[np.ix_(ends, ends)] for fit in fits)),
        )

    def at(self, theta: Array) -> "CompetingLives":
        return replace(self, theta=theta)

    @cached_property
    def modes(self) -> list[tuple[str, Array, Array]]:
        """The distribution, location and spread of each."""
        return [
            (name, self.theta[..., 2 * place], np.exp(self.theta[..., 2 * place + 1]))
            for place, name in enumerate(self.distributions)
        ]

    def cumulative_hazard(self, age: Array | float) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            errors = ((name, (np.log(age) - at) / by) for name, at, by in self.modes)
            return np.asarray(
                sum(-special.log_ndtr(-e) if name == "lognormal" else np.exp(e) for name, e in errors)
            )

    def hazard(self, age: Array) -> Array:
        logs = np.log(age)
        return np.asarray(
            sum(np.exp(error_curve(name, (logs - at) / by)[1]) / (by * age) for name, at, by in self.modes)
        )

    @cached_property
    def knots(self) -> Array:
        """Rising log ages, on the first axis, between which every mode's survival is smooth."""
        each = [
            at + np.multiply.outer(_ERRORS.get(name, _ERRORS["other"]), by) for name, at, by in self.modes
        ]
        last = np.min([own[-1] for own in each], axis=0)
        return np.asarray(np.sort(np.minimum(np.concatenate(each), last), axis=0).clip(-700, 700))

    def _area(self, low: Array, high: Array) -> Array:
        """∫ S between two log ages, by Gauss-Legendre quadrature."""
        half = (high - low) / 2
        ages = (np.exp(low + half * (1 + point)) for point in _POINTS)
        heights = (age * np.exp(-self.cumulative_hazard(age)) for age in ages)
        return np.asarray(half * sum(w * height for w, height in zip(_WEIGHTS, heights, strict=True)))

    @cached_property
    def mean_life_at_knots(self) -> Array:
        pieces = self._area(self.knots[:-1], self.knots[1:])
        return np.cumsum(np.concatenate([np.exp(self.knots[:1]), pieces]), axis=0)

    def mean_life(self, age: Array | float = np.inf) -> Array:
        """The restricted mean life, ∫₀ᵀ S."""
        logs = np.minimum(np.log(age), self.knots[-1])
        shape = (len(self.knots), *[1] * (logs.ndim + 1 - self.knots.ndim), *self.knots.shape[1:])
        knots, areas = self.knots.reshape(shape), self.mean_life_at_knots.reshape(shape)
        place = np.maximum((knots <= logs).sum(axis=0, keepdims=True) - 1, 0)
        knot, area = (np.take_along_axis(values, place, axis=0)[0] for values in (knots, areas))
        return np.where(logs < knot, age, area + self._area(knot, logs))

    def log_quantile(self, fraction: float) -> Array:
        """The log of the age by which this fraction has failed."""
        low, high = self.knots[0], self.knots[-1]
        for _ in range(60):
            middle = (low + high) / 2
            late = self.cumulative_hazard(np.exp(middle)) > -np.log1p(-fraction)
            low, high = np.where(late, low, middle), np.where(late, middle, high)
        return np.asarray(middle)
