"""The predictive check of life data: fitted lives, left-truncated and censored as the real ones were.

Censoring times come from the conditional bootstrap (Davison and Hinkley). A censored unit keeps its own. A unit
that failed at t draws one from the reverse Kaplan-Meier estimate G, given that it lies beyond t: G(c) / G(t).

The check compares the fraction that fail and their mean age.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.numerics.kaplan_meier import product_limit
from benchmarks.numerics.life_distributions import LifeFit
from benchmarks.own_data.checks.compare import FAILURES, MEAN_LIFE, Summary, compare, fleets_to_simulate
from benchmarks.own_data.readers.lives.read import LifeData
from generator.support.arrays import Array
from generator.support.errors import warn

_MOST_UNITS, _MOST_GROUPS = 1_000_000, 20
_MOST_BINS, _FEWEST_IN_BIN, _SIGNIFICANCE = 10, 10, 0.001
_NEGLIGIBLE = 0.03  # of the failures, which the model may put at the wrong ages however much data shows it
_CAUSE = (
    "The lives may mix several kinds of unit or of failure (see the probability plot), censoring may be coded "
    "otherwise (--event LABEL=end), or the times may be ages in a log (--kind events)."
)


def misfits(data: LifeData, fits: Sequence[LifeFit], z: Array, check: pd.DataFrame | None) -> bool:
    """Whether the check differs, or a chi-squared test on the Cox-Snell residuals (Akritas) rejects the fit."""
    if check is not None and check["differs"].any():
        return True
    bins = min(_MOST_BINS, data.failures // _FEWEST_IN_BIN)
    if bins < 3 or (data.failed & ~data.exact).any():
        return False
    start, stop = (
        np.sum([fit.cumulative_hazard(age / fit.time_ratio(z)) for fit in fits], axis=0)
        for age in (data.entry, data.lower)
    )
    values, place = np.unique(stop[data.failed], return_inverse=True)
    so_far = np.cumsum(np.bincount(place, data.count[data.failed]))
    last = np.unique(np.searchsorted(so_far, np.linspace(0, so_far[-1], bins + 1)[1:]))
    edges = (values + np.append(values[1:], np.inf))[last] / 2  # midway, since ages may be rounded
    expected = np.array([data.count @ (np.clip(edge, start, stop) - start) for edge in edges])
    excess = so_far[last] - expected
    statistic = (np.diff(excess, prepend=0) ** 2 / np.maximum(np.diff(expected, prepend=0), 1)).sum()
    is_large = np.abs(excess).max() > _NEGLIGIBLE * data.failures
    if is_rejected := bool(is_large and special.chdtrc(len(edges) - 1, statistic) < _SIGNIFICANCE):
        warn(f"the model puts the failures at other ages than the file does. {_CAUSE}")
    return is_rejected


def check_lives(data: LifeData, fits: Sequence[LifeFit], z: Array, notes: list[str]) -> pd.DataFrame | None:
    """The frame of `check.csv`, with a fit for each mode. An interval-censored failure gets an age drawn from it."""
    if data.count.sum() > _MOST_UNITS:
        notes.append(f"With over {_MOST_UNITS:,} units, the fit was not checked by simulation.")
        return None
    rng = np.random.default_rng(0)
    unit = np.repeat(np.arange(len(data.count)), data.count)
    units, factors = data[unit], [fit.time_ratio(z)[unit] for fit in fits]
    censoring = _CensoringTimes(data, z)

    def lives(above: Array, below: Array | float) -> Array:
        ages = []
        for fit, factor in zip(fits, factors, strict=True):
            low, high = fit.cumulative_hazard(above / factor), fit.cumulative_hazard(below / factor)
            ages.append(factor * fit.age_at(low - np.log1p(rng.random(len(unit)) * np.expm1(low - high))))
        return np.asarray(np.min(ages, axis=0))

    def summary(life: Array, failed: Array) -> Summary:
        return Summary(failed.astype(int), np.zeros(len(unit)), life[failed])

    with np.errstate(all="ignore"):
        within = np.fmin(lives(units.lower, units.upper), units.upper)
        real = summary(np.where(units.exact, units.upper, within), units.failed)
        simulated = []
        for _ in range(fleets_to_simulate(len(unit))):
            life = lives(units.entry, np.inf)
            simulated.append(summary(life, life <= censoring.draw(unit, rng)))
    return compare(real, simulated, dict.fromkeys([FAILURES, MEAN_LIFE], _CAUSE))


class _CensoringTimes:
    """Each unit's censoring time, from the reverse Kaplan-Meier estimate among units with its covariates."""

    def __init__(self, data: LifeData, z: Array) -> None:
        # Late entrants may all leave at one age, or all after one span of time.
        left = data[~data.failed]
        by_span = len(left.row) > 1 and (left.lower - left.entry).std() < left.lower.std()
        self.origin = data.entry if by_span else np.zeros(len(data.row))
        self.seen = data.last_seen - self.origin
        # Where units were each inspected once, a failed one's inspection is known too.
        inspected_once = (data.lower == data.entry)[data.failed].all()
        self.known = ~data.failed | inspected_once
        group = (
            np.unique(z, axis=0, return_inverse=True)[1].ravel() if z.size else np.zeros(len(z), dtype=int)
        )
        self.group = group if group.max() < _MOST_GROUPS else np.zeros_like(group)
        self.before = np.where(data.failed, np.nextafter(self.seen, 0), self.seen)
        ends, entry = np.where(data.failed, np.inf, self.seen), data.entry - self.origin
        self.curves = [
            product_limit(self.before[own], ends[own], entry[own], data.count[own])
            for own in (self.group == number for number in range(self.group.max() + 1))
        ]

    def draw(self, row: Array, rng: np.random.Generator) -> Array:
        limit = self.seen[row]
        for number, (ages, staying) in enumerate(self.curves):
            own = ~self.known[row] & (self.group[row] == number)
            passed = np.searchsorted(ages, self.before[row[own]], side="right")
            survival = np.append(1.0, staying)[passed] * rng.random(own.sum())
            limit[own] = np.append(ages, np.inf)[np.maximum(np.searchsorted(-staying, -survival), passed)]
        return np.asarray(limit + self.origin[row])
