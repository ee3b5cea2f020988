"""A life's failure level, of which the record tells only that it is above every level so far."""

from typing import Any

import numpy as np
from scipy import special

from benchmarks.oracle.priors import Intractable, Quantity, grid
from generator.engines.cbm.degradation import has_failed
from generator.engines.shared.sampling import sample
from generator.support.arrays import Array

_MOST_DRAWS = 2**22


def log_outcome(law: Quantity, failed: Array, level: Array, peak: Array | None) -> Array:
    """The log-probability of what happened at `level`, to a machine that has lasted through `peak`.

    The peak is None if the failure level is a number.
    """
    if peak is None:
        return np.where(has_failed(level, np.asarray(law)) == failed, 0.0, -np.inf)
    lasts = np.fmin(chance_above(law, level) / chance_above(law, peak), 1.0)
    return np.asarray(np.log(np.where(failed, 1 - lasts, lasts)))


def chance_above(law: Any, level: Array) -> Any:
    """The probability that the failure level is above `level`."""
    positive = np.maximum(level, 0.0)
    match getattr(law, "dist", None):
        case "choice":
            return np.average([chance_above(value, level) for value in law.values], axis=0, weights=law.probs)
        case "normal" if law.sd:
            return special.ndtr((law.mean - level) / law.sd)
        case "lognormal" if law.sigma:
            return special.ndtr((law.mu - np.log(positive)) / law.sigma)
        case "gamma" | "exponential":
            return special.gammaincc(getattr(law, "shape", 1.0), positive / law.scale)
        case "uniform" if law.low < law.high:
            return np.clip((law.high - level) / (law.high - law.low), 0.0, 1.0)
        case "triangular" if law.low < law.high:
            inside, span = np.clip(level, law.low, law.high), law.high - law.low
            rising = 1 - (inside - law.low) ** 2 / (span * (law.mode - law.low))
            falling = (law.high - inside) ** 2 / (span * (law.high - law.mode))
            return np.where(inside < law.mode, rising, np.nan_to_num(falling))
    atoms = grid(law, 0)
    order = np.argsort(atoms.values)
    beyond = np.append(atoms.weights[order][::-1].cumsum()[::-1], 0.0)
    return beyond[np.searchsorted(atoms.values[order], level, "right")]


def draw_above(law: Quantity, peak: Array, rng: np.random.Generator) -> Array:
    """A failure level above each peak, by rejection."""
    drawn, waiting, tries = np.empty(len(peak)), np.arange(len(peak)), 1
    while len(waiting):
        if tries > _MOST_DRAWS:
            raise Intractable("a machine has outlasted nearly every failure level that the model gives")
        rows = waiting[: _MOST_DRAWS // tries]
        tried = sample(law, rng, len(rows) * tries).reshape(-1, tries)
        drawn[rows] = tried[np.arange(len(rows)), (tried > peak[rows, None]).argmax(axis=1)]
        waiting = np.append(rows[drawn[rows] <= peak[rows]], waiting[len(rows) :])
        tries *= 2 if len(waiting) * tries < _MOST_DRAWS or (drawn[rows] <= peak[rows]).all() else 1
    return drawn
