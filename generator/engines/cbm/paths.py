"""Moving the latent level through time.

If nothing that is drawn depends on a machine's own path, all increments are drawn first and each machine
leaps from event to event. Otherwise all machines take one step at a time.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from generator.arrays import Array
from generator.config.cbm import Affected, CbmModel, EmpiricalWear
from generator.engines.cbm.policy import Policy
from generator.engines.cbm.shocks import ShockSource
from generator.engines.cbm.wear import wear_increments
from generator.fleet.block import Block
from generator.fleet.covariates import Covariates
from generator.interruption import check_cancelled


class Paths:
    """Fills `wear`, `levels` and `readings`, each (machines, steps), and lets `policy` act on the way."""

    def __init__(self, model: CbmModel, block: Block, covariates: Covariates, policy: Policy) -> None:
        self._model, self._covariates, self._policy = model, covariates, policy
        self._grid = grid = covariates.grid
        self._wear_stream = block.stream("wear")
        self.shocks = ShockSource(model.shocks, model.dt, block, grid) if model.shocks else None
        sd = model.noise.sd * {"none": 0.0, "additive": 1.0, "brownian": model.dt**0.5}[model.noise.form]
        self.readings = block.stream("noise").standard_normal(grid.shape) if sd else np.zeros(grid.shape)
        self.readings *= sd  # the noise alone, until the levels are known

        self._wear_by_step = self._follows_path(model.wear) or (
            isinstance(model.wear, EmpiricalWear) and model.wear.by_zone
        )
        if model.wear and not self._wear_by_step:
            self.wear = wear_increments(model.wear, covariates.table, model.dt, self._wear_stream, grid.shape)
        else:
            self.wear = np.zeros(grid.shape)
        self.levels = self._step_by_step() if covariates.stateful or self._wear_by_step else self._leap()
        self.readings += self.levels

    def _follows_path(self, part: Affected | None) -> bool:
        return part is not None and any(
            self._covariates.follows_path(names) for names in part.effects.values()
        )

    def _step_by_step(self) -> Array:
        model, policy, covariates = self._model, self._policy, self._covariates
        levels = np.zeros(self._grid.shape)
        rows = np.arange(len(levels))
        for step in range(levels.shape[1]):
            check_cancelled()
            level = policy.level[rows]
            covariates.refresh(rows, step, level)
            if step == 0:  # a machine too short for one step still has covariates at time 0
                rows = rows[self._grid.steps > 0]
                level = policy.level[rows]
            z = covariates.at(rows, step)
            if model.wear and self._wear_by_step:
                self.wear[rows, step] = wear_increments(
                    model.wear, z, model.dt, self._wear_stream, rows.shape, level
                )
            increment = self.wear[rows, step]
            if self.shocks:
                increment += self.shocks.draw(rows, step, z)
                covariates.record("shock", *self.shocks.latest)
            level = policy.level[rows] = levels[rows, step] = level + increment
            reading = level + self.readings[rows, step]
            due = np.logical_or(*policy.triggers(rows, level, reading))
            if len(at := np.flatnonzero(due | (policy.scheduled_step[rows] <= step))):
                policy.act(rows[at], np.full(len(at), step), reading[at])
            rows = rows[self._grid.steps[rows] > step + 1]
        return levels

    def _leap(self) -> Array:
        policy, steps = self._policy, self._grid.steps
        size, width = self._grid.shape
        increments = self.wear
        if self.shocks:
            columns = np.arange(width)
            lived = columns < steps[:, None]
            increments = increments + self.shocks.draw(
                np.arange(size)[:, None], columns, self._covariates.table, lived
            )
        widest = min(max(128, 2**15 // size), width)
        # A window that passes a machine's last step reads what follows in memory, and is not trusted there.
        # It also writes past its event; the next round, or the padding, takes that.
        flat_increments = np.concatenate([increments.ravel(), np.zeros(widest)])
        flat_noise = np.concatenate([self.readings.ravel(), np.zeros(widest)])
        levels = np.zeros((size, width + widest))

        rows = np.flatnonzero(steps > 0)
        position = np.zeros(len(rows), dtype=np.int64)
        window = min(64, widest)
        while len(rows):
            check_cancelled()
            start = rows * width + position
            path = sliding_window_view(flat_increments, window)[start]
            path[:, 0] += policy.level[rows]
            np.cumsum(path, axis=1, out=path)
            sliding_window_view(levels, window, axis=1, writeable=True)[rows, position] = path
            reading = sliding_window_view(flat_noise, window)[start]
            reading += path
            crossed = np.logical_or(*policy.triggers(rows[:, None], path, reading))

            each, first = np.arange(len(rows)), crossed.argmax(axis=1)
            scheduled = np.maximum(policy.scheduled_step[rows] - position, 0)
            due = np.minimum(np.where(crossed[each, first], first, window), scheduled)
            stop = np.minimum(due, np.minimum(steps[rows] - position, window) - 1)
            policy.level[rows] = path[each, stop]
            if len(at := np.flatnonzero(due == stop)):
                policy.act(rows[at], (position + stop)[at], reading[at, stop[at]])

            position += stop + 1
            running = position < steps[rows]
            rows, position = rows[running], position[running]
            window = min(int(1.5 * stop.mean()) + 4, widest)
        return levels[:, :width]
