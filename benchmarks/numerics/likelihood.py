"""The likelihood of a counting process with intensity w · λ₀(virtual age) · exp(β·x) (Andersen and Gill; Kijima).

    log L = Σ_failures (log λ₀(v) + β·x) − Σ_rows exp(β·x) · (Λ₀(v_stop) − Λ₀(v_start))

A frailty w is integrated out, machine by machine or site by site. The restorations act through the virtual age v,
so their derivatives follow by the chain rule.

A failure that an inspection found has log M in place of its log intensity, where M failures were expected since the
inspection before (panel counts). If only the first is recorded, it has log(exp(M) − 1) (interval censoring).
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from benchmarks.numerics.baselines import AGE, LEVEL, BaselineForm, Derivatives, WeibullForm
from benchmarks.numerics.frailty import LARGEST_VARIANCE, Frailties
from benchmarks.numerics.newton import Maximum, maximise
from benchmarks.numerics.rows import Rows, has_sites
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.terms import Terms
from benchmarks.numerics.virtual_age import Rejuvenation
from generator.support.arrays import Array

SMALL_Q = 1e-4  # below this 1 − restoration, Newton's method cannot follow a Weibull baseline
_VARIANCE_STEP = 1e-7


class Layout:
    """Where each parameter stands in the fitted vector.

    Attributes:
        baseline: The form's own parameters.
        pm: With `repair`, Kijima's q = 1 − restoration: the fraction of an age that the event leaves.
        variance: Of a machine's log frailty. With `sites`, that of a site's follows it in `variances`.
        slopes: The effects of the standardised covariates.
    """

    def __init__(self, form: BaselineForm, sites: bool = False) -> None:
        size = len(form.parameters)
        self.baseline, self.slopes = slice(size), slice(size + 3 + sites, None)
        self.pm, self.repair, self.variance = range(size, size + 3)
        self.variances = list(range(self.variance, self.slopes.start))
        self.by_event = {"pm": self.pm, "repair": self.repair}


@dataclass(frozen=True)
class _Windows:
    """The inspection intervals in which failures were found."""

    rows: Array
    window: Array  # of each of those rows, counted from 0
    failures: Array
    first_only: bool

    @classmethod
    def of(cls, p: Rows) -> "_Windows | None":
        if p.window is None:
            return None
        rows = np.flatnonzero(np.isin(p.window, p.window[p.event & (p.window >= 0)]))
        window = np.unique(p.window[rows], return_inverse=True)[1]
        return cls(rows, window, np.bincount(window, p.event[rows]), p.first_only) if len(rows) else None

    def total(self, values: Array) -> Array:
        return np.bincount(self.window, values[self.rows])

    def terms(self, expected: Array) -> tuple[float, Array, Array]:
        """What the failures add to the log-likelihood, and its two derivatives in each window's `expected`."""
        expected = np.maximum(expected, 1e-100)
        count = self.failures - self.first_only
        value, slope, bend = count @ np.log(expected), count / expected, -count / expected**2
        if self.first_only:
            chance = -np.expm1(-expected)
            value += np.sum(expected + np.log(chance))
            slope, bend = slope + 1 / chance, bend - np.exp(-expected) / chance**2
        return value, slope, bend


@dataclass(frozen=True)
class _Scaled:
    ends: Array  # (2, rows): the starts and the stops, in the unit of age
    failed: Array
    timed: Array  # the failures whose time is known
    windows: _Windows | None
    x: Array
    x_at_failures: Array  # summed over those that are timed
    past: Rejuvenation | None
    machine: Array | None  # counted from 0; None without a frailty
    site: Array | None  # of each machine, counted from 0


@dataclass(frozen=True)
class _Ages:
    """Virtual ages, and their first and second derivatives in each q that varies."""

    values: Array
    slopes: dict[int, Array]
    bends: dict[tuple[int, int], Array]

    def at_stop(self, rows: Array) -> "_Ages":
        slopes = {index: slope[rows] for index, slope in self.slopes.items()}
        return _Ages(self.values[1][rows], slopes, {pair: bend[rows] for pair, bend in self.bends.items()})

    def _key(self, *indices: int) -> tuple[int, ...]:
        """The arguments of the baseline that these parameters move."""
        return tuple(AGE if index in self.slopes else index for index in indices)

    def first(self, function: Derivatives, index: int) -> Array:
        """The derivative of a function of these ages in one parameter, by row."""
        values = _by_row(function[self._key(index)])
        return values * self.slopes[index] if index in self.slopes else values

    def second(self, function: Derivatives, indices: Sequence[int], weight: Array) -> Array:
        """The matrix of its second derivatives, summed over the rows with these weights."""
        found = np.zeros((len(indices), len(indices)))
        weights = {i: weight * self.slopes[i] if i in self.slopes else weight for i in indices}
        for (row, i), (column, j) in combinations_with_replacement(enumerate(indices), 2):
            if (values := function.get(self._key(i, j))) is not None:
                found[row, column] = _sum(
                    values, weights[j] * self.slopes[i] if i in self.slopes else weights[j]
                )
            if (i, j) in self.bends:
                found[row, column] += _sum(function[AGE,], weight * self.bends[i, j])
            found[column, row] = found[row, column]
        return found


