"""Shared lognormal frailty: a machine's intensity is multiplied by w = exp(u), with u ~ N(0, variance).

A machine with N failures, where Λ were expected at w = 1, adds log E[w^N exp(−w Λ)] to the log-likelihood in
place of −Λ. The integral is taken by the trapezoidal rule around its peak, which has a closed form. Under a wide
frailty the integrand is too skewed for Gauss-Hermite quadrature: the value and the gradient then disagree, and
Newton's method stalls.

A site's frailty multiplies those of all its machines, and is integrated out around them in the same way.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, wrightomega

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


class Frailties:
    """Both frailties of some machines, whose sites are counted from 0. Without `site` there is only their own.

    Attributes:
        log_likelihood: Of all machines.
        by_variances: Its derivatives in the variance of a machine's log frailty, and of a site's.
        mean: For each machine, the posterior mean of the product of the two.
    """

    def __init__(self, failures: Array, expected: Array, site: Array | None, variances: Array) -> None:
        own, shared = variances[0], max(variances[-1], 1e-14)
        self._site = site
        if site is None or not len(site):
            found, self._site = posterior(failures, expected, own), None
            self.log_likelihood = found.log_likelihood.sum()
            self.by_variances = np.array([found.by_variance.sum(), 0.0])
            self.mean, self._variance = found.mean, found.variance
            return

        def given(v: Array) -> tuple[Posterior, Array, Array, Array]:
            """At log site frailties (nodes, sites): the machines' posteriors, and a site's log-likelihood's
            slope and curvature in v."""
            factor = np.exp(v)[:, site]
            load = expected * factor
            flat = posterior(np.tile(failures, len(v)), load.ravel(), own)
            at = Posterior(*(values.reshape(load.shape) for values in vars(flat).values()))
            slope, bend = failures - load * at.mean, load * (at.mean - load * at.variance)
            return at, factor, self._by_site(slope), self._by_site(bend)

        peak = np.zeros((1, site.max() + 1))
        for _ in range(50):
            slope, bend = given(peak)[2:]
            step = np.clip((slope - peak / shared) / (bend + 1 / shared), -1, 1)
            peak += step
            if not (step**2 * (bend + 1 / shared) > 1e-2).any():
                break
        # Above the peak the curvature only grows, so a normal tail bounds the integrand there.
        left, right = _reach(np.maximum(bend[0], 0.0), shared)[0], np.sqrt(2 * _DROP / (bend[0] + 1 / shared))
        nodes = 16 + int(np.ceil(14 * np.sqrt(min(shared, LARGEST_VARIANCE))))
        v = peak + np.linspace(-left, right, nodes)
        at, factor, slope, bend = given(v)
        height = self._by_site(at.log_likelihood + failures * v[:, site]) - v**2 / (2 * shared)
        total = logsumexp(height, axis=0)
        self._weight = weight = np.exp(height - total)
        self.log_likelihood = np.sum(
            total + np.log((left + right) / (nodes - 1) / np.sqrt(2 * np.pi * shared))
        )
        self.by_variances = np.array(
            [np.sum(weight[:, site] * at.by_variance), np.sum(weight * (slope**2 - bend)) / 2]
        )
        self.mean = np.sum(weight[:, site] * factor * at.mean, axis=0)
        self._variance = np.sum(weight[:, site] * factor**2 * at.variance, axis=0)
        self._swing = factor * at.mean - self.mean

    def _by_site(self, values: Array) -> Array:
        assert self._site is not None
        return np.array([np.bincount(self._site, row) for row in values])

    def covariance(self, pull: Array) -> Array:
        """The posterior covariance of `pull` (any, machines) times the machines' frailties."""
        within = (pull * self._variance) @ pull.T
        if self._site is None:
            return np.asarray(within)
        swings = np.reshape(
            [self._by_site(self._swing * row) for row in pull], (len(pull), self._weight.size)
        )
        return np.asarray(within + (swings * self._weight.ravel()) @ swings.T)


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
    variance: float, error: float, machines: int, failures: float, fitted: int = 0
) -> tuple[float, float, float, float]:
    """The standard deviation of u, its error and its 95 % interval, from the variance and the error of that.

    A machine's log count scatters by about the variance plus 1 / its failures, and the error is in proportion
    to that sum. So the interval is made for the sum's logarithm, which also holds at a variance of 0.
    `fitted` means take as many degrees of freedom from the sum, which matters where the units are a few sites.
    """
    if machines < max(2, fitted + 1):
        return np.nan, np.nan, np.nan, np.nan
    chance = machines / failures
    excess = np.log1p(variance / chance)
    relative = min(error / (variance + chance) or np.sqrt(2 / machines), 10)
    if fitted:
        kept = 1 - fitted / machines
        relative /= np.sqrt(kept)
        excess += (variance > 0) * (relative**2 / 2 - np.log(kept))  # the log of a χ² is biased low
    low, high = np.sqrt(chance * np.expm1([lower_limit(excess, relative), excess + Z95 * relative]))
    return float(np.sqrt(variance)), (high - low) / (2 * Z95), low, high
