"""Expected cost curves of new machines, given their observed covariates, where those have a closed form.

Under minimal repair, with n PMs that leave the virtual ages V₀ = 0, V₁, ... and intervals of length τ:

    E[cost] = n · c_pm + Σ_risks c · exp(effects·z) · Σⱼ [Λ₀(Vⱼ + τ) − Λ₀(Vⱼ)]

Here τ = horizon / (n + 1). In `tbm_confounded`, at z = 0, the cost is 1,185.854, 515.003, 328.029 and 341.201
for n = 0, 1, 4 and 5.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from generator.config.schema.base import covariate_of
from generator.config.schema.covariates import AfterFailure, Fixed
from generator.config.schema.distributions import bounds
from generator.config.schema.fleet import GammaCost
from generator.config.schema.formula import Formula
from generator.config.schema.tbm import CompetingRisk, TbmModel
from generator.dataset.futures import coded
from generator.dataset.split import Split
from generator.engines.shared.effects import Values, covariates_in, linear
from generator.record.pm_count import COUNTS
from generator.record.record import Record
from generator.support.arrays import Array


class Mixture(NamedTuple):
    """The possible values of some quantities. All arrays are (machines, nodes), and a row of `weights` sums to 1."""

    values: Mapping[str, Array]
    weights: Array

    @classmethod
    def certain(cls, values: Mapping[str, Array], size: int) -> "Mixture":
        return cls({name: column[:, None] for name, column in values.items()}, np.ones((size, 1)))

    def mean(self, values: Array | float) -> Array:
        return np.asarray((self.weights * values).sum(axis=1, where=self.weights > 0))

    def of(self, rows: Array) -> "Mixture":
        return Mixture({name: values[rows] for name, values in self.values.items()}, self.weights[rows])


@dataclass(frozen=True)
class Prospects:
    """The mixtures are independent. What is drawn for each life or step is left to chance.

    Attributes:
        place: Each machine's place in its split, from 0, which a series by machine goes by.
        covariates: Those of `fixed_that_cost`.
        restorations: A mixture for PM and for each virtual age, with its config key as its one name.
    """

    place: Array
    horizon: Array
    covariates: Mixture
    restorations: Mapping[str, Mixture]

    def __len__(self) -> int:
        return len(self.horizon)

    def __getitem__(self, rows: Array) -> "Prospects":
        restorations = {key: restoration.of(rows) for key, restoration in self.restorations.items()}
        return Prospects(self.place[rows], self.horizon[rows], self.covariates.of(rows), restorations)

    @property
    def mixtures(self) -> list[Mixture]:
        return [self.covariates, *self.restorations.values()]


def that_cost(model: TbmModel) -> list[str]:
    """The covariates that bear on a machine's costs, once its fixed ones are given. A callable may read any."""
    order = list(model.covariates)
    found = covariates_in(
        term for effects in model.effect_maps().values() for term, size in effects.items() if size
    )
    for name in reversed(order):
        spec = model.covariates[name]
        if name not in found or isinstance(spec, Fixed):
            continue
        source = getattr(spec, "value", None)
        if isinstance(spec, AfterFailure) or callable(source):
            return order
        if isinstance(source, str):
            found |= Formula(source).names
    return [name for name in order if name in found or model.pm.rule]


def fixed_that_cost(model: TbmModel) -> list[str]:
    return [name for name in that_cost(model) if isinstance(model.covariates[name], Fixed)]


def _acting(effects: Mapping[str, float], z: Values) -> Any:
    """effects·z, where `z` need not hold a covariate whose effect is 0."""
    return linear({name: size for name, size in effects.items() if size}, z)


def mean_cost(cost: GammaCost, z: Values) -> Any:
    return cost.location + cost.shape * cost.scale + _acting(cost.effects, z)


def failure_cost(risk: CompetingRisk, z: Values) -> Any:
    """The mean cost of a failure, of whatever subtype."""
    if not risk.subtypes:
        return mean_cost(risk.cost, z)
    logits = np.broadcast_arrays(*(s.intercept + _acting(s.effects, z) for s in risk.subtypes.values()))
    odds = np.exp(logits - np.max(logits, axis=0))
    total = 0.0
    for weight, cost in zip(odds, risk.costs().values(), strict=True):
        total = total + weight * sum(mean_cost(part, z) for part in risk.summands(cost))
    return total / odds.sum(axis=0)


def fixed_factor(risk: CompetingRisk, z: Mixture) -> Array:
    """What the fixed covariates multiply a risk's intensity by, at each node."""
    exponent = linear({t: size for t, size in risk.effects.items() if covariate_of(t) in z.values}, z.values)
    return np.broadcast_to(np.exp(np.clip(exponent, -700, 700)), z.weights.shape)


def has_closed_form(model: TbmModel) -> bool:
    """Whether all failures get a minimal repair, and come as Poisson processes that the plan alone decides."""
    steady = that_cost(model) == fixed_that_cost(model)
    replaced = any(risk.replaces for risk in model.risks)
    return steady and model.minimal_repair and not replaced and not model.pm.rule


def exact_curves(model: TbmModel, machines: Prospects) -> Array:
    """The expected total cost of each of `COUNTS`, as (machines, counts), for a model that `has_closed_form`."""
    z, restoration = machines.covariates, machines.restorations["pm.restoration"]
    curves = np.outer(z.mean(mean_cost(model.pm.cost, z.values)), COUNTS)
    kept = 1 - restoration.values["pm.restoration"]
    with np.errstate(over="ignore", invalid="ignore"):
        for risk in model.risks:
            weight = z.mean(fixed_factor(risk, z) * failure_cost(risk, z.values))
            for count in COUNTS:
                span, (age, failures) = machines.horizon[:, None] / (count + 1), np.zeros((2, *kept.shape))
                for _ in range(count + 1):
                    failures = failures + risk.baseline.cumulative(age, span)
                    age = age + kept * span if model.pm.memory == "last" else kept * (age + span)
                curves[:, count] += weight * restoration.mean(failures)
    return curves


def true_machines(split: Split, record: Record) -> Prospects:
    """The machines of one block, with their own hidden covariates and restorations."""
    model = split.model
    assert isinstance(model, TbmModel)
    table = coded(model, record.table("machines").merge(record.table("truth/machines"), on="machine_id"))
    size, columns = len(table), {risk.path: risk.restoration_column for risk in model.risks}
    restorations = {"pm.restoration": np.nan_to_num(table["restoration"].to_numpy())}  # none under `pm.rule`
    for path, repair in model.virtual_ages.items():
        column = columns.get(path)
        restorations[f"{path}.restoration"] = (
            table[column].to_numpy() if column else np.full(size, bounds(repair)[1])
        )
    return Prospects(
        table["machine_id"].to_numpy() - split.first_id,
        table["horizon"].to_numpy(),
        Mixture.certain({name: table[name].to_numpy() for name in fixed_that_cost(model)}, size),
        {key: Mixture.certain({key: restoration}, size) for key, restoration in restorations.items()},
    )
