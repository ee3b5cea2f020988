"""New machines whose PM is yet to be planned, as far as someone knows them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from generator.arrays import Array
from generator.config.covariates import AfterFailure, Fixed
from generator.config.tbm import TbmModel
from generator.formula import Formula

COUNTS = np.arange(21)  # of PMs, in the plans that are priced
SHARES = ("pm.restoration", "minor.restoration")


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
    """The three mixtures are independent. What is drawn for each life or step is left to chance.

    Attributes:
        place: Each machine's place in its split, from 0, which a series by machine goes by.
        covariates: Those of `fixed_that_cost`.
        shares: A mixture for each of `SHARES`, with that one name.
    """

    place: Array
    horizon: Array
    covariates: Mixture
    shares: Mapping[str, Mixture]

    def __len__(self) -> int:
        return len(self.horizon)

    def __getitem__(self, rows: Array) -> "Prospects":
        shares = {key: share.of(rows) for key, share in self.shares.items()}
        return Prospects(self.place[rows], self.horizon[rows], self.covariates.of(rows), shares)

    @property
    def mixtures(self) -> list[Mixture]:
        return [self.covariates, *self.shares.values()]


def that_cost(model: TbmModel) -> list[str]:
    """The covariates that bear on a machine's costs, once its fixed ones are given. A callable may read any."""
    order = list(model.covariates)
    found = {name for effects in model.effect_maps().values() for name, size in effects.items() if size}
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
