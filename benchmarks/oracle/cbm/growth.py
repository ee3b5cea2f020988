"""One step of the filter, by importance sampling: propose the level's increment from q, and weight it by

p(increment) / q(increment) · p(reading | level) · P(failure or survival | level).

A missing reading is censored: the events tell on which side of the PM level it was.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from benchmarks.oracle.cbm.cloud import Cloud, resample
from benchmarks.oracle.cbm.covariates import in_force
from benchmarks.oracle.cbm.failure_level import log_outcome
from benchmarks.oracle.cbm.roles import Roles
from benchmarks.oracle.cbm.shocks import draw_shocks, log_shocks
from benchmarks.oracle.cbm.steps import FAILURE, Steps
from benchmarks.oracle.cbm.wear import Increments, log_normal
from benchmarks.oracle.priors import log_equal
from generator.engines.cbm.degradation import wear_increments
from generator.support.arrays import Array

_ROUNDING = 1e-13  # of a difference between two levels, relative to them
_CANDIDATES_AT_ONCE, _MOST_CANDIDATES, _MOST_EACH = 2**17, 2**24, 2**11


class Growth(NamedTuple):
    """Particles at the end of a step. `terms` are those of `Increments`, if anything is to be moved."""

    log_weight: Array
    level: Array
    terms: tuple[Any, ...]


def grow(roles: Roles, cloud: Cloud, steps: Steps, rng: np.random.Generator, tries: int = 0) -> Growth:
    """With `tries`, the cloud has one row, and the result has that many rows of candidates for it."""
    model, z = roles.model, in_force(cloud, steps)
    size, level = (tries or cloud.shape[0], cloud.shape[1]), cloud.own["level"]
    log_weight = cloud.own["log_weight"]
    if model.shocks and model.shocks.hidden:
        level = level + draw_shocks(model.shocks, z, model.dt, size, rng)
    elif model.shocks:
        level = level + steps.shocks["total"]
        log_weight = log_weight + log_shocks(model.shocks, z, model.dt, steps.shocks, roles.hidden)
    terms: tuple[Any, ...] = ()
    missing = np.isnan(steps.reading)
    if model.wear and roles.increments:
        increments = roles.increments(model.wear, z, model.dt)
        if (roles.noise and not tries) or missing.all():
            wear = increments.draw(rng, size)
        else:
            wear, correction = importance_proposal(increments, steps.reading, level, roles.noise, size, rng)
            log_weight = log_weight + correction
        level = level + wear if roles.noise else np.where(missing, level + wear, steps.reading)
        terms = increments.terms(wear) if roles.movable else ()
    elif model.wear:
        defined = {name: np.nan_to_num(values) for name, values in z.items()}
        level = level + wear_increments(model.wear, defined, model.dt, rng, size, cloud.own["level"])
    fit = log_outcome(model.failure.level, steps.event == FAILURE, level, cloud.own.get("peak"))
    of_reading = (
        (level - steps.reading) ** 2 * (-0.5 / roles.noise**2)
        if roles.noise
        else log_equal(steps.reading, level)
    )
    if missing.any():
        of_reading = np.where(missing, _log_censored(steps, level, roles.noise), of_reading)
    return Growth(fit + of_reading + log_weight, level, terms)


def _log_censored(steps: Steps, level: Array, noise: float) -> Array | float:
    """The log-probability that the reading was on the side of the PM level that the events tell."""
    tells = np.isfinite(steps.pm_level) & (steps.event != FAILURE)
    if not tells.any():
        return 0.0
    if not noise:
        return np.where(tells & ((level >= steps.pm_level) != steps.alarm), -np.inf, 0.0)
    above = (level - steps.pm_level) / noise
    return np.where(tells, special.log_ndtr(np.where(steps.alarm, above, -above)), 0.0)


def importance_proposal(
    increments: Increments,
    reading: Array,
    level: Array,
    noise: float,
    size: tuple[int, int],
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Wear proposed around the reading, and its log importance weight.

    Under a noisy reading, every other row is drawn from the prior, a defensive mixture that at most doubles a weight.
    """
    gap = reading - level
    if not noise:
        missing = np.isnan(reading)
        seen = np.where(missing, 1.0, gap)
        log_weight = increments.log_rounded(seen, _ROUNDING * (1 + np.abs(reading)))
        if not missing.any():
            return gap, log_weight
        return np.where(missing, increments.draw(rng, size), gap), np.where(missing, 0.0, log_weight)
    wear = increments.draw(rng, size)
    wear[::2] = (gap + noise * rng.standard_normal(size))[::2]
    return wear, np.log(2) - np.logaddexp(0.0, log_normal(wear, gap, noise) - increments.log_density(wear))


def search(roles: Roles, cloud: Cloud, step: Steps, rng: np.random.Generator) -> tuple[Array, Growth] | None:
    """One machine's step again, after a surprise that few particles foresaw, such as a large jump.

    Each particle tries many increments, until their effective sample size is a quarter of the particles. Those
    that are kept are equally weighted, and come with the indices of their parents. None if no candidate fits.
    """
    count, tries, tried = cloud.shape[1], 2, 0
    log_total = log_squares = -np.inf
    kept = np.zeros((4 if roles.movable else 2, count))
    while tried < min(_MOST_CANDIDATES, _MOST_EACH * count) and not 2 * log_total - log_squares > np.log(
        count / 4
    ):
        found = grow(roles, cloud, step, rng, tries)
        tried += tries * count
        tries *= 2 if tries * count < _CANDIDATES_AT_ONCE else 1
        log_weight = np.fmax(found.log_weight.ravel(), -np.inf)
        if (top := log_weight.max()) == -np.inf:
            continue
        weights = np.exp(log_weight - top)
        log_batch = top + np.log(weights.sum())
        log_total = np.logaddexp(log_total, log_batch)
        log_squares = np.logaddexp(log_squares, 2 * top + np.log(weights @ weights))
        chosen = np.divmod(rng.permutation(resample(weights[None], count, rng)[0]), count)
        columns = [np.broadcast_to(held, found.level.shape)[chosen] for held in (found.level, *found.terms)]
        kept = np.where(rng.random(count) < np.exp(log_batch - log_total), [chosen[1], *columns], kept)
    if log_total == -np.inf:
        return None
    return kept[:1].astype(np.int64), Growth(np.zeros(cloud.shape), kept[1:2], tuple(kept[2:]))
