"""What the level gains in a step of dt: wear from a Lévy process or by bootstrap, and compound Poisson shocks.

    gamma process:             Gamma(shape · dt, scale)
    inverse Gaussian process:  IG(drift · dt, dispersion · dt²)
    Wiener process:            N(drift · dt, diffusion² · dt)
    shocks:                    the sum of Poisson(rate · dt) jumps

Covariates multiply each parameter by exp(effects·z).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from generator.config.schema.cbm import EmpiricalWear, Shocks, Wear
from generator.engines.shared.block import Block
from generator.engines.shared.clock import Grid
from generator.engines.shared.effects import Values, multiplier
from generator.engines.shared.sampling import sample
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

Shape = tuple[int, ...]


def has_failed(level: Array, failure_level: Array) -> Array:
    return level >= failure_level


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


def _moved(name: str, value: float, factor: Array) -> Array:
    """A parameter of the size distribution under its effects. Those on the probability `p` multiply its odds."""
    if name != "p":
        return value * factor
    weight = np.maximum(value * factor, np.finfo(float).tiny)
    return np.asarray(weight / (1 - value + weight))


def jumps(
    shocks: Shocks, z: Values, rng: np.random.Generator, shape: tuple[int, ...], at: tuple[Array, ...]
) -> Array:
    """The size of a shock in each of the cells `at` of an array of this shape, against which `z` broadcasts."""

    def factor(name: str) -> Array:
        return np.broadcast_to(multiplier(shocks.effects[name], z, f"shocks.effects.{name}"), shape)[at]

    with np.errstate(over="ignore", invalid="ignore"):
        moved = {
            name: _moved(name, getattr(shocks.size, name), factor(name))
            for name in shocks.distribution_effects
        }
        size = sample(shocks.size.model_copy(update=moved) if moved else shocks.size, rng, len(at[0]))
        if shocks.effects.get("size"):
            size *= factor("size")
    if not np.isfinite(size).all():
        raise WearbenchError("model.shocks.size: the jumps overflow. Use smaller parameters or effects.")
    return size


class ShockSource:
    """Draws shocks for cells of the grid, and keeps them for the `shocks` table."""

    def __init__(self, shocks: Shocks, dt: float, block: Block, grid: Grid) -> None:
        self._shocks, self._dt, self._block, self._grid = shocks, dt, block, grid
        self._counts, self._times, self._sizes = (
            block.stream(f"shocks.{s}") for s in ("rate", "time", "size")
        )
        self._drawn = [(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0))]
        self._expected = 0.0

    def in_every_step(self, z: Values) -> Array:
        """The sum of the jumps in each cell of the grid, against which `z` broadcasts."""
        shape = self._grid.shape
        cell = self._struck(z, shape, np.arange(shape[1]) < self._grid.steps[:, None])
        rows, steps = at = np.unravel_index(cell, shape)
        size = self._keep(rows, steps, jumps(self._shocks, z, self._sizes, shape, at))
        return np.bincount(cell, size, shape[0] * shape[1]).reshape(shape)

    def in_step(self, rows: Array, step: int, z: Values) -> Array:
        """The sum of the jumps of each machine in `rows`, whose covariates are `z`."""
        cell = self._struck(z, rows.shape)
        size = self._keep(rows[cell], step, jumps(self._shocks, z, self._sizes, rows.shape, (cell,)))
        return np.bincount(cell, size, len(rows))

    def _struck(self, z: Values, shape: tuple[int, ...], lived: Array | bool = True) -> Array:
        """For each shock, the flat index of its cell in an array of this shape."""
        factor = multiplier(self._shocks.effects.get("rate", {}), z, "shocks.effects.rate")
        mean = self._shocks.rate * self._dt * lived * factor
        if mean.shape != shape:
            mean = np.broadcast_to(mean, shape)
        self._check(mean)
        counts = self._counts.poisson(mean).ravel()
        (hit,) = (counts > 0).nonzero()
        return hit.repeat(counts[hit])

    def _keep(self, rows: Array, steps: Array | int, size: Array) -> Array:
        start, end = self._grid.edges[steps], self._grid.edges[steps + 1]
        time = np.maximum(end - (end - start) * self._times.random(len(rows)), np.nextafter(start, end))
        self._drawn.append((rows, time, size))
        return size

    @property
    def latest(self) -> tuple[Array, Array]:
        """The machines and times of the shocks drawn last."""
        return self._drawn[-1][:2]

    def _check(self, mean: Array) -> None:
        limits = self._block.limits
        self._expected += mean.sum()
        for key, amount in (("shocks_per_step", mean.max(initial=0)), ("shocks_per_block", self._expected)):
            if amount > getattr(limits, key):
                raise WearbenchError(
                    f"model.shocks.rate: {self._shocks.rate:g} with effects {self._shocks.effects.get('rate', {})} "
                    f"gives {amount:.3g} {key.replace('_', ' ')}, above limits.{key} ({getattr(limits, key):,g}). "
                    "Lower the rate or its effects, or raise the limit."
                )

    def table(self) -> dict[str, Array]:
        rows, time, size = (np.concatenate(column) for column in zip(*self._drawn, strict=True))
        order = np.lexsort((time, rows))
        return {"machine_id": rows[order] + self._block.first_id, "time": time[order], "size": size[order]}
