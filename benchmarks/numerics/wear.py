"""Maximum likelihood for gamma, inverse Gaussian and Wiener processes, from their independent increments.

Each of a process's two parameters is value · exp(β·x).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import digamma, gammaln

from benchmarks.numerics import wear_tails
from benchmarks.numerics.newton import NoFit, delta, maximise
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.terms import Terms
from benchmarks.numerics.wear_tails import Derivatives
from generator.support.arrays import Array

# Gamma increments underflow when shape · dt is tiny. Below this they count as left-censored.
SMALLEST = 1e-300


@dataclass(frozen=True)
class Increments:
    """Wear `amount` over `span`, with the covariates of the process's first and second parameter.

    Where `bound` is 1 the wear was at least `amount`, and where it is −1 at most that.
    """

    amount: Array
    span: Array | float
    x: tuple[Array, Array]
    bound: Array | None = None


# Each density takes the increments and the two parameters per unit of time. It returns the log density,
# its derivatives in the two log-parameters, and their information (first, mixed, second).
_Density = Callable[[Increments, Any, Any], Derivatives]


def _gamma(data: Increments, shape: Any, scale: Any) -> Derivatives:
    a, censored = shape * data.span, data.amount < SMALLEST
    amount = np.maximum(data.amount, SMALLEST)
    ratio, log_amount = amount / scale, np.log(amount)
    # P(X < c) is (c / scale)^a / Γ(a + 1) to first order, which is the density's form with a + 1 in Γ.
    inner = a
    if censored.any():
        inner, ratio = a + censored, np.where(censored, 0.0, ratio)
    log_ratio, psi = log_amount - np.log(scale), digamma(inner)
    trigamma = (digamma(inner * (1 + 1e-6)) - psi) / (inner * 1e-6)
    value = a * log_ratio - ratio - gammaln(inner) - log_amount * ~censored
    return value, (a * (log_ratio - psi), ratio - a), (a * a * trigamma, a, ratio)


def _inverse_gaussian(data: Increments, drift: Any, dispersion: Any) -> Derivatives:
    mean, shape = drift * data.span, dispersion * np.square(data.span)
    excess = data.amount / mean - 1
    distance = shape * excess**2 / data.amount
    value = 0.5 * (np.log(shape / (2 * np.pi)) - 3 * np.log(data.amount) - distance)
    return value, (shape * excess / mean, 0.5 * (1 - distance)), (shape / mean, 0.0, 0.5)


def _wiener(data: Increments, drift: Any, diffusion: Any) -> Derivatives:
    mean, variance = drift * data.span, diffusion**2 * data.span
    error = data.amount - mean
    distance = error**2 / variance
    value = -0.5 * (np.log(2 * np.pi * variance) + distance)
    return value, (error * mean / variance, distance - 1), (mean**2 / variance, 0.0, 2.0)


@dataclass(frozen=True)
class Process:
    """`to_observed` takes a density's two derivatives, and gives what its information lacks of the observed one."""

    names: tuple[str, str]
    density: _Density
    tail: Callable[[Array, Any, Array, Any, Any], Derivatives]
    to_observed: Callable[[Any, Any], tuple[Any, Any, Any]]
    from_moments: Callable[[float, float], tuple[float, float]]  # of mean and variance per unit of time
    mean_parts: tuple[str, ...]  # the parameters whose product is the mean rate

    def derivatives(self, data: Increments, first: Any, second: Any) -> Derivatives:
        """Of increments that are all censored or all exact.

        Exact ones with a `bound`, of zeros, are what censoring has left. They are no fair sample, so the
        expected information does not hold for them.
        """
        if data.bound is not None and data.bound.any():
            return self.tail(data.amount, data.span, data.bound, first, second)
        value, slopes, (xx, xy, yy) = self.density(data, first, second)
        if data.bound is None:
            return value, slopes, (xx, xy, yy)
        more_xx, more_xy, more_yy = self.to_observed(*slopes)
        return value, slopes, (xx + more_xx, xy + more_xy, yy + more_yy)


PROCESSES = {
    "gamma": Process(
        ("shape", "scale"),
        _gamma,
        wear_tails.gamma,
        lambda by_shape, _: (-by_shape, 0.0, 0.0),
        lambda m, v: (m * m / v, v / m),
        ("shape", "scale"),
    ),
    "inverse_gaussian": Process(
        ("drift", "dispersion"),
        _inverse_gaussian,
        wear_tails.inverse_gaussian,
        lambda by_drift, by_dispersion: (2 * by_drift, -by_drift, -by_dispersion),
        lambda m, v: (m, m**3 / v),
        ("drift",),
    ),
    "wiener": Process(
        ("drift", "diffusion"),
        _wiener,
        wear_tails.wiener,
        lambda by_drift, by_diffusion: (-by_drift, 2 * by_drift, 2 * by_diffusion),
        lambda m, v: (m, v**0.5),
        ("drift",),
    ),
}


