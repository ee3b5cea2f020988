"""Hidden shocks are drawn. Observed ones tell of whatever acts on their rate and size."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from benchmarks.filtering.base import Intractable
from generator.internal.basics import Array
from generator.internal.cbm import Shocks, sample
from generator.internal.laws import linear


def draw_shocks(
    shocks: Shocks, z: Mapping[str, Array], dt: float, size: tuple[int, ...], rng: np.random.Generator
) -> Array:
    """What they add to the level in one step."""
    rate, scale = (np.exp(linear(shocks.effects.get(name, {}), z)) for name in ("rate", "size"))
    counts = rng.poisson(np.nan_to_num(shocks.rate * dt * rate).clip(max=1e6), size).ravel()
    hit = np.arange(len(counts)).repeat(counts)
    return np.asarray(np.bincount(hit, sample(shocks.size, rng, len(hit)), len(counts)).reshape(size) * scale)


def log_shocks(
    shocks: Shocks, z: Mapping[str, Array], dt: float, seen: Mapping[str, Array], hidden: list[str]
) -> Any:
    """The log-likelihood, less its constant, of one step's shocks."""
    total: Any = 0.0
    if not set(hidden).isdisjoint(effects := shocks.effects.get("rate", {})):
        shift = linear(effects, z)
        total = seen["count"] * shift - shocks.rate * dt * np.exp(shift)
    if not set(hidden).isdisjoint(effects := shocks.effects.get("size", {})):
        total = total + _log_sizes(shocks.size, linear(effects, z), seen)
    return total


def _log_sizes(law: Any, shift: Array, seen: Mapping[str, Array]) -> Any:
    """For sizes that are draws from `law` times exp(`shift`)."""
    if law.dist in ("exponential", "gamma"):
        return (
            -seen["count"] * getattr(law, "shape", 1.0) * shift - seen["total"] * np.exp(-shift) / law.scale
        )
    if law.dist == "lognormal" and law.sigma:
        return shift * (seen["log_size"] - seen["count"] * (law.mu + shift / 2)) / law.sigma**2
    raise Intractable("a hidden covariate acts on shock sizes that have no density")
