"""The intervals over which concordance and the Brier score are taken."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from benchmarks.data.observed import Observed
from generator.support.arrays import Array, starts_machine

# A time on the grid is taken a hair late, so that rounding cannot put it before a function's jump there.
_HAIR = 1e-9


@dataclass(frozen=True)
class Clock:
    """When a target's events can be seen: at any time, or at the end of a `step`."""

    step: float | None = None

    @classmethod
    def of(cls, data: Observed, target: str) -> Self:
        return cls(data._design.step if target == "first_failure" else None)

    def latest(self, time: Array) -> Array:
        """The last moment up to `time` at which an event could have been seen."""
        if self.step is None:
            return time
        steps = np.floor(time / self.step + 1e-6)
        return np.asarray(np.where(steps > 0, steps + _HAIR, 0.0) * self.step)

    def horizon(self, lengths: Array) -> float:
        """The Brier horizon: 0.9 times the median interval, and on a grid the nearest whole step."""
        horizon = 0.9 * float(np.median(lengths))
        return horizon if self.step is None else max(int(horizon / self.step + 0.5), 1) * self.step

    def cutoff(self, horizon: float) -> float:
        """Intervals longer than this outlive the horizon. On a grid, a failure stands in the middle of its step,
        and an interval that is censored at the step's end has survived it."""
        return horizon - (self.step or 0.0) / 4


@dataclass(frozen=True)
class Intervals:
    """An interval begins at time 0 or at a time-based PM, and ends at the next event of any kind.

    Attributes:
        row: The start-stop row with which each begins.
        failed: Whether the target ends it.
        planned: Its length if nothing fails: up to the next PM or the machine's horizon.
    """

    row: Array
    length: Array
    failed: Array
    planned: Array

    @classmethod
    def of(cls, data: Observed, target: str) -> Self:
        return data._shared(("intervals", target), lambda: cls._find(data, target))

    @classmethod
    def _find(cls, data: Observed, target: str) -> Self:
        rows, clock = data._intervals(target), Clock.of(data, target)
        ids, start, stop = (rows[name].to_numpy() for name in ("machine_id", "start", "stop"))
        first = starts_machine(ids)
        begins = np.flatnonzero(first | np.roll((rows["event"] == "pm").to_numpy(), 1))
        event_rows = np.flatnonzero(rows["event"].notna().to_numpy() | np.roll(first, -1))
        ends = event_rows[np.searchsorted(event_rows, begins)]
        failed, length = (rows["event"] == target).to_numpy()[ends], stop[ends] - start[begins]

        machines = data.table("machines", ["machine_id", "horizon", "pm_interval"])
        own = machines.iloc[np.searchsorted(machines["machine_id"], ids[begins])]
        planned = own["horizon"].to_numpy(float) - start[begins]
        if data._design.engine == "tbm":
            planned = np.fmin(planned, own["pm_interval"].to_numpy(float))
        else:
            planned = Clock(data._design.step).latest(planned)
        return cls(begins, np.where(failed, length, clock.latest(length)), failed, planned)
