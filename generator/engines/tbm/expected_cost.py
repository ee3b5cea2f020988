"""Expected costs in closed form: of one event, and of a plan for a machine whose failures change nothing."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from generator.arrays import Array
from generator.config.fleet import GammaCost
from generator.config.tbm import Risk, SumCost, TbmModel
from generator.engines.tbm.baselines import integral
from generator.engines.tbm.prospects import COUNTS, Mixture, Prospects, fixed_that_cost, that_cost
from generator.fleet.effects import Values, linear


def _acting(effects: Mapping[str, float], z: Values) -> Any:
    """effects·z, where `z` need not hold a covariate whose effect is 0."""
    return linear({name: size for name, size in effects.items() if size}, z)


def _mean(cost: GammaCost, z: Values) -> Any:
    return cost.location + cost.shape * cost.scale + _acting(cost.effects, z)


def event_cost(model: TbmModel, event: str, z: Values) -> Any:
    """The mean cost of a `pm`, or of a `minor` or `catastrophic` failure of whatever subtype."""
    costs = model.gamma_costs()
    if event != "minor" or not model.subtypes:
        return _mean(costs[f"{event}.cost"], z)
    logits = np.broadcast_arrays(*(s.intercept + _acting(s.effects, z) for s in model.subtypes.values()))
    odds = np.exp(logits - np.max(logits, axis=0))
    total = 0.0
    for weight, (name, subtype) in zip(odds, model.subtypes.items(), strict=True):
        parts = subtype.cost.sum_of if isinstance(subtype.cost, SumCost) else [name]
        total = total + weight * sum(_mean(costs[f"minor.subtypes.{part}.cost"], z) for part in parts)
    return total / odds.sum(axis=0)


def fixed_factor(risk: Risk, z: Mixture) -> Array:
    """What the fixed covariates multiply a risk's intensity by, at each node."""
    exponent = linear({name: size for name, size in risk.effects.items() if name in z.values}, z.values)
    return np.broadcast_to(np.exp(np.clip(exponent, -700, 700)), z.weights.shape)


def has_closed_form(model: TbmModel) -> bool:
    """Whether minor failures are the only ones, and come as a Poisson process that the plan alone decides."""
    steady = that_cost(model) == fixed_that_cost(model)
    return steady and model.minimal_repair and not model.catastrophic and not model.pm.rule


def exact_curves(model: TbmModel, machines: Prospects) -> Array:
    """The expected total cost of each of `COUNTS`, as (machines, counts), for a model that `has_closed_form`."""
    z, share = machines.covariates, machines.shares["pm.restoration"]
    curves = np.outer(z.mean(event_cost(model, "pm", z.values)), COUNTS)
    if not model.minor:
        return curves
    with np.errstate(over="ignore", invalid="ignore"):
        weight = z.mean(fixed_factor(model.minor, z) * event_cost(model, "minor", z.values))
        kept = 1 - share.values["pm.restoration"]
        for count in COUNTS:
            span, (age, failures) = machines.horizon[:, None] / (count + 1), np.zeros((2, *kept.shape))
            for _ in range(count + 1):
                failures = failures + integral(model.minor.baseline, age, span)
                age = age + kept * span if model.pm.memory == "last" else kept * (age + span)
            curves[:, count] += weight * share.mean(failures)
    return curves
