"""The counting-process log-likelihood of a predicted cumulative intensity Λ.

    log L = Σ over rows of failed · log Λ'(span) - Λ(span)

For a user's function, the intensity Λ' is found by finite differences.
On a grid, a failure has the probability of its step, and no slope is needed.
"""

import numpy as np

from benchmarks.oracle.predictions import Function, NoValue
from benchmarks.tasks.predict.intervals import Clock
from generator.support.arrays import Array

# How far before a span's end a function is read, in widths. Uneven, so that rounding errors do not line up.
_BACK = np.array([0.0, 1.0, 2.31, 3.97])
# The widths, as fractions of the span: fine ones suit a curve with kinks, and coarse ones rounded values.
_WIDTHS = (0.02, 1e-5, 1e-3, 0.1, 0.25)
_ON_THE_WAY = (0.13, 0.29, 0.47, 0.61, 0.73, 0.89)
_ENOUGH_EVENTS = 5  # for kinks not to lie before most of them by chance
_CLOSE_ENOUGH = 1e-6  # the mean error of a log intensity at which the search ends
_TOLERATED = 1e-3  # and that above which no value is given


def check_rising(expected: Function, span: Array, total: Array) -> None:
    """A prediction that falls back here and there could be steep everywhere else at no cost."""
    values = np.array([np.zeros(len(span)), *(expected(span * fraction) for fraction in _ON_THE_WAY), total])
    if (np.diff(values, axis=0) < -1e-6 * (1 + total)).any():
        raise NoValue("the expected events fall as the span grows")


def in_continuous_time(
    expected: Function, intensity: Function | None, span: Array, total: Array, failed: Array
) -> Array:
    """Each row's log-likelihood. `total` is `expected(span)`."""
    terms = -total
    if failed.any():
        rate = intensity(span)[failed] if intensity else _slope_before(expected, span, total, failed)
        with np.errstate(divide="ignore"):
            terms[failed] += np.log(rate)
    return terms


def on_grid(expected: Function, clock: Clock, stop: Array, failed: Array, *, precise: bool) -> Array:
    """Each life's log probability. `stop` is the middle of a failure's step, or when the life was censored.

    Unless the function is known to be `precise`, a step without any chance may be the work of rounding.
    """
    survived = clock.latest(stop)
    before = np.where(survived > 0, np.maximum(expected(survived), 0.0), 0.0)
    in_step = (expected(clock.latest(stop + (clock.step or 0.0))) - before)[failed]
    if not precise and (flat := int(np.sum(in_step <= 0))):
        raise NoValue(f"the prediction does not rise in the step of {flat} of {failed.sum()} failures")
    terms = -before
    with np.errstate(divide="ignore"):
        terms[failed] += np.log(-np.expm1(-np.maximum(in_step, 0.0)))
    return terms


def _slope_before(expected: Function, span: Array, total: Array, failed: Array) -> Array:
    """The slope at the end of each failed row, from the left: what comes after an event has no bearing on it.

    At each width, a cubic through four values gives a slope, and its last term the error of that slope.
    Each event keeps the slope with the smallest error.
    """
    slope, error = np.zeros(failed.sum()), np.full(failed.sum(), np.inf)
    slopes = []
    for width in _WIDTHS:
        values = [total[failed], *(expected(span * (1 - back * width))[failed] for back in _BACK[1:])]
        first = np.diff(values, axis=0) / -np.diff(_BACK)[:, None]
        second = np.diff(first, axis=0) / (_BACK[:-2] - _BACK[2:])[:, None]
        last_term = (second[0] - second[1]) / _BACK[3] * _BACK[1] * _BACK[2]
        rise = first[0] + second[0] * _BACK[1] + last_term
        with np.errstate(all="ignore"):
            relative_error = np.where((first > 0).all(axis=0) & (rise > 0), np.abs(last_term) / rise, np.inf)
            slopes.append(rise / (width * span[failed]))
        slope = np.where(relative_error < error, slopes[-1], slope)
        error = np.fmin(error, relative_error)
        if error.mean() < _CLOSE_ENOUGH:
            break
    if flat := int(np.isinf(error).sum()):
        raise NoValue(
            f"the prediction is flat, or moves in steps, before {flat} of {len(error)} events, "
            "so it has no intensity there"
        )
    if error.mean() > _TOLERATED:
        raise NoValue("the prediction is too rough or too rounded for its intensity to be read from it")
    if np.mean(slope > 1.02 * slopes[0]) > 0.5 and len(slope) >= _ENOUGH_EVENTS:
        raise NoValue("the prediction is steeper at most events than just before them")
    return slope
