"""Stepwise covariates as signs of wear, once the operating regime is taken out."""

import numpy as np
import pandas as pd

from benchmarks.estimators.life_baseline import Record, thinned
from generator.internal.basics import Array
from generator.internal.futures import remaining_life

_MOST_REGIMES = 24
_MOST_SENSORS = 3
_MOST_STEPS = 20_000


class Sensors:
    """A regime is a combination of the covariates that take few values. Any other covariate is a sensor.

    A sensor is corrected by its training mean in that regime. The health index is the least-squares
    prediction of the reading from all corrected sensors.
    """

    INDEX = "health index"

    def __init__(self, training: Record) -> None:
        self._names: list[str] = []
        if not (stepwise := training.design.stepwise_covariates):
            return
        readings = thinned(training.table("readings"), _MOST_STEPS)
        steps = _covariates_at(training, readings)
        self._regime: list[str] = []
        for name in stepwise:
            few = steps[name].nunique() <= _MOST_REGIMES
            if few and steps.groupby([*self._regime, name]).ngroups <= _MOST_REGIMES:
                self._regime.append(name)
            else:
                self._names.append(name)
        if not self._names:
            return
        self._overall = steps[self._names].mean()
        self._means = (
            steps.groupby(self._regime, as_index=False)[self._names].mean() if self._regime else None
        )
        corrected, level = self._corrected(steps), readings["observed"].to_numpy()
        size = np.maximum(corrected.std(axis=0), 1e-9 * (1 + self._overall.abs().to_numpy()))
        scaled, centred = corrected / size, level - level.mean()
        self._weights = np.linalg.solve(scaled.T @ scaled + np.eye(len(size)), scaled.T @ centred) / size
        self._telling = np.argsort(-np.abs(scaled.T @ centred), kind="stable")[:_MOST_SENSORS]

    def signals(self, record: Record) -> dict[str, Array]:
        """For each reading: itself, the health index, and the corrected sensors that follow it most closely."""
        readings = record.table("readings")
        signals = {"observed": readings["observed"].to_numpy(float)}
        if self._names:
            corrected = self._corrected(_covariates_at(record, readings))
            signals[self.INDEX] = corrected @ self._weights
            signals |= {f"corrected {self._names[column]}": corrected[:, column] for column in self._telling}
        return signals

    def _corrected(self, steps: pd.DataFrame) -> Array:
        """A regime that training did not have gets the mean over all regimes."""
        if self._means is None:
            return (steps[self._names] - self._overall).to_numpy(float)
        usual = steps[self._regime].merge(self._means, how="left", on=self._regime)[self._names]
        return steps[self._names].to_numpy(float) - usual.fillna(self._overall).to_numpy(float)


def _covariates_at(record: Record, readings: pd.DataFrame) -> pd.DataFrame:
    """The covariates of the step that each reading ends."""
    paths = record.table("covariates")
    return paths.iloc[remaining_life.latest_row(paths, readings, "left")]
