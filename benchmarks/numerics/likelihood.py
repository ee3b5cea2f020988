"""The likelihood of an intensity baseline(virtual age) · exp(β·x), perhaps times a frailty.

A failure adds its log intensity. A row takes off its expected events: exp(β·x) times the rise of the curve's
integral from its start to its stop. The shares act through the virtual age, so their derivatives are the curve's
in age, times the age's in the share.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from benchmarks.numerics.baselines import Curve, Derivatives, WeibullCurve
from benchmarks.numerics.frailty import LARGEST_VARIANCE, posterior
from benchmarks.numerics.newton import Maximum, maximise
from benchmarks.numerics.rows import Rows
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.terms import Terms
from benchmarks.numerics.virtual_age import Rejuvenation
from generator.support.arrays import Array

# The curve's two parameters, the shares of an age that a PM and a repair leave, the frailty's variance, and
# the slopes.
A, B, Q, R, V, BETA = 0, 1, 2, 3, 4, slice(5, None)
SMALL_SHARE = 1e-4  # below it, Newton's method cannot follow a Weibull baseline
_ARGUMENTS = {A: "a", B: "b", Q: "t", R: "t"}  # the argument of the curve that each parameter moves
_VARIANCE_STEP = 1e-7


@dataclass(frozen=True)
class _Scaled:
    ends: Array  # (2, rows): the starts and the stops, in the unit of age
    failed: Array
    x: Array
    x_at_failures: Array  # summed
    past: Rejuvenation | None
    machine: Array | None  # counted from 0; None without a frailty


@dataclass(frozen=True)
class _Ages:
    """Virtual ages, and their first and second derivatives in the shares that vary."""

    values: Array
    slopes: dict[int, Array]
    bends: dict[tuple[int, int], Array]

    def at_stop(self, rows: Array) -> "_Ages":
        slopes = {share: slope[rows] for share, slope in self.slopes.items()}
        return _Ages(self.values[1][rows], slopes, {pair: bend[rows] for pair, bend in self.bends.items()})

    def first(self, function: Derivatives, index: int) -> Array:
        """The derivative of a function of these ages in one parameter, by row."""
        values = _by_row(function[_ARGUMENTS[index]])
        return values * self.slopes[index] if index in self.slopes else values

    def second(self, function: Derivatives, indices: Sequence[int], weight: Array) -> Array:
        """The matrix of its second derivatives, summed over the rows with these weights."""
        found = np.zeros((len(indices), len(indices)))
        weights = {i: weight * self.slopes[i] if i in self.slopes else weight for i in indices}
        for (row, i), (column, j) in combinations_with_replacement(enumerate(indices), 2):
            if (values := function.get(_ARGUMENTS[i] + _ARGUMENTS[j])) is not None:
                found[row, column] = _sum(
                    values, weights[j] * self.slopes[i] if i in self.slopes else weights[j]
                )
            if (i, j) in self.bends:
                found[row, column] += _sum(function["t"], weight * self.bends[i, j])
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
    """The intensity is `rate` times the curve, so that the curve's parameters are of about unit size.

    If the rows have a `past`, their times count from its latest event. Ages are measured in `unit`. The
    parameters `known` keep their starting values, and there is a frailty unless V is among them.
    """

    def __init__(
        self, rows: Stream[Rows], terms: Terms, curve: Curve, unit: float, known: Sequence[int]
    ) -> None:
        self.curve, self.unit, self.known = curve, unit, known
        self.events, exposure = rows.total(lambda p: (np.count_nonzero(p.event), np.sum(p.stop - p.start)))
        self.rate = self.events * unit / exposure

        def scaled(p: Rows) -> _Scaled:
            machine = None if V in known else np.unique(p.cluster, return_inverse=True)[1]
            x, ends = terms.standardise(p.x), np.array([p.start, p.stop]) / unit
            return _Scaled(ends, np.flatnonzero(p.event), x, p.event @ x, p.past, machine)

        self.pieces = rows.map(scaled)

    def _ages(self, p: _Scaled, theta: Array, varied: Sequence[int]) -> _Ages:
        if p.past is None:
            return _Ages(p.ends, {}, {})
        shares = [index for index in (Q, R) if index in varied]
        left, derivatives = p.past.left(theta[Q], theta[R], order=2 if shares else 0)
        names = {Q: "q", R: "r"}
        bends = {(i, j): names[i] + names[j] for i, j in combinations_with_replacement(shares, 2)}
        return _Ages(
            p.ends + left / self.unit,
            {index: derivatives[names[index]] / self.unit for index in shares},
            {pair: derivatives[name] / self.unit for pair, name in bends.items() if name in derivatives},
        )

    def __call__(self, theta: Array, varied: Sequence[int]) -> tuple[float, Array, Array]:
        """The log-likelihood, with its gradient and information in β and in the `varied` parameters."""
        value, gradient, information = self.pieces.total(lambda p: self._of_piece(p, theta, varied))
        free = np.array([*varied, *range(BETA.start, len(theta))], dtype=int)
        full_gradient, full_information = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        full_gradient[free], full_information[free[:, None], free] = gradient, information
        return value, full_gradient, full_information

    def _of_piece(self, p: _Scaled, theta: Array, varied: Sequence[int]) -> tuple[float, Array, Array]:
        """In the order of `varied`, which is rising, and then β."""
        a, b, beta = theta[A], theta[B], theta[BETA]
        of_curve = [index for index in varied if index != V]
        own, slopes = slice(len(of_curve)), slice(len(varied), None)
        ages = self._ages(p, theta, varied)
        total = self.curve.total_derivatives(a, b, ages.values, by_age=bool(ages.slopes))
        weight, rise = self.rate * np.exp(p.x @ beta), _by_row(total[""])
        # The derivatives of each row's expected events, divided by its weight.
        first = np.zeros((len(varied) + len(beta), len(rise)))
        for place, index in enumerate(of_curve):
            first[place] = ages.first(total, index)
        np.multiply(p.x.T, rise, out=first[slopes])

        gradient, information = np.zeros(len(first)), np.zeros((len(first), len(first)))
        if p.machine is None:
            value = -(weight @ rise)
        else:
            failures = np.bincount(p.machine[p.failed], minlength=p.machine.max(initial=-1) + 1)
            load, *pulls = (np.bincount(p.machine, weight * values) for values in (rise, *first))
            frailty, pull = posterior(failures, load, theta[V]), np.reshape(pulls, (len(first), len(load)))
            value, weight = frailty.log_likelihood.sum(), weight * frailty.mean[p.machine]
            information -= (pull * frailty.variance) @ pull.T
            if V in varied:  # the only second derivatives that are taken by a difference
                moved, place = posterior(failures, load, theta[V] + _VARIANCE_STEP), len(of_curve)
                change = pull @ (moved.mean - frailty.mean)
                change[place] = np.sum(frailty.by_variance - moved.by_variance)
                information[place] = information[:, place] = change / _VARIANCE_STEP
                gradient[place] = frailty.by_variance.sum()
        gradient -= first @ weight
        information[own, own] += ages.second(total, of_curve, weight)
        information[slopes] += (p.x.T * weight) @ first.T
        information[:, slopes] = information[slopes].T

        at_failures = ages.at_stop(p.failed)
        log_rate = self.curve.log_rate_derivatives(a, b, at_failures.values)
        value += log_rate[""].sum() + p.x_at_failures @ beta + len(p.failed) * np.log(self.rate / self.unit)
        gradient[own] += [at_failures.first(log_rate, index).sum() for index in of_curve]
        gradient[slopes] += p.x_at_failures
        information[own, own] -= at_failures.second(log_rate, of_curve, np.ones(len(p.failed)))
        return (-np.inf if self.curve.is_negative(a, b, ages.values[1]) else value), gradient, information

    def maximise(self, start: Array, held: Mapping[int, float]) -> Maximum:
        """The best fit with some more parameters `held` at the values given."""
        start, fixed = start.copy(), [*self.known, *held]
        start[list(held)] = list(held.values())
        low, high = np.full(len(start), -np.inf), np.full(len(start), np.inf)
        low[A], low[B], low[V], high[V] = self.curve.lowest_a, self.curve.lowest_b, 0.0, LARGEST_VARIANCE
        low[[Q, R]], high[[Q, R]] = SMALL_SHARE if isinstance(self.curve, WeibullCurve) else 0.0, 1.0
        low[fixed] = high[fixed] = start[fixed]
        varied = [index for index in (A, B, Q, R, V) if index not in fixed]
        return maximise(lambda theta: self(theta, varied), np.clip(start, low, high), low, high)

    def levelled(self, theta: Array) -> Array:
        """For a Weibull curve: the same parameters, at the level that expects as many events as there are."""

        def expected_in(p: _Scaled) -> tuple[float]:
            total = self.curve.total(theta[A], theta[B], self._ages(p, theta, ()).values)
            return (self.rate * np.exp(p.x @ theta[BETA]) @ _by_row(total),)

        with np.errstate(all="ignore"):
            (expected,) = self.pieces.total(expected_in)
            return np.array([theta[A] + np.log(self.events / expected) - theta[V] / 2, *theta[B:]])
