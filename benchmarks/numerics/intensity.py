"""Fitting an intensity baseline(virtual age) · exp(β·x), with its restorations and perhaps a frailty."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.numerics.baselines import Curve
from benchmarks.numerics.frailty import LARGEST_VARIANCE, spread_of
from benchmarks.numerics.likelihood import BETA, A, B, Likelihood, Q, R, V
from benchmarks.numerics.newton import Maximum, NoFit, delta
from benchmarks.numerics.restoration import with_shares
from benchmarks.numerics.rows import YOUNGEST, Rows
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.terms import ENDLESS, Separation, Terms
from generator.support.arrays import Array

# An estimate, its error and its 95 % interval.
Summary = tuple[float, float, float, float]

_UNKNOWN = (np.nan, np.nan, np.nan, np.nan)
_SHARES = {"pm": Q, "minor": R}
_SPARED = 1e-9  # the factor on the predicted intensity of rows that have none in the limit

# A restoration means nothing under a constant baseline. It is reported only if twice the log-likelihood ratio
# against a constant baseline passes this, the 99.5 % point of χ² with two degrees of freedom, or with three.
_CLEAR_AGEING = {1: 10.6, 2: 12.8}


@dataclass(frozen=True)
class IntensityFit:
    """What is not identified is NaN.

    Attributes:
        baseline: Values and standard errors, like `effects`. They are logarithms if `curve.logged`.
        events: Which of `pm` and `minor` may restore the age.
        restorations: For those of them whose restoration was estimated.
        frailty: The standard deviation of its logarithm, if there is one.
        left_out: The number of failures at age zero.
        k: With `repair`, the restorations by PM and by repair that the fit uses, whether identified or not.
        ageing: With virtual age, twice the log-likelihood ratio against a constant baseline.
    """

    curve: Curve
    baseline: tuple[Array, Array]
    effects: tuple[Array, Array]
    events: list[str]
    restorations: dict[str, Summary]
    frailty: Summary | None
    separation: Separation
    left_out: int
    k: float
    repair: float
    ageing: float
    log_likelihood: float
    parameter_count: int
    _theta: Array
    _terms: Terms
    _unit: float
    _rate: float
    _covariance: Array

    @property
    def variance(self) -> float:
        """Of the frailty's logarithm; 0 without one."""
        return float(self._theta[V])

    @property
    def typical(self) -> tuple[float, float]:
        """The config's two baseline parameters at the mean covariates. Unlike `baseline`, never NaN."""
        values = self.curve.natural(self._theta[A], self._theta[B], np.log(self._rate), self._unit)
        first, second = np.exp(values) if self.curve.logged else values
        return float(first), float(second)

    @property
    def slopes(self) -> Array:
        """The effects that the fit uses, whether identified or not."""
        return np.asarray(self._terms.unscale() @ self._theta[BETA])

    def factor(self, x: Array) -> Array:
        """What covariates multiply the `typical` baseline by."""
        factor = np.exp(self._terms.standardise(x) @ self._theta[BETA])
        return np.asarray(factor * np.where(self.separation.spares(x), _SPARED, 1))

    def expected(self, x: Array, start: Array, stop: Array) -> Array:
        """The expected events between two virtual ages, at a frailty of 1."""
        a, b = self._theta[:Q]
        total = self.curve.total(a, b, stop / self._unit) - self.curve.total(a, b, start / self._unit)
        return np.asarray(np.maximum(total, 0.0) * self._rate * self.factor(x))


