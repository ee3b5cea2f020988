"""Compound Poisson shocks: hidden ones are drawn, and observed ones add their log-likelihood to the weights."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from benchmarks.oracle.priors import Intractable
from generator.config.schema.cbm import Shocks
from generator.engines.shared.effects import covariates_in, linear
from generator.engines.shared.sampling import sample
from generator.support.arrays import Array


def draw_shocks(
    shocks: Shocks, z: Mapping[str, Array], dt: float, size: tuple[int, ...], rng: np.random.Generator
) -> Array:
    """What they add to the level in one step."""
    rate, scale = (np.exp(linear(shocks.effects.get(name, {}), z)) for name in ("rate", "size"))
    counts = rng.poisson(np.nan_to_num(shocks.rate * dt * rate).clip(max=1e6), size).ravel()
    hit = np.arange(len(counts)).repeat(counts)
    moved = {name: np.broadcast_to(held, size).ravel()[hit] for name, held in _moved(shocks, z).items()}
    jumps = sample(shocks.size.model_copy(update=moved), rng, len(hit))
    return np.asarray(np.bincount(hit, jumps, len(counts)).reshape(size) * scale)


def _moved(shocks: Shocks, z: Mapping[str, Array]) -> dict[str, Array]:
    """The parameters of the size distribution on which covariates act."""
    moved = {}
    for name, effects in shocks.distribution_effects.items():
        value, shift = getattr(shocks.size, name), np.nan_to_num(linear(effects, z)).clip(-600, 600)
        moved[name] = special.expit(special.logit(value) + shift) if name == "p" else value * np.exp(shift)
    return moved


def log_shocks(
    shocks: Shocks, z: Mapping[str, Array], dt: float, seen: Mapping[str, Array], hidden: list[str]
) -> Any:
    """The log-likelihood, less its constant, of one step's shocks."""
    total: Any = 0.0
    if covariates_in(effects := shocks.effects.get("rate", {})).intersection(hidden):
        shift = linear(effects, z)
        total = seen["count"] * shift - shocks.rate * dt * np.exp(shift)
    told = {
        name
        for name in ("size", *shocks.distribution_effects)
        if set(hidden) & covariates_in(shocks.effects.get(name, {}))
    }
    if not told:
        return total
    distribution: Any = shocks.size
    if (distribution.dist == "geometric" and "size" in told) or (
        distribution.dist == "lognormal" and not distribution.sigma
    ):
        raise Intractable("a hidden covariate acts on shock sizes that have no density")
    shift = linear(shocks.effects.get("size", {}), z)
    return total + _log_sizes(distribution.model_copy(update=_moved(shocks, z)), shift, seen)


def _log_sizes(distribution: Any, shift: Array, seen: Mapping[str, Array]) -> Any:
    """For sizes that are draws from `distribution` times exp(`shift`). Its parameters may be arrays."""
    count, logs = seen["count"], seen["log_size"]
    if distribution.dist == "lognormal":
        centre = distribution.mu + shift
        squares = seen["log_size_squared"] - 2 * centre * logs + count * centre**2
        return -count * np.log(distribution.sigma) - squares / (2 * distribution.sigma**2)
    drawn = seen["total"] * np.exp(-shift)
    if distribution.dist == "geometric":
        return count * np.log(distribution.p) + special.xlog1py(np.rint(drawn) - count, -distribution.p)
    shape, log_scale = getattr(distribution, "shape", 1.0), np.log(distribution.scale) + shift
    return shape * (logs - count * log_scale) - count * special.gammaln(shape) - drawn / distribution.scale
