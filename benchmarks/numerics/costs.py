"""Costs = location + β·x + gamma(shape, scale), by least squares and the method of moments.

The Frank copula of two costs is fitted by inverting Kendall's tau.
"""

from math import factorial

import numpy as np
import scipy

from benchmarks.numerics.newton import Z95, NoFit
from benchmarks.numerics.terms import Terms
from generator.support.arrays import Array


class LeastSquares:
    """A linear mean with an intercept. Gamma costs have constant variance, so the usual errors hold.

    `quantile` is Student's for a 95 % interval, since a rare event may have only a handful of costs.
    """

    def __init__(self, cost: Array, x: Array) -> None:
        self.terms = Terms.of([x])
        design = self.terms.with_intercept(x)
        if len(cost) < design.shape[1] + 3:
            raise NoFit(f"there are only {len(cost)} such events")
        inverse = np.linalg.inv(design.T @ design)
        self._theta = inverse @ (cost @ design)
        self.residuals = cost - design @ self._theta
        freedom = len(cost) - design.shape[1]
        self.variance = self.residuals @ self.residuals / freedom
        self.quantile = float(scipy.special.stdtrit(freedom, 0.975))
        self.is_exact = self.variance <= 1e-20 * (cost @ cost)
        covariance = self.variance * inverse
        self.effects = self.terms.effects(self._theta[1:], np.sqrt(np.diag(covariance))[1:])
        origin = self.terms.with_intercept(np.zeros((1, x.shape[1])))[0]
        known = 1.0 if self.terms.intercept_identified else np.nan
        self.mean_at_zero, self.mean_variance = known * origin @ self._theta, origin @ covariance @ origin

    def predict(self, x: Array) -> Array:
        return np.asarray(self.terms.with_intercept(x) @ self._theta)


Interval = tuple[float, float, float, float]  # estimate, standard error, low, high


def shifted_gamma(fit: LeastSquares) -> dict[str, Interval]:
    """Shape, scale and location from the residuals' variance and skew.

    The likelihood is irregular at shape ≤ 2, but these moments are not. Their sampling variances follow
    from the gamma distribution's own cumulants.
    """
    n, second = len(fit.residuals), fit.variance
    third = scipy.stats.kstat(fit.residuals, 3) * (second / fit.residuals.var(ddof=1)) ** 1.5
    if not third > 0:
        raise NoFit("the costs are not skewed to the right")
    shape, scale = 4 * second**3 / third**2, third / (2 * second)
    k2, k3, k4, k5, k6 = (factorial(r - 1) * shape for r in range(2, 7))
    mixed = (k5 + 6 * k2 * k3) / (k2 * k3)
    of_logs = (
        np.array(
            [[(k4 + 2 * k2**2) / k2**2, mixed], [mixed, (k6 + 9 * k4 * k2 + 9 * k3**2 + 6 * k2**3) / k3**2]]
        )
        / n
    )

    def positive(value: float, *powers: int) -> Interval:
        error = np.sqrt(powers @ of_logs @ powers)
        with np.errstate(over="ignore"):
            return (
                value,
                value * error,
                value * np.exp(-fit.quantile * error),
                value * np.exp(fit.quantile * error),
            )

    # location = mean − shape · scale. Both terms carry the noise of the sample mean, which cancels.
    part, part_error, low, high = positive(shape * scale, 2, -1)
    location, rest = fit.mean_at_zero - part, fit.mean_variance - 2 * second / n
    below, above = (np.sqrt(max(side**2 + fit.quantile**2 * rest, 0.0)) for side in (high - part, part - low))
    return {
        "shape": positive(shape, 3, -2),
        "scale": positive(scale, -1, 1),
        "location": (location, np.sqrt(part_error**2 + rest), location - below, location + above),
    }


def _frank_tau(theta: float) -> float:
    if abs(theta) < 1e-4:
        return theta / 9
    size = abs(theta)
    debye = scipy.integrate.quad(lambda t: 1 / scipy.special.exprel(t), 0, min(size, 60))[0] / size
    return float(np.sign(theta) * (1 + 4 * (debye - 1) / size))


def _frank_theta(tau: float) -> float:
    if abs(tau) >= _frank_tau(1e5):
        return float(np.sign(tau) * np.inf)
    return float(scipy.optimize.brentq(lambda theta: _frank_tau(theta) - tau, -1e5, 1e5))


def frank(first: Array, second: Array) -> Interval:
    """θ by inverting Kendall's tau, whose error comes from its Hoeffding projection."""
    tau = scipy.stats.kendalltau(first, second).statistic
    if not abs(tau) < 1:
        raise NoFit("the two parts are constant, or move in lockstep")
    theta = _frank_theta(tau)
    u, v = (scipy.stats.rankdata(part) / (len(first) + 1) for part in (first, np.sign(tau or 1) * second))
    size, low, high = float(np.clip(abs(theta), 1e-4, 1e5)), np.minimum(u, v), np.maximum(u, v)
    excess = (
        np.exp(-size * (high - low)) * np.expm1(-size * low) * np.expm1(-size * (1 - high)) / -np.expm1(-size)
    )
    copula = low - np.log1p(excess) / size
    error = 4 * np.std(2 * copula - u - v) / np.sqrt(len(first))
    slope = (_frank_tau(theta + 0.01) - _frank_tau(theta - 0.01)) / 0.02
    return theta, error / slope, _frank_theta(tau - Z95 * error), _frank_theta(tau + Z95 * error)
