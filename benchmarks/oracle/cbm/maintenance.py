"""What maintenance does to the particles, and the likelihood of its cost."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from benchmarks.oracle.cbm.cloud import Cloud
from benchmarks.oracle.cbm.covariates import PER_LIFE, draw_by_machine, in_force, set_covariates
from benchmarks.oracle.cbm.moves import close_life
from benchmarks.oracle.cbm.roles import Roles
from benchmarks.oracle.cbm.steps import FAILURE, IMPERFECT_PM, Steps
from benchmarks.oracle.priors import Intractable, log_equal, log_gamma, log_seen
from generator.config.schema import covariates
from generator.config.schema.cbm import BetaRepair, ProportionalRepair, RepairForm
from generator.config.schema.fleet import GammaCost
from generator.engines.cbm.maintenance import effectiveness
from generator.engines.shared.effects import covariates_in, linear
from generator.support.arrays import Array


def begin_life(roles: Roles, cloud: Cloud, steps: Steps, rng: np.random.Generator) -> None:
    initial, restart = (
        draw_by_machine(level, steps, cloud.shape[1], rng)
        for level in (roles.model.initial_level, roles.model.restart_level)
    )
    if (own := roles.model.failure.restart_level) is not None:
        restart = np.where(steps.after_failure, draw_by_machine(own, steps, cloud.shape[1], rng), restart)
    cloud.own["level"] = cloud.own["left"] = np.where(steps.start.time == 0, initial, restart)
    cloud.own["peak"] = np.full(cloud.shape, -np.inf)
    if roles.movable:
        close_life(cloud)
    set_covariates(roles, PER_LIFE, cloud, steps, rng)


def maintain(roles: Roles, cloud: Cloud, step: Steps, rng: np.random.Generator) -> None:
    """The events at the end of one machine's step. A renewal takes effect in `begin_life`."""
    model, z, event = roles.model, in_force(cloud, step), step.event.item()
    if event != IMPERFECT_PM:
        cost = model.failure.cost if event == FAILURE else model.pm.cost
        cloud.own["log_weight"] += _log_cost(cost, step.cost, z, roles.hidden)
        return
    _repair(roles, cloud, step, rng)
    was_enough = np.isnan(step.second_cost.item())
    limit = np.where(step.alarm, step.pm_level, np.inf)
    cloud.own["log_weight"][(cloud.own["level"] < limit) != was_enough] = -np.inf
    if not was_enough:
        cloud.own["log_weight"] += _log_cost(model.pm.cost, step.second_cost, z, roles.hidden)


def _log_cost(cost: GammaCost, paid: Array, z: Mapping[str, Array], hidden: list[str]) -> Any:
    if set(hidden).isdisjoint(covariates_in(cost.effects)):
        return 0.0
    if cost.scale and cost.shape <= 0.5:  # the weights would have infinite variance
        raise Intractable(
            "a hidden covariate acts on a cost whose density, with a shape of 0.5 or less, is too steep"
        )
    least = cost.location + linear(cost.effects, z)
    return log_gamma(paid - least, cost.shape, cost.scale) if cost.scale else log_equal(paid, least)


def _repair(roles: Roles, cloud: Cloud, step: Steps, rng: np.random.Generator) -> None:
    repair, before = roles.model.repair, cloud.own["level"]
    if repair.rule:
        raise Intractable("repairs follow a Python callable")
    major = _fraction_left(repair.major, cloud.shape, rng) * before
    minor = cloud.own["left"] + _fraction_left(repair.minor, cloud.shape, rng) * (before - cloud.own["left"])
    after = np.where(rng.random(cloud.shape) < repair.p_major, major, minor)
    after[before <= np.maximum(cloud.own["left"], 0.0)] = 0.0
    cost = repair.cost
    mean = cost.fixed * np.exp(linear(cost.effects, in_force(cloud, step)))
    mean = mean + cost.variable * np.maximum(effectiveness(before, after), 0.0) ** cost.curvature
    as_covariate = covariates.Covariate(kind="cost", noise_sd=cost.noise_sd, min=0.0)
    cloud.own["log_weight"] += log_seen(as_covariate, step.cost, mean)
    cloud.own["level"] = cloud.own["left"] = after


def _fraction_left(form: RepairForm, size: tuple[int, ...], rng: np.random.Generator) -> Any:
    if isinstance(form, ProportionalRepair):
        return 1 - form.rho
    return rng.beta(form.a, form.b, size) if isinstance(form, BetaRepair) else rng.random(size)
