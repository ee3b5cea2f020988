"""Estimating a restoration k: by Newton's method, or near 1 by profile likelihood.

A PM or repair leaves the share q = 1 − k of an age. Under a Weibull baseline the likelihood depends on q^shape, so at
shape 0.2 a share of one millionth still takes 6 % off the failures. Below shape 2 it is nowhere near a
parabola at q = 0, and neither Newton's method nor its errors hold. So q is searched over its orders of
magnitude, and its interval is where the likelihood stays near its top.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from benchmarks.numerics.baselines import WeibullCurve
from benchmarks.numerics.likelihood import SMALL_SHARE, B, Likelihood
from benchmarks.numerics.newton import Z95, Maximum, NoFit, lower_limit
from benchmarks.numerics.rows import YOUNGEST
from generator.support.arrays import Array

_NONE = YOUNGEST / 100  # a share that cannot be told from 0
_GRID = (1.0, 0.5, 0.2, *10.0 ** -np.arange(1, 12), 0.0)
_DROP = Z95**2 / 2
# Under a falling baseline, q = 0 is like the end of a uniform law: the log ratio is exponential, not χ² / 2.
_DROP_AT_END = -np.log(0.05)


@dataclass(frozen=True)
class Profile:
    """The best fit, the 95 % interval of q, and how far each parameter moves with one error of q."""

    top: Maximum
    low: float
    high: float
    shift: Array


def with_shares(
    likelihood: Likelihood, start: Maximum, free: list[int], repairs: bool
) -> tuple[Maximum, Array, dict[int, tuple[float, float]]]:
    """The maximum over all parameters, its covariance, and the 95 % intervals of the `free` shares."""
    is_weibull = isinstance(likelihood.curve, WeibullCurve)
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
            break  # the other share has not moved since
        others = [other for other in awkward if other != index]
        fit_at = partial(_fit_at, likelihood, index, others)
        profiles[index] = profile(fit_at, top.theta, falling=top.theta[B] < 0)
        top = profiles[index].top
    # Were the likelihood a parabola, this would be the full inverse information.
    covariance = top.covariance() + sum(np.outer(found.shift, found.shift) for found in profiles.values())
    intervals = {}
    for index in free:
        share, error = top.theta[index], np.sqrt(covariance[index, index]) or np.nan
        low, high = np.clip([share - Z95 * error, share + Z95 * error], 0.0, 1.0)
        if repairs:  # renewal, at the bound, is then a common truth
            low = lower_limit(share, error)
        intervals[index] = (profiles[index].low, profiles[index].high) if index in profiles else (low, high)
    return top, covariance, intervals


def _near_zero(theta: Array, index: int, error: float) -> bool:
    share = theta[index]
    return bool(share <= SMALL_SHARE or (theta[B] < np.log(2) and not share > 3 * (error or np.nan)))


def _fit_at(likelihood: Likelihood, index: int, others: list[int], share: float, start: Array) -> Maximum:
    """The best fit at one share. The `others` stay where they are, since Newton's method cannot move them."""
    theta = start.copy()
    theta[index] = share
    return likelihood.maximise(
        likelihood.levelled(theta), {place: theta[place] for place in (index, *others)}
    )


def profile(fit_at: Callable[[float, Array], Maximum], start: Array, *, falling: bool) -> Profile:
    """`fit_at` takes a share and starting values, and maximises over the other parameters."""
    fits: dict[float, Maximum] = {}

    def height(share: float) -> float:
        if share not in fits:
            nearest = min(fits, key=lambda other: abs(_log(other) - _log(share)), default=None)
            fits[share] = fit_at(share, start if nearest is None else fits[nearest].theta)
        return fits[share].log_likelihood

    height(0.0)
    for share in _GRID:
        if share < 0.01 and abs(height(share) - height(0.0)) < 1e-3:
            break
        height(share)
    shares = sorted(fits)
    if place := shares.index(max(shares, key=height)):
        around = _log(shares[place - 1]), _log(shares[min(place + 1, len(shares) - 1)])
        scipy.optimize.minimize_scalar(lambda u: -height(_share(u)), bounds=around, options={"xatol": 0.01})
    best = max(fits, key=height)
    top, shares = fits[best], sorted(fits)
    level = top.log_likelihood - _DROP
    inside = [place for place, share in enumerate(shares) if height(share) >= level]

    def end(place: int, beyond: int) -> float:
        if not 0 <= beyond < len(shares):
            return shares[place]
        known = {_log(share): share for share in (shares[place], shares[beyond])}
        root = scipy.optimize.brentq(lambda u: height(known.get(u, _share(u))) - level, *known, xtol=0.01)
        return known.get(root, _share(root))

    low, high = end(inside[0], inside[0] - 1), end(inside[-1], inside[-1] + 1)
    shift = max((fits[share].theta - top.theta for share in (low, high)), key=np.linalg.norm) / Z95
    if falling and height(0.0) >= top.log_likelihood - _DROP_AT_END:
        low = 0.0
    return Profile(top, low, high, shift)


def _log(share: float) -> float:
    return float(np.log1p(share / _NONE))


def _share(log: float) -> float:
    return min(float(_NONE * np.expm1(log)), 1.0)
