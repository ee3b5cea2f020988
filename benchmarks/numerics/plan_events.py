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
_AT_ONCE = 2**14  # runs, few enough to stay in the processor's cache
_IDLE = 0.15  # the share of finished runs at which they are taken out of the arrays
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
        return np.asarray(np.fmin(age, np.inf))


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

    The factor and frailty of a risk that is not drawn are left out. A replacing risk without history covariates is
    `steady`: only a replacement changes it, so its load is added up, and its next failure timed, only then.
    Frequent events are applied by multiplying with a mask, which is quicker than indexing.
    """

    _BY_RUN = (
        *("number", "run", "end", "interval", "factor", "time", "next_pm", "age", "latest_event", "after_pm"),
        *("draw", "failures", "repairs", "to_failure", "fails_at", "events"),
    )

    def __init__(self, fleet: FittedFleet, cases: Cases, last_due: float, runs: int) -> None:
        self.fleet, self.last_due, self.runs = fleet, last_due, runs
        self.risks, self.drawn = fleet.risks, fleet.drawn
        self.repaired = [row for row, risk in enumerate(self.risks) if not risk.replaces]
        self.steady = [row for row, risk in enumerate(self.risks) if risk.replaces and not risk.history]
        # A replacing risk meets the same draws whether or not a repaired one comes before it.
        first, count = int(not self.repaired), len(self.risks)
        exponentials, normals, self.uniforms = _draws(runs, max(first + count, 2))
        self.exponentials = exponentials[first : first + count].reshape(count, -1)
        size = len(cases.horizon) * runs
        self.number = np.arange(size)
        case, self.run = np.divmod(self.number, runs)
        self.end, self.interval = cases.horizon[case], cases.interval[case]
        self.factor = np.ones((count, size))
        for row in np.flatnonzero(self.drawn):
            frailties = _frailties(self.risks[row].frailty, normals[first + row])
            self.factor[row] = cases.factors[row][case] * frailties[self.run]
        self.time, self.next_pm = np.zeros(size), self.interval.copy()
        self.age, self.latest_event, self.after_pm, self.fails_at = np.zeros((4, count, size))
        self.draw = np.tile(self.run, (count, 1))  # the place in `exponentials`
        self.failures, self.repairs = np.zeros((2, size), dtype=int)
        self.to_failure = self.exponentials.take(
            self.run, axis=1
        )  # the cumulative intensity until the next one
        self.past = {past: np.zeros(size) for past in fleet.history}  # a count, or the latest event's time
        self.events = np.zeros((1 + count, size))
        self._time_steady(self.number)

    def mean(self) -> Array:
        horizon, interval, events = self.end.copy(), self.interval, np.empty_like(self.events)
        while self.number.size:
            self._advance()
            finished = self.time >= self.end
            if np.count_nonzero(finished) >= _IDLE * len(finished):
                rows = finished.nonzero()[0]
                for row in self.steady:
                    self.events[1 + row][rows] += self._steady_load(row, rows)
                whole = horizon[self.number[rows]]
                reached = np.maximum(self.time[rows], _SLACK * whole)
                events[:, self.number[rows]] = self.events[:, rows] * whole / reached
                self._keep((~finished).nonzero()[0])
        if self.fleet.clock == "calendar":
            events[PM] = np.floor(horizon * self.last_due / interval)
        return np.asarray(events.reshape(len(events), -1, self.runs).mean(axis=2))

    def _keep(self, rows: Array) -> None:
        for name in self._BY_RUN:
            setattr(self, name, getattr(self, name).take(rows, axis=-1))
        self.past = {past: values[rows] for past, values in self.past.items()}

    def _advance(self) -> None:
        """Take each run to its next event. One that is at its end stays there."""
        now, end = self.time, self.end
        maintained = self.next_pm <= end * self.last_due
        planned = np.where(maintained, np.minimum(self.next_pm, end), end)
        if any(past.statistic == "time_since" for past in self.past):
            limit = now + end / _STEPS
            maintained, planned = maintained & (planned <= limit), np.minimum(planned, limit)
        span = whole = planned - now
        waits, rates = {}, {}
        for row, risk in enumerate(self.risks):
            if row in self.steady:
                wait = self.fails_at[row] - now
            else:
                rates[row] = factor, so_far = self._factor(row, planned), risk.total(self.age[row])
                if not self.drawn[row]:
                    continue
                wait = risk.age_at(so_far + self.to_failure[row] / factor) - self.age[row]
            waits[row] = np.maximum(wait, 0.0)
            span = np.minimum(span, waits[row])
        failing, failed = span < whole, {}
        maintained &= ~failing
        self.time = np.where(failing, now + span, planned)
        self.failures += failing
        for row, wait in waits.items():  # a tie goes to the first risk
            hit = failing & (wait == span)
            failed[row] = hit, hit.nonzero()[0]
            failing ^= hit
        for row, (factor, so_far) in rates.items():
            self.age[row] += span
            load = factor * (self.risks[row].total(self.age[row]) - so_far)
            if row in failed:
                rows = failed[row][1]
                load[rows] = self.to_failure[row][rows]
                self.to_failure[row] -= load
            self.events[1 + row] += load
        for row, (hit, rows) in failed.items():
            if rows.size and self.risks[row].replaces:
                self._replace(row, rows)
            elif rows.size:
                self._repair(row, hit, rows)
        self._maintain(maintained)
        if self.failures.max() >= _MOST_FAILURES:
            stopped = self.failures >= _MOST_FAILURES
            self.end[stopped], self.next_pm[stopped] = self.time[stopped], np.inf

    def _factor(self, row: int, planned: Array) -> Array:
        """Halfway from now to `planned`."""
        factor = self.factor[row]
        for past in self.risks[row].history:
            value = self.past[past]
            if past.statistic == "time_since":
                value = np.maximum((self.time + planned) / 2 - value - past.delay, 0.0)
            elif past.statistic == "any":
                value = np.minimum(value, 1.0)
            factor = factor * np.exp(np.clip(past.effect * value, -50, 50))
        return np.asarray(factor)

    def _steady_load(self, row: int, rows: Array) -> Array:
        """The cumulative intensity since the latest replacement."""
        age = self.time[rows] - self.latest_event[row][rows]
        return np.asarray(self.factor[row][rows] * self.risks[row].total(age))

    def _time_steady(self, rows: Array) -> None:
        """For machines that are new."""
        for row in self.steady:
            life = self.risks[row].age_at(
                np.maximum(self.to_failure[row][rows], 0.0) / self.factor[row][rows]
            )
            self.fails_at[row][rows] = self.time[rows] + life

    def _repair(self, row: int, hit: Array, rows: Array) -> None:
        age = self.age[row]
        removable = age if self.fleet.memory == "all" else self.time - self.latest_event[row]
        np.maximum(age - self.risks[row].restoration * removable * hit, 0.0, out=age)
        np.maximum(self.latest_event[row], self.time * hit, out=self.latest_event[row])
        if self.past:
            self._remember("minor", hit)
            self.repairs += hit
        self._failed(row, rows, restarts=self.fleet.clock == "since_failure")

    def _replace(self, row: int, rows: Array) -> None:
        for other in self.steady:
            load = self.to_failure[row][rows] if other == row else self._steady_load(other, rows)
            self.events[1 + other][rows] += load
            self.to_failure[other][rows] -= load
        time = self.time[rows]
        for other in range(len(self.risks)):
            self.age[other][rows] = self.after_pm[other][rows] = 0.0
            self.latest_event[other][rows] = time
        for past, values in self.past.items():
            values[rows] = time if past.statistic == "time_since" else 0.0
        self._failed(row, rows, restarts=self.fleet.clock != "calendar")
        self._time_steady(rows)

    def _failed(self, row: int, rows: Array, restarts: bool) -> None:
        self.draw[row][rows] = draw = self.draw[row][rows] + self.runs
        self.to_failure[row][rows] = self.exponentials[row][draw]
        if restarts:
            self.next_pm[rows] = self.time[rows] + self.interval[rows]

    def _maintain(self, hit: Array) -> None:
        for row in self.repaired:
            age, after_pm = self.age[row], self.after_pm[row]
            removable = age if self.fleet.memory == "all" else age - after_pm
            np.maximum(age - self.fleet.pm_restoration * removable * hit, 0.0, out=age)
            after_pm += (age - after_pm) * hit
            np.maximum(self.latest_event[row], self.time * hit, out=self.latest_event[row])
        self.next_pm += np.minimum(self.interval, 1e300) * hit
        self.events[PM] += hit
        self._remember("pm", hit)

    def _remember(self, event: str, hit: Array) -> None:
        for past, values in self.past.items():
            if past.event == event:
                rows = hit.nonzero()[0]
                draw = self.uniforms[self.repairs[rows], self.run[rows]]
                rows = rows[(past.subtype[0] <= draw) & (draw < past.subtype[1])]
                values[rows] = self.time[rows] if past.statistic == "time_since" else values[rows] + 1
