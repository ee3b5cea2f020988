"""The config's distributions as priors: grids and densities."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from generator.config.schema import covariates, distributions
from generator.engines.shared.sampling import sample
from generator.support.arrays import Array


class Intractable(Exception):
    """The posterior cannot be worked out exactly. The message says why, and goes on from "no oracle: "."""


Quantity = float | distributions.Distribution | None

STANDARD_NORMAL = distributions.Normal(mean=0.0, sd=1.0)
_REACH = 6.0  # in normal scores: a grid leaves out two draws in a billion
_MOST_ATOMS = 2**16
_DUST = 1e-9


class Grid(NamedTuple):
    """Values whose `weights` sum to 1. Null is NaN.

    Attributes:
        continuous: Whether a value stands for those around it, rather than having a probability of its own.
    """

    values: Array
    weights: Array
    continuous: Array


def of_machine(value: distributions.PerMachine, place: int) -> Quantity:
    """What a quantity is for the machine at `place` in its split, counted from 0."""
    if isinstance(value, list):
        return value[place % len(value)]
    if isinstance(value, distributions.Column):
        return float(value._values[place % len(value._values)])
    if isinstance(value, distributions.ByMachine):
        return value.machines.get(place + 1, value.default)
    return value


def draw_by_place(
    value: distributions.PerMachine, places: Array, count: int, rng: np.random.Generator
) -> Array:
    """A row of `count` draws for the machine at each of `places`."""
    if isinstance(value, float | distributions.Distribution):
        return sample(value, rng, len(places) * count).reshape(-1, count)
    return np.array([sample(of_machine(value, int(place)), rng, count) for place in places])


def grid(quantity: Quantity, points: int) -> Grid:
    """Every value of a discrete distribution, and `points` for each continuous part, evenly spaced in normal scores.

    This is the trapezoid rule, whose error for a smooth likelihood falls exponentially with `points`.
    """
    dist: Any = quantity
    if isinstance(dist, distributions.Choice):
        probs = np.array(dist.probs or np.ones(len(dist.values)))
        parts = [(grid(value, points), prob) for value, prob in zip(dist.values, probs, strict=True) if prob]
        return Grid(
            np.concatenate([part.values for part, _ in parts]),
            np.concatenate([part.weights * prob / probs.sum() for part, prob in parts]),
            np.concatenate([part.continuous for part, _ in parts]),
        )
    if atoms := _atoms(dist):
        values, weights = (np.asarray(column, dtype=float) for column in atoms)
        possible = weights > 0
        return Grid(values[possible], weights[possible] / weights.sum(), np.full(possible.sum(), False))
    scores = np.linspace(-_REACH, _REACH, points)
    weights = np.exp(-(scores**2) / 2)
    return Grid(at_scores(dist, scores), weights / weights.sum(), np.full(points, True))


def _atoms(dist: Any) -> tuple[Any, Any] | None:
    """The values and weights of a distribution that is discrete, or has no spread."""
    match getattr(dist, "dist", None):
        case None:
            return [np.nan if dist is None else dist], [1]
        case "bernoulli":
            return [0, 1], [1 - dist.p, dist.p]
        case "measured":
            return np.unique(dist._values, return_counts=True)
        case "geometric":
            count = math.ceil(math.log(_DUST) / math.log1p(-dist.p)) if dist.p < 1 else 1
            if count > _MOST_ATOMS:
                raise Intractable(f"a geometric distribution with p = {dist.p:g} has too many values to list")
            return np.arange(count) + 1, (1 - dist.p) ** np.arange(count)
    low, high = at_scores(dist, np.array([-1.0, 1.0]))
    return ([low], [1]) if low == high else None


def at_scores(dist: Any, scores: Array) -> Array:
    """The values of a continuous distribution at the same quantiles as these standard normal `scores`."""
    below, above = special.ndtr(scores), special.ndtr(-scores)
    match dist.dist:
        case "normal":
            values = dist.mean + dist.sd * scores
        case "lognormal":
            values = np.exp(dist.mu + dist.sigma * scores)
        case "uniform":
            values = dist.low + (dist.high - dist.low) * below
        case "exponential":
            values = -dist.scale * special.log_ndtr(-scores)
        case "gamma":
            values = dist.scale * special.gammainccinv(dist.shape, above)
        case "triangular":
            span, rise, fall = dist.high - dist.low, dist.mode - dist.low, dist.high - dist.mode
            rising, falling = (
                dist.low + np.sqrt(below * span * rise),
                dist.high - np.sqrt(above * span * fall),
            )
            values = np.where(below * span < rise, rising, falling)
        case _:
            raise Intractable(f"the distribution '{dist.dist}' has no grid")
    return np.asarray(values)


def log_equal(seen: Array, value: Array) -> Array:
    """The log-likelihood of what is seen without noise: 0 where it agrees but for rounding, else −inf."""
    return np.where(np.abs(seen - value) <= _DUST * (1 + np.abs(seen)), 0.0, -np.inf)


def log_gamma(amount: Array, shape: float, scale: float) -> Array:
    """The log-density of a gamma distribution, less its constant."""
    with np.errstate(all="ignore"):
        return np.where(amount > 0, (shape - 1) * np.log(amount) - amount / scale, -np.inf)


def log_seen(spec: covariates.Covariate, seen: Array, value: Array) -> Array:
    """The log-likelihood, less its constant, that a covariate is `seen` if it is `value` before noise and clipping.

    Where it is missing, that is 0.
    """
    if (missing := np.isnan(seen)).any():
        return np.where(missing, 0.0, log_seen(spec, np.where(missing, 0.0, seen), value))
    low, high = -np.inf if spec.min is None else spec.min, np.inf if spec.max is None else spec.max
    if not spec.noise_sd or low == high:
        return log_equal(seen, np.clip(value, low, high))
    miss = (seen - value) / spec.noise_sd
    result = -(miss**2) / 2
    for at_end, side in ((seen <= low, 1), (seen >= high, -1)):
        if np.any(at_end):
            result = np.where(at_end, special.log_ndtr(side * miss), result)
    return result
