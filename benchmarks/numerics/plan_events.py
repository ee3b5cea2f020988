"""Expected PMs and failures under a PM schedule, for competing risks with Kijima virtual age.

    E[failures of a risk] = E[∫ λ(t) dt]

While no failure changes an age or the schedule, that is a sum over the intervals between PMs. Otherwise it is a
Monte Carlo mean, with Latin hypercube draws and common random numbers. Only failures that change something are
drawn. What is added up is the compensator ∫ λ, which has the mean of the count and far less noise.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from benchmarks.numerics.baselines import BaselineForm
from generator.support.arrays import Array

PM, FAILURES = 0, slice(1, None)  # the rows of an answer: the PMs, and then each risk

_SLACK = 1e-9  # of the horizon: a PM this close to it is due at it
_MOST_FAILURES = 512  # drawn in one run. The rest of the horizon is then taken to go like the part so far
_AT_ONCE = 2**15  # runs
_STEPS = 64  # at least, over the horizon, where an intensity follows the time since an event


@dataclass(frozen=True)
class PastEffect:
    """The effect of a history covariate on a log intensity. A replacement clears the history.

    Attributes:
        statistic: `any`, `count` or `time_since`.
        subtype: A minor failure counts if a uniform draw lies between these, so their gap is the subtype's probability.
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
        replaces: Whether a failure replaces the machine. If not, the risk has a virtual age of its own.
        restoration: Of that age, by the repair of such a failure.
    """

    form: BaselineForm
    values: Array
    factor: Array | float = 1.0
    cost: Array | float = 0.0
    frailty: float = 0.0
    history: tuple[PastEffect, ...] = ()
    replaces: bool = False
    restoration: float = 0.0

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
    risks: tuple[Risk, ...] = ()
    pm_cost: Array | float = 0.0
    pm_restoration: float = 0.0
    memory: str = "last"
    clock: str = "calendar"

    @property
    def history(self) -> list[PastEffect]:
        return [past for risk in self.risks for past in risk.history]

    @property
    def drawn(self) -> list[bool]:
        """Whether each risk's failures change what follows. If not, their number is in proportion to the factor."""
        any_matters = self.clock == "since_failure" or any(past.event == "minor" for past in self.history)
        return [risk.replaces or risk.restoration > 0 or any_matters for risk in self.risks]

    @property
    def has_closed_form(self) -> bool:
        return not any(self.drawn) and not self.history


@dataclass(frozen=True)
class Cases:
    """Machines, each under one schedule. An infinite interval means no PM. `factors` has a row for each risk."""

    horizon: Array
    interval: Array
    factors: Array

    def __getitem__(self, rows: Array | slice) -> "Cases":
        return Cases(self.horizon[rows], self.interval[rows], self.factors[:, rows])