@dataclass(frozen=True)
class WearFit:
    """`levels` maps each parameter, and `mean_rate`, to (value at z = 0, standard error); `effects` likewise."""

    levels: dict[str, tuple[float, float]]
    effects: dict[str, tuple[Array, Array]]
    log_likelihood: float
    parameter_count: int


def fit_wear(increments: Stream[Increments], name: str) -> WearFit:
    process = PROCESSES[name]
    terms = [Terms.of(piece.x[side] for piece in increments) for side in (0, 1)]
    start = _start(increments, name)
    pieces = Stream(lambda: (part for piece in increments for part in _by_bound(piece, terms)))
    split = len(terms[0]) + 1

    def parameter(side: int, x: Array, theta: Array) -> Any:
        return start[side] * np.exp(x @ theta if len(theta) > 1 else theta[0])

    def objective(theta: Array) -> tuple[float, Array, Array]:
        def sums(p: Increments) -> tuple[float, Array, Array]:
            x, y = p.x
            values = parameter(0, x, theta[:split]), parameter(1, y, theta[split:])
            value, (by_x, by_y), (xx, xy, yy) = process.derivatives(p, *values)
            mixed = (x.T * xy) @ y
            information = np.block([[(x.T * xx) @ x, mixed], [mixed.T, (y.T * yy) @ y]])
            return value.sum(), np.concatenate([by_x @ x, by_y @ y]), information

        value, gradient, information = pieces.total(sums)
        return value, gradient, information

    top = maximise(objective, np.zeros(split + len(terms[1]) + 1))
    covariance = top.covariance()
    errors = np.sqrt(np.diag(covariance))
    slopes = slice(1, split), slice(split + 1, None)

    def at_zero(theta: Array) -> Array:
        values = [
            start[s] * np.exp(theta[slopes[s].start - 1] + terms[s].at_zero(theta[slopes[s]])) for s in (0, 1)
        ]
        return np.array([*values, np.prod(values[: len(process.mean_parts)])])

    known = [t.intercept_identified for t in terms]
    levels = np.where(
        [*known, all(known[: len(process.mean_parts)])], delta(at_zero, top.theta, covariance), np.nan
    )
    return WearFit(
        {
            key: (levels[0, index], levels[1, index])
            for index, key in enumerate([*process.names, "mean_rate"])
        },
        {
            key: terms[s].effects(top.theta[slopes[s]], errors[slopes[s]])
            for s, key in enumerate(process.names)
        },
        top.log_likelihood,
        len(top.theta),
    )


def _by_bound(piece: Increments, terms: list[Terms]) -> Iterator[Increments]:
    """The exact increments and the censored ones apart, with their covariates ready for the fit."""
    x, y = (t.with_intercept(values) for t, values in zip(terms, piece.x, strict=True))
    if piece.bound is None or not piece.bound.any():
        yield Increments(piece.amount, piece.span, (x, y))
        return
    span, exact = np.broadcast_to(piece.span, piece.amount.shape), piece.bound == 0
    for rows in (exact, ~exact):
        own = np.asfortranarray(x[rows]), np.asfortranarray(y[rows])
        yield Increments(piece.amount[rows], span[rows], own, piece.bound[rows])


def _start(increments: Stream[Increments], name: str) -> tuple[float, float]:
    """Starting values by the method of moments. They also give a Wiener drift its sign."""

    def sums(p: Increments) -> tuple[Any, ...]:
        span = np.broadcast_to(p.span, p.amount.shape)
        impossible = {"gamma": p.amount < 0, "inverse_gaussian": p.amount <= 0}.get(name, False)
        return len(span), span.sum(), p.amount.sum(), np.sum(p.amount**2 / span), np.sum(impossible)

    count, time, amount, squares, impossible = increments.total(sums)
    if impossible:
        raise NoFit(f"{impossible} increments are not positive, which {name} wear cannot give")
    if count < 3 or (variance := (squares - amount**2 / time) / count) <= 1e-12 * squares / count:
        raise NoFit("the increments are too few, or do not vary")
    return PROCESSES[name].from_moments(amount / time, variance)
