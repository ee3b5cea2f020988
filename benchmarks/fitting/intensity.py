"""Full likelihood for an intensity baseline(virtual age) · exp(β·x), with the restoration factor k."""

from dataclasses import dataclass

import numpy as np

from benchmarks.fitting.curves import Curve
from benchmarks.fitting.newton import Maximum, NoFit, delta, maximise
from benchmarks.fitting.rows import Rows
from benchmarks.fitting.stream import Stream
from benchmarks.fitting.terms import Terms
from benchmarks.fitting.virtual_age import Rejuvenation
from generator.internal.basics import Array

_A, _B, _K, _BETA = 0, 1, 2, slice(3, None)
_HIGHEST_K = 1 - 1e-6  # at 1 a Weibull shape below 1 has an infinite derivative

# k means nothing under a constant baseline. It is reported only if twice the log-likelihood ratio against
# a constant baseline passes this, the 99.5 % point of χ² with two degrees of freedom.
_CLEAR_AGEING = 10.6


@dataclass(frozen=True)
class IntensityFit:
    """`baseline`, `effects` and `restoration` are (values, standard errors), with NaN where not identified.

    The baseline's are logarithms if `curve.logged`. `k` is the fitted factor whether identified or not.
    """

    curve: Curve
    baseline: tuple[Array, Array]
    effects: tuple[Array, Array]
    restoration: tuple[float, float]
    k: float
    log_likelihood: float
    parameter_count: int
    _theta: Array
    _terms: Terms
    _unit: float
    _rate: float

    def expected(self, x: Array, start: Array, stop: Array) -> Array:
        """The expected events between two virtual ages."""
        a, b = self._theta[:_K]
        total = self.curve.at(a, b, stop / self._unit).total - self.curve.at(a, b, start / self._unit).total
        return np.maximum(total, 0.0) * self._rate * np.exp(self._terms.standardise(x) @ self._theta[_BETA])


@dataclass(frozen=True)
class _Scaled:
    start: Array
    stop: Array
    failed: Array
    x: Array


class _Likelihood:
    """The intensity is `rate` times the curve, so that the curve's parameters are of about unit size."""

    def __init__(self, rows: Stream[Rows], terms: Terms, curve: Curve, pm: Rejuvenation | None) -> None:
        self.curve, self.pm = curve, pm
        self.unit = max(float(piece.stop.max(initial=0.0)) for piece in rows)
        self.events, exposure = rows.total(lambda p: (p.event.sum(), np.sum(p.stop - p.start)))
        if self.events < 2:
            raise NoFit("there are fewer than two events")
        self.rate = self.events * self.unit / exposure
        self.pieces = rows.map(
            lambda p: _Scaled(
                p.start / self.unit, p.stop / self.unit, np.flatnonzero(p.event), terms.standardise(p.x)
            )
        )

    def gradient(self, p: _Scaled, theta: Array) -> tuple[float, Array, Array]:
        """One piece's log-likelihood, its gradient, and each row's expected events."""
        a, b = theta[:_K]
        start, stop, slope = p.start, p.stop, None
        if self.pm:
            credit, slope = (values / self.unit for values in self.pm.credit(theta[_K]))
            start, stop = np.maximum(start - credit, 0.0), np.maximum(stop - credit, 0.0)
        eta = p.x @ theta[_BETA]
        weight = self.rate * np.exp(eta)
        first, last = self.curve.at(a, b, start), self.curve.at(a, b, stop)
        expected = weight * (last.total - first.total)
        log_rate, by_a, by_b, by_age = self.curve.log_rate(a, b, np.maximum(stop[p.failed], 1e-300))
        gradient = np.zeros(len(theta))
        gradient[_A] = by_a.sum() - weight @ (last.total_a - first.total_a)
        gradient[_B] = by_b.sum() - weight @ (last.total_b - first.total_b)
        if slope is not None:
            gradient[_K] = (weight * slope) @ (last.rate - first.rate) - np.sum(by_age * slope[p.failed])
        gradient[_BETA] = p.x[p.failed].sum(axis=0) - expected @ p.x
        value = (
            log_rate.sum()
            + eta[p.failed].sum()
            + len(p.failed) * np.log(self.rate / self.unit)
            - expected.sum()
        )
        return (value if last.rate.min(initial=0.0) >= 0 else -np.inf), gradient, expected

    def __call__(self, theta: Array) -> tuple[float, Array, Array]:
        """The information for β is exact; for a, b and k it is a difference of gradients."""

        def sums(p: _Scaled) -> tuple[float, Array, Array]:
            value, gradient, expected = self.gradient(p, theta)
            information = np.zeros((len(theta), len(theta)))
            information[_BETA, _BETA] = (p.x.T * expected) @ p.x
            for index, step in ((_A, 1e-7), (_B, 1e-7), (_K, -1e-7))[: 3 if self.pm else 2]:
                moved = self.gradient(p, theta + step * np.eye(len(theta))[index])[1]
                information[index] = information[:, index] = (gradient - moved) / step
            return value, gradient, information

        value, gradient, information = self.pieces.total(sums)
        return value, gradient, information

    def maximise(self, start: Array, held: list[int]) -> Maximum:
        low, high = np.full(len(start), -np.inf), np.full(len(start), np.inf)
        low[_A], low[_K], high[_K] = self.curve.lowest_a, 0.0, _HIGHEST_K
        low[held] = high[held] = start[held]
        return maximise(self, start, low, high)


def fit_intensity(rows: Stream[Rows], curve: Curve, pm: Rejuvenation | None = None) -> IntensityFit:
    """Fit on rows whose start and stop are ages. With `pm`, for a stream of one piece, also fit k."""
    terms = Terms.of(piece.x for piece in rows)
    likelihood = _Likelihood(rows, terms, curve, None)
    start = np.array([*curve.constant(1.0), 0.0, *np.zeros(len(terms))])
    k_is_identified = False
    if pm is None:
        top = likelihood.maximise(start, [_K])
    else:
        constant = likelihood.maximise(start, [_B, _K])
        likelihood.pm, start = pm, constant.theta.copy()
        start[_K] = 0.7  # k has no gradient while the baseline is flat, so let the baseline tilt first
        top = likelihood.maximise(likelihood.maximise(start, [_K]).theta, [])
        k_is_identified = 2 * (top.log_likelihood - constant.log_likelihood) > _CLEAR_AGEING
    covariance = top.covariance()
    errors = np.sqrt(np.diag(covariance))

    def natural(theta: Array) -> Array:
        log_factor = np.log(likelihood.rate) + terms.at_zero(theta[_BETA])
        return curve.natural(theta[_A], theta[_B], log_factor, likelihood.unit)

    baseline = np.array(delta(natural, top.theta, covariance))
    effects = terms.effects(top.theta[_BETA], errors[_BETA], errors[_BETA])
    if not terms.intercept_identified or (errors[_BETA] >= 30).any():
        absorbs_level = curve.natural(1.0, 1.0, 0.0, 1.0) != curve.natural(1.0, 1.0, 1.0, 1.0)
        baseline[:, absorbs_level] = np.nan
    k = float(top.theta[_K])
    return IntensityFit(
        curve,
        (baseline[0], baseline[1]),
        effects,
        (k, errors[_K] or np.nan) if k_is_identified else (np.nan, np.nan),
        k,
        top.log_likelihood,
        2 + len(terms) + (pm is not None),
        top.theta,
        terms,
        likelihood.unit,
        likelihood.rate,
    )
