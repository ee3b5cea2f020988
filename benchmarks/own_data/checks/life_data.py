"""The predictive check of life data: Weibull lives, left-truncated and censored as the real ones were.

Censoring times come from the conditional bootstrap (Davison and Hinkley). A censored unit keeps its own. A unit
that failed at t draws one from the reverse Kaplan-Meier estimate G, given that it lies beyond t: G(c) / G(t).
"""

import numpy as np
import pandas as pd

from benchmarks.numerics.kaplan_meier import product_limit
from benchmarks.numerics.life_distributions import LifeFit
from benchmarks.own_data.checks.compare import FAILURES, MEAN_LIFE, Summary, compare, fleets_to_simulate
from benchmarks.own_data.readers.lives.read import LifeData
from generator.support.arrays import Array

_MOST_UNITS, _MOST_GROUPS = 1_000_000, 20
_CAUSE = (
    "The lives may mix several kinds of unit or of failure (see the probability plot), censoring may be coded "
    "otherwise (--event LABEL=end), or the times may be ages in a log (--kind events)."
)


def check_lives(data: LifeData, fit: LifeFit, z: Array, notes: list[str]) -> pd.DataFrame | None:
    """The frame of `check.csv`. An interval-censored failure gets an age drawn from the fit."""
    if data.count.sum() > _MOST_UNITS:
        notes.append(f"With over {_MOST_UNITS:,} units, the fit was not checked by simulation.")
        return None
    rng = np.random.default_rng(0)
    unit = np.repeat(np.arange(len(data.count)), data.count)
    units, factor = data[unit], fit.time_ratio(z)[unit]
    censoring = _CensoringTimes(data, z)

    def lives(above: Array, below: Array | float) -> Array:
        low, high = fit.cumulative_hazard(above / factor), fit.cumulative_hazard(below / factor)
        hazard = low - np.log1p(rng.random(len(unit)) * np.expm1(low - high))
        return np.asarray(factor * np.exp(fit.theta[0]) * hazard**fit.spread)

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
