"""The covariates that vary, as the record shows them.

A row stands only at the start, at a step or at a logged event, so that its time betrays nothing. History
covariates are worked out from the log. The others have the value that was recorded for the row's time.
"""

import numpy as np

from generator.config.schema.covariates import AfterFailure, ByLife, Fixed, History
from generator.config.schema.fleet import FleetModel
from generator.engines.shared.block import Block
from generator.engines.shared.clock import Grid, steps_to_cover, steps_within
from generator.engines.shared.covariates import clipped
from generator.engines.shared.tables import Table, Tables
from generator.record.flaws.log import Log
from generator.record.flaws.rows import last_row, moments, numbers, rows_of, take
from generator.support.arrays import Array


class Paths:
    def __init__(self, model: FleetModel, block: Block, tables: Tables, log: Log) -> None:
        self._block, self._tables, self._log = block, tables, log
        self._specs = {n: c for n, c in model.covariates.items() if not c.hidden and not isinstance(c, Fixed)}
        self._within_steps = model.engine == "tbm"  # whether an event changes a covariate at once
        self._grid = None
        if model.dt and any(spec.stepwise or not self._within_steps for spec in self._specs.values()):
            count = steps_to_cover if self._within_steps else steps_within
            horizon = numbers(tables["machines"]["horizon"])
            self._grid = Grid.regular(model.dt, count(horizon, model.dt), block.limits)
        self._memory = {n: self._remembered(c) for n, c in self._specs.items() if isinstance(c, History)}
        self._rows, self._stored = self._all_rows()

    def table(self) -> Table:
        return rows_of(self._rows, np.flatnonzero(self._stored))

    def before(self, at: Array) -> Table:
        """The values just before these rows of the log, and at a start those from then on."""
        log, values = self._log, {}
        opens = log.event[at] == log.labels.index("start")
        own = list(self._memory) if self._within_steps else []
        if len(own) < len(self._specs):
            found = last_row(self._rows, log.machine[at] + self._block.first_id, log.time[at], before=True)
            values = {name: take(self._rows[name], found + opens) for name in self._specs if name not in own}
        time = np.where(opens, log.time[at], np.nextafter(log.time[at], 0)) if self._grid and own else None
        return values | {name: self._history(name, at - ~opens, time) for name in own}

    def _all_rows(self) -> tuple[Table, Array]:
        """Every row that could be needed, and which of them are stored."""
        log, grid, shown = self._log, self._grid, self._log.shown
        reactive = [n for n, c in self._specs.items() if isinstance(c, History | AfterFailure | ByLife)]
        # `last` is the log's last row up to each row's time.
        last = (
            shown[log.event[shown] != log.labels.index("end")]
            if reactive and self._within_steps
            else log.opens
        )
        machine, time = log.machine[last], log.time[last]
        distinct = np.ones(len(last), dtype=bool)
        distinct[:-1] = (time[1:] != time[:-1]) | (machine[1:] != machine[:-1])
        if log.cut.any():
            distinct &= ~log.cut[machine] | (time < log.end[machine])
        if grid:
            distinct &= (time < grid.edges[grid.steps[machine]]) | (time == log.start[machine])
        if not distinct.all():
            last, machine, time = last[distinct], machine[distinct], time[distinct]
        stored, may_change = time == log.start[machine], np.ones(len(last), dtype=bool)
        if grid:
            machine, time, stored, may_change = self._with_steps(grid, machine, time, stored)
            logged = moments(log.machine[shown], log.time[shown])
            last = (
                shown[np.searchsorted(logged, moments(machine, time), "right") - 1] if self._memory else last
            )

        rows: Table = {"machine_id": machine + self._block.first_id, "time": time}
        if len(self._memory) < len(self._specs):
            found = last_row(self._tables["covariates"], machine + self._block.first_id, time)
        # An event's own row is of the step that led up to it.
        within = np.where(may_change & ~stored, np.nextafter(time, 0), time) if grid else time
        for name in self._specs:
            recorded = self._tables["covariates"][name]
            rows[name] = self._history(name, last, within) if name in self._memory else take(recorded, found)
        for name in reactive:
            now, then = numbers(rows[name])[1:], numbers(rows[name])[:-1]
            if grid and self._within_steps and name in self._memory:
                then = self._history(name, last[:-1], within[1:])
            stored[1:] |= may_change[1:] & (now != then) & ((now == now) | (then == then))
        return rows, stored

    def _with_steps(self, grid: Grid, machine: Array, time: Array, stored: Array) -> tuple[Array, ...]:
        """The rows with one for each step of the window; which are stored anyway; and which were given."""
        log, starts = self._log, grid.edges[:-1]
        inside = (starts > log.start[:, None]) & (starts < log.end[:, None]) & log.present[:, None]
        owner, step = np.nonzero(inside & (np.arange(len(starts)) < grid.steps[:, None]))
        keys = np.concatenate([moments(machine, time), moments(owner, starts[step])])
        order = np.argsort(keys, kind="stable")
        keys, given = keys[order], order < len(machine)
        stored = np.concatenate([stored, step % self._block.output.every == 0])[order]
        twin = np.flatnonzero(keys[1:] == keys[:-1])
        stored[twin] |= stored[twin + 1]
        keys, stored, given = (np.delete(values, twin + 1) for values in (keys, stored, given))
        return keys.real.astype(np.int64), keys.imag.copy(), stored, given

    def _remembered(self, spec: History) -> Array:
        """After each row of the log: the time of the last such event or renewal, or else the count."""
        log = self._log
        if spec.event == "shock":
            return log.born
        marked = log.event == log.labels.index(spec.event)
        if spec.subtype is not None:
            labels = list(getattr(self._tables["events"]["subtype"], "names", ()))
            marked &= log.subtype == labels.index(spec.subtype)
        if spec.statistic == "time_since":
            return log.time_of_last(marked | log.renews)
        return log.count_in_life(marked)

    def _history(self, name: str, last: Array, time: Array | None) -> Array:
        """The value after the log's rows `last`, in the steps that hold `time`."""
        spec, grid, values, noise = self._specs[name], self._grid, self._memory[name][last], None
        assert isinstance(spec, History)
        if grid and time is not None:
            machine = self._log.machine[last]
            step = (
                np.minimum(np.searchsorted(grid.edges, time, "right"), np.maximum(grid.steps, 1)[machine]) - 1
            )
            if spec.event == "shock":
                values = self._of_shocks(spec, machine + self._block.first_id, values, grid.edges[step])
            if spec.statistic == "time_since":
                values = np.maximum(grid.edges[step] - values, 0.0)
            if spec.noise_sd:  # the very noise of the complete record
                drawn = self._block.stream(f"covariates.{name}/noise").standard_normal(grid.shape)
                noise = drawn[machine, step] * spec.noise_sd
        return clipped(spec, (values > 0 if spec.statistic == "any" else values).astype(float), noise)

    def _of_shocks(self, spec: History, machine_id: Array, born: Array, time: Array) -> Array:
        shocks = self._tables.get("shocks") or self._tables["truth/shocks"]
        latest = last_row(shocks, machine_id, time)
        count = np.maximum(latest - last_row(shocks, machine_id, born), 0)
        if spec.statistic != "time_since":
            return np.asarray(count)
        return np.where(count > 0, np.append(numbers(shocks["time"]), 0.0)[latest], born)
