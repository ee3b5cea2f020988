"""The PMs and failures that a fitted time-based model expects of a machine under a PM schedule.

Virtual age follows the rules of `virtual_age.py`. While no failure changes an age or the schedule, the
answer is a sum over the stretches between PMs. Otherwise machines are run from event to event. Only failures
that change something are drawn, and what is added up is each risk's integrated intensity, not its events,
which has the same mean and far less noise. Every case meets the same draws.
"""

from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from benchmarks.numerics.baselines import BaselineForm
from generator.support.arrays import Array

PM, MINOR, CATASTROPHIC = range(3)  # the rows of an answer

_SLACK = 1e-9  # of the horizon: a PM this close to it is due at it
_MOST_FAILURES = 512  # drawn in one run. The rest of the horizon is then taken to go like the part so far
_AT_ONCE = 2**15  # runs
_STEPS = 64  # at least, over the horizon, where an intensity follows the time since an event


@dataclass(frozen=True)
class PastEffect:
    """The effect of a history covariate on a log intensity. A replacement clears the history.

    Attributes:
        statistic: `any`, `count` or `time_since`.
        subtype: A minor failure counts if a uniform draw lies between these, so their gap is the subtype's share.
        delay: How far `time_since` is behind on average, if it is held through steps.
    """

    effect: float
    event: str
    statistic: str
    subtype: tuple[float, float] = (0.0, 1.0)
    delay: float = 0.0


@dataclass(frozen=True)
class Risk:
    """One fitted risk, of intensity baseline(age) · factor · frailty.

    Attributes:
        values: The baseline's parameters, as in a config.
        factor: exp(effects·z), for each machine or for all.
        cost: The mean cost of a failure, for each machine or for all.
        frailty: The standard deviation of the logarithm of an unknown factor, whose median is 1.
        history: The history covariates, which are 0 in `factor`.
    """

    form: BaselineForm
    values: Array
    factor: Array | float = 1.0
    cost: Array | float = 0.0
    frailty: float = 0.0
    history: tuple[PastEffect, ...] = ()

    def total(self, age: Array) -> Array:
        """The baseline's integral from age 0."""
        return self.form.cumulative(self.values, age)

    def age_at(self, total: Array) -> Array:
        """The inverse of `total`, and infinite where the integral never gets that far."""
        with np.errstate(all="ignore"):
            age = self.form.age_at(self.values, total)
        return np.where(np.isnan(age), np.inf, age)


@dataclass(frozen=True)
class FittedFleet:
    """A fitted model of some machines, each new at time 0. An array has a value for each machine.

    Attributes:
        memory: `last` or `all`, like `clock` as under `pm` in a config.
    """

    horizon: Array | float
    minor: Risk | None = None
    catastrophic: Risk | None = None
    pm_cost: Array | float = 0.0
    pm_restoration: float = 0.0
    repair_restoration: float = 0.0
    memory: str = "last"
    clock: str = "calendar"

    @property
    def history(self) -> list[PastEffect]:
        return [past for risk in (self.minor, self.catastrophic) if risk for past in risk.history]

    @property
    def repairs_matter(self) -> bool:
        """Whether a minor failure changes what follows. If not, their number is in proportion to the factor."""
        remembered = any(past.event == "minor" for past in self.history)
        return self.minor is not None and (
            self.repair_restoration > 0 or self.clock == "since_failure" or remembered
        )

    @property
    def has_closed_form(self) -> bool:
        return self.catastrophic is None and not self.repairs_matter and not self.history


@dataclass(frozen=True)
class Cases:
    """Machines, each under one schedule: flat arrays of one length. An infinite interval means no PM."""

    horizon: Array
    interval: Array
    minor_factor: Array
    catastrophic_factor: Array

    def __getitem__(self, rows: Array | slice) -> "Cases":
        return Cases(*(getattr(self, column.name)[rows] for column in fields(self)))


