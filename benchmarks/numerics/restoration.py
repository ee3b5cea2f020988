"""Profile likelihood for a restoration k near 1, and Newton's method with Wald intervals elsewhere.

A PM or repair leaves the fraction q = 1 − k of an age. Under a Weibull baseline the likelihood depends on q^shape,
so at shape 0.2 a q of one millionth still takes 6 % off the failures. Below shape 2 it is nowhere near a parabola
at q = 0, and neither Newton's method nor its errors hold. So q is searched over its orders of magnitude, and its
95 % interval is {q: 2 · (max log L − profile log L(q)) ≤ 1.96²}.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from benchmarks.numerics.baselines import SLOPE, WeibullForm
from benchmarks.numerics.likelihood import SMALL_Q, Likelihood
from benchmarks.numerics.newton import Z95, Maximum, NoFit, lower_limit
from benchmarks.numerics.rows import YOUNGEST
from generator.support.arrays import Array

_NONE = YOUNGEST / 100  # a q that cannot be told from 0
_GRID = (1.0, 0.5, 0.2, *10.0 ** -np.arange(1, 12), 0.0)
_DROP = Z95**2 / 2
# Under a falling baseline, q = 0 is like the end of a uniform distribution: the log ratio is exponential, not χ² / 2.
_DROP_AT_END = -np.log(0.05)


@dataclass(frozen=True)
class Profile:
    """The best fit, the 95 % interval of q, and how far each parameter moves with one error of q."""

    top: Maximum
    low: float
    high: float
    shift: Array


def with_restorations(
    likelihood: Likelihood, start: Maximum, repairs: bool, carried: Array | float = 0.0
) -> tuple[Maximum, Array, dict[int, tuple[float, float]]]:
    """The maximum over all parameters, its covariance, and the 95 % intervals of each free q.

    `carried` is the covariance that comes from the error of a restoration that is held.
    """
    is_weibull = isinstance(likelihood.form, WeibullForm)
    free = likelihood.free
    top, awkward = start, free
    try:
        climbed = likelihood.maximise(start.theta, {})
        if climbed.log_likelihood >= start.log_likelihood - 1e-6:  # it cannot reach a start at 0
            top = climbed
            errors = np.sqrt(np.diag(top.covariance()))
            awkward = [index for index in free if is_weibull and _near_zero(top.theta, index, errors[index])]
    except NoFit:
        if not is_weibull:
            raise
    profiles: dict[int, Profile] = {}
    for index in [*awkward, *awkward[:-1]]:
        if index in profiles and top.log_likelihood < profiles[index].top.log_likelihood + 0.01:
            break  # the other q has not moved since
        others = [other for other in awkward if other != index]
        fit_at = partial(_fit_at, likelihood, index, others)
        profiles[index] = profile(fit_at, top.theta, falling=top.theta[SLOPE] < 0)
        top = profiles[index].top
    # Were the likelihood a parabola, this would be the full inverse information.
    covariance = top.covariance() + sum(np.outer(found.shift, found.shift) for found in profiles.values())
    covariance += carried
    intervals = {}
    for index in free:
        q, error = top.theta[index], np.sqrt(covariance[index, index]) or np.nan
        low, high = np.clip([q - Z95 * error, q + Z95 * error], 0.0, 1.0)
        if repairs:  # renewal, at the bound, is then a common truth
            low = lower_limit(q, error)
        intervals[index] = (profiles[index].low, profiles[index].high) if index in profiles else (low, high)
    return top, covariance, intervals


def _near_zero(theta: Array, index: int, error: float) -> bool:
    q = theta[index]
    return bool(q <= SMALL_Q or (theta[SLOPE] < np.log(2) and not q > 3 * (error or np.nan)))


def _fit_at(likelihood: Likelihood, index: int, others: list[int], q: float, start: Array) -> Maximum:
    """The best fit at one q. The `others` stay where they are, since Newton's method cannot move them."""
    theta = start.copy()
    theta[index] = q
    return likelihood.maximise(
        likelihood.levelled(theta), {place: theta[place] for place in (index, *others)}
    )


def profile(fit_at: Callable[[float, Array], Maximum], start: Array, *, falling: bool) -> Profile:
    """`fit_at` takes a q and starting values, and maximises over the other parameters."""
    fits: dict[float, Maximum] = {}

    def height(q: float) -> float:
        if q not in fits:
            nearest = min(fits, key=lambda other: abs(_log(other) - _log(q)), default=None)
            fits[q] = fit_at(q, start if nearest is None else fits[nearest].theta)
        return fits[q].log_likelihood

    height(0.0)
    for q in _GRID:
        if q < 0.01 and abs(height(q) - height(0.0)) < 1e-3:
            break
        height(q)
    tried = sorted(fits)
    if place := tried.index(max(tried, key=height)):
        around = _log(tried[place - 1]), _log(tried[min(place + 1, len(tried) - 1)])
        scipy.optimize.minimize_scalar(lambda u: -height(_q(u)), bounds=around, options={"xatol": 0.01})
    best = max(fits, key=height)
    top, tried = fits[best], sorted(fits)
    level = top.log_likelihood - _DROP
    inside = [place for place, q in enumerate(tried) if height(q) >= level]

    def end(place: int, beyond: int) -> float:
        if not 0 <= beyond < len(tried):
            return tried[place]
        known = {_log(q): q for q in (tried[place], tried[beyond])}
        root = scipy.optimize.brentq(lambda u: height(known.get(u, _q(u))) - level, *known, xtol=0.01)
        return known.get(root, _q(root))

    low, high = end(inside[0], inside[0] - 1), end(inside[-1], inside[-1] + 1)
    shift = max((fits[q].theta - top.theta for q in (low, high)), key=np.linalg.norm) / Z95
    if falling and height(0.0) >= top.log_likelihood - _DROP_AT_END:
        low = 0.0
    return Profile(top, low, high, shift)


def _log(q: float) -> float:
    return float(np.log1p(q / _NONE))


def _q(log: float) -> float:
    return min(float(_NONE * np.expm1(log)), 1.0)
