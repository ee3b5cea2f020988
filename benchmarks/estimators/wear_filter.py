"""`wear_filter`: a wear model with a random rate, fitted to noisy readings, and then filtered for each machine."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.estimators.base import covariate_of
from benchmarks.estimators.shared.life_baseline import LifeBaseline
from benchmarks.estimators.shared.steps import Steps
from benchmarks.numerics.newton import NoFit, maximise
from benchmarks.numerics.random_rate import Intervals, fit_random_rate, passage_quantiles
from generator.config.schema.design import FleetDesign
from generator.record.record import Record
from generator.record.remaining_life import LEVELS
from generator.support.arrays import Array

_FIT_BLOCKS, _FORECAST_BLOCKS = 8, 24
_LEAST_NOISE = 1e-6  # as a fraction of the readings' variance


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
        design = record.design
        self._names = [
            name for name in covariates if covariate_of(design, name).kind in ("fixed", "per_life")
        ]
        readings = record.table("readings")["observed"]
        if readings.isna().all():
            raise NoFit("every reading is missing")
        self._unit = float(readings.std(ddof=0)) or 1.0
        steps = Steps(record, self._unit)
        self._line = steps.mean_line()
        intervals = steps.intervals(_FIT_BLOCKS, self._names, self._line)
        z = pd.DataFrame(intervals.z)
        self._centre, self._spread = z.mean().to_numpy(), np.where(z.nunique() > 1, z.std(ddof=0), np.inf)
        intervals = self._standardised(intervals)
        is_noisy = design.noise != "none" or (design.records and "observed" in design.records.columns)
        self._model = fit_random_rate(
            intervals,
            max(steps.noise_variance() / steps.share_read if is_noisy else 0.0, _LEAST_NOISE),
            wear=bool(design.wear) or not intervals.shock_count.any(),
            drift=len(self._names) < len(covariates),
        )
        self._shock_effects, self._shock_moments = np.zeros(1 + len(self._names)), (0.0, 0.0)
        if intervals.shock_count.any():
            sizes = record.table("shocks")["size"] / self._unit
            self._shock_effects, self._shock_moments = (
                _shock_effects(intervals),
                (sizes.mean(), (sizes**2).mean()),
            )

    def _standardised(self, intervals: Intervals) -> Intervals:
        return replace(intervals, z=np.nan_to_num((intervals.z - self._centre) / self._spread))

    def quantiles(self, record: Record, questions: pd.DataFrame, cap: float) -> Array:
        steps = Steps(record, self._unit)
        intervals = self._standardised(steps.intervals(_FORECAST_BLOCKS, self._names, self._line))
        rows = np.searchsorted(intervals.machine, questions["machine_id"], "right") - 1
        rate = np.exp(self._shock_effects[0] + intervals.z[rows] @ self._shock_effects[1:])
        shocks, step = (rate * self._shock_moments[0], rate * self._shock_moments[1]), record.design.step
        return step * passage_quantiles(
            self._model, intervals, rows, shocks, LEVELS, int(np.ceil(cap / step))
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
