"""Failure times by inversion of the cumulative intensity (Çinlar, 1975).

A risk fails at the time T at which ∫₀ᵀ baseline(age + t) · exp(effects·z(t)) dt has used up its budget,
a unit exponential draw.
"""

import numpy as np

from generator.config.schema.baselines import Baseline
from generator.support.arrays import Array


class Steady:
    """Covariates that hold until the next event."""

    def __init__(self, baseline: Baseline, age: Array, factor: Array | float) -> None:
        self._baseline, self._age, self._factor = baseline, age, factor

    def wait(self, budget: Array) -> Array:
        """The time until `budget` is used up: infinite or NaN if that is not in this interval."""
        return np.asarray(self._baseline.inverse(self._age, budget / self._factor))

    def spent(self, wait: Array) -> Array:
        return np.asarray(self._factor * self._baseline.cumulative(self._age, wait))


class Stepped:
    """Covariates that change at `offsets`, a (machines, cells + 1) array of times from now."""

    def __init__(self, baseline: Baseline, age: Array, factor: Array, offsets: Array) -> None:
        self._baseline, self._age, self._offsets = baseline, age, offsets
        self._factor = np.broadcast_to(factor, (len(age), offsets.shape[1] - 1))
        self._total = np.zeros_like(offsets)
        by_cell = np.diff(baseline.cumulative(age[:, None], offsets), axis=1)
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
