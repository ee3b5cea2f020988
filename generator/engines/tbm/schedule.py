"""When PM is due."""

import numpy as np

from generator.config.schema.tbm import CompetingRisk, TimeBasedPm
from generator.engines.shared.block import Block
from generator.engines.shared.clock import tidy
from generator.engines.shared.settings import Settings
from generator.support.arrays import Array
from generator.support.errors import WearbenchError


class Schedule:
    """`due` is each machine's next PM time, or infinite if none is left inside its horizon."""

    def __init__(self, pm: TimeBasedPm, block: Block, settings: Settings) -> None:
        horizon = settings.horizon
        self._horizon, self._longest = horizon, float(horizon.max())
        self._clock = pm.clock
        self._takes_horizon = pm.count is None
        if pm.count is None:
            self.interval = settings.of(pm.interval, "pm.interval", "above 0")
        else:
            count = settings.of(pm.count, "pm.count", "at least 0", whole=True)
            self.interval = np.where(count > 0, horizon / (count + 1), np.nan)
        if (horizon > self.interval * block.limits.events_per_machine).any():
            raise WearbenchError(
                f"model.pm: a machine would have {np.nanmax(horizon / self.interval):.3g} PMs, above "
                f"limits.events_per_machine ({block.limits.events_per_machine:,}). Use a longer interval."
            )
        self._origin, self._done = np.zeros(block.size), np.zeros(block.size)
        self.due = np.empty(block.size)
        self._plan(np.arange(block.size))

    def _plan(self, rows: Array) -> None:
        due = tidy(self._origin[rows] + (self._done[rows] + 1) * self.interval[rows], self._longest)
        horizon = self._horizon[rows]
        at_horizon = np.abs(due - horizon) <= 1e-12 * self._longest
        due = np.where(due < horizon, due, np.inf)
        self.due[rows] = np.where(at_horizon, horizon if self._takes_horizon else np.inf, due)

    def mark_done(self, rows: Array) -> None:
        self._done[rows] += 1
        self._plan(rows)

    def mark_failed(self, risk: CompetingRisk, rows: Array, time: Array) -> None:
        if self._clock == "since_failure" or (self._clock == "since_replacement" and risk.replaces):
            self._origin[rows], self._done[rows] = time, 0
            self._plan(rows)
