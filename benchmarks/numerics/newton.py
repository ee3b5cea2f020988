"""Maximum likelihood by projected Newton steps, θ ← θ + information⁻¹ · score, and the delta method."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from generator.support.arrays import Array

Z95 = 1.959963984540054
_Z90 = 1.6448536269514722
_FLAT = 1e-5  # for parameters of about unit size, less information than this is none

# Takes the parameters, and returns the log-likelihood, its gradient and the information matrix.
Objective = Callable[[Array], tuple[float, Array, Array]]


class NoFit(Exception):
    """The data do not allow this fit. The message says why."""


@dataclass(frozen=True)
class Maximum:
    theta: Array
    log_likelihood: float
    information: Array
    at_bound: Array
    fixed: Array  # by equal bounds

    def covariance(self) -> Array:
        """The inverse information. If a parameter on a bound spoils it, that parameter counts as known."""
        for free in (~self.fixed, ~self.at_bound):
            block = self.information[np.ix_(free, free)]
            if np.all(np.linalg.eigvalsh(block) > 1e-15 * np.trace(block)):
                covariance = np.zeros_like(self.information)
                covariance[np.ix_(free, free)] = np.linalg.inv(block)
                return covariance
        raise NoFit("the likelihood is flat at its maximum")

    def in_the_limit(self) -> tuple[Array, Array, Array]:
        """For a concave likelihood that ends flat where some parameters run off to infinity.

        Returns the errors, which are huge for those, and the information and covariance of what is left.
        """
        sizes, axes = np.linalg.eigh(self.information)
        errors = np.sqrt(axes**2 @ (1 / np.maximum(sizes, _FLAT**2)))
        sizes, axes = sizes[sizes > _FLAT], axes[:, sizes > _FLAT]
        return errors, (axes * sizes) @ axes.T, (axes / sizes) @ axes.T


def maximise(
    objective: Objective,
    start: Array,
    low: Array | float = -np.inf,
    high: Array | float = np.inf,
    longest_step: float = 5.0,
) -> Maximum:
    """Projected Newton steps with halving. Raises `NoFit` unless it converges."""
    theta = np.asarray(start, dtype=float)
    fixed = np.broadcast_to(np.equal(low, high), theta.shape)
    with np.errstate(all="ignore"):
        value, gradient, information = objective(theta)
        if not _usable(value, information):
            raise NoFit("the likelihood is not finite at the starting values")
        for _ in range(100):
            held = ((theta <= low) & (gradient <= 0)) | ((theta >= high) & (gradient >= 0))
            step = _ascent(gradient, information, held)
            blocked = ((theta <= low) & (step < 0)) | ((theta >= high) & (step > 0))
            if blocked.any():
                step = _ascent(gradient, information, held | blocked)
            gain = gradient @ step
            if gain < 1e-8:  # a ten-thousandth of a standard error
                return Maximum(
                    np.clip(theta + step * (np.abs(step) < 1e-2), low, high), value, information, held, fixed
                )
            step *= min(1.0, longest_step / np.abs(step).max())
            for _ in range(30):
                trial = np.clip(theta + step, low, high)
                result = objective(trial)
                if _usable(result[0], result[2]) and result[0] >= value - 1e-13 * abs(value):
                    break
                step /= 2
            else:
                break
            theta, (value, gradient, information) = trial, result
    if gain < 1e-4:  # rounding stopped the search, a hundredth of a standard error from the top
        return Maximum(theta, value, information, held, fixed)
    raise NoFit("the search for the maximum did not converge")


def _usable(value: float, information: Array) -> bool:
    return bool(np.isfinite(value) and np.isfinite(information).all())


def _ascent(gradient: Array, information: Array, held: Array) -> Array:
    """The Newton step, with negative curvature turned round so that it climbs."""
    step = np.zeros_like(gradient)
    if len(free := np.flatnonzero(~held)):
        sizes, axes = np.linalg.eigh(information[free[:, None], free])
        sizes = np.maximum(np.abs(sizes), 1e-14 * np.abs(sizes).max() + 1e-300)
        step[free] = axes @ (axes.T @ gradient[free] / sizes)
    return step


def lower_limit(estimate: float, error: float) -> float:
    """Of the 95 % interval of a parameter that cannot be negative, if the upper one is estimate + 1.96 errors.

    That upper limit never misses a true value within 1.96 errors of 0. So for those the lower limit takes the
    whole 5 %, without which a true 0 would be covered 97.5 % of the time.
    """
    one_sided = np.minimum(estimate - _Z90 * error, Z95 * error)
    return float(np.max([0.0, estimate - Z95 * error, one_sided]))


def jacobian(function: Callable[[Array], Array], theta: Array) -> Array:
    """By central differences, for parameters of about unit size."""
    steps = 1e-6 * np.eye(len(theta))
    with np.errstate(all="ignore"):
        return np.column_stack([(function(theta + step) - function(theta - step)) / 2e-6 for step in steps])


def delta(function: Callable[[Array], Array], theta: Array, covariance: Array) -> tuple[Array, Array]:
    """The values of `function` at the estimate, and their standard errors."""
    slopes = jacobian(function, theta)
    with np.errstate(all="ignore"):
        return function(theta), np.sqrt(np.einsum("ij,jk,ik->i", slopes, covariance, slopes))
