"""Resample-move (Gilks and Berzuini, 2001): Metropolis-Hastings steps on the hidden constants.

Resampling alone would leave only a few of their values. A proposal θ′ is reversible under the prior, and is
accepted with the probability min(1, p(increments | θ′) / p(increments | θ)). Each particle carries the sufficient
statistics of that ratio (see `Increments`), for this life and for the earlier ones.
"""

from itertools import cycle
from typing import Any

import numpy as np
from scipy import special

from benchmarks.oracle.cbm.cloud import Cloud
from benchmarks.oracle.cbm.covariates import draw_hidden
from benchmarks.oracle.cbm.roles import Roles, is_normal
from benchmarks.oracle.cbm.steps import Steps
from generator.support.arrays import Array

THIS_LIFE, EARLIER = ("first sum", "second sum"), ("earlier first sum", "earlier second sum")
SUMS = THIS_LIFE + EARLIER
_TRIES = 2
_FEWEST_BEYOND, ENOUGH_FOR_TAILS = 3, 2**14
_STRIDE = 2.0  # of a proposal, in standard deviations of the constant given the path


def move(roles: Roles, cloud: Cloud, steps: Steps, rng: np.random.Generator) -> None:
    for name, effect in [*roles.movable.items()] * _TRIES:
        assert roles.increments
        proposed = _proposal(roles, name, cloud, steps, rng)
        shift, gain = effect * (proposed - cloud.hidden[name]), rng.standard_exponential(cloud.shape)
        changes = {}
        for power, *names in zip(roles.increments.POWERS, THIS_LIFE, EARLIER, strict=True):
            factor = np.expm1(power * shift) if power else shift
            for key in names if name in roles.fixed else names[:1]:
                change = cloud.own[key] * factor
                gain += change
                if power:
                    changes[key] = change
        accepted = gain > 0
        cloud.hidden[name][:] = np.where(accepted, proposed, cloud.hidden[name])
        for key, change in changes.items():
            cloud.own[key] += np.where(accepted, change, 0.0)


def _proposal(roles: Roles, name: str, cloud: Cloud, steps: Steps, rng: np.random.Generator) -> Any:
    """A draw from the prior. For a plain normal prior, an autoregressive step, which also works far out in a tail."""
    spec: Any = roles.model.covariates[name]
    prior = spec.value
    if not is_normal(spec):
        return draw_hidden(roles, name, cloud, steps, rng)
    assert roles.increments
    keys = SUMS if name in roles.fixed else THIS_LIFE
    curvature = sum(
        power**2 * cloud.own[key].mean(axis=1, keepdims=True)
        for power, key in zip(cycle(roles.increments.POWERS), keys)
    )
    stride = np.fmin(_STRIDE / np.abs(roles.movable[name] * prior.sd) / np.sqrt(np.abs(curvature)), 1.0)
    kept = np.sqrt(1 - stride**2) * (cloud.hidden[name] - prior.mean)
    return prior.mean + kept + stride * prior.sd * rng.standard_normal(cloud.shape)


def may_lag(roles: Roles, drawn: Cloud, particles: int) -> Array:
    """For each row, whether a constant is so far out in its prior that hardly any particle started there.

    Moves then trail behind the history, unless there are many particles.
    """
    lagging = np.zeros(drawn.shape[0], dtype=bool)
    for name in roles.movable:
        spec: Any = roles.model.covariates[name]
        if is_normal(spec) and spec.value.sd and particles < ENOUGH_FOR_TAILS:
            score = (drawn.hidden[name].mean(axis=1) - spec.value.mean) / spec.value.sd
            lagging |= particles * special.ndtr(-np.abs(score)) < _FEWEST_BEYOND
    return lagging


def close_life(cloud: Cloud) -> None:
    for present, earlier in zip(THIS_LIFE, EARLIER, strict=True):
        cloud.own[earlier] += cloud.own[present]
        cloud.own[present][:] = 0.0
