"""Running machines on from their states, without PM, until they fail."""

import numpy as np

from generator.config.schema.base import covariate_of
from generator.config.schema.tbm import TbmModel
from generator.engines.shared.effects import multiplier
from generator.engines.shared.onward import Onward, States
from generator.support.arrays import Array
from generator.support.process import check_cancelled


def acting(model: TbmModel) -> set[str]:
    """The covariates that decide when a machine fails."""
    return {covariate_of(name) for risk in model.risks for name in risk.effects}


def run_on(model: TbmModel, states: States, cap: float, rng: np.random.Generator) -> Array:
    """The time to each machine's next failure of any risk, or else `cap`.

    Each risk has a unit exponential budget, which its intensity uses up. Without a covariate that changes
    from step to step, one round spans the whole future.
    """
    covariates = Onward(model.covariates, acting(model), states, rng)
    dt = model.dt if any(model.covariates[name].stepwise for name in covariates.changing) else None
    lives, rows, elapsed = np.full(len(states), cap), np.arange(len(states)), np.zeros(len(states))
    risks = model.risks
    virtual = dict(zip(model.virtual_ages, np.atleast_2d(states.level.T), strict=True))
    ages = [states.time - states.born if risk.replaces else virtual[risk.path] for risk in risks]
    budgets = [rng.standard_exponential(len(states)) for _ in risks]
    step = np.floor(states.time / (dt or np.inf)).astype(np.int64)
    while len(rows):
        check_cancelled()
        step = step + 1
        until = np.minimum(step * dt - states.time[rows], cap) if dt else np.full(len(rows), cap)
        span, wait = np.maximum(until - elapsed, 0.0), np.full(len(rows), np.inf)
        for risk, first_age, budget in zip(risks, ages, budgets, strict=True):
            factor = multiplier(risk.effects, covariates.values, risk.part)
            age = first_age[rows] + elapsed
            with np.errstate(all="ignore"):
                own = risk.baseline.inverse(age, budget / factor)
                # Past the horizon, a falling linear intensity may have reached 0. It stays there.
                budget -= factor * np.maximum(risk.baseline.cumulative(age, span), 0.0)
            wait = np.fmin(wait, np.where(own > -1e-9 * age, own, np.inf))
        failed = wait <= span
        lives[rows[failed]] = (elapsed + np.maximum(wait, 0.0))[failed]
        going = np.flatnonzero(~failed & (until < cap))
        rows, step, elapsed = rows[going], step[going], until[going]
        budgets = [budget[going] for budget in budgets]
        covariates.keep(going)
        if dt and len(rows):
            covariates.begin_step(step, step * dt)
    return lives