def expected_in(fleet: FittedFleet, cases: Cases, pm_at_horizon: bool, runs: int) -> Array:
    """Shape (3, cases). Of `fleet` it reads the laws, and not the horizons, factors or costs."""
    last_due = 1 + _SLACK if pm_at_horizon else 1 - _SLACK
    if fleet.has_closed_form:
        events = _summed(fleet, cases, last_due)
    else:
        step = max(_AT_ONCE // runs, 1)
        parts = (cases[first : first + step] for first in range(0, len(cases.horizon), step))
        events = np.hstack([np.zeros((3, 0)), *(_Runs(fleet, part, last_due, runs).mean() for part in parts)])
    if fleet.minor and not fleet.repairs_matter:
        events[MINOR] *= cases.minor_factor * np.exp(fleet.minor.frailty**2 / 2)
    return events


def _summed(fleet: FittedFleet, cases: Cases, last_due: float) -> Array:
    """At a minor factor of 1. Cases that share a horizon and an interval are summed once."""
    pairs, place = np.unique(cases.horizon + 1j * np.minimum(cases.interval, 1e300), return_inverse=True)
    horizon, interval = pairs.real, pairs.imag
    events = np.zeros((3, len(pairs)))
    events[PM] = np.floor(horizon * last_due / interval)
    left, age, live = 1 - fleet.pm_restoration, np.zeros(len(pairs)), np.arange(len(pairs))
    done = 0
    while fleet.minor and live.size:
        span = np.clip(horizon[live] - done * interval[live], 0.0, interval[live])
        events[MINOR, live] += fleet.minor.total(age + span) - fleet.minor.total(age)
        age = left * (age + span) if fleet.memory == "all" else age + left * span
        done += 1
        more = events[PM, live] >= done
        live, age = live[more], age[more]
    return np.asarray(events[:, place])


@lru_cache(maxsize=4)
def _draws(runs: int) -> tuple[Array, Array, Array]:
    """Unit exponentials by (risk, failure, run), standard normals by (risk, run) and uniforms by (failure, run).

    Over the runs, each draw takes one value from each of `runs` equally likely slices of its law. The
    exponentials are those slices' means.
    """
    rng = np.random.default_rng(0)
    tail, middles = np.arange(runs, 0, -1) / runs, (np.arange(runs) + 0.5) / runs
    means = -runs * np.diff(np.append(tail * (1 - np.log(tail)), 0.0))
    return (
        rng.permuted(np.tile(means, (2, _MOST_FAILURES + 1, 1)), axis=2),
        rng.permuted(np.tile(ndtri(middles), (2, 1)), axis=1),
        rng.permuted(np.tile(middles, (_MOST_FAILURES + 1, 1)), axis=1),
    )


def _frailties(risk: Risk | None, normals: Array) -> Array:
    """Scaled to have the law's own mean, which so few values would miss."""
    spread = risk.frailty if risk else 0.0
    values = np.exp(spread * normals)
    return np.asarray(values * np.exp(spread**2 / 2) / values.mean())


class _Runs:
    """`runs` runs of each case, side by side. Unless repairs matter, the minor factor and frailty are left out.

    What belongs to a risk has a row for each: minor, then catastrophic.
    """

    def __init__(self, fleet: FittedFleet, cases: Cases, last_due: float, runs: int) -> None:
        self.fleet, self.last_due, self.runs = fleet, last_due, runs
        self.risks = {row: risk for row, risk in enumerate((fleet.minor, fleet.catastrophic)) if risk}
        self.exponentials, normals, self.uniforms = _draws(runs)
        size = len(cases.horizon) * runs
        case, self.run = np.divmod(np.arange(size), runs)
        self.horizon, self.interval = cases.horizon[case], cases.interval[case]
        self.factor = np.array([cases.minor_factor[case], cases.catastrophic_factor[case]])
        for row, risk in self.risks.items():
            self.factor[row] *= _frailties(risk, normals[row])[self.run]
        if not fleet.repairs_matter:
            self.factor[0] = 1.0
        self.time, self.latest_event, self.after_pm = np.zeros((3, size))
        self.next_pm = self.interval.copy()
        self.age, self.failures = np.zeros((2, size)), np.zeros((2, size), dtype=int)
        self.to_failure = self.exponentials[:, 0, self.run]  # the integrated intensity until the next one
        self.past = {past: np.zeros(size) for past in fleet.history}  # a count, or the latest event's time
        self.events = np.zeros((3, size))

    def mean(self) -> Array:
        live = np.arange(len(self.time))
        while live.size:
            live = self._advance(live)
        events = self.events * self.horizon / np.maximum(self.time, _SLACK * self.horizon)
        if self.fleet.clock == "calendar":
            events[PM] = np.floor(self.horizon * self.last_due / self.interval)
        return np.asarray(events.reshape(3, -1, self.runs).mean(axis=2))

    def _advance(self, live: Array) -> Array:
        """Take each run to its next event, and return those that go on."""
        now, end, next_pm = self.time[live], self.horizon[live], self.next_pm[live]
        due = np.where(next_pm <= end * self.last_due, np.minimum(next_pm, end), np.inf)
        planned = np.minimum(due, end)
        if any(past.statistic == "time_since" for past in self.past):
            planned = np.minimum(planned, now + end / _STEPS)
        span, failed, rates = planned - now, np.full(len(live), -1), {}
        for row, risk in self.risks.items():
            age, factor = self.age[row][live], self._factor(row, live, (now + planned) / 2)
            rates[row] = age, factor, (so_far := risk.total(age))
            if row or self.fleet.repairs_matter:
                wait = np.maximum(risk.age_at(so_far + self.to_failure[row][live] / factor) - age, 0.0)
                failed, span = np.where(wait < span, row, failed), np.minimum(wait, span)
        for row, (age, factor, so_far) in rates.items():
            left = self.to_failure[row][live]
            load = np.where(failed == row, left, factor * (self.risks[row].total(age + span) - so_far))
            self.events[MINOR + row][live] += load
            self.to_failure[row][live], self.age[row][live] = left - load, age + span
        self.time[live] = np.where(failed < 0, planned, now + span)
        maintained = (failed < 0) & (planned == due)
        self._repair(live[failed == 0])
        self._replace(live[failed == 1])
        self._maintain(live[maintained])
        self.latest_event[live[maintained]] = planned[maintained]
        goes_on = (failed >= 0) | (planned < end)
        return np.asarray(live[goes_on & (self.failures[0][live] + self.failures[1][live] < _MOST_FAILURES)])

    def _factor(self, row: int, live: Array, time: Array) -> Array:
        factor = self.factor[row][live]
        for past in self.risks[row].history:
            value = self.past[past][live]
            if past.statistic == "time_since":
                value = np.maximum(time - value - past.delay, 0.0)
            elif past.statistic == "any":
                value = np.minimum(value, 1.0)
            factor *= np.exp(np.clip(past.effect * value, -50, 50))
        return np.asarray(factor)

    def _repair(self, rows: Array) -> None:
        age, gained = self.age[0][rows], self.time[rows] - self.latest_event[rows]
        removable = age if self.fleet.memory == "all" else gained
        self.age[0][rows] = np.maximum(age - self.fleet.repair_restoration * removable, 0.0)
        self._remember("minor", rows)
        self._failed(0, rows, restarts=self.fleet.clock == "since_failure")

    def _replace(self, rows: Array) -> None:
        self.age[:, rows] = self.after_pm[rows] = 0.0
        for past, values in self.past.items():
            values[rows] = self.time[rows] if past.statistic == "time_since" else 0.0
        self._failed(1, rows, restarts=self.fleet.clock != "calendar")

    def _failed(self, row: int, rows: Array, restarts: bool) -> None:
        self.failures[row][rows] += 1
        self.to_failure[row][rows] = self.exponentials[row, self.failures[row][rows], self.run[rows]]
        self.latest_event[rows] = self.time[rows]
        if restarts:
            self.next_pm[rows] = self.time[rows] + self.interval[rows]

    def _maintain(self, rows: Array) -> None:
        age = self.age[0][rows]
        removable = age if self.fleet.memory == "all" else age - self.after_pm[rows]
        self.after_pm[rows] = self.age[0][rows] = np.maximum(age - self.fleet.pm_restoration * removable, 0.0)
        self.next_pm[rows] += self.interval[rows]
        self.events[PM][rows] += 1
        self._remember("pm", rows)

    def _remember(self, event: str, rows: Array) -> None:
        for past, values in self.past.items():
            if past.event == event:
                draw = self.uniforms[self.failures[0][rows], self.run[rows]]
                hit = rows[(past.subtype[0] <= draw) & (draw < past.subtype[1])]
                values[hit] = self.time[hit] if past.statistic == "time_since" else values[hit] + 1
