"""The distribution of one step's increment, wear plus shocks, on an even grid of levels.

An increment between two nodes is shared between them so that its mean is kept. That is linear interpolation of the
value function, and its weights are second differences of E[(x − increment)⁺].
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy
from scipy import special

from benchmarks.oracle.priors import Intractable
from generator.config.schema.cbm import CbmModel, EmpiricalWear
from generator.support.arrays import Array

Tail = tuple[Array, Array]  # at each x: P(increment < x), and E[increment; increment < x]


def _gamma(x: Array, shape: Any, scale: Any) -> Tail:
    x = np.maximum(x, 0) / scale
    return special.gammainc(shape, x), shape * scale * special.gammainc(shape + 1, x)


def _inverse_gaussian(x: Array, mean: Any, shape: Any) -> Tail:
    x = np.maximum(x, 1e-100)
    root = np.sqrt(shape / x)
    first = special.ndtr(root * (x / mean - 1))
    second = np.exp(2 * shape / mean + special.log_ndtr(-root * (x / mean + 1)))
    return first + second, mean * (first - second)


def _normal(x: Array, mean: Any, sd: Any) -> Tail:
    score = np.clip((x - mean) / np.maximum(sd, 1e-200), -40, 40)
    chance = special.ndtr(score)
    return chance, mean * chance - sd * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)


def _lognormal(x: Array, mu: Any, sigma: Any) -> Tail:
    score = (np.log(np.maximum(x, 1e-300)) - mu) / np.maximum(sigma, 1e-200)
    return special.ndtr(score), np.exp(mu + sigma**2 / 2) * special.ndtr(score - sigma)


def _geometric(x: Array, p: Any) -> Tail:
    count = np.maximum(np.ceil(x) - 1, 0)
    beyond = (1 - p) ** count
    return 1 - beyond, 1 / p - beyond * (count + 1 / p)


class Increments:
    """A batch of distributions. `moved` has each one's effects·z by the model's key, and its wear `zone`."""

    def __init__(self, model: CbmModel, moved: Mapping[str, Array]) -> None:
        self._model, self._moved = model, {key: values[:, None] for key, values in moved.items()}

    def _factor(self, part: str, name: str) -> Any:
        return np.exp(self._moved.get(f"{part}.effects.{name}", np.zeros_like(self._moved["zone"])))

    def _wear(self) -> tuple[Any, Any, Any]:
        """Its `Tail` as a function, its mean and its standard deviation."""
        wear, dt = self._model.wear, self._model.dt
        assert wear
        if isinstance(wear, EmpiricalWear):
            return self._empirical(wear._resampler, self._factor("wear", "scale"))
        given = [getattr(wear, name) * self._factor("wear", name) for name in wear.PARAMETERS]
        match wear.process, given:
            case "gamma", [shape, scale]:
                return lambda x: _gamma(x, shape * dt, scale), shape * dt * scale, (shape * dt) ** 0.5 * scale
            case "inverse_gaussian", [drift, dispersion]:
                mean, shape = drift * dt, dispersion * dt**2
                return lambda x: _inverse_gaussian(x, mean, shape), mean, (mean**3 / shape) ** 0.5
            case "wiener", [drift, diffusion]:
                mean, sd = drift * dt, diffusion * dt**0.5
                return lambda x: _normal(x, mean, sd), mean, sd
        raise Intractable(f"the wear process '{wear.process}' has no distribution function here")

    def _empirical(self, resampler: Any, scale: Array) -> tuple[Any, Any, Any]:
        zone, values = np.rint(self._moved["zone"][:, 0]), resampler.values
        weights = np.diff(np.clip(resampler.cumulative - zone[:, None], 0, 1), prepend=0.0)
        order = np.argsort(values)
        sums = [np.pad((weights * values**k)[:, order].cumsum(axis=1), ((0, 0), (1, 0))) for k in range(3)]

        def tail(x: Array) -> Tail:
            at = np.searchsorted(values[order], x / scale)
            return np.take_along_axis(sums[0], at, 1), scale * np.take_along_axis(sums[1], at, 1)

        mean, square = sums[1][:, -1:], sums[2][:, -1:]
        return tail, scale * mean, scale * np.sqrt(np.maximum(square - mean**2, 0))

    def _jump(self, x: Array) -> Tail:
        assert self._model.shocks
        size, factor = self._model.shocks.size, self._factor("shocks", "size")
        given = {name: value * self._factor("shocks", name) for name, value in size if name != "dist"}
        if size.dist == "geometric":  # effects multiply the odds
            chance, part = _geometric(x / factor, given["p"] / (1 - dict(size)["p"] + given["p"]))
        elif size.dist == "lognormal":
            chance, part = _lognormal(x / factor, **given)
        else:
            chance, part = _gamma(x / factor, given.get("shape", 1.0), given["scale"])
        return chance, part * factor

    def moments(self) -> tuple[Array, Array]:
        """The mean and standard deviation of the wear. Without wear, a jump's mean stands for both."""
        if self._model.wear:
            return self._wear()[1:]
        mean = self._jump(np.array([1e12]))[1]
        return mean, mean

    @property
    def deepest_fall(self) -> float:
        """The most that a step can take off the level."""
        wear = self._model.wear
        if isinstance(wear, EmpiricalWear):
            return float(max(0, -wear._resampler.values.min() * self._factor("wear", "scale").max()))
        mean, sd = self.moments()
        return float(max(0, (6 * sd - mean).max())) if wear and wear.process == "wiener" else 0.0

    def weights(self, width: float, down: int, up: int) -> tuple[Array, Array]:
        """The weights of moves by −`down` to `up` nodes, and the part of each that comes from below its node."""
        model, x = self._model, np.arange(-down - 1, up + 2) * width
        if model.wear:
            weights, short = _shared(self._wear()[0], x, width)
        if not model.shocks:
            return weights, short
        jump, jump_short = _shared(self._jump, x[down:], width)
        count = model.shocks.rate * model.dt * self._factor("shocks", "rate")
        size = scipy.fft.next_fast_len(4 * len(x), real=True)
        tilt = 1e-10 ** (np.arange(len(x) - 2) / size)  # damps what the FFT wraps around
        spectrum = np.exp(count * (scipy.fft.rfft(jump * tilt[: up + 1], size) - 1))

        def plus_shocks(part: Array) -> Array:
            total = scipy.fft.irfft(scipy.fft.rfft(part * tilt, size) * spectrum, size)
            return np.asarray(total[:, : len(tilt)] / tilt)

        if model.wear:
            return plus_shocks(weights), plus_shocks(short)
        weights = plus_shocks(np.eye(1, len(tilt)))
        share = jump_short.sum(axis=1, keepdims=True) / np.maximum(jump.sum(axis=1, keepdims=True), 1e-12)
        short = weights * np.clip(share, 0, 1)
        short[:, :1] = np.exp(-count)
        return weights, short


def _shared(tail: Any, x: Array, width: float) -> tuple[Array, Array]:
    """An atom on a node reaches it, whatever the rounding. But an increment of 0 reaches nothing new."""
    chance, part = tail(np.where(x == 0, 1e-150, x - 1e-9 * width))
    slope = np.diff(x * chance - part) / width
    return np.diff(slope), chance[:, 1:-1] - slope[:, :-1]
