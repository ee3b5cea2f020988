"""The random-rate wear model of `numerics.random_rate`, fitted to a condition-based record."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.estimators.base import covariate_of
from benchmarks.estimators.shared.steps import Steps
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.random_rate import Intervals, fit_random_rate
from generator.record.record import Record
from generator.support.arrays import Array

_BLOCKS = 8
_LEAST_NOISE = 1e-6  # as a fraction of the readings' variance


class FittedWear:
    """The record must have a failure. Levels are in multiples of `unit`.

    Attributes:
        names: The covariates that are constant within a life.
        training: The record's intervals, with standardised covariates.
        share_read: The fraction of steps with a reading. The model's noise variance is divided by it.
        shock_sizes: Of the recorded shocks.
    """

    def __init__(self, record: Record, covariates: list[str]) -> None:
        design = record.design
        self.names = [name for name in covariates if covariate_of(design, name).kind in ("fixed", "per_life")]
        readings = record.table("readings")["observed"]
        if readings.isna().all():
            raise NoFit("every reading is missing")
        self.unit = float(readings.std(ddof=0)) or 1.0
        steps = Steps(record, self.unit)
        self._line, self.share_read = steps.mean_line(), steps.share_read
        intervals = steps.intervals(_BLOCKS, self.names, self._line)
        z = pd.DataFrame(intervals.z)
        self._centre, self._spread = z.mean().to_numpy(), np.where(z.nunique() > 1, z.std(ddof=0), np.inf)
        self.training = replace(intervals, z=self.standardised(intervals.z))
        shocked = intervals.shock_count.any()
        self.shock_sizes = record.table("shocks")["size"].to_numpy() / self.unit if shocked else np.zeros(0)
        is_noisy = design.noise != "none" or (design.records and "observed" in design.records.columns)
        self.model = fit_random_rate(
            self.training,
            max(steps.noise_variance() / steps.share_read if is_noisy else 0.0, _LEAST_NOISE),
            wear=bool(design.wear) or not shocked,
            drift=len(self.names) < len(covariates),
        )

    def standardised(self, z: Array) -> Array:
        """A missing covariate counts as its mean."""
        return np.nan_to_num((z - self._centre) / self._spread)

    def intervals(self, record: Record, blocks: int) -> Intervals:
        """Those of another record, on the model's scales."""
        intervals = Steps(record, self.unit).intervals(blocks, self.names, self._line)
        return replace(intervals, z=self.standardised(intervals.z))
