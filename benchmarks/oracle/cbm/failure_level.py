"""A life's random failure level L, which is left-truncated at the peak level so far:

P(survives at level | survived the peak) = min(1, S(level) / S(peak)),   with S(x) = P(L > x).
"""

from typing import Any

import numpy as np
from scipy import special

from benchmarks.oracle.priors import Intractable, Quantity, grid
from generator.engines.cbm.degradation import has_failed
from generator.engines.shared.sampling import sample
from generator.support.arrays import Array

_MOST_DRAWS = 2**22


def log_outcome(distribution: Quantity, failed: Array, level: Array, peak: Array | None) -> Array:
    """The log-probability of what happened at `level`, to a machine that has lasted through `peak`.

    The peak is None if the failure level is a number.
    """
    if peak is None:
        return np.where(has_failed(level, np.asarray(distribution)) == failed, 0.0, -np.inf)
    lasts = np.fmin(survival(distribution, level) / survival(distribution, peak), 1.0)
    return np.asarray(np.log(np.where(failed, 1 - lasts, lasts)))


def survival(distribution: Any, level: Array) -> Any:
    """The survival function: the probability that the failure level is above `level`."""
    positive = np.maximum(level, 0.0)
    match getattr(distribution, "dist", None):
        case "choice":
            return np.average(
                [survival(value, level) for value in distribution.values], axis=0, weights=distribution.probs
            )
        case "normal" if distribution.sd:
            return special.ndtr((distribution.mean - level) / distribution.sd)
        case "lognormal" if distribution.sigma:
            return special.ndtr((distribution.mu - np.log(positive)) / distribution.sigma)
        case "gamma" | "exponential":
            return special.gammaincc(getattr(distribution, "shape", 1.0), positive / distribution.scale)
        case "uniform" if distribution.low < distribution.high:
            return np.clip((distribution.high - level) / (distribution.high - distribution.low), 0.0, 1.0)
        case "triangular" if distribution.low < distribution.high:
            inside, span = (
                np.clip(level, distribution.low, distribution.high),
                distribution.high - distribution.low,
            )
            rising = 1 - (inside - distribution.low) ** 2 / (span * (distribution.mode - distribution.low))
            falling = (distribution.high - inside) ** 2 / (span * (distribution.high - distribution.mode))
            return np.where(inside < distribution.mode, rising, np.nan_to_num(falling))
    atoms = grid(distribution, 0)
    order = np.argsort(atoms.values)
    beyond = np.append(atoms.weights[order][::-1].cumsum()[::-1], 0.0)
    return beyond[np.searchsorted(atoms.values[order], level, "right")]


def draw_above(distribution: Quantity, peak: Array, rng: np.random.Generator) -> Array:
    """A failure level above each peak, by rejection."""
    drawn, waiting, tries = np.empty(len(peak)), np.arange(len(peak)), 1
    while len(waiting):
        if tries > _MOST_DRAWS:
            raise Intractable("a machine has outlasted nearly every failure level that the model gives")
        rows = waiting[: _MOST_DRAWS // tries]
        tried = sample(distribution, rng, len(rows) * tries).reshape(-1, tries)
        drawn[rows] = tried[np.arange(len(rows)), (tried > peak[rows, None]).argmax(axis=1)]
        waiting = np.append(rows[drawn[rows] <= peak[rows]], waiting[len(rows) :])
        tries *= 2 if len(waiting) * tries < _MOST_DRAWS or (drawn[rows] <= peak[rows]).all() else 1
    return drawn
