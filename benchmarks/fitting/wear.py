"""Likelihoods of wear increments, with each of a process's two parameters log-linear in covariates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import digamma, gammaln

from benchmarks.fitting.newton import NoFit, delta, maximise
from benchmarks.fitting.stream import Stream
from benchmarks.fitting.terms import Terms
from generator.internal.basics import Array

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
_Density = Callable[[Increments, Any, Any], tuple[Any, tuple[Any, Any], tuple[Any, Any, Any]]]


def _gamma(data: Increments, shape: Any, scale: Any) -> tuple[Any, tuple[Any, Any], tuple[Any, Any, Any]]:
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


def _inverse_gaussian(
    data: Increments, drift: Any, dispersion: Any
) -> tuple[Any, tuple[Any, Any], tuple[Any, Any, Any]]:
    mean, shape = drift * data.span, dispersion * np.square(data.span)
    excess = data.amount / mean - 1
    distance = shape * excess**2 / data.amount
    value = 0.5 * (np.log(shape / (2 * np.pi)) - 3 * np.log(data.amount) - distance)
    return value, (shape * excess / mean, 0.5 * (1 - distance)), (shape / mean, 0.0, 0.5)


def _wiener(
    data: Increments, drift: Any, diffusion: Any
) -> tuple[Any, tuple[Any, Any], tuple[Any, Any, Any]]:
    mean, variance = drift * data.span, diffusion**2 * data.span
    error = data.amount - mean
    distance = error**2 / variance
    value = -0.5 * (np.log(2 * np.pi * variance) + distance)
    return value, (error * mean / variance, distance - 1), (mean**2 / variance, 0.0, 2.0)


def _bounded(name: str, amount: Array, span: Any, bound: Array, first: Any, second: Any) -> list[Array]:
    """What a density returns, for censored increments: SciPy's tails, differentiated numerically."""
    from scipy import stats

    rows = np.flatnonzero(bound)
    # Unmoved readings can be most of a file, and are all alike.
    cases = np.column_stack(
        [np.broadcast_to(v, bound.shape)[rows] for v in (amount, span, first, second, bound)]
    )
    case = pd.DataFrame(cases).groupby(list(range(5)), sort=False, dropna=False).ngroup().to_numpy()
    amount, span, first, second, side = cases[np.unique(case, return_index=True)[1]].T
    laws = {
        "gamma": lambda a, b: stats.gamma(a * span, scale=b),
        "inverse_gaussian": lambda a, b: stats.invgauss(a / (b * span), scale=b * span**2),
        "wiener": lambda a, b: stats.norm(a * span, b * np.sqrt(span)),
    }
    h = 1e-4
    shifts = np.exp(h * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)]))
    law = laws[name](first * shifts[:, :1], second * shifts[:, 1:])
    at, x_up, x_down, y_up, y_down, up, down = np.where(side > 0, law.logsf(amount), law.logcdf(amount))
    xx, yy, diagonal = ((2 * at - a - b) / h**2 for a, b in ((x_up, x_down), (y_up, y_down), (up, down)))
    full = np.zeros((6, len(bound)))
    slopes = (x_up - x_down) / (2 * h), (y_up - y_down) / (2 * h)
    full[:, rows] = np.array([at, *slopes, xx, (diagonal - xx - yy) / 2, yy])[:, case]
    return list(full)


@dataclass(frozen=True)
class Process:
    names: tuple[str, str]
    density: _Density
    from_moments: Callable[[float, float], tuple[float, float]]  # of mean and variance per unit of time
    mean_parts: tuple[str, ...]  # the parameters whose product is the mean rate


PROCESSES = {
    "gamma": Process(("shape", "scale"), _gamma, lambda m, v: (m * m / v, v / m), ("shape", "scale")),
    "inverse_gaussian": Process(
        ("drift", "dispersion"), _inverse_gaussian, lambda m, v: (m, m**3 / v), ("drift",)
    ),
    "wiener": Process(("drift", "diffusion"), _wiener, lambda m, v: (m, v**0.5), ("drift",)),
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
    pieces = increments.map(
        lambda p: (p.amount, p.span, p.bound, *(t.with_intercept(x) for t, x in zip(terms, p.x, strict=True)))
    )
    split = len(terms[0]) + 1

    def parameter(side: int, x: Array, theta: Array) -> Any:
        return start[side] * np.exp(x @ theta if len(theta) > 1 else theta[0])

    def objective(theta: Array) -> tuple[float, Array, Array]:
        def sums(piece: tuple[Any, ...]) -> tuple[float, Array, Array]:
            amount, span, bound, x, y = piece
            values = parameter(0, x, theta[:split]), parameter(1, y, theta[split:])
            value, (by_x, by_y), (xx, xy, yy) = process.density(Increments(amount, span, (x, y)), *values)
            if bound is not None and bound.any():
                exact = value, by_x, by_y, xx, xy, yy
                bounded = _bounded(name, amount, span, bound, *values)
                value, by_x, by_y, xx, xy, yy = (
                    np.where(bound == 0, *pair) for pair in zip(exact, bounded, strict=True)
                )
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
