"""`wear_filter`: a wear model with a random pace, fitted to noisy readings, and then filtered for each machine."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.estimators.shared.life_baseline import LifeBaseline, Record
from benchmarks.estimators.shared.steps import Steps
from benchmarks.numerics.newton import maximise
from benchmarks.numerics.random_pace import Stretches, fit_random_pace, passage_quantiles
from generator.config.schema.design import FleetDesign
from generator.record.remaining_life import LEVELS
from generator.support.arrays import Array

_FIT_BLOCKS, _FORECAST_BLOCKS = 8, 24
_LEAST_NOISE = 1e-6  # as a share of the readings' variance


class WearFilter(LifeBaseline):
    """It reads no other sensor than the reading.

    Covariates that are constant within a life act on the wear and on the rate of recorded shocks. Those that
    change within it are stood in for by trends of the wear in age and in time. Shocks that are not recorded
    count as wear.
    """

    name = "wear_filter"

    def suits(self, design: FleetDesign) -> bool:
        return "readings" in design.tables and design.every == 1

    def learn(self, record: Record, covariates: list[str]) -> None:
        design = record.design
        self._names = [name for name in covariates if design.covariates[name].kind in ("fixed", "per_life")]
        self._unit = float(record.table("readings")["observed"].std(ddof=0)) or 1.0
        steps = Steps(record, self._unit)
        stretches = steps.stretches(_FIT_BLOCKS, self._names)
        self._centre, spread = stretches.z.mean(axis=0), stretches.z.std(axis=0)
        self._spread = np.where(np.ptp(stretches.z, axis=0) > 0, spread, np.inf)
        stretches = self._standardised(stretches)
        self._law = fit_random_pace(
            stretches,
            max(0.0 if design.noise == "none" else steps.noise_variance(), _LEAST_NOISE),
            wear=bool(design.wear) or not stretches.shock_count.any(),
            drift=len(self._names) < len(covariates),
        )
        self._shock_effects, self._shock_moments = np.zeros(1 + len(self._names)), (0.0, 0.0)
        if stretches.shock_count.any():
            sizes = record.table("shocks")["size"] / self._unit
            self._shock_effects, self._shock_moments = (
                _shock_effects(stretches),
                (sizes.mean(), (sizes**2).mean()),
            )

    def _standardised(self, stretches: Stretches) -> Stretches:
        return replace(stretches, z=(stretches.z - self._centre) / self._spread)

    def quantiles(self, record: Record, questions: pd.DataFrame, cap: float) -> Array:
        stretches = self._standardised(Steps(record, self._unit).stretches(_FORECAST_BLOCKS, self._names))
        rows = np.searchsorted(stretches.machine, questions["machine_id"], "right") - 1
        rate = np.exp(self._shock_effects[0] + stretches.z[rows] @ self._shock_effects[1:])
        shocks, step = (rate * self._shock_moments[0], rate * self._shock_moments[1]), record.design.step
        return step * passage_quantiles(self._law, stretches, rows, shocks, LEVELS, int(np.ceil(cap / step)))


def _shock_effects(s: Stretches) -> Array:
    """The log of the shocks in a step at z = 0, and the effects on it under standard normal priors."""
    x, lengths = np.column_stack([np.ones(len(s.z)), s.z]), s.steps.sum(axis=0)
    intercept = np.arange(x.shape[1]) == 0
    prior = np.diag(1.0 - intercept)

    def poisson(theta: Array) -> tuple[float, Array, Array]:
        expected = lengths * np.exp(x @ theta)
        value = s.shock_count @ x @ theta - expected.sum() - theta @ prior @ theta / 2
        return value, (s.shock_count - expected) @ x - prior @ theta, (x.T * expected) @ x + prior

    return maximise(poisson, intercept * np.log(s.shock_count.sum() / lengths.sum())).theta