def _by_row(values: Array) -> Array:
    """Of values at both ends of each row, the rise."""
    return values if values.ndim == 1 else values[1] - values[0]


def _sum(values: Array, weight: Array) -> float:
    """`_by_row(values) @ weight`, without an array of the rises."""
    total = values @ weight
    return float(total if values.ndim == 1 else total[1] - total[0])


class Likelihood:
    """The intensity is `rate` times the baseline, so that the baseline's parameters are of about unit size.

    If the rows have a `past`, their times count from its latest event. Ages are measured in `unit`. The
    restorations by the `free` events are fitted, and the others keep their starting values.
    """

    def __init__(
        self,
        rows: Stream[Rows],
        terms: Terms,
        form: BaselineForm,
        unit: float,
        free: Sequence[str],
        frailty: bool,
    ) -> None:
        self.sites = frailty and has_sites(rows)
        self.form, self.unit, self.at = form, unit, Layout(form, self.sites)
        self.free = [self.at.by_event[event] for event in free]
        self.known = [index for index in self.at.by_event.values() if index not in self.free]
        self.known += [] if frailty else [self.at.variance]
        self.events, exposure = rows.total(lambda p: (np.count_nonzero(p.event), np.sum(p.stop - p.start)))
        self.rate = self.events * unit / exposure if form.proportional else 1.0

        def scaled(p: Rows) -> _Scaled:
            machine = site = None
            if frailty:
                _, first, machine = np.unique(p.cluster, return_index=True, return_inverse=True)
                site = None if p.site is None else np.unique(p.site[first], return_inverse=True)[1]
            x, ends = terms.standardise(p.x), np.array([p.start, p.stop]) / unit
            timed = p.event if p.window is None else p.event & (p.window < 0)
            failures = np.flatnonzero(p.event), np.flatnonzero(timed), _Windows.of(p)
            return _Scaled(ends, *failures, x, timed @ x, p.past, machine, site)

        self.pieces = rows.map(scaled)

    def holding(self, index: int) -> "Likelihood":
        """The same, with one more restoration at its starting value."""
        held = copy(self)
        held.free, held.known = [other for other in self.free if other != index], [*self.known, index]
        return held

    def _ages(self, p: _Scaled, theta: Array, varied: Sequence[int]) -> _Ages:
        if p.past is None:
            return _Ages(p.ends, {}, {})
        names = {self.at.pm: "q", self.at.repair: "r"}
        moving = [index for index in names if index in varied]
        left, derivatives = p.past.left(theta[self.at.pm], theta[self.at.repair], order=2 if moving else 0)
        bends = {(i, j): names[i] + names[j] for i, j in combinations_with_replacement(moving, 2)}
        return _Ages(
            p.ends + left / self.unit,
            {index: derivatives[names[index]] / self.unit for index in moving},
            {pair: derivatives[name] / self.unit for pair, name in bends.items() if name in derivatives},
        )

    def __call__(self, theta: Array, varied: Sequence[int]) -> tuple[float, Array, Array]:
        """The log-likelihood, with its gradient and information in β and in the `varied` parameters."""
        value, gradient, information = self.pieces.total(lambda p: self._of_piece(p, theta, varied))
        free = np.array([*varied, *range(self.at.slopes.start, len(theta))], dtype=int)
        full_gradient, full_information = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        full_gradient[free], full_information[free[:, None], free] = gradient, information
        return value, full_gradient, full_information

    def _of_piece(self, p: _Scaled, theta: Array, varied: Sequence[int]) -> tuple[float, Array, Array]:
        """In the order of `varied`, which is rising, and then β."""
        at = self.at
        baseline, beta, variances = theta[at.baseline], theta[at.slopes], theta[at.variances]
        of_baseline = [index for index in varied if index not in at.variances]
        own, slopes = slice(len(of_baseline)), slice(len(varied), None)
        ages = self._ages(p, theta, varied)
        total = self.form.total_derivatives(baseline, ages.values, self.unit, bool(ages.slopes))
        weight, rise = self.rate * np.exp(p.x @ beta), _by_row(total[()])
        # The derivatives of each row's expected events, divided by its weight.
        first = np.zeros((len(varied) + len(beta), len(rise)))
        for place, index in enumerate(of_baseline):
            first[place] = ages.first(total, index)
        np.multiply(p.x.T, rise, out=first[slopes])

        gradient, information = np.zeros(len(first)), np.zeros((len(first), len(first)))
        own_weight = weight
        if p.machine is None:
            value = -(weight @ rise)
        else:
            failures = np.bincount(p.machine[p.failed], minlength=p.machine.max(initial=-1) + 1)
            load, *pulls = (np.bincount(p.machine, weight * values) for values in (rise, *first))
            frailty = Frailties(failures, load, p.site, variances)
            pull = np.reshape(pulls, (len(first), len(load)))
            value, weight = frailty.log_likelihood, weight * frailty.mean[p.machine]
            information -= frailty.covariance(pull)
            levels = [level for level, index in enumerate(at.variances) if index in varied]
            places = len(of_baseline) + np.arange(len(levels))
            gradient[places] = frailty.by_variances[levels]
            # The only second derivatives that are taken by a difference.
            for level, place in zip(levels, places.tolist(), strict=True):
                moved = Frailties(
                    failures, load, p.site, variances + _VARIANCE_STEP * np.eye(len(variances))[level]
                )
                change = pull @ (moved.mean - frailty.mean)
                change[places] = (frailty.by_variances - moved.by_variances)[levels]
                information[place] = information[:, place] = change / _VARIANCE_STEP
        if windows := p.windows:
            within, *moves = (windows.total(own_weight * values) for values in (rise, *first))
            added, slope, bend = windows.terms(within)
            move = np.reshape(moves, (len(first), len(within)))
            value, weight = value + added, weight.copy()
            weight[windows.rows] -= own_weight[windows.rows] * slope[windows.window]
            information -= (move * bend) @ move.T
        gradient -= first @ weight
        information[own, own] += ages.second(total, of_baseline, weight)
        information[slopes] += (p.x.T * weight) @ first.T
        information[:, slopes] = information[slopes].T

        at_failures = ages.at_stop(p.timed)
        log_rate = self.form.log_rate_derivatives(baseline, at_failures.values, self.unit, bool(ages.slopes))
        value += log_rate[()].sum() + p.x_at_failures @ beta + len(p.timed) * np.log(self.rate / self.unit)
        gradient[own] += [at_failures.first(log_rate, index).sum() for index in of_baseline]
        gradient[slopes] += p.x_at_failures
        information[own, own] -= at_failures.second(log_rate, of_baseline, np.ones(len(p.timed)))
        return (-np.inf if self.form.is_negative(baseline, ages.values[1]) else value), gradient, information

    def maximise(self, start: Array, held: Mapping[int, float]) -> Maximum:
        """The best fit with some more parameters `held` at the values given."""
        start, fixed = start.copy(), [*self.known, *held]
        start[list(held)] = list(held.values())
        low, high = np.full(len(start), -np.inf), np.full(len(start), np.inf)
        at, kijima = self.at, list(self.at.by_event.values())
        low[: len(self.form.lowest)] = self.form.lowest
        low[kijima], high[kijima] = SMALL_Q if isinstance(self.form, WeibullForm) else 0.0, 1.0
        low[at.variances], high[at.variances] = 0.0, LARGEST_VARIANCE
        low[fixed] = high[fixed] = start[fixed]
        varied = [index for index in range(at.slopes.start) if index not in fixed]
        return maximise(lambda theta: self(theta, varied), np.clip(start, low, high), low, high)

    def started(self, theta: Array) -> Array:
        """The same parameters, with a baseline near the constant one that expects as many events as there are."""
        slopes, rate = theta[self.at.slopes], 1.0
        if not self.form.proportional:
            rate = self.events / self.pieces.total(lambda p: (np.exp(p.x @ slopes) @ _by_row(p.ends),))[0]
        return np.array([*self.form.start(rate), *theta[self.at.pm :]])

    def levelled(self, theta: Array) -> Array:
        """For a Weibull baseline: the same parameters, at the level that expects as many events as there are."""

        def expected_in(p: _Scaled) -> tuple[float]:
            total = self.form.total(theta[self.at.baseline], self._ages(p, theta, ()).values, self.unit)
            return (self.rate * np.exp(p.x @ theta[self.at.slopes]) @ _by_row(total),)

        with np.errstate(all="ignore"):
            (expected,) = self.pieces.total(expected_in)
            level = theta[LEVEL] + np.log(self.events / expected) - theta[self.at.variances].sum() / 2
        return np.array([level, *theta[LEVEL + 1 :]])
