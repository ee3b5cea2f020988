"""The PMs and failures that a fitted time-based model expects of a machine under a PM schedule.

Virtual age follows the rules of `virtual_age.py`. While no failure changes an age or the schedule, the
answer is a sum over the stretches between PMs. Otherwise machines are run from event to event. Only failures
that change something are drawn, and what is added up is each risk's integrated intensity, not its events,
which has the same mean and far less noise. Every case meets the same draws.
"""

from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np
from scipy.special import exprel, ndtri

from generator.internal.basics import Array

PM, MINOR, CATASTROPHIC = range(3)  # the rows of an answer

_SLACK = 1e-9  # of the horizon: a PM this close to it is due at it
_MOST_FAILURES = 512  # drawn in one run. The rest of the horizon is then taken to go like the part so far
_AT_ONCE = 2**15  # runs


@dataclass(frozen=True)
class Risk:
    """One fitted risk, of intensity baseline(age) · factor · frailty.

    Attributes:
        form: `weibull`, `linear` or `log_linear`. A linear baseline that falls to zero stays there.
        parameters: As in a config: (shape, scale) or (intercept, slope).
        factor: exp(effects·z), for each machine or for all.
        cost: The mean cost of a failure, for each machine or for all.
        frailty: The standard deviation of the logarithm of an unknown factor, whose median is 1.
    """

    form: str
    parameters: tuple[float, float]
    factor: Array | float = 1.0
    cost: Array | float = 0.0
    frailty: float = 0.0

    def total(self, age: Array) -> Array:
        """The baseline's integral from age 0."""
        first, second = self.parameters
        if self.form == "weibull":
            return np.asarray((age / second) ** first)
        if self.form == "log_linear":
            return np.asarray(np.exp(first) * age * exprel(np.minimum(second * age, 200)))
        age = np.minimum(age, -first / second) if second < 0 else age
        return np.asarray(age * (first + second * age / 2))

    def age_at(self, total: Array) -> Array:
        """The inverse of `total`, and infinite where the integral never gets that far."""
        first, second = self.parameters
        with np.errstate(all="ignore"):
            if self.form == "weibull":
                age = second * total ** (1 / first)
            elif self.form == "linear":
                age = 2 * total / (first + np.sqrt(first**2 + 2 * second * total))
            else:
                flat = total * np.exp(-first)
                age = np.log1p(second * flat) / second if second else flat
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
    def repairs_matter(self) -> bool:
        """Whether a minor failure changes what follows. If not, their number is in proportion to the factor."""
        return self.minor is not None and (self.repair_restoration > 0 or self.clock == "since_failure")

    @property
    def has_closed_form(self) -> bool:
        return self.catastrophic is None and not self.repairs_matter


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
        events = np.hstack([np.zeros((3, 0)), *(_run(fleet, part, last_due, runs) for part in parts)])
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
def _draws(runs: int) -> tuple[Array, Array]:
    """For each risk: unit exponentials by (failure, run), and a standard normal for each run.

    Over the runs, each draw takes one value from each of `runs` equally likely slices of its law. The
    exponentials are those slices' means.
    """
    rng = np.random.default_rng(0)
    tail = np.arange(runs, 0, -1) / runs
    means = -runs * np.diff(np.append(tail * (1 - np.log(tail)), 0.0))
    normals = ndtri((np.arange(runs) + 0.5) / runs)
    return (
        rng.permuted(np.tile(means, (2, _MOST_FAILURES + 1, 1)), axis=2),
        rng.permuted(np.tile(normals, (2, 1)), axis=1),
    )


def _frailties(risk: Risk | None, normals: Array) -> Array:
    """Scaled to have the law's own mean, which so few values would miss."""
    spread = risk.frailty if risk else 0.0
    values = np.exp(spread * normals)
    return np.asarray(values * np.exp(spread**2 / 2) / values.mean())


def _run(fleet: FittedFleet, cases: Cases, last_due: float, runs: int) -> Array:
    """The mean over runs. Unless repairs matter, the minor factor and frailty are left out."""
    minor, fatal, count = fleet.minor, fleet.catastrophic, len(cases.horizon)
    exponentials, normals = _draws(runs)
    case, run = np.divmod(np.arange(count * runs), runs)
    horizon, interval = cases.horizon[case], cases.interval[case]
    minor_factor = cases.minor_factor[case] * _frailties(minor, normals[0])[run]
    if not fleet.repairs_matter:
        minor_factor = np.ones(len(case))
    fatal_factor = cases.catastrophic_factor[case] * _frailties(fatal, normals[1])[run]

    def life(rows: Array) -> Array:
        draw = exponentials[1, lives[rows], run[rows]]
        return fatal.age_at(draw / fatal_factor[rows]) if fatal else np.full(len(rows), np.inf)

    live = np.arange(len(case))
    events = np.zeros((3, len(case)))
    time, born, virtual_age, after_pm = np.zeros((4, len(case)))
    lives, repairs = np.zeros((2, len(case)), dtype=int)
    next_pm, replacement = interval.copy(), life(live)
    to_failure = exponentials[0, 0, run]  # the integrated intensity that is left until the next minor one
    while live.size:
        now, age, end = time[live], virtual_age[live], horizon[live]
        due = np.where(next_pm[live] <= end * last_due, np.minimum(next_pm[live], end), np.inf)
        stop = np.minimum(np.minimum(due, replacement[live]), end)
        failed = np.zeros(len(live), dtype=bool)
        if minor:
            factor, so_far = minor_factor[live], minor.total(age)
            load = factor * (minor.total(age + (stop - now)) - so_far)
            if fleet.repairs_matter:
                failed = load > to_failure[live]
                load[failed] = to_failure[live[failed]]
                wait = minor.age_at(so_far[failed] + load[failed] / factor[failed]) - age[failed]
                stop[failed] = np.clip(now[failed] + wait, now[failed], stop[failed])
                to_failure[live] -= load
            events[MINOR, live] += load
        if fatal:
            begun = born[live]
            events[CATASTROPHIC, live] += fatal_factor[live] * (
                fatal.total(stop - begun) - fatal.total(now - begun)
            )
        time[live], virtual_age[live] = stop, age + (stop - now)
        replaced = ~failed & (stop == replacement[live])
        maintained = ~failed & ~replaced & (stop == due)

        rows = live[failed]
        removable = virtual_age[rows] if fleet.memory == "all" else (stop - now)[failed]
        virtual_age[rows] -= fleet.repair_restoration * removable
        repairs[rows] += 1
        to_failure[rows] = exponentials[0, repairs[rows], run[rows]]
        if fleet.clock == "since_failure":
            next_pm[rows] = time[rows] + interval[rows]

        rows = live[maintained]
        removable = virtual_age[rows] - (0.0 if fleet.memory == "all" else after_pm[rows])
        after_pm[rows] = virtual_age[rows] = virtual_age[rows] - fleet.pm_restoration * removable
        next_pm[rows] += interval[rows]
        events[PM, rows] += 1

        rows = live[replaced]
        lives[rows] += 1
        born[rows], virtual_age[rows], after_pm[rows] = time[rows], 0.0, 0.0
        replacement[rows] = time[rows] + life(rows)
        if fleet.clock != "calendar":
            next_pm[rows] = time[rows] + interval[rows]

        live = live[(failed | replaced | maintained) & (lives[live] + repairs[live] < _MOST_FAILURES)]
    events *= horizon / np.maximum(time, _SLACK * horizon)
    if fleet.clock == "calendar":
        events[PM] = np.floor(horizon * last_due / interval)
    return np.asarray(events.reshape(3, count, runs).mean(axis=2))
