"""Shared lognormal frailty: a machine's intensity is multiplied by w = exp(u), with u ~ N(0, variance).

A machine with N failures, where Λ were expected at w = 1, adds log E[w^N exp(−w Λ)] to the log-likelihood in
place of −Λ. The integral is taken by the trapezoidal rule around its peak, which has a closed form. Under a wide
frailty the integrand is too skewed for Gauss-Hermite quadrature: the value and the gradient then disagree, and
Newton's method stalls.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import wrightomega

from benchmarks.numerics.newton import Z95, lower_limit
from generator.support.arrays import Array

LARGEST_VARIANCE = 16.0
_DROP = 21.0  # the integral ends where the log of the integrand has fallen by this much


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
    peak = variance * failures - omega
    at_peak = np.exp(peak)
    load, nodes = expected * at_peak, 16 + int(np.ceil(14 * np.sqrt(min(variance, LARGEST_VARIANCE))))
    left, right = _reach(load, variance)
    spacing = (left + right) / (nodes - 1)
    # Sums of 1, g and g², where w is its value at the peak times 1 + g.
    total, first, second = np.zeros((3, len(peak)))
    for node in range(nodes):
        step = node * spacing - left
        growth = np.expm1(step)
        density = np.exp(load * (step - growth) - step**2 / (2 * variance))
        total += density
        density *= growth
        first += density
        second += density * growth
    first, second = first / total, second / total
    mean, spread = at_peak * (1 + first), at_peak**2 * (second - first**2)
    area = total * spacing / np.sqrt(2 * np.pi * variance)
    return Posterior(
        failures * peak - load - peak**2 / (2 * variance) + np.log(area),
        ((failures - expected * mean) ** 2 + expected**2 * spread - expected * mean) / 2,
        mean,
        spread,
    )


def _reach(load: Array, variance: float) -> tuple[Array, Array]:
    """How far below and above the peak the integrand matters. Above, it may be multiplied by w².

    At a distance s it has fallen by load · (exp(s) − 1 − s) + s² / (2 · variance).
    """
    left = np.full(len(load), np.sqrt(2 * _DROP * variance))
    for _ in range(4):  # since exp(−s) − 1 + s ≥ s² / (2 + s)
        left = np.sqrt(_DROP / (load / (2 + left) + 1 / (2 * variance)))
    narrowed = variance / (1 + load * variance)
    right = 2 * narrowed + np.sqrt(4 * narrowed**2 + 2 * _DROP * narrowed)
    return left, np.minimum(right, np.log1p(right + (_DROP + 2 * right) / np.maximum(load, 1e-300)))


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
