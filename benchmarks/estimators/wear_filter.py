"""`wear_filter`: a wear model with a random rate, fitted to noisy readings, and then filtered for each machine."""

import numpy as np
import pandas as pd

from benchmarks.estimators.shared.fitted_wear import FittedWear
from benchmarks.estimators.shared.life_baseline import LifeBaseline
from benchmarks.numerics.newton import maximise
from benchmarks.numerics.random_rate import Intervals, passage_quantiles
from generator.config.schema.design import FleetDesign
from generator.record.record import Record
from generator.record.remaining_life import LEVELS
from generator.support.arrays import Array

_FORECAST_BLOCKS = 24


class WearFilter(LifeBaseline):
    """It reads no other sensor than the reading.

    Covariates that are constant within a life act on the wear and on the rate of recorded shocks. Those that
    change within it are stood in for by trends of the wear in age and in time. Shocks that are not recorded
    count as wear. Missing readings are interpolated, and the noise variance is raised to match. A missing
    covariate counts as its mean.
    """

    name = "wear_filter"

    def suits(self, design: FleetDesign) -> bool:
        return "readings" in design.tables and design.every == 1

    def learn(self, record: Record, covariates: list[str]) -> None:
        self._wear = FittedWear(record, covariates)
        self._shock_effects, self._shock_moments = np.zeros(1 + len(self._wear.names)), (0.0, 0.0)
        if len(sizes := self._wear.shock_sizes):
            self._shock_effects = _shock_effects(self._wear.training)
            self._shock_moments = (sizes.mean(), (sizes**2).mean())

    def quantiles(self, record: Record, questions: pd.DataFrame, cap: float) -> Array:
        intervals = self._wear.intervals(record, _FORECAST_BLOCKS)
        rows = np.searchsorted(intervals.machine, questions["machine_id"], "right") - 1
        rate = np.exp(self._shock_effects[0] + intervals.z[rows] @ self._shock_effects[1:])
        shocks, step = (rate * self._shock_moments[0], rate * self._shock_moments[1]), record.design.step
        return step * passage_quantiles(
            self._wear.model, intervals, rows, shocks, LEVELS, int(np.ceil(cap / step))
        )


def _shock_effects(s: Intervals) -> Array:
    """The log of the shocks in a step at z = 0, and the effects on it under standard normal priors."""
    x, lengths = np.column_stack([np.ones(len(s.z)), s.z]), s.steps.sum(axis=0)
    intercept = np.arange(x.shape[1]) == 0
    prior = np.diag(1.0 - intercept)

    def poisson(theta: Array) -> tuple[float, Array, Array]:
        expected = lengths * np.exp(x @ theta)
        value = s.shock_count @ x @ theta - expected.sum() - theta @ prior @ theta / 2
        return value, (s.shock_count - expected) @ x - prior @ theta, (x.T * expected) @ x + prior

    return maximise(poisson, intercept * np.log(s.shock_count.sum() / lengths.sum())).theta
