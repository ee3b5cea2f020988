"""The likelihood of an intensity baseline(virtual age) · exp(β·x), perhaps times a frailty."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.fitting.curves import Curve, WeibullCurve
from benchmarks.fitting.frailty import LARGEST_VARIANCE, Posterior, posterior
from benchmarks.fitting.newton import Maximum, maximise
from benchmarks.fitting.rows import Rows
from benchmarks.fitting.stream import Stream
from benchmarks.fitting.terms import Terms
from benchmarks.fitting.virtual_age import Rejuvenation
from generator.internal.basics import Array

# The curve's two parameters, the shares of an age that a PM and a repair leave, the frailty's variance, and
# the slopes.
A, B, Q, R, V, BETA = 0, 1, 2, 3, 4, slice(5, None)
SMALL_SHARE = 1e-4  # below it, Newton's method cannot follow a Weibull baseline


@dataclass(frozen=True)
class _Scaled:
    start: Array
    stop: Array
    failed: Array
    x: Array
    machine: Array | None  # counted from 0; None without a frailty


class Likelihood:
    """The intensity is `rate` times the curve, so that the curve's parameters are of about unit size.

    With `past`, the rows' times count from its latest event. Ages are measured in `unit`. The parameters
    `known` keep their starting values, and there is a frailty unless V is among them.
    """

    def __init__(
        self,
        rows: Stream[Rows],
        terms: Terms,
        curve: Curve,
        past: Rejuvenation | None,
        unit: float,
        known: Sequence[int],
    ) -> None:
        self.curve, self.past, self.unit, self.known = curve, past, unit, known
        self.events, exposure = rows.total(lambda p: (p.event.sum(), np.sum(p.stop - p.start)))
        self.rate = self.events * unit / exposure
        self._left: tuple[tuple[float, ...], list[Array]] = (), []

        def scaled(p: Rows) -> _Scaled:
            machine = None if V in known else np.unique(p.cluster, return_inverse=True)[1]
            return _Scaled(
                p.start / unit, p.stop / unit, np.flatnonzero(p.event), terms.standardise(p.x), machine
            )

        self.pieces = rows.map(scaled)

    def _ages(self, p: _Scaled, theta: Array) -> list[Array]:
        """The virtual ages at each row's start and stop, and their derivatives in the shares."""
        if self.past is None:
            return [p.start, p.stop]
        if self._left[0] != (shares := (theta[Q], theta[R])):
            left, *slopes = (values / self.unit for values in self.past.left(*shares))
            self._left = shares, [p.start + left, p.stop + left, *slopes]
        return self._left[1]

    def gradient(self, p: _Scaled, theta: Array) -> tuple[float, Array, Array, Posterior | None]:
        """One piece's log-likelihood, its gradient, each row's expected events at frailty 1, and the frailties."""
        a, b = theta[:Q]
        start, stop, *slopes = self._ages(p, theta)
        eta = p.x @ theta[BETA]
        weight = self.rate * np.exp(eta)
        first, last = self.curve.at(a, b, start), self.curve.at(a, b, stop)
        plain = expected = weight * (last.total - first.total)
        gradient, survival, frailty = np.zeros(len(theta)), -expected.sum(), None
        if p.machine is not None:
            totals = np.bincount(p.machine, plain)
            frailty = posterior(np.bincount(p.machine[p.failed], minlength=len(totals)), totals, theta[V])
            gradient[V], survival = frailty.by_variance.sum(), frailty.log_likelihood.sum()
            weight, expected = (values * frailty.mean[p.machine] for values in (weight, plain))
        log_rate, by_a, by_b, by_age = self.curve.log_rate(a, b, stop[p.failed])
        gradient[A] = by_a.sum() - weight @ (last.total_a - first.total_a)
        gradient[B] = by_b.sum() - weight @ (last.total_b - first.total_b)
        for index, slope in zip((Q, R), slopes, strict=False):
            if index not in self.known:
                change = np.sum(by_age * slope[p.failed]) - (weight * slope) @ (last.rate - first.rate)
                gradient[index] = change
        gradient[BETA] = p.x[p.failed].sum(axis=0) - expected @ p.x
        value = (
            log_rate.sum() + eta[p.failed].sum() + len(p.failed) * np.log(self.rate / self.unit) + survival
        )
        return (value if last.rate.min(initial=0.0) >= 0 else -np.inf), gradient, plain, frailty

    def __call__(self, theta: Array, varied: Sequence[int]) -> tuple[float, Array, Array]:
        """The information for β is exact; for the others that are `varied` it is a difference of gradients."""

        def sums(p: _Scaled) -> tuple[float, Array, Array]:
            value, gradient, expected, frailty = self.gradient(p, theta)
            information = np.zeros((len(theta), len(theta)))
            if frailty and p.machine is not None and p.x.size:
                pulls = np.array([np.bincount(p.machine, expected * column) for column in p.x.T])
                information[BETA, BETA] = -(pulls * frailty.variance) @ pulls.T
                expected = expected * frailty.mean[p.machine]
            information[BETA, BETA] += (p.x.T * expected) @ p.x
            for index in varied:
                moved = self.gradient(p, theta + 1e-7 * np.eye(len(theta))[index])[1]
                information[index] = information[:, index] = (gradient - moved) / 1e-7
            return value, gradient, information

        value, gradient, information = self.pieces.total(sums)
        return value, gradient, information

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
        with np.errstate(all="ignore"):
            (expected,) = self.pieces.total(lambda p: (self.gradient(p, theta)[2].sum(),))
            return np.array([theta[A] + np.log(self.events / expected) - theta[V] / 2, *theta[B:]])
