"""A block of machines that steps: `advance` to the next readings, then `apply` maintenance.

In a step, level += wear + shocks, and reading = level + noise. A machine fails when its level reaches its failure
level. The fleet knows no PM rule. One that replaces each machine at a reading of 9 is:

    while step := fleet.advance():
        fleet.apply(step.reading >= 9)
        total[step.rows] += fleet.expected_cost()
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from generator.config.schema.cbm import Affected, CbmModel, EmpiricalWear
from generator.engines.cbm.degradation import ShockSource, has_failed, wear_increments
from generator.engines.cbm.maintenance import (
    END,
    FAILURE,
    IMPERFECT_PM,
    NO_TRIGGER,
    PERFECT_PM,
    Repairer,
    effectiveness,
    expected_costs,
)
from generator.engines.shared.block import Block, Pool
from generator.engines.shared.clock import Grid, steps_within
from generator.engines.shared.covariates import Covariates
from generator.engines.shared.sampling import finite_sample, per_machine
from generator.engines.shared.settings import Settings
from generator.engines.shared.tables import EventLog
from generator.support.arrays import Array
from generator.support.process import check_cancelled


class Step(NamedTuple):
    """Machines at the end of a step. Each array has an entry for each of them.

    Attributes:
        rows: Their places in the block, from 0.
        live: The same as an index. It is a slice while all machines run, which copies nothing.
        number: The step's number, from 0. After a leap each machine has its own.
        reading: The observed level.
        failed: Whether the machine failed in this step.
    """

    rows: Array
    live: Array | slice
    number: Array | int
    reading: Array
    failed: Array


class Fleet:
    """NumPy's cost per call decides the speed here, so a step makes as few calls and copies as it can.

    Attributes:
        level: Each machine's latent level now.
        born: When its present life began.
        last_event_step: The number of the step that ended in its latest event, or −1.
        wear: The wear increments, (machines, steps). After `finish`, there are such `levels` and `readings` too.
        can_leap: Whether nothing that is drawn depends on a machine's own path. Then it is all drawn at the start,
            and every PM rule meets the same increments.
    """

    def __init__(self, model: CbmModel, block: Block, settings: Settings | None = None) -> None:
        self.model, self.block, self.settings = model, block, settings or Settings(model, block)
        self.grid = grid = Grid.regular(model.dt, steps_within(self.settings.horizon, model.dt), block.limits)
        self.covariates = Covariates(model.covariates, block, grid, has_level=True, drawn=self.settings.fixed)
        self.log = EventLog(block.size)

        self.initial_level = per_machine(model.initial_level, block, "initial_level")
        self.level, self._left_by_maintenance = self.initial_level.copy(), self.initial_level.copy()
        self.born, self.last_event_step = np.zeros(block.size), np.full(block.size, -1)
        self._level_draws = {
            key: Pool(block, key, partial(finite_sample, level, key))
            for key, level in {**model.restart_levels, "failure.level": model.failure.level}.items()
        }
        self.failure_level = self._level_draws["failure.level"].take(np.arange(block.size))
        self._repairer = Repairer(model.repair, block)

        self._wear_stream = block.stream("wear")
        self._wear_by_step = self._follows_path(model.wear) or (
            isinstance(model.wear, EmpiricalWear) and model.wear.by_zone
        )
        self.can_leap = not (self.covariates.stateful or self._wear_by_step)
        self.shocks = ShockSource(model.shocks, model.dt, block, grid) if model.shocks else None
        sd = model.noise.reading_sd(model.dt)
        self.readings = block.stream("noise").standard_normal(grid.shape) if sd else np.zeros(grid.shape)
        self.readings *= sd  # the noise alone, until `finish`
        if model.wear and not self._wear_by_step:
            self.wear = wear_increments(
                model.wear, self.covariates.table, model.dt, self._wear_stream, grid.shape
            )
        else:
            self.wear = np.zeros(grid.shape)
        self._increments = self.wear
        if self.shocks and self.can_leap:
            self._increments = self.wear + self.shocks.in_every_step(self.covariates.table)

        self._steps = self._each_step()  # it refers to the fleet until it has run out
        self._step: Step | None = None
        # None until this step's first `apply`.
        self._applied: list[tuple[Array, dict[str, Array]]] | None = []

    def _follows_path(self, part: Affected | None) -> bool:
        return part is not None and any(
            self.covariates.follows_path(names) for names in part.effects.values()
        )

    def advance(self) -> Step | None:
        """Take the running machines to their next readings. None once all have reached their horizons."""
        if self._applied is None:
            self.apply(False)
        self._step = next(self._steps, None)
        self._applied = None if self._step else []
        return self._step

    def skip_until(self, reading: Array, step: Array) -> None:
        """Promise that a machine gets no PM before this reading (NaN: never) or step number, so that it may leap.

        `advance` then gives only the machines that reached either or failed, if the fleet `can_leap`. Call this before
        the first step. The caller may go on changing both arrays in place.
        """
        if self.can_leap:
            self._steps = self._each_leap(reading, step)

    def apply(
        self, pm: Array | bool, perfect: Array | bool = True, trigger: Array | int = NO_TRIGGER
    ) -> Array:
        """Replace the step's failed machines, and do PM on those others that `pm` marks. Returns where in the step.

        Each argument is one value, or one for each machine of the step. `trigger` only labels a PM in the log.
        A step may have several calls. If it has none, `advance` replaces the failed machines.
        """
        if (step := self._step) is None:
            raise RuntimeError("apply() needs a step from advance()")
        failed, reading = step.failed, step.reading
        if self._applied is None:
            self._applied = []
        else:
            failed = np.zeros_like(failed)
            reading = np.where(self.last_event_step[step.live] == step.number, np.nan, reading)
        if len(at := (failed | pm).nonzero()[0]):
            failed = failed[at]
            event = np.where(failed, FAILURE, np.where(_part(perfect, at), PERFECT_PM, IMPERFECT_PM))
            trigger = np.where(failed, NO_TRIGGER, _part(trigger, at))
            steps = np.full(len(at), step.number) if isinstance(step.number, int) else step.number[at]
            self._applied.append((at, self._carry_out(step.rows[at], steps, event, trigger, reading[at])))
        return at

    def expected_cost(self) -> Array:
        """For each machine of the step, the mean cost of its events, given its covariates and what a repair removed.

        Stored costs are drawn after the last step, in the log's order.
        """
        if self._step is None or self._applied is None:
            raise RuntimeError("expected_cost() comes after apply()")
        cost = np.zeros(len(self._step.rows))
        for at, events in self._applied:
            z = self.covariates.at(self._step.rows[at], events["step"])
            removed = effectiveness(events["level_before"], events["level_after"])
            cost[at] += expected_costs(self.model, events["event"], removed, z)
        return cost

    def finish(self) -> dict[str, Array]:
        """Run on without PM to the horizons, and return the sorted log.

        Each `end` row repeats the last reading, unless maintenance came after it.
        """
        while self.advance():
            pass
        self.readings += self.levels
        rows, last = np.arange(self.block.size), self.grid.steps - 1
        steps = np.maximum(last, 0)
        reading = np.where(self.last_event_step == last, np.nan, self.readings[rows, steps])
        time = np.maximum(self.settings.horizon, self.grid.edges[last + 1])
        codes = np.full(len(rows), END), np.full(len(rows), NO_TRIGGER)
        self.log.add(rows, self._before(rows, steps, time, *codes, reading) | {"level_after": self.level})
        return self.log.sorted()

    def _each_step(self) -> Iterator[Step]:
        model, covariates, steps = self.model, self.covariates, self.grid.steps
        self.levels: Array = np.zeros(self.grid.shape)
        rows = np.arange(len(steps))
        live: Array | slice = slice(None)
        endings = set(steps.tolist())
        covariates.refresh(rows, 0, self.level)  # even for a machine too short for one step
        for step in range(self.grid.shape[1]):
            check_cancelled()
            if step in endings:
                rows = live = np.flatnonzero(steps > step)
            level = self.level[live]
            if step > 0:
                covariates.refresh(rows, step, level)
            z = covariates.at(rows, step)
            if model.wear and self._wear_by_step:
                self.wear[live, step] = wear_increments(
                    model.wear, z, model.dt, self._wear_stream, rows.shape, level
                )
            increment = self._increments[live, step]
            if self.shocks and not self.can_leap:
                increment = increment + self.shocks.in_step(rows, step, z)
                covariates.record("shock", *self.shocks.latest)
            level = self.level[live] = self.levels[live, step] = level + increment
            reading = level + self.readings[live, step]
            yield Step(rows, live, step, reading, has_failed(level, self.failure_level[live]))

    def _each_leap(self, stop_reading: Array, stop_step: Array) -> Iterator[Step]:
        """Each machine sums its increments over a window of steps, and stops at its first event in it."""
        steps, (size, width) = self.grid.steps, self.grid.shape
        widest = min(max(128, 2**15 // size), width)
        # A window that passes a machine's last step reads what follows in memory, and is not trusted there.
        # It also writes past its event; the next round, or the padding, takes that.
        flat_increments = np.concatenate([self._increments.ravel(), np.zeros(widest)])
        flat_noise = np.concatenate([self.readings.ravel(), np.zeros(widest)])
        levels = np.zeros((size, width + widest))
        self.levels = levels[:, :width]

        rows = np.flatnonzero(steps > 0)
        position = np.zeros(len(rows), dtype=np.int64)
        window = min(64, widest)
        while len(rows):
            check_cancelled()
            start = rows * width + position
            path = sliding_window_view(flat_increments, window)[start]
            path[:, 0] += self.level[rows]
            np.cumsum(path, axis=1, out=path)
            sliding_window_view(levels, window, axis=1, writeable=True)[rows, position] = path
            reading = sliding_window_view(flat_noise, window)[start]
            reading += path
            failed = has_failed(path, self.failure_level[rows, None])
            crossed = failed | (reading >= stop_reading[rows, None])

            each, first = np.arange(len(rows)), crossed.argmax(axis=1)
            scheduled = np.maximum(stop_step[rows] - position, 0)
            due = np.minimum(np.where(crossed[each, first], first, window), scheduled)
            stop = np.minimum(due, np.minimum(steps[rows] - position, window) - 1)
            self.level[rows] = path[each, stop]
            if len(at := np.flatnonzero(due == stop)):
                stopped, cell = rows[at], (at, stop[at])
                yield Step(stopped, stopped, (position + stop)[at], reading[cell], failed[cell])

            position += stop + 1
            running = position < steps[rows]
            rows, position = rows[running], position[running]
            window = min(int(1.5 * stop.mean()) + 4, widest)

    def _carry_out(
        self, rows: Array, steps: Array, event: Array, trigger: Array, reading: Array
    ) -> dict[str, Array]:
        """Failures and PMs go in one batch: a `Pool`'s overflow draws, and so a dataset's bytes, depend on that."""
        covariates, draws, time = self.covariates, self._level_draws, self.grid.edges[steps + 1]
        columns = self._before(rows, steps, time, event, trigger, reading)
        if len(at := (event == IMPERFECT_PM).nonzero()[0]):
            repaired, z = rows[at], covariates.at(rows[at], steps[at])
            self.level[repaired], columns["repair"][at] = self._repairer(
                repaired, time[at], self.level[repaired], self._left_by_maintenance[repaired], z
            )
            covariates.record("imperfect_pm", repaired, time[at])
        if covariates.reactive and len(at := np.flatnonzero(event == FAILURE)):
            covariates.update_after_failure("failure", rows[at], time[at], covariates.at(rows[at], steps[at]))
        if len(at := (event != IMPERFECT_PM).nonzero()[0]):
            renewed = rows[at]
            self.level[renewed] = draws["restart_level"].take(renewed)
            if own := draws.get("failure.restart_level"):
                self.level[rows[event == FAILURE]] = own.take(rows[event == FAILURE])
            self.failure_level[renewed] = draws["failure.level"].take(renewed)
            self.born[renewed] = time[at]
            covariates.renew(renewed, time[at])
        columns["level_after"] = self._left_by_maintenance[rows] = self.level[rows]
        self.last_event_step[rows] = steps
        self.log.add(rows, columns)
        return columns

    def _before(
        self, rows: Array, steps: Array, time: Array, event: Array, trigger: Array, reading: Array
    ) -> dict[str, Array]:
        return {
            "step": steps,
            "time": time,
            "event": event,
            "trigger": trigger,
            "observed": reading,
            "age": time - self.born[rows],
            "level_before": self.level[rows],
            "failure_level": self.failure_level[rows],
            "repair": np.full(len(rows), -1),
        }


def _part(values: Array | int, at: Array) -> Array | int:
    return values[at] if isinstance(values, np.ndarray) else values
