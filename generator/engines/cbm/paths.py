"""Moving the latent level through time.

If nothing that is drawn depends on a machine's own path, all increments are drawn first and each machine
leaps from event to event. Otherwise all machines take one step at a time.
"""

import threading
from contextlib import nullcontext

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from generator.config.schema.cbm import Affected, CbmModel, EmpiricalWear
from generator.config.schema.covariates import AfterFailure
from generator.engines.cbm.degradation import ShockSource, wear_increments
from generator.engines.cbm.policy import Policy
from generator.engines.shared.block import Block
from generator.engines.shared.covariates import Covariates
from generator.support.arrays import Array
from generator.support.process import check_cancelled

# Threads that step at once hand the GIL over at each short NumPy call, and are slower than one alone. So they
# take turns, and the others draw and write meanwhile. From _WIDE machines on, the calls are long enough to share.
_TURN = threading.Lock()
_WIDE = 2**13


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
        if covariates.stateful or self._wear_by_step:
            with _TURN if block.size < _WIDE and not self._calls_user() else nullcontext():
                self.levels = self._step_by_step()
        else:
            self.levels = self._leap()
        self.readings += self.levels

    def _follows_path(self, part: Affected | None) -> bool:
        return part is not None and any(
            self._covariates.follows_path(names) for names in part.effects.values()
        )

    def _calls_user(self) -> bool:
        """Whether the steps call a user's function, which may wait, or simulate in its turn."""
        updates = any(isinstance(spec, AfterFailure) for spec in self._model.covariates.values())
        return updates or self._covariates.has_dynamic_callable or self._model.repair.rule is not None

    def _step_by_step(self) -> Array:
        """NumPy's cost per call decides the speed here, so a step makes as few calls and copies as it can."""
        model, policy, covariates, steps = self._model, self._policy, self._covariates, self._grid.steps
        levels = np.zeros(self._grid.shape)
        rows = np.arange(len(levels))
        live: Array | slice = slice(None)  # the same as `rows`, but copies nothing while all machines run
        endings = set(steps.tolist())
        for step in range(levels.shape[1]):
            check_cancelled()
            if step == 0:  # a machine too short for one step still has covariates at time 0
                covariates.refresh(rows, 0, policy.level)
            if step in endings:
                rows = live = np.flatnonzero(steps > step)
            level = policy.level[live]
            if step > 0:
                covariates.refresh(rows, step, level)
            z = covariates.at(rows, step)
            if model.wear and self._wear_by_step:
                self.wear[live, step] = wear_increments(
                    model.wear, z, model.dt, self._wear_stream, rows.shape, level
                )
            increment = self.wear[live, step]
            if self.shocks:
                increment = increment + self.shocks.in_step(rows, step, z)
                covariates.record("shock", *self.shocks.latest)
            level = policy.level[live] = levels[live, step] = level + increment
            reading = level + self.readings[live, step]
            failed, alarmed = policy.triggers(live, level, reading)
            if len(at := (failed | alarmed | (policy.scheduled_step[live] <= step)).nonzero()[0]):
                policy.act(rows[at], np.full(len(at), step), reading[at])
        return levels

    def _leap(self) -> Array:
        policy, steps = self._policy, self._grid.steps
        size, width = self._grid.shape
        increments = self.wear
        if self.shocks:
            increments = increments + self.shocks.in_every_step(self._covariates.table)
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
