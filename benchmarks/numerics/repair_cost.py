"""Tobit regression of the cost of imperfect repair, since a cost below zero is stored as zero.

cost = max(0, fixed · exp(β·x) + variable · effectiveness^curvature + N(0, noise_sd²))
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from benchmarks.numerics.newton import Maximum, NoFit, delta, jacobian, maximise
from benchmarks.numerics.terms import Terms
from generator.support.arrays import Array

_FIXED, _VARIABLE, _LOG_CURVATURE, _LOG_SD, _SLOPES = 0, 1, 2, 3, slice(4, None)

# Takes theta and covariates, and returns the fixed part of the cost, and its derivatives in fixed and slopes.
_FixedPart = Callable[[Array, Array], tuple[Array, Array, Array]]


def _multiplied(theta: Array, x: Array) -> tuple[Array, Array, Array]:
    factor = np.exp(x @ theta[_SLOPES])
    return theta[_FIXED] * factor, factor, theta[_FIXED] * factor * x.T


def _added(theta: Array, x: Array) -> tuple[Array, Array, Array]:
    """The same to first order, but still regular when the fixed part is lost in the noise."""
    return theta[_FIXED] + x @ theta[_SLOPES], np.ones(len(x)), x.T


@dataclass(frozen=True)
class RepairCostFit:
    """`levels` maps fixed, variable, curvature and noise_sd to (value, standard error)."""

    levels: dict[str, tuple[float, float]]
    effects: tuple[Array, Array]
    predict: Callable[[Array, Array], Array]  # from covariates and effectiveness


def mean_above_zero(mean: Array, sd: float) -> Array:
    """E max(0, N(mean, sd²))."""
    if sd == 0:
        return np.maximum(mean, 0.0)
    return np.asarray(
        mean * special.ndtr(mean / sd) + sd * np.exp(-0.5 * (mean / sd) ** 2) / np.sqrt(2 * np.pi)
    )


def _tobit(form: _FixedPart, cost: Array, x: Array, removed: Array, start: Array) -> Maximum:
    clipped, log_removed = np.flatnonzero(cost <= 0), np.log(np.maximum(removed, 1e-300))

    def gradient(theta: Array) -> tuple[float, Array]:
        (fixed, by_fixed, by_slopes), (curvature, sd) = (
            form(theta, x),
            np.exp(theta[[_LOG_CURVATURE, _LOG_SD]]),
        )
        power = np.exp(curvature * log_removed)
        z = (cost - fixed - theta[_VARIABLE] * power) / sd
        value, pull, by_log_sd = -0.5 * z**2 - theta[_LOG_SD], z / sd, z**2 - 1
        value[clipped] = special.log_ndtr(z[clipped])
        mills = np.exp(-0.5 * z[clipped] ** 2 - value[clipped]) / np.sqrt(2 * np.pi)
        pull[clipped], by_log_sd[clipped] = -mills / sd, -mills * z[clipped]
        by_curvature = theta[_VARIABLE] * curvature * (power * log_removed) @ pull
        return value.sum(), np.array(
            [by_fixed @ pull, power @ pull, by_curvature, by_log_sd.sum(), *by_slopes @ pull]
        )

    def objective(theta: Array) -> tuple[float, Array, Array]:
        hessian = jacobian(lambda t: gradient(t)[1], theta)
        return *gradient(theta), -(hessian + hessian.T) / 2

    return maximise(objective, start)


def fit_repair_cost(cost: Array, x: Array, removed: Array) -> RepairCostFit:
    """Effects multiply the fixed part, so they are not identified unless that is two errors above zero."""
    terms, unit = Terms.of([x]), float(cost.std()) if len(cost) else 0.0
    if len(cost) < len(terms) + 10 or unit == 0:
        raise NoFit("the repair costs are too few, or do not vary")
    if len(np.unique(removed.round(9))) < 3:
        raise NoFit("repairs have fewer than three levels of effectiveness")
    data = cost / unit, terms.standardise(x), removed
    slope, intercept = np.polyfit(removed, data[0], 1)
    if (spread := np.std(data[0] - intercept - slope * removed)) < 1e-9:
        raise NoFit("the repair costs have no noise")
    form: _FixedPart = _added
    top = _tobit(form, *data, np.array([intercept, slope, 0.0, np.log(spread), *np.zeros(len(terms))]))
    if len(terms) and top.theta[_FIXED] > 2 * top.covariance()[_FIXED, _FIXED] ** 0.5:
        start, form = top.theta.copy(), _multiplied
        start[_SLOPES] /= start[_FIXED]
        top = _tobit(form, *data, start)
    theta, covariance = top.theta, top.covariance()

    def natural(t: Array) -> Array:
        fixed = t[_FIXED] * np.exp(terms.at_zero(t[_SLOPES]))
        return np.array(
            [unit * fixed, unit * t[_VARIABLE], np.exp(t[_LOG_CURVATURE]), unit * np.exp(t[_LOG_SD])]
        )

    def predict(x: Array, removed: Array) -> Array:
        mean = form(theta, terms.standardise(x))[0] + theta[_VARIABLE] * removed ** np.exp(
            theta[_LOG_CURVATURE]
        )
        return unit * mean_above_zero(mean, np.exp(theta[_LOG_SD]))

    values, errors = delta(natural, theta, covariance)
    known = 1.0 if form is _multiplied or not len(terms) else np.nan
    values[_FIXED] *= known if terms.intercept_identified else np.nan
    slope_errors = np.sqrt(np.diag(covariance))[_SLOPES]
    return RepairCostFit(
        dict(
            zip(("fixed", "variable", "curvature", "noise_sd"), zip(values, errors, strict=True), strict=True)
        ),
        terms.effects(known * theta[_SLOPES], slope_errors, slope_errors),
        predict,
    )
