"""Drawing hidden covariates, and weighing particles by the observed ones that read them or the level."""

from typing import Any

import numpy as np

from benchmarks.oracle.cbm.cloud import Cloud
from benchmarks.oracle.cbm.roles import Roles
from benchmarks.oracle.cbm.steps import Steps
from benchmarks.oracle.priors import draw_by_place, log_seen
from generator.config.schema import covariates, distributions
from generator.support.arrays import Array

FIXED, PER_LIFE, PER_STEP = ("fixed",), ("per_life",), ("dynamic", "series", "history")


def in_force(cloud: Cloud, steps: Steps) -> dict[str, Array]:
    """All that a formula or an effect may read."""
    return {**steps.clocks, "level": cloud.own["level"], **steps.covariates, **cloud.hidden}


def set_covariates(
    roles: Roles, kinds: tuple[str, ...], cloud: Cloud, steps: Steps, rng: np.random.Generator
) -> None:
    """Draw the hidden covariates of these kinds, and weigh by the observed ones."""
    specs = roles.model.covariates
    if kinds == FIXED and roles.settings.names:
        _set_behind_settings(roles, cloud, steps, rng)
    for name in roles.hidden:
        if specs[name].kind in kinds and name not in roles.settings.names:
            cloud.hidden[name][:] = draw_hidden(roles, name, cloud, steps, rng)
    z = in_force(cloud, steps)
    for name in roles.informative:
        if specs[name].kind in kinds:
            cloud.own["log_weight"] += log_seen(specs[name], z[name], roles.formulas[name](z))


def _set_behind_settings(roles: Roles, cloud: Cloud, steps: Steps, rng: np.random.Generator) -> None:
    settings, places = roles.settings, steps.start.place
    draws = {
        key: draw_by_machine(prior, steps, cloud.shape[1], rng) for key, prior in settings.priors.items()
    }
    values, log_weight = settings.given(draws, places)
    cloud.own["log_weight"] += log_weight
    for name, drawn in settings.covariates(values, places).items():
        cloud.hidden[name][:] = drawn


def draw_hidden(roles: Roles, name: str, cloud: Cloud, steps: Steps, rng: np.random.Generator) -> Any:
    """From its prior, given what it reads."""
    spec = roles.model.covariates[name]
    values = _before_noise(roles, name, cloud, steps, rng)
    if spec.noise_sd:
        values = values + spec.noise_sd * rng.standard_normal(cloud.shape)
    return values if spec.min is None and spec.max is None else np.clip(values, spec.min, spec.max)


def _before_noise(roles: Roles, name: str, cloud: Cloud, steps: Steps, rng: np.random.Generator) -> Any:
    spec, start = roles.model.covariates[name], steps.start
    if name in roles.formulas:
        return roles.formulas[name](in_force(cloud, steps))
    if isinstance(spec, covariates.History):
        return start.time - start.memory[name] if spec.statistic == "time_since" else start.memory[name]
    if isinstance(spec, covariates.Series):
        return np.take(spec.values, np.rint(start.time / roles.model.dt).astype(int), mode="clip")
    if isinstance(spec, covariates.SeriesFile):
        return spec._values.at(start.place[:, 0], start.time)
    assert isinstance(spec, covariates.Fixed | covariates.ByLife | covariates.Dynamic)
    return draw_by_machine(spec.value, steps, cloud.shape[1], rng)


def draw_by_machine(
    value: distributions.PerMachine, steps: Steps, count: int, rng: np.random.Generator
) -> Array:
    """A row of `count` draws for the machine of each step."""
    return draw_by_place(value, steps.start.place[:, 0], count, rng)
