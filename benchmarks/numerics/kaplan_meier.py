"""The Kaplan-Meier estimator with left truncation, S(t) = Π (1 − failures / at risk), and Turnbull's extension.

A failure within an interval is divided among the ages in it by the current estimate, and the estimate is made
again (self-consistency). lifelines has Turnbull's estimator only without left truncation, and only for closed
intervals, which would let (0, 10] and (10, 20] share an age.
"""

import numpy as np

from benchmarks.numerics.life_distributions import Lives
from benchmarks.numerics.newton import Z95
from generator.support.arrays import Array

_MOST_ROUNDS, _SETTLED = 2000, 1e-9


def product_limit(lower: Array, upper: Array, entry: Array, count: Array) -> tuple[Array, Array]:
    """The ages at which failures were seen, and the survival function at each. The bounds are as in `Lives`."""
    return _estimate(lower, upper, entry, count)[:2]


def quantile(data: Lives, fraction: float) -> tuple[float, float, float]:
    """The first age by which more than `fraction` have failed, and its 95 % interval; infinite if not reached.

    The interval inverts Greenwood's on the log(−log) scale (Brookmeyer and Crowley). Turnbull's estimate gets none.
    """
    ages, survival, hazard, at_risk = _estimate(data.lower, data.upper, data.entry, data.count)
    with np.errstate(all="ignore"):
        se = np.sqrt(np.cumsum(hazard / (at_risk * (1 - hazard)))) / -np.log(survival)
        curves = [survival ** np.exp(side * Z95 * np.nan_to_num(se)) for side in (0, 1, -1)]
    age, low, high = (float(ages[curve < 1 - fraction - 1e-12].min(initial=np.inf)) for curve in curves)
    return (age, low, high) if data.exact[data.failed].all() else (age, np.nan, np.nan)


def _estimate(lower: Array, upper: Array, entry: Array, count: Array) -> tuple[Array, Array, Array, Array]:
    """The ages, and at each the survival, the hazard and the number at risk."""
    failed = np.isfinite(upper)
    ages = np.unique(upper[failed])
    size = len(ages)

    def up_to(age: Array, weight: Array) -> Array:
        """For each of `ages`, the weight with an `age` below it."""
        return np.cumsum(np.bincount(np.searchsorted(ages, age, side="right"), weight, size + 1))[:size]

    present = up_to(entry, count) - up_to(lower[~failed], count[~failed])
    last = np.searchsorted(ages, upper[failed]) + 1
    first = np.minimum(np.searchsorted(ages, lower[failed], side="right"), last - 1)
    mass = np.full(size, 1 / max(size, 1))
    survival = np.ones(size)
    for _ in range(_MOST_ROUNDS):
        below = np.append(0.0, np.cumsum(mass))
        weight = count[failed] / np.maximum(below[last] - below[first], 1e-300)
        covering = np.bincount(first, weight, size + 1) - np.bincount(last, weight, size + 1)
        deaths = mass * np.cumsum(covering)[:size]
        at_risk = present - (np.cumsum(deaths) - deaths)
        hazard = np.clip(deaths / np.maximum(at_risk, 1e-300), 0, 1)
        previous, survival = survival, np.cumprod(1 - hazard)
        if (first == last - 1).all() or np.abs(survival - previous).max() < _SETTLED:
            break
        mass = np.maximum(-np.diff(survival, prepend=1.0), 1e-12)
    return ages, survival, hazard, at_risk
