"""Compound Poisson shocks."""

import numpy as np

from generator.arrays import Array
from generator.config.cbm import Shocks
from generator.errors import WearbenchError
from generator.fleet.block import Block
from generator.fleet.clock import Grid
from generator.fleet.effects import Values, multiplier
from generator.fleet.sampling import sample


def jumps(
    shocks: Shocks, z: Values, rng: np.random.Generator, shape: tuple[int, ...], at: tuple[Array, ...]
) -> Array:
    """The size of a shock in each of the cells `at` of an array of this shape, against which `z` broadcasts."""
    size = sample(shocks.size, rng, len(at[0]))
    size *= np.broadcast_to(multiplier(shocks.effects.get("size", {}), z, "shocks.effects.size"), shape)[at]
    if not np.isfinite(size).all():
        raise WearbenchError("model.shocks.size: the jumps overflow. Use smaller parameters or effects.")
    return size


class ShockSource:
    """Draws shocks for cells of the grid, and keeps them for the `shocks` table."""

    def __init__(self, shocks: Shocks, dt: float, block: Block, grid: Grid) -> None:
        self._shocks, self._dt, self._block, self._edges = shocks, dt, block, grid.edges
        self._counts, self._times, self._sizes = (
            block.stream(f"shocks.{s}") for s in ("rate", "time", "size")
        )
        self._drawn = [(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0))]
        self._expected = 0.0

    def draw(self, rows: Array, steps: Array | int, z: Values, lived: Array | bool = True) -> Array:
        """The sum of the jumps in each cell; `rows`, `steps`, `z` and `lived` broadcast together."""
        shape, effects = np.broadcast_shapes(rows.shape, np.shape(steps)), self._shocks.effects
        factor = multiplier(effects.get("rate", {}), z, "shocks.effects.rate")
        mean = np.broadcast_to(self._shocks.rate * self._dt * lived * factor, shape)
        self._check(mean)
        counts = self._counts.poisson(mean).ravel()
        hit = np.flatnonzero(counts)
        cell = np.repeat(hit, counts[hit])
        at = np.unravel_index(cell, shape)
        step = np.broadcast_to(steps, shape)[at]
        start, end = self._edges[step], self._edges[step + 1]
        time = np.maximum(end - (end - start) * self._times.random(len(cell)), np.nextafter(start, end))
        size = jumps(self._shocks, z, self._sizes, shape, at)
        self._drawn.append((np.broadcast_to(rows, shape)[at], time, size))
        return np.bincount(cell, size, minlength=len(counts)).astype(float, copy=False).reshape(shape)

    @property
    def latest(self) -> tuple[Array, Array]:
        """The machines and times of the last `draw`."""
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
