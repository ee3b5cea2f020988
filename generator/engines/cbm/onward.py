"""Running machines on from their states, without PM, until they fail."""

import numpy as np

from generator.config.schema.base import covariate_of
from generator.config.schema.cbm import CbmModel
from generator.engines.cbm.degradation import has_failed, jumps, wear_increments
from generator.engines.shared.clock import steps_within
from generator.engines.shared.effects import multiplier
from generator.engines.shared.onward import Onward, States
from generator.support.arrays import Array
from generator.support.process import check_cancelled


def acting(model: CbmModel) -> set[str]:
    """The covariates that decide when a machine fails."""
    parts = [part for part in (model.wear, model.shocks) if part]
    return {covariate_of(name) for part in parts for effects in part.effects.values() for name in effects}


def run_on(model: CbmModel, states: States, cap: float, rng: np.random.Generator) -> Array:
    """The time to the end of the first step that leaves each machine at its failure level, or else `cap`."""
    dt, lives = model.dt, np.full(len(states), cap)
    covariates = Onward(model.covariates, acting(model), states, rng)
    rows, first = np.arange(len(states)), np.rint(states.time / dt).astype(np.int64)
    level, limit = states.level.copy(), states.failure_level
    for done in range(int(steps_within(np.array(cap), dt))):
        if not len(rows):
            break
        check_cancelled()
        if covariates.changing:
            covariates.begin_step(first[rows] + done, states.time[rows] + done * dt, level.copy())
        z = covariates.values
        if model.wear:
            level += wear_increments(model.wear, z, dt, rng, level.shape, level)
        if shocks := model.shocks:
            mean = shocks.rate * dt * multiplier(shocks.effects.get("rate", {}), z, "shocks.effects.rate")
            hit = np.repeat(np.arange(len(rows)), rng.poisson(mean, len(rows)))
            level += np.bincount(hit, jumps(shocks, z, rng, level.shape, (hit,)), len(rows))
            covariates.record("shock", hit, states.time[rows[hit]] + (done + rng.random(len(hit))) * dt)
        if (failed := has_failed(level, limit)).any():
            lives[rows[failed]] = min((done + 1) * dt, cap)
            going = np.flatnonzero(~failed)
            rows, level, limit = rows[going], level[going], limit[going]
            covariates.keep(going)
    return lives
