"""The distributions of one step's wear: gamma, inverse Gaussian and normal, with their sufficient statistics."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from scipy import special

from benchmarks.oracle.priors import Intractable
from generator.config.schema.cbm import Wear
from generator.engines.shared.effects import linear
from generator.support.arrays import Array


class Increments(ABC):
    """Wear over a step of `dt`, under the covariates `z`.

    If the parameter `RATE` is multiplied by exp(d), the log-density of an increment changes by the sum of
    its `terms`, each times exp(k d) − 1 for its k in `POWERS`, or times d where k is 0. So the sums of the
    terms along a path are all that it tells of that parameter.
    """

    RATE: ClassVar[str]
    POWERS: ClassVar[tuple[int, int]]

    def __init__(self, wear: Wear, z: Mapping[str, Array], dt: float) -> None:
        self._dt = dt
        self._given: dict[str, Any] = {
            name: getattr(wear, name) * np.exp(linear(wear.effects.get(name, {}), z))
            for name in wear.PARAMETERS
        }

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array: ...

    @abstractmethod
    def log_density(self, amount: Array) -> Array: ...

    @abstractmethod
    def terms(self, amount: Array) -> tuple[Any, Any]: ...

    def log_rounded(self, amount: Array, rounding: Array) -> Array:
        """The log-likelihood, less its constant, of an increment that is known to within `rounding`."""
        return self.log_density(amount)


class Gamma(Increments):
    RATE, POWERS = "scale", (0, -1)

    @property
    def _shape(self) -> Any:
        return self._given["shape"] * self._dt

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return np.asarray(rng.standard_gamma(self._shape, size) * self._given["scale"])

    def log_density(self, amount: Array) -> Array:
        shape, scale = self._shape, self._given["scale"]
        inside = special.xlogy(shape - 1, amount / scale) - amount / scale - special.gammaln(shape)
        return np.where(amount < 0, -np.inf, inside - np.log(scale))

    def terms(self, amount: Array) -> tuple[Any, Any]:
        return -self._shape, -amount / self._given["scale"]

    def log_rounded(self, amount: Array, rounding: Array) -> Array:
        """With a small shape, many increments are lost in rounding. They count by their probability."""
        if (
            (self._shape <= 0.5) & (amount != amount[:, :1])
        ).any():  # the weights would have infinite variance
            raise Intractable(
                "an exact reading follows an unknown level, and gamma increments this small have a density "
                "too steep to weigh it by"
            )
        lost = self.log_density(rounding) - np.log(self._shape)
        return np.where(np.abs(amount) < rounding, lost, self.log_density(amount))


class InverseGaussian(Increments):
    RATE, POWERS = "drift", (-1, -2)

    @property
    def _mean_and_shape(self) -> tuple[Any, Any]:
        return self._given["drift"] * self._dt, self._given["dispersion"] * self._dt**2

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return np.asarray(rng.wald(*self._mean_and_shape, size))

    def log_density(self, amount: Array) -> Array:
        mean, shape = self._mean_and_shape
        twice = np.log(shape / (2 * np.pi * amount**3)) - shape * (amount / mean - 1) ** 2 / amount
        return np.where(amount > 0, twice / 2, -np.inf)

    def terms(self, amount: Array) -> tuple[Any, Any]:
        mean, shape = self._mean_and_shape
        return shape / mean, -shape * amount / (2 * mean**2)


class Wiener(Increments):
    RATE, POWERS = "drift", (1, 2)

    @property
    def _mean_and_sd(self) -> tuple[Any, Any]:
        return self._given["drift"] * self._dt, self._given["diffusion"] * self._dt**0.5

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        mean, sd = self._mean_and_sd
        return np.asarray(mean + sd * rng.standard_normal(size))

    def log_density(self, amount: Array) -> Array:
        return log_normal(amount, *self._mean_and_sd)

    def terms(self, amount: Array) -> tuple[Any, Any]:
        mean, sd = self._mean_and_sd
        return mean * amount / sd**2, -((mean / sd) ** 2) / 2


def log_normal(value: Array, mean: Any, sd: Any) -> Array:
    return np.asarray(-(((value - mean) / sd) ** 2) / 2 - np.log(sd * (2 * np.pi) ** 0.5))


_BY_PROCESS: dict[str, type[Increments]] = {
    "gamma": Gamma,
    "inverse_gaussian": InverseGaussian,
    "wiener": Wiener,
}


def increments_of(wear: Wear | None) -> type[Increments] | None:
    """None for wear without a density: empirical, certain, or none at all."""
    return _BY_PROCESS.get(wear.process) if wear and getattr(wear, "diffusion", None) != 0 else None
