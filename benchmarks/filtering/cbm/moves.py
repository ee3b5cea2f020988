"""Giving copies of a particle new hidden constants, so that resampling does not leave only a few values.

Each particle carries what its path of wear tells of its pace (see `Increments`), for this life and for the
earlier ones. A value drawn from the prior replaces its own by the Metropolis-Hastings rule, which leaves the
posterior as it is.
"""

import numpy as np

from benchmarks.filtering.cbm.cloud import Cloud
from benchmarks.filtering.cbm.covariates import draw_hidden
from benchmarks.filtering.cbm.record import Steps
from benchmarks.filtering.cbm.roles import Roles

THIS_LIFE, EARLIER = ("first sum", "second sum"), ("earlier first sum", "earlier second sum")
SUMS = THIS_LIFE + EARLIER
_TRIES = 2


def move(roles: Roles, cloud: Cloud, steps: Steps, rng: np.random.Generator) -> None:
    for name, effect in [*roles.movable.items()] * _TRIES:
        assert roles.law
        proposed = draw_hidden(roles, name, cloud, steps, rng)
        shift, gain = effect * (proposed - cloud.hidden[name]), rng.standard_exponential(cloud.shape)
        changes = {}
        for power, *names in zip(roles.law.POWERS, THIS_LIFE, EARLIER, strict=True):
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


def close_life(cloud: Cloud) -> None:
    for present, earlier in zip(THIS_LIFE, EARLIER, strict=True):
        cloud.own[earlier] += cloud.own[present]
        cloud.own[present][:] = 0.0
