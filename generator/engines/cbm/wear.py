"""Wear increments over one step."""

from collections.abc import Callable
from typing import Any

import numpy as np

from generator.arrays import Array
from generator.config.cbm import EmpiricalWear, Wear
from generator.errors import WearbenchError
from generator.fleet.effects import Values, multiplier

Shape = tuple[int, ...]


def _gamma(rng: np.random.Generator, size: Shape, dt: float, shape: Any, scale: Any) -> Array:
    increments = rng.standard_gamma(shape * dt, size)
    increments *= scale
    return increments


def _inverse_gaussian(rng: np.random.Generator, size: Shape, dt: float, drift: Any, dispersion: Any) -> Array:
    """Michael, Schucany and Haas's method, with the root in a form that does not cancel for short steps."""
    half = rng.standard_normal(size) ** 2 * (drift / (2 * dispersion * dt))
    ratio = 1 + half + np.sqrt(half * (half + 2))
    return np.asarray(drift * dt * np.where(rng.random(size) * (1 + ratio) <= ratio, 1 / ratio, ratio))


def _wiener(rng: np.random.Generator, size: Shape, dt: float, drift: Any, diffusion: Any) -> Array:
    return np.asarray(drift * dt + diffusion * np.sqrt(dt) * rng.standard_normal(size))


_PROCESSES: dict[str, Callable[..., Array]] = {
    "gamma": _gamma,
    "inverse_gaussian": _inverse_gaussian,
    "wiener": _wiener,
}


def wear_increments(
    wear: Wear, z: Values, dt: float, rng: np.random.Generator, size: Shape, level: Array | float = 0.0
) -> Array:
    """Increments of the given size, against which the covariates `z` and the `level` broadcast."""
    if isinstance(wear, EmpiricalWear):
        scale = multiplier(wear.effects.get("scale", {}), z, "wear.effects.scale")
        return np.asarray(scale * wear._resampler.draw(level, rng.random(size)))
    if wear.process not in _PROCESSES:
        raise WearbenchError(f"model.wear: the engine cannot draw increments of the process '{wear.process}'")
    with np.errstate(all="ignore"):
        parameters = {
            name: getattr(wear, name) * multiplier(wear.effects.get(name, {}), z, f"wear.effects.{name}")
            for name in wear.PARAMETERS
        }
        increments = _PROCESSES[wear.process](rng, size, dt, **parameters)
        if not np.isfinite(increments.sum()):
            raise WearbenchError("model.wear: the increments overflow. Use smaller parameters or effects.")
    return increments
