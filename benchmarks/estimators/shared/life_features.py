"""Features of a machine's record so far, for the learners of remaining life.

One function serves training examples and sealed questions. It looks back from each one's time, so it does not
matter whether the tables go on beyond it.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchmarks.data.observed import matrix
from benchmarks.estimators.shared.life_baseline import thinned
from generator.record import remaining_life
from generator.record.record import Record, pm_settings
from generator.record.start_stop import RENEWALS
from generator.support.arrays import Array

_MOST_REGIMES = 24
_MOST_SENSORS = 3
_MOST_STEPS = 20_000


class Sensors:
    """A regime is a combination of the covariates that take few values. Any other covariate is a sensor.

    A sensor is corrected by its training mean in that regime. The health index is the least-squares
    prediction of the reading from all corrected sensors, in which a missing one counts as its mean.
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
            elif not training.design.covariates[name].categories:
                self._names.append(name)
        if not self._names:
            return
        self._overall = steps[self._names].mean()
        self._means = (
            steps.groupby(self._regime, as_index=False)[self._names].mean() if self._regime else None
        )
        corrected, level = self._corrected(steps), readings["observed"].to_numpy(float)
        if not (read := ~np.isnan(level)).any():
            self._names = []
            return
        corrected, level = np.nan_to_num(corrected[read]), level[read]
        size = np.maximum(corrected.std(axis=0), 1e-9 * (1 + self._overall.abs().fillna(0.0).to_numpy()))
        scaled, centred = corrected / size, level - level.mean()
        self._weights = np.linalg.solve(scaled.T @ scaled + np.eye(len(size)), scaled.T @ centred) / size
        self._telling = np.argsort(-np.abs(scaled.T @ centred), kind="stable")[:_MOST_SENSORS]

    def signals(self, record: Record) -> dict[str, Array]:
        """For each reading: itself, the health index, and the corrected sensors that follow it most closely."""
        readings = record.table("readings")
        signals = {"observed": readings["observed"].to_numpy(float)}
        if self._names:
            corrected = self._corrected(_covariates_at(record, readings))
            signals[self.INDEX] = np.nan_to_num(corrected) @ self._weights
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


_WINDOWS = (4, 16, 64)  # in steps


class LifeFeatures:
    """Learns from the training record how to read the sensors. A feature that does not exist yet is NaN."""

    def __init__(self, training: Record, covariates: Sequence[str]) -> None:
        self._known = ["time", "age", *covariates, *pm_settings(training.design)]
        self._sensors = Sensors(training) if "readings" in training.design.tables else None

    def __call__(self, record: Record, at: pd.DataFrame) -> pd.DataFrame:
        features = dict(zip(self._known, matrix(at, self._known).T, strict=True)) | _of_events(record, at)
        if self._sensors:
            features |= _of_signals(record, at, self._sensors.signals(record))
            features |= _wear_rates(record, at, features["observed on its line"])
        return pd.DataFrame(features).replace([np.inf, -np.inf], np.nan)


def trend(record: Record, at: pd.DataFrame) -> tuple[Array, Array]:
    """The level and the rise in a unit of time, by a line through the latest readings. The rise may be NaN."""
    features = _of_signals(record, at, {"observed": record.table("readings")["observed"].to_numpy(float)})
    return features["observed on its line"], features[f"observed slope {_WINDOWS[-1]}"] / record.design.step


def _so_far(events: pd.DataFrame, values: Array, at: pd.DataFrame) -> Array:
    """The sum of `values` over each machine's events up to the time of `at`."""
    sums = pd.Series(values).groupby(events["machine_id"].to_numpy()).cumsum()
    return remaining_life.picked(sums, remaining_life.latest_row(events, at), 0.0)


def _last_time(events: pd.DataFrame, at: pd.DataFrame) -> Array:
    """Of the latest event before the time of `at`, or 0."""
    return remaining_life.picked(events["time"], remaining_life.latest_row(events, at, "left"), 0.0)


def _start(record: Record, at: pd.DataFrame) -> Array:
    """When each machine's record begins."""
    starts = record.events_of("start")
    return remaining_life.picked(starts["time"], remaining_life.latest_row(starts, at), 0.0)


def _of_events(record: Record, at: pd.DataFrame) -> dict[str, Array]:
    """A time since an event counts from the record's start, if none is logged."""
    design, time = record.design, at["time"].to_numpy()
    failures = record.events_of(*design.failures)
    count, watched = _so_far(failures, np.ones(len(failures)), at), time - _start(record, at)
    pms = record.events_of("start", *(event for event in design.events if event not in design.failures))
    since_failure = time - _last_time(record.events_of("start", *design.failures), at)
    return {
        "failures so far": count,
        "failure rate": count / np.where(watched > 0, watched, np.nan),
        "time since failure": since_failure,
        "time since PM": time - _last_time(pms, at),
    }


def _wear_rates(record: Record, at: pd.DataFrame, level: Array) -> dict[str, Array]:
    """The rise of the readings in a unit of time. An earlier life counts if its last reading is known."""
    renewals = record.events_of(*RENEWALS).dropna(subset="observed")
    worn, lived = (_so_far(renewals, renewals[name].to_numpy(float), at) for name in ("observed", "age"))
    return {
        "wear rate of earlier lives": worn / np.where(lived > 0, lived, np.nan),
        "wear rate of this life": level / at["age"].to_numpy(),
        "wear rate of all lives": (worn + level) / (lived + at["age"].to_numpy()),
    }


def _of_signals(record: Record, at: pd.DataFrame, signals: dict[str, Array]) -> dict[str, Array]:
    """Means and least-squares lines over the latest steps' values that are not null.

    No window reaches back past an event, or the record's start.
    """
    design, readings = record.design, record.table("readings")
    stop, time = remaining_life.latest_row(readings, at) + 1, at["time"].to_numpy()
    steps = np.rint((time - _last_time(record.events_of(*design.events), at)) / design.step)
    own = stop - np.searchsorted(readings["machine_id"], at["machine_id"])
    step, now = np.rint(readings["time"].to_numpy() / design.step), np.rint(time / design.step)
    features = {"observed": at["observed"].to_numpy(float)}
    for name, values in signals.items():
        read, y = ~np.isnan(values), np.nan_to_num(values)
        sums = [np.append(0.0, np.cumsum(term)) for term in (read, y, read * step, read * step**2, y * step)]
        for window in _WINDOWS if name in ("observed", Sensors.INDEX) else _WINDOWS[1:2]:
            start = stop - np.clip(np.minimum(np.maximum(steps, 1), own), 0, window).astype(int)
            size, *totals = (total[stop] - total[start] for total in sums)
            mean, middle, square, product = totals / np.where(size > 0, size, np.nan)
            features[f"{name} mean {window}"] = mean
            if window > _WINDOWS[0]:
                slope = (product - mean * middle) / np.where(size > 2, square - middle**2, np.nan)
                features[f"{name} slope {window}"] = slope
            if window == _WINDOWS[-1]:
                features[f"{name} on its line"] = mean + np.nan_to_num(slope) * (now - middle)
    return features
