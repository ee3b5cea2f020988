"""Full likelihood for an intensity baseline(virtual age) · exp(β·x), with the restoration factor k."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.fitting.curves import Curve, WeibullCurve
from benchmarks.fitting.newton import Z95, Maximum, NoFit, delta, maximise
from benchmarks.fitting.restoration import profile
from benchmarks.fitting.rows import YOUNGEST, Rows
from benchmarks.fitting.separation import Separation
from benchmarks.fitting.stream import Stream
from benchmarks.fitting.terms import ENDLESS, Terms
from benchmarks.fitting.virtual_age import Rejuvenation
from generator.internal.basics import Array

# The curve's two parameters, the share q = 1 − k of an age that a PM leaves, and the slopes.
_A, _B, _Q, _BETA = 0, 1, 2, slice(3, None)
_SMALL_SHARE = 1e-4  # below it, Newton's method cannot follow a Weibull baseline
_SPARED = 1e-9  # the factor on the predicted intensity of rows that have none in the limit

# k means nothing under a constant baseline. It is reported only if twice the log-likelihood ratio against
# a constant baseline passes this, the 99.5 % point of χ² with two degrees of freedom.
_CLEAR_AGEING = 10.6


@dataclass(frozen=True)
class IntensityFit:
    """`baseline` and `effects` are (values, standard errors), with NaN where not identified.

    The baseline's are logarithms if `curve.logged`. `restoration` is k, its error and its 95 % interval,
    and `k` is the fitted factor whether identified or not. `left_out` counts the failures at age zero.
    """

    curve: Curve
    baseline: tuple[Array, Array]
    effects: tuple[Array, Array]
    restoration: tuple[float, float, float, float]
    separation: Separation
    left_out: int
    k: float
    log_likelihood: float
    parameter_count: int
    _theta: Array
    _terms: Terms
    _unit: float
    _rate: float

    def expected(self, x: Array, start: Array, stop: Array) -> Array:
        """The expected events between two virtual ages."""
        a, b = self._theta[:_Q]
        total = self.curve.at(a, b, stop / self._unit).total - self.curve.at(a, b, start / self._unit).total
        factor = np.exp(self._terms.standardise(x) @ self._theta[_BETA])
        return np.maximum(total, 0.0) * self._rate * factor * np.where(self.separation.spares(x), _SPARED, 1)


@dataclass(frozen=True)
class _Scaled:
    start: Array
    stop: Array
    failed: Array
    x: Array


class _Likelihood:
    """The intensity is `rate` times the curve, so that the curve's parameters are of about unit size.

    With `pm`, the rows' times count from the latest PM or replacement. Ages are measured in `unit`.
    """

    def __init__(
        self, rows: Stream[Rows], terms: Terms, curve: Curve, pm: Rejuvenation | None, unit: float
    ) -> None:
        self.curve, self.pm, self.unit = curve, pm, unit
        events, exposure = rows.total(lambda p: (p.event.sum(), np.sum(p.stop - p.start)))
        self.rate = events * unit / exposure
        self.pieces = rows.map(
            lambda p: _Scaled(
                p.start / self.unit, p.stop / self.unit, np.flatnonzero(p.event), terms.standardise(p.x)
            )
        )

    def gradient(self, p: _Scaled, theta: Array) -> tuple[float, Array, Array]:
        """One piece's log-likelihood, its gradient, and each row's expected events."""
        a, b = theta[:_Q]
        start, stop, slope = p.start, p.stop, None
        if self.pm:
            left, slope = (values / self.unit for values in self.pm.left(theta[_Q]))
            start, stop = start + left, stop + left
        eta = p.x @ theta[_BETA]
        weight = self.rate * np.exp(eta)
        first, last = self.curve.at(a, b, start), self.curve.at(a, b, stop)
        expected = weight * (last.total - first.total)
        log_rate, by_a, by_b, by_age = self.curve.log_rate(a, b, stop[p.failed])
        gradient = np.zeros(len(theta))
        gradient[_A] = by_a.sum() - weight @ (last.total_a - first.total_a)
        gradient[_B] = by_b.sum() - weight @ (last.total_b - first.total_b)
        if slope is not None:
            gradient[_Q] = np.sum(by_age * slope[p.failed]) - (weight * slope) @ (last.rate - first.rate)
        gradient[_BETA] = p.x[p.failed].sum(axis=0) - expected @ p.x
        value = (
            log_rate.sum()
            + eta[p.failed].sum()
            + len(p.failed) * np.log(self.rate / self.unit)
            - expected.sum()
        )
        return (value if last.rate.min(initial=0.0) >= 0 else -np.inf), gradient, expected

    def __call__(self, theta: Array, varied: Sequence[int] = (_A, _B, _Q)) -> tuple[float, Array, Array]:
        """The information for β is exact; for those of a, b and q that are `varied` it is a difference of gradients."""

        def sums(p: _Scaled) -> tuple[float, Array, Array]:
            value, gradient, expected = self.gradient(p, theta)
            information = np.zeros((len(theta), len(theta)))
            information[_BETA, _BETA] = (p.x.T * expected) @ p.x
            for index in varied:
                moved = self.gradient(p, theta + 1e-7 * np.eye(len(theta))[index])[1]
                information[index] = information[:, index] = (gradient - moved) / 1e-7
            return value, gradient, information

        value, gradient, information = self.pieces.total(sums)
        return value, gradient, information

    def maximise(self, start: Array, held: list[int]) -> Maximum:
        low, high = np.full(len(start), -np.inf), np.full(len(start), np.inf)
        low[_A], low[_B], high[_Q] = self.curve.lowest_a, self.curve.lowest_b, 1.0
        low[_Q] = _SMALL_SHARE if isinstance(self.curve, WeibullCurve) else 0.0
        low[held] = high[held] = start[held]
        varied = [index for index in (_A, _B, _Q) if index not in held]
        return maximise(lambda theta: self(theta, varied), start, low, high)

    def with_share(self, share: float, start: Array) -> Maximum:
        return self.maximise(np.array([*start[:_Q], share, *start[_BETA]]), [_Q])


def fit_intensity(rows: Stream[Rows], curve: Curve, pm: Rejuvenation | None = None) -> IntensityFit:
    """Fit on rows whose start and stop are ages. With `pm`, for a stream of one piece, also fit k."""
    unit = max(float(piece.stop.max(initial=0.0)) for piece in rows)
    origin = pm.age_at_pm if pm else 0.0
    aged = rows.map(lambda p: p.shifted(-origin).after(YOUNGEST * unit))
    logged, events = (sum(int(piece.event.sum()) for piece in stream) for stream in (rows, aged))
    if events < 2:
        raise NoFit("there are fewer than two events" + (" after age zero" if logged > events else ""))
    separation = Separation.of(aged)
    used, terms = aged, separation.terms
    if separation.directions.size:
        used = aged.map(lambda p: replace(p, stop=np.where(separation.spares(p.x), p.start, p.stop)))
        terms = Terms.of(piece.x[piece.at_risk] for piece in used)

    likelihood = _Likelihood(used, terms, curve, pm, unit)
    start = np.array([*curve.constant(1.0), 1.0, *np.zeros(len(terms))])
    restoration = (np.nan, np.nan, np.nan, np.nan)
    if pm is None:
        top = likelihood.maximise(start, [_Q])
        covariance = top.covariance()
    else:
        constant = likelihood.maximise(start, [_B, _Q])
        top, covariance, (low, high) = _with_restoration(likelihood, constant)
        if 2 * (top.log_likelihood - constant.log_likelihood) > _CLEAR_AGEING:
            restoration = 1 - top.theta[_Q], np.sqrt(covariance[_Q, _Q]) or np.nan, 1 - high, 1 - low
    if top.theta[_B] <= curve.lowest_b:
        raise NoFit("the Weibull shape runs off to zero")
    errors = np.sqrt(np.diag(covariance))

    def natural(theta: Array) -> Array:
        log_factor = np.log(likelihood.rate) + terms.at_zero(theta[_BETA])
        return curve.natural(theta[_A], theta[_B], log_factor, unit)

    baseline = np.array(delta(natural, top.theta, covariance))
    if not terms.intercept_identified or (errors[_BETA] >= ENDLESS).any():
        absorbs_level = curve.natural(1.0, 1.0, 0.0, 1.0) != curve.natural(1.0, 1.0, 1.0, 1.0)
        baseline[:, absorbs_level] = np.nan
    return IntensityFit(
        curve,
        (baseline[0], baseline[1]),
        terms.effects(top.theta[_BETA], errors[_BETA], errors[_BETA]),
        restoration,
        separation,
        logged - events,
        float(1 - top.theta[_Q]),
        top.log_likelihood,
        2 + len(separation.terms) + (pm is not None),
        top.theta,
        terms,
        unit,
        likelihood.rate,
    )


def _with_restoration(
    likelihood: _Likelihood, constant: Maximum
) -> tuple[Maximum, Array, tuple[float, float]]:
    """The maximum over all parameters, its covariance, and the 95 % interval of q."""
    # q has no gradient while the baseline is flat, so let the baseline tilt first.
    top = likelihood.with_share(0.3, constant.theta)
    is_weibull = isinstance(likelihood.curve, WeibullCurve)
    try:
        top = likelihood.maximise(top.theta, [])
        covariance = top.covariance()
    except NoFit:
        if not is_weibull:
            raise
    else:
        share, error = top.theta[_Q], np.sqrt(covariance[_Q, _Q]) or np.nan
        near_zero = share <= _SMALL_SHARE or (top.theta[_B] < np.log(2) and not share > 3 * error)
        if not (is_weibull and near_zero):
            low, high = np.clip([share - Z95 * error, share + Z95 * error], 0.0, 1.0)
            return top, covariance, (low, high)
    found = profile(likelihood.with_share, top.theta, falling=top.theta[_B] < 0)
    return found.top, found.covariance, (found.low, found.high)
