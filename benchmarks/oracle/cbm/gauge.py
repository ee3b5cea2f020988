"""Inverting, by bisection, a covariate that follows the level without noise, such as `sqrt(level)`."""

import numpy as np

from benchmarks.oracle.cbm.roles import Roles
from benchmarks.oracle.cbm.steps import Steps
from generator.config.schema.distributions import bounds
from generator.support.arrays import Array

_POINTS = 2048  # on either side of 0, at which a formula must be strictly monotone where it is defined
_HALVINGS = 100
_STAIR = 1e-9  # of the failure level: a formula that is flat over this much does not tell the level


def gauges(roles: Roles) -> list[str]:
    """The covariates without noise that read the level, and nothing else that is latent."""
    exact = (name for name in roles.informative if not roles.model.covariates[name].noise_sd)
    return [name for name in exact if roles.formulas[name].names.isdisjoint(roles.hidden)]


def gauged_level(roles: Roles, steps: Steps) -> Array:
    """The level at the start of each step, where a gauge tells it. Otherwise NaN."""
    level, limit = np.full(len(steps.reading), np.nan), roles.model.failure.level
    assert isinstance(limit, float)
    for name in gauges(roles):
        level = np.fmin(level, _inverse(roles, name, steps, abs(limit)))
    return level


def _inverse(roles: Roles, name: str, steps: Steps, reach: float) -> Array:
    spec, seen = roles.model.covariates[name], steps.covariates[name]

    def excess(level: Array) -> Array:
        return np.asarray(roles.formulas[name]({**steps.clocks, **steps.covariates, "level": level}) - seen)

    levels = reach * np.arange(0 if _never_negative(roles) else -_POINTS, _POINTS + 1) / _POINTS
    table = excess(levels)
    slope = np.sign(np.diff(table))
    rising = np.nansum(slope, axis=1, keepdims=True) > 0
    monotone = (np.isnan(slope) | (slope == np.where(rising, 1, -1))).all(axis=1)
    crosses = table[:, :-1] * table[:, 1:] <= 0
    low, high = (levels[crosses.argmax(axis=1) + side, None] for side in (0, 1))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_past = np.where(rising, 1, -1) * excess(middle) > 0
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    clipped = np.isin(seen[:, 0], [end for end in (spec.min, spec.max) if end is not None])
    on_a_stair = excess(low - _STAIR * reach) == excess(low)
    return np.where(~on_a_stair[:, 0] & monotone & crosses.any(axis=1) & ~clipped, low[:, 0], np.nan)


def _never_negative(roles: Roles) -> bool:
    model = roles.model
    rises = not model.wear or model.wear.process in ("gamma", "inverse_gaussian")
    starts = min(bounds(level)[0] for level in (model.initial_level, *model.restart_levels.values()))
    return rises and starts >= 0 and not model.repair.rule
