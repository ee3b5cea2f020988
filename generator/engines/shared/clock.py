"""The grid of time steps, free of rounding error, and the limits on its size."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from generator.config.schema.run import Limits
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

_MIN_EVENTS_FOR_RATE = 1000  # events, after which their rate can be extrapolated


def _amount(count: float) -> str:
    return f"{count:,.0f}" if count < 1e15 else f"{count:.2g}"


def check_steps(count: float, limits: Limits) -> None:
    if count > limits.steps:
        raise WearbenchError(
            f"model.horizon / model.dt gives {_amount(count)} steps for a machine, above limits.steps "
            f"({limits.steps:,}). Use a longer dt, or raise the limit."
        )


def check_cells(machines: int, count: float, what: str, limits: Limits) -> None:
    """A block is sized for usual machines, so a few extreme ones could fill the memory with steps or events."""
    if machines > 1 and count > limits.cells_per_block:
        raise WearbenchError(
            f"model: a few machines are far from the usual, so that a block of {machines:,} needs {_amount(count)} "
            f"{what}, above limits.cells_per_block ({limits.cells_per_block:,}). Shorten the tail of model.horizon "
            "or of the covariates, or raise the limit if there are 100 bytes of memory for each."
        )


def outruns_limit(events: Any, elapsed_fraction: Any, limit: int) -> Any:
    """Whether a machine is past the limit on events, or has had many at a rate that would triple it."""
    return (events > limit) | ((events > _MIN_EVENTS_FOR_RATE) & (events > 3 * limit * elapsed_fraction))


_SLACK = 1e-12


def tidy(times: Array, longest: float) -> Array:
    """Times rounded at the 14th digit of the longest, so that 3 × 0.1 is 0.3."""
    return np.round(times, int(np.clip(14 - math.ceil(math.log10(longest)), -22, 22)))


def steps_within(span: Array, dt: float) -> Array:
    """⌊span / dt⌋, where 0.3 / 0.1 counts as 3."""
    return np.floor(span / dt * (1 + _SLACK))


def steps_to_cover(span: Array, dt: float) -> Array:
    """⌈span / dt⌉, where 1.1 / 0.1 counts as 11."""
    return np.ceil(span / dt * (1 - _SLACK))


@dataclass(frozen=True)
class Grid:
    """Step j runs from `edges[j]` to `edges[j + 1]`. Machine i lives through its first `steps[i]` steps."""

    edges: Array
    steps: Array
    dt: float = 0.0

    @classmethod
    def regular(cls, dt: float, steps: Array, limits: Limits) -> "Grid":
        width = max(steps.max(), 1)
        check_steps(width, limits)
        check_cells(len(steps), len(steps) * width, "steps", limits)
        return cls(tidy(np.arange(width + 1) * dt, width * dt), steps.astype(np.int64), dt)

    @classmethod
    def single_step(cls, size: int) -> "Grid":
        return cls(np.array([0.0, np.inf]), np.ones(size, dtype=np.int64))

    @property
    def common_starts(self) -> Array:
        """The steps' starts, each rounded at its own 14th digit. Unlike `edges`, they are the same on every grid."""
        starts = np.arange(self.shape[1]) * self.dt
        scale = 10.0 ** np.clip(14 - np.ceil(np.log10(np.where(starts > 0, starts, 1.0))), 0, 22)
        return np.asarray(np.rint(starts * scale) / scale)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.steps), len(self.edges) - 1
