"""The maintenance rules, and the state of each machine that they act on."""

from functools import partial

import numpy as np

from generator.config.schema.cbm import CbmModel
from generator.engines.cbm.repair import Repairer
from generator.engines.shared.block import Block, Pool
from generator.engines.shared.clock import outruns_limit, steps_to_cover
from generator.engines.shared.covariates import Covariates
from generator.engines.shared.sampling import finite_sample, per_machine
from generator.engines.shared.settings import Settings
from generator.engines.shared.tables import EventLog
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

EVENTS = (*CbmModel.EVENTS, "end")
FAILURE, PERFECT_PM, IMPERFECT_PM, END = range(4)
TRIGGERS = ("level", "schedule", "still_above_level")
NO_TRIGGER, LEVEL, SCHEDULE, STILL_ABOVE = range(-1, 3)


def has_failed(level: Array, failure_level: Array) -> Array:
    return level >= failure_level


class Policy:
    """A machine needs `act` when `triggers` says so, or when its step reaches `scheduled_step`."""

    def __init__(self, model: CbmModel, block: Block, covariates: Covariates, settings: Settings) -> None:
        self._covariates, self._edges, self._limits = covariates, covariates.grid.edges, block.limits
        self.pm_level = settings.of(model.pm.level, "pm.level")
        self.pm_interval = settings.of(model.pm.interval, "pm.interval", "above 0")
        self.initial_level = per_machine(model.initial_level, block, "initial_level")
        self.level = self.initial_level.copy()
        self.log = EventLog(block.size)

        never = len(self._edges)
        self._period = np.fmin(steps_to_cover(self.pm_interval, model.dt), never).astype(np.int64)
        self.scheduled_step = self._period - 1
        if (most := (covariates.grid.steps // self._period).max()) > block.limits.events_per_machine:
            raise WearbenchError(
                f"model.pm.interval: a machine would have {most:,} PMs, above limits.events_per_machine "
                f"({block.limits.events_per_machine:,}). Use a longer interval, or raise the limit."
            )
        self._failure_levels = Pool(
            block, "failure.level", partial(finite_sample, model.failure.level, "failure.level")
        )
        self._restart_levels = {
            key: Pool(block, key, partial(finite_sample, level, key))
            for key, level in model.restart_levels.items()
        }
        self.failure_level = self._failure_levels.take(np.arange(block.size))
        self._repairer = Repairer(model.repair, block)
        self._left_by_maintenance = self.initial_level.copy()
        self._born_at = np.zeros(block.size)
        self._last_event_step = np.full(block.size, -1)

    def triggers(self, rows: Array | slice, level: Array, reading: Array) -> tuple[Array, Array]:
        """Whether a level is a failure, and whether a reading calls for PM. `rows` broadcasts against both."""
        return has_failed(level, self.failure_level[rows]), reading >= self.pm_level[rows]  # NaN: never

    def act(self, rows: Array, steps: Array, reading: Array) -> None:
        """Apply the first rule that holds to each machine, at the end of its step."""
        failed, alarmed = self.triggers(rows, self.level[rows], reading)
        alarmed &= ~failed
        scheduled = ~failed & ~alarmed
        perfect = alarmed & ~np.isnan(self.pm_interval[rows])
        event = np.where(failed, FAILURE, np.where(perfect, PERFECT_PM, IMPERFECT_PM))
        self._carry_out(
            rows, steps, event, np.where(failed, NO_TRIGGER, np.where(alarmed, LEVEL, SCHEDULE)), reading
        )

        restarted = rows[~alarmed]
        self.scheduled_step[restarted] = steps[failed | scheduled] + self._period[restarted]
        again = alarmed & ~perfect & (self.level[rows] >= self.pm_level[rows])
        if count := int(np.count_nonzero(again)):
            codes = np.full(count, PERFECT_PM), np.full(count, STILL_ABOVE)
            self._carry_out(rows[again], steps[again], *codes, np.full(count, np.nan))
        counts, limit = self.log.counts[rows], self._limits.events_per_machine
        most = counts.argmax()
        if outruns_limit(
            int(counts[most]), int(steps[most] + 1) / int(self._covariates.grid.steps[rows[most]]), limit
        ):
            raise WearbenchError(
                f"model: a machine is heading for more than limits.events_per_machine ({limit:,}) events. "
                "Check model.wear and model.shocks against model.pm and model.failure.level, or raise the limit."
            )

    def _carry_out(self, rows: Array, steps: Array, event: Array, trigger: Array, reading: Array) -> None:
        time = self._edges[steps + 1]
        columns = self._before(rows, steps, time, event, trigger, reading)
        if len(at := (event == IMPERFECT_PM).nonzero()[0]):
            mended, z = rows[at], self._covariates.at(rows[at], steps[at])
            self.level[mended], columns["repair"][at] = self._repairer(
                mended, time[at], self.level[mended], self._left_by_maintenance[mended], z
            )
            self._covariates.record("imperfect_pm", mended, time[at])
        if self._covariates.reactive and len(at := np.flatnonzero(event == FAILURE)):
            z = self._covariates.at(rows[at], steps[at])
            self._covariates.update_after_failure("failure", rows[at], time[at], z)
        if len(at := (event != IMPERFECT_PM).nonzero()[0]):
            renewed = rows[at]
            self.level[renewed] = self._restart_levels["restart_level"].take(renewed)
            if own := self._restart_levels.get("failure.restart_level"):
                self.level[rows[event == FAILURE]] = own.take(rows[event == FAILURE])
            self.failure_level[renewed] = self._failure_levels.take(renewed)
            self._born_at[renewed] = time[at]
            self._covariates.renew(renewed, time[at])
        after = self._left_by_maintenance[rows] = self.level[rows]
        self._last_event_step[rows] = steps
        self.log.add(rows, columns | {"level_after": after})

    def _before(
        self, rows: Array, steps: Array, time: Array, event: Array, trigger: Array, reading: Array
    ) -> dict[str, Array]:
        return {
            "step": steps,
            "time": time,
            "event": event,
            "trigger": trigger,
            "observed": reading,
            "age": time - self._born_at[rows],
            "level_before": self.level[rows],
            "failure_level": self.failure_level[rows],
            "repair": np.full(len(rows), -1),
        }

    def finish(self, horizon: Array, readings: Array) -> None:
        """Add the `end` rows. Each repeats the last reading, unless maintenance came after it."""
        rows, last = np.arange(len(horizon)), self._covariates.grid.steps - 1
        steps = np.maximum(last, 0)
        reading = np.where(self._last_event_step == last, np.nan, readings[rows, steps])
        time = np.maximum(horizon, self._edges[last + 1])
        columns = self._before(
            rows, steps, time, np.full(len(rows), END), np.full(len(rows), NO_TRIGGER), reading
        )
        self.log.add(rows, columns | {"level_after": self.level})