def expected_in(fleet: FittedFleet, cases: Cases, pm_at_horizon: bool, runs: int) -> Array:
    """Shape (1 + risks, cases). It does not read the horizons, factors or costs of `fleet`."""
    last_due = 1 + _SLACK if pm_at_horizon else 1 - _SLACK
    if fleet.has_closed_form:
        events = _summed(fleet, cases, last_due)
    else:
        step, none = max(_AT_ONCE // runs, 1), np.zeros((1 + len(fleet.risks), 0))
        parts = (cases[first : first + step] for first in range(0, len(cases.horizon), step))
        events = np.hstack([none, *(_Runs(fleet, part, last_due, runs).mean() for part in parts)])
    for row, risk in enumerate(fleet.risks):
        if not fleet.drawn[row]:
            events[FAILURES][row] *= cases.factors[row] * np.exp(risk.frailty**2 / 2)
    return events


def _summed(fleet: FittedFleet, cases: Cases, last_due: float) -> Array:
    """At factors of 1. Cases that share a horizon and an interval are summed once."""
    pairs, place = np.unique(cases.horizon + 1j * np.minimum(cases.interval, 1e300), return_inverse=True)
    horizon, interval = pairs.real, pairs.imag
    events = np.zeros((1 + len(fleet.risks), len(pairs)))
    events[PM] = np.floor(horizon * last_due / interval)
    left, age, live = 1 - fleet.pm_restoration, np.zeros(len(pairs)), np.arange(len(pairs))
    done = 0
    while fleet.risks and live.size:
        span = np.clip(horizon[live] - done * interval[live], 0.0, interval[live])
        for failures, risk in zip(events[FAILURES], fleet.risks, strict=True):
            failures[live] += risk.total(age + span) - risk.total(age)
        age = left * (age + span) if fleet.memory == "all" else age + left * span
        done += 1
        more = events[PM, live] >= done
        live, age = live[more], age[more]
    return np.asarray(events[:, place])


@lru_cache(maxsize=4)
def _draws(runs: int, risks: int) -> tuple[Array, Array, Array]:
    """Unit exponentials by (risk, failure, run), standard normals by (risk, run) and uniforms by (failure, run).

    Over the runs, each draw takes one value from each of `runs` equally likely strata of its distribution. The
    exponentials are those strata's means.
    """
    rng = np.random.default_rng(0)
    tail, middles = np.arange(runs, 0, -1) / runs, (np.arange(runs) + 0.5) / runs
    means = -runs * np.diff(np.append(tail * (1 - np.log(tail)), 0.0))
    return (
        rng.permuted(np.tile(means, (risks, _MOST_FAILURES + 1, 1)), axis=2),
        rng.permuted(np.tile(ndtri(middles), (risks, 1)), axis=1),
        rng.permuted(np.tile(middles, (_MOST_FAILURES + 1, 1)), axis=1),
    )


def _frailties(spread: float, normals: Array) -> Array:
    """Scaled to have the lognormal mean, which so few values would miss."""
    values = np.exp(spread * normals)
    return np.asarray(values * np.exp(spread**2 / 2) / values.mean())


class _Runs:
    """`runs` runs of each case, side by side. What belongs to a risk has a row for each.

    The factor and frailty of a risk that is not drawn are left out.
    """

    def __init__(self, fleet: FittedFleet, cases: Cases, last_due: float, runs: int) -> None:
        self.fleet, self.last_due, self.runs = fleet, last_due, runs
        self.risks, self.drawn = fleet.risks, fleet.drawn
        self.repaired = [row for row, risk in enumerate(self.risks) if not risk.replaces]
        # A replacing risk meets the same draws whether or not a repaired one comes before it.
        first, count = int(not self.repaired), len(self.risks)
        exponentials, normals, self.uniforms = _draws(runs, max(first + count, 2))
        self.exponentials = exponentials[first : first + count]
        size = len(cases.horizon) * runs
        case, self.run = np.divmod(np.arange(size), runs)
        self.horizon, self.interval = cases.horizon[case], cases.interval[case]
        self.factor = np.ones((count, size))
        for row in np.flatnonzero(self.drawn):
            frailties = _frailties(self.risks[row].frailty, normals[first + row])
            self.factor[row] = cases.factors[row][case] * frailties[self.run]
        self.time, self.next_pm = np.zeros(size), self.interval.copy()
        self.age, self.latest_event, self.after_pm = np.zeros((3, count, size))
        self.failures = np.zeros((count, size), dtype=int)
        self.repairs, self.replacements = np.zeros((2, size), dtype=int)
        self.to_failure = self.exponentials[:, 0, self.run]  # the cumulative intensity until the next one
        self.past = {past: np.zeros(size) for past in fleet.history}  # a count, or the latest event's time
        self.events = np.zeros((1 + count, size))

    def mean(self) -> Array:
        live = np.arange(len(self.time))
        while live.size:
            live = self._advance(live)
        events = self.events * self.horizon / np.maximum(self.time, _SLACK * self.horizon)
        if self.fleet.clock == "calendar":
            events[PM] = np.floor(self.horizon * self.last_due / self.interval)
        return np.asarray(events.reshape(len(events), -1, self.runs).mean(axis=2))

    def _advance(self, live: Array) -> Array:
        """Take each run to its next event, and return those that go on."""
        now, end, next_pm = self.time[live], self.horizon[live], self.next_pm[live]
        due = np.where(next_pm <= end * self.last_due, np.minimum(next_pm, end), np.inf)
        planned = np.minimum(due, end)
        if any(past.statistic == "time_since" for past in self.past):
            planned = np.minimum(planned, now + end / _STEPS)
        span, failed, rates = planned - now, np.full(len(live), -1), {}
        for row, risk in enumerate(self.risks):
            age, factor = self.age[row][live], self._factor(row, live, (now + planned) / 2)
            rates[row] = age, factor, (so_far := risk.total(age))
            if self.drawn[row]:
                wait = np.maximum(risk.age_at(so_far + self.to_failure[row][live] / factor) - age, 0.0)
                failed, span = np.where(wait < span, row, failed), np.minimum(wait, span)
        for row, (age, factor, so_far) in rates.items():
            left = self.to_failure[row][live]
            load = np.where(failed == row, left, factor * (self.risks[row].total(age + span) - so_far))
            self.events[FAILURES][row][live] += load
            self.to_failure[row][live], self.age[row][live] = left - load, age + span
        self.time[live] = np.where(failed < 0, planned, now + span)
        maintained = (failed < 0) & (planned == due)
        for row, risk in enumerate(self.risks):
            (self._replace if risk.replaces else self._repair)(row, live[failed == row])
        self._maintain(live[maintained])
        goes_on = (failed >= 0) | (planned < end)
        return np.asarray(live[goes_on & (self.repairs[live] + self.replacements[live] < _MOST_FAILURES)])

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

    def _repair(self, row: int, rows: Array) -> None:
        age, gained = self.age[row][rows], self.time[rows] - self.latest_event[row][rows]
        removable = age if self.fleet.memory == "all" else gained
        self.age[row][rows] = np.maximum(age - self.risks[row].restoration * removable, 0.0)
        self.latest_event[row][rows] = self.time[rows]
        self._remember("minor", rows)
        self.repairs[rows] += 1
        self._failed(row, rows, restarts=self.fleet.clock == "since_failure")

    def _replace(self, row: int, rows: Array) -> None:
        self.age[:, rows] = self.after_pm[:, rows] = 0.0
        self.latest_event[:, rows] = self.time[rows]
        self.replacements[rows] += 1
        for past, values in self.past.items():
            values[rows] = self.time[rows] if past.statistic == "time_since" else 0.0
        self._failed(row, rows, restarts=self.fleet.clock != "calendar")

    def _failed(self, row: int, rows: Array, restarts: bool) -> None:
        self.failures[row][rows] += 1
        self.to_failure[row][rows] = self.exponentials[row, self.failures[row][rows], self.run[rows]]
        if restarts:
            self.next_pm[rows] = self.time[rows] + self.interval[rows]

    def _maintain(self, rows: Array) -> None:
        for row in self.repaired:
            age = self.age[row][rows]
            removable = age if self.fleet.memory == "all" else age - self.after_pm[row][rows]
            left = np.maximum(age - self.fleet.pm_restoration * removable, 0.0)
            self.after_pm[row][rows] = self.age[row][rows] = left
            self.latest_event[row][rows] = self.time[rows]
        self.next_pm[rows] += self.interval[rows]
        self.events[PM][rows] += 1
        self._remember("pm", rows)

    def _remember(self, event: str, rows: Array) -> None:
        for past, values in self.past.items():
            if past.event == event:
                draw = self.uniforms[self.repairs[rows], self.run[rows]]
                hit = rows[(past.subtype[0] <= draw) & (draw < past.subtype[1])]
                values[hit] = self.time[hit] if past.statistic == "time_since" else values[hit] + 1
