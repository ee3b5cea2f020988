"""Times that are multiples of a step, kept free of rounding dust."""

import math
from dataclasses import dataclass

import numpy as np

from generator.arrays import Array
from generator.config.run import Limits
from generator.fleet.limits import check_cells, check_steps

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

    @classmethod
    def regular(cls, dt: float, steps: Array, limits: Limits) -> "Grid":
        width = max(steps.max(), 1)
        check_steps(width, limits)
        check_cells(len(steps), len(steps) * width, "steps", limits)
        return cls(tidy(np.arange(width + 1) * dt, width * dt), steps.astype(np.int64))

    @classmethod
    def single_step(cls, size: int) -> "Grid":
        return cls(np.array([0.0, np.inf]), np.ones(size, dtype=np.int64))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.steps), len(self.edges) - 1
