"""Sensor noise against wear: the method of moments on increments, and Whittaker's (1923) smoother.

With reading = level + noise, consecutive increments have the covariance −Var(noise). The smoother minimises
Σ (reading − level)² + λ Σ (Δ² level)².

Increments are shrunk to the variance of the wear alone before they are resampled. Where single steps are mostly
noise, levels come from a smooth curve through each life, and the test for non-stationary wear compares slopes
along it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from generator.support.arrays import Array


@dataclass(frozen=True)
class Increments:
    """The rise `amount` over `span` from the level `start`, in the life `life`. A `censored` one was at least that."""

    start: Array
    amount: Array
    span: Array
    censored: Array
    life: Array

    def __getitem__(self, rows: Array) -> "Increments":
        return Increments(*(column[rows] for column in vars(self).values()))

    @property
    def follows(self) -> Array:
        """Which steps have one before them in their life."""
        return np.append(False, np.diff(self.life) == 0)


LEVEL = 0.01  # of every test on measured lives
_FREQUENCIES = (np.arange(4000) + 0.5) * np.pi / 4000


def noise_variance(increments: Increments, *, clean: bool) -> float:
    """The noise variance of a reading, or 0 if there is no clear sign of noise.

    Consecutive increments share a reading, so their covariance is minus its noise variance. A wear rate that
    changes with the level would mask that, so its trend is taken out first. With `clean`, that trend goes by
    the reading before, whose noise is not in the step, and noise is also looked for where nothing falls.
    """
    steps = increments[~increments.censored]
    consecutive, falls = steps.follows[1:], bool((steps.amount < 0).any())
    if consecutive.sum() < 10 or not (falls or (clean and np.mean(steps.amount == 0) < 0.05)):
        return 0.0
    level = np.where(steps.follows & clean, np.roll(steps.start, 1), steps.start)
    height = (level - level.mean()) / (np.ptp(level) or 1.0)
    trend = steps.span[:, None] * np.vander(height, 2)
    residual = steps.amount - trend @ np.linalg.lstsq(trend, steps.amount)[0]
    products = (residual[1:] * residual[:-1])[consecutive]
    noise, error = -products.mean(), products.std() / np.sqrt(len(products))
    if falls:
        return float(noise) if noise > -special.ndtri(LEVEL) * error else 0.0
    matters = noise > max(0.1 * residual.var(), 1e-6 * steps.amount.mean() ** 2)
    return float(noise) if matters and noise > -special.ndtri(LEVEL / 100) * error else 0.0


def hides_steps(steps: Increments, noise: float) -> bool:
    """Whether single steps are mostly noise, so that wear shows only over several."""
    return bool(noise > (steps.amount.mean() / 2) ** 2 and 2 * noise > 0.6 * steps.amount.var())


def smoothed(level: Array, time: Array, life: Array, noise: float) -> tuple[Array, float]:
    """Each life's levels without the noise, and the error variance that is left at a life's ends.

    This is Whittaker's smoother, which penalises changes of slope. Mallows' Cp chooses by how much.
    """
    gaps = np.diff(time)
    usable = (np.diff(life) == 0) & (gaps > 0)
    slopes = np.where(usable, np.median(gaps[usable]) / np.where(usable, gaps, 1.0), 0.0).clip(max=10)
    inside = usable[:-1] & usable[1:]
    left, right = slopes[:-1] * inside, slopes[1:] * inside
    weights, bands = (left, -left - right, right), np.zeros((3, len(level)))
    for i in range(3):
        for j in range(i, 3):
            bands[j - i, i : len(level) - 2 + i] += weights[i] * weights[j]
    centre, fits = level.mean(), []
    for penalty in 10.0 ** np.arange(-1, 9.1, 0.5):
        system = penalty * bands + [[1.0], [0.0], [0.0]]
        fit = centre + linalg.solveh_banded(system, level - centre, lower=True)
        freedom = np.mean(1 / (1 + penalty * (2 - 2 * np.cos(_FREQUENCIES)) ** 2)) + (life[-1] + 1) / len(
            life
        )
        fits.append((np.mean((level - fit) ** 2) + 2 * noise * freedom, fit, freedom))
        fits = [min(fits, key=lambda found: found[0])]
    _, fit, freedom = fits[0]
    return fit, noise * min(1.0, 4 * freedom)


def wear_variance(steps: Increments, residual: Array, noise: float, zone: Array) -> Array:
    """For each step, the variance of wear per unit of time in its zone, where noise hides single steps.

    A sum of consecutive residuals holds the wear of them all, but the noise of only two readings.
    """
    usual_life = np.median(np.bincount(steps.life)[steps.life])
    lag = int(np.clip(2 * np.sqrt(noise) / steps.amount.mean(), 2, max(usual_life / 4, 2)))
    start = np.flatnonzero(steps.life[: 1 - lag] == steps.life[lag - 1 :])
    sums, spans = (np.append(0.0, np.cumsum(values)) for values in (residual, steps.span))
    sums, spans = sums[start + lag] - sums[start], spans[start + lag] - spans[start]
    own, size = zone[start + lag // 2], zone.max() + 1
    variance = np.bincount(own, sums**2 - 2 * noise, size) / np.maximum(np.bincount(own, spans, size), 1e-300)
    return np.asarray(np.maximum(variance, 0.0)[zone])
