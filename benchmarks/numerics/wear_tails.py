"""The likelihood of a censored wear increment: log P(X > amount), or log P(X ≤ amount).

Each function takes the amounts, their spans, a `side` (1 for above and −1 for below) and the process's two
parameters per unit of time. As a density in `wear.py` does, it returns the log probability, its derivatives in the
two log-parameters, and the observed information (first, mixed, second).
"""

from typing import Any

import numpy as np
from scipy.special import digamma, erfcx, gammainc, gammaincc, gammaln, log_ndtr

from generator.support.arrays import Array

Derivatives = tuple[Any, tuple[Any, Any], tuple[Any, Any, Any]]

_STEP = 1e-4


def gamma(amount: Array, span: Any, side: Array, shape: Any, scale: Any) -> Derivatives:
    """The incomplete gamma function has no closed derivative in its shape, so that one is a central difference."""
    a, y = np.broadcast_arrays(shape * span, np.maximum(amount / scale, np.finfo(float).tiny))
    shapes, tails = np.exp([[-_STEP], [0.0], [_STEP]]) * a, np.empty((3, len(y)))
    for rows, tail in ((side < 0, gammainc), (side > 0, gammaincc)):
        tails[:, rows] = tail(shapes[:, rows], y[rows])
    less, value, more = np.log(tails)
    by_shape, log_y = (more - less) / (2 * _STEP), np.log(y)
    by_scale = side * np.exp(a * log_y - y - gammaln(a) - value)
    information = (
        (2 * value - less - more) / _STEP**2,
        by_scale * (by_shape - a * (log_y - digamma(a))),
        by_scale * (by_scale + a - y),
    )
    return value, (by_shape, by_scale), information


def inverse_gaussian(amount: Array, span: Any, side: Array, drift: Any, dispersion: Any) -> Derivatives:
    """With mean μ and shape λ, P(X < x) = Φ(u) + T, where T = exp(k) · Φ(−v) = φ(u) · Φ(−v) / φ(v).

    Here k = 2λ/μ, r = √(λ/x), and u and v are r · (x/μ ∓ 1). Far out in a tail the terms underflow, so each is
    taken as a fraction of the tail's probability.
    """
    mean, shape = drift * span, dispersion * np.square(span)
    k, r = 2 * shape / mean, np.sqrt(shape / amount)
    u, v = r * (amount / mean - 1), r * (amount / mean + 1)
    near, far = _mills(side * u), _mills(v)
    value = log_ndtr(-side * u) + np.log1p(-side * far / near)
    density = -side / (near - side * far)  # φ(u) over the probability, with the sign of the tail
    kt = k * far * density
    by_mean, by_shape = -kt, kt - r * density
    mixed = k * (kt - density * v / 2)  # k times the derivative of T in log λ
    information = (
        by_mean**2 - kt - k * (kt - density * (u + v) / 2),
        by_mean * by_shape + kt + mixed,
        by_shape**2 - kt - mixed - r * density * (u * u - 1) / 2,
    )
    return value, (by_mean, by_shape), information


def wiener(amount: Array, span: Any, side: Array, drift: Any, diffusion: Any) -> Derivatives:
    """The probability is Φ(z), and `pull` is the derivative of z in the log of the drift."""
    deviation = diffusion * np.sqrt(span)
    pull = side * drift * span / deviation
    z = pull - side * amount / deviation
    slope = 1 / _mills(-z)
    bend = slope * (slope + z)
    information = (pull * (bend * pull - slope), pull * (slope - bend * z), z * (bend * z - slope))
    return log_ndtr(z), (slope * pull, -slope * z), information


def _mills(z: Array) -> Array:
    """Mills' ratio, Φ(−z) / φ(z)."""
    return np.asarray(np.sqrt(np.pi / 2) * erfcx(z / np.sqrt(2)))
