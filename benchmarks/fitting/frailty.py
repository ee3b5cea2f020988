"""A frailty: all of a machine's intensity is multiplied by w = exp(u), with u normal and of mean 0.

A machine with N failures, where Λ were expected at w = 1, adds log E[w^N exp(−w Λ)] to the log-likelihood in
place of −Λ. The integral is taken by Gauss-Hermite quadrature around its peak, which has a closed form.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import wrightomega

from benchmarks.fitting.newton import Z95, lower_limit
from generator.internal.basics import Array

LARGEST_VARIANCE = 16.0
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)


@dataclass(frozen=True)
class Posterior:
    """For each machine: that logarithm, its derivative in the variance of u, and the mean and variance of w."""

    log_likelihood: Array
    by_variance: Array
    mean: Array
    variance: Array


def posterior(failures: Array, expected: Array, variance: float) -> Posterior:
    variance = max(variance, 1e-14)
    omega = wrightomega(np.log(np.maximum(variance * expected, 1e-300)) + variance * failures)
    peak, width = variance * failures - omega, np.sqrt(variance / (1 + omega))
    at_peak = np.exp(peak)
    load, pull = expected * at_peak, omega / (2 * (1 + omega))
    # Sums of 1, g and g², where w is its value at the peak times 1 + g.
    total, first, second = np.zeros((3, len(peak)))
    for node, weight in zip(_NODES, _WEIGHTS / _WEIGHTS.sum(), strict=True):
        step = width * node
        growth = np.expm1(step)
        density = weight * np.exp(load * (step - growth) + pull * node**2)
        total += density
        density *= growth
        first += density
        second += density * growth
    first, second = first / total, second / total
    mean, spread = at_peak * (1 + first), at_peak**2 * (second - first**2)
    return Posterior(
        failures * peak - load - peak**2 / (2 * variance) + np.log(total) - np.log1p(omega) / 2,
        ((failures - expected * mean) ** 2 + expected**2 * spread - expected * mean) / 2,
        mean,
        spread,
    )


def spread_of(
    variance: float, error: float, machines: int, failures: int
) -> tuple[float, float, float, float]:
    """The standard deviation of u, its error and its 95 % interval, from the variance and the error of that.

    A machine's log count scatters by about the variance plus 1 / its failures, and the error is in proportion
    to that sum. So the interval is made for the sum's logarithm, which also holds at a variance of 0.
    """
    if machines < 2:
        return np.nan, np.nan, np.nan, np.nan
    chance = machines / failures
    excess = np.log1p(variance / chance)
    relative = min(error / (variance + chance) or np.sqrt(2 / machines), 10)
    low, high = np.sqrt(chance * np.expm1([lower_limit(excess, relative), excess + Z95 * relative]))
    return float(np.sqrt(variance)), (high - low) / (2 * Z95), low, high