def fit_intensity(
    rows: Stream[Rows],
    curve: Curve,
    known: Mapping[str, float] | None = None,
    frailty: bool = False,
) -> IntensityFit:
    """Fit on rows whose start and stop are ages.

    If they have a `past`, also fit the restorations of its events, unless they are `known`.
    """
    oldest, restoring, repairs, has_past = 0.0, set(), False, False
    for piece in rows:
        oldest = max(oldest, float(piece.stop.max(initial=0.0)))
        if piece.past:
            restoring.update(piece.past.events)
            has_past, repairs = True, piece.past.repairs
    aged = rows.map(lambda p: p.shifted(-p.past.origin if p.past else 0.0).after(YOUNGEST * oldest))
    logged, events = (sum(int(piece.event.sum()) for piece in stream) for stream in (rows, aged))
    if events < 2:
        raise NoFit("there are fewer than two events" + (" after age zero" if logged > events else ""))
    separation = Separation.of(aged)
    used, terms = aged, separation.terms
    if separation.directions.size:
        used = aged.map(lambda p: replace(p, stop=np.where(separation.spares(p.x), p.start, p.stop)))
        terms = Terms.of(piece.x[piece.at_risk] for piece in used)

    known = known or {}
    free = {name: _SHARES[name] for name in _SHARES if name in restoring and name not in known}
    held = [index for index in (Q, R) if index not in free.values()] + ([] if frailty else [V])
    shares = [1 - known.get(name, 0.0) for name in _SHARES]
    start = np.array([*curve.constant(1.0), *shares, 0.0, *np.zeros(len(terms))])

    def likelihood_at(theta: Array) -> Likelihood:
        """Repairs can keep a machine far younger than its age, so its oldest virtual age is then the unit."""
        unit = oldest
        if repairs:
            unit = max(float((p.stop + p.past.left(theta[Q], theta[R])[0]).max()) for p in used if p.past)
        return Likelihood(used, terms, curve, unit, held)

    ageing = np.nan
    intervals: dict[int, tuple[float, float]] = {}
    if not has_past:
        likelihood = likelihood_at(start)
        top = likelihood.maximise(start, {})
    else:
        constant = likelihood_at(start).maximise(start, {B: 0.0} | dict.fromkeys(free.values(), 1.0))
        likelihood, top = _best_start(likelihood_at, constant.theta, list(free.values()), repairs)
    if free:
        top, covariance, intervals = with_shares(likelihood, top, list(free.values()), repairs)
    else:
        covariance = top.covariance()
    if top.theta[B] <= curve.lowest_b:
        raise NoFit("the Weibull shape runs off to zero")
    if top.theta[V] >= LARGEST_VARIANCE:
        raise NoFit("the frailty's spread runs off to infinity")
    errors = np.sqrt(np.diag(covariance))
    if has_past:
        ageing = 2 * (top.log_likelihood - constant.log_likelihood)
    restorations = dict.fromkeys(free, _UNKNOWN)
    if free and ageing > _CLEAR_AGEING[len(free)]:
        for name, index in free.items():
            low, high = intervals[index]
            restorations[name] = 1 - top.theta[index], errors[index] or np.nan, 1 - high, 1 - low
    spread = None
    if frailty:
        machines = sum(len(np.unique(p.cluster[p.at_risk])) for p in used)
        spread = spread_of(top.theta[V], errors[V], machines, events)

    def natural(theta: Array) -> Array:
        log_factor = np.log(likelihood.rate) + terms.at_zero(theta[BETA])
        return curve.natural(theta[A], theta[B], log_factor, likelihood.unit)

    baseline = np.array(delta(natural, top.theta, covariance))
    if not terms.intercept_identified or (errors[BETA] >= ENDLESS).any():
        absorbs_level = curve.natural(1.0, 1.0, 0.0, 1.0) != curve.natural(1.0, 1.0, 1.0, 1.0)
        baseline[:, absorbs_level] = np.nan
    return IntensityFit(
        curve,
        (baseline[0], baseline[1]),
        terms.effects(top.theta[BETA], errors[BETA], errors[BETA]),
        [name for name in _SHARES if name in restoring],
        restorations,
        spread,
        separation,
        logged - events,
        float(1 - top.theta[Q]),
        float(1 - top.theta[R]),
        ageing,
        top.log_likelihood,
        2 + len(separation.terms) + len(free) + frailty,
        top.theta,
        terms,
        likelihood.unit,
        likelihood.rate,
        covariance,
    )


def _best_start(
    likelihood_at: Callable[[Array], Likelihood], constant: Array, free: list[int], repairs: bool
) -> tuple[Likelihood, Maximum]:
    """Shares have no gradient while the baseline is flat, so let it tilt first, with the shares held.

    Under repairs the likelihood may have a peak for a rising baseline and one for a falling one, so several
    shares are tried.
    """
    fits, failure = [], NoFit()
    for share in (0.3, 0.0, 0.03, 0.9) if repairs and free else (0.3,):
        theta = constant.copy()
        theta[free] = share
        likelihood = likelihood_at(theta)
        try:
            fits.append((likelihood, likelihood.maximise(theta, dict.fromkeys(free, share))))
        except NoFit as reason:
            failure = reason
    if not fits:
        raise failure
    return max(fits, key=lambda fit: fit[1].log_likelihood)
