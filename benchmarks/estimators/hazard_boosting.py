"""`hazard_boosting`: boosted trees for the hazard in each period ahead, which learn from censored lives too."""

import numpy as np
import pandas as pd

from benchmarks.estimators.life_baseline import LifeBaseline, Record
from benchmarks.estimators.life_features import LifeFeatures
from generator.internal.basics import Array
from generator.internal.futures import LEVELS

_PERIODS = 14
_MOST_EXAMPLES = 4000


class HazardBoosting(LifeBaseline):
    """The time ahead is cut into periods, each with a constant hazard. The last one has no end.

    An example has a row for each period that it lived into, weighted by the time that it spent there. The
    Poisson loss of these rows is the likelihood of the censored lives.
    """

    name = "hazard_boosting"

    def learn(self, record: Record, covariates: list[str]) -> None:
        from sklearn.ensemble import HistGradientBoostingRegressor

        examples = record.examples(_MOST_EXAMPLES)
        life, failed = examples["remaining_life"].to_numpy(), ~examples["censored"].to_numpy()
        self._features = LifeFeatures(record, covariates)
        x = self._features(record, examples).dropna(axis=1, how="all")
        self._columns = list(x)
        self._starts = np.unique(np.append(0.0, np.quantile(life[failed], np.arange(1, _PERIODS) / _PERIODS)))
        ends = np.append(self._starts[1:], np.inf)
        example, period = np.nonzero(life[:, None] > self._starts)
        self._unit = life.mean() / _PERIODS
        exposure = (np.minimum(life[example], ends[period]) - self._starts[period]) / self._unit
        fails = failed[example] & (life[example] <= ends[period])
        self._model = HistGradientBoostingRegressor(
            loss="poisson",
            learning_rate=0.15,
            max_iter=70,
            max_leaf_nodes=10,
            min_samples_leaf=50,
            l2_regularization=20.0,
            max_bins=63,
            early_stopping=False,
            random_state=0,
        ).fit(self._rows(x, example, period), fails / exposure, sample_weight=exposure)

    def _rows(self, x: pd.DataFrame, example: Array, period: Array) -> Array:
        ahead = self._starts[period]
        clocks = x[["age", "time since PM"]].to_numpy()[example] + ahead[:, None]
        return np.column_stack([x.to_numpy()[example], ahead, clocks])

    def quantiles(self, record: Record, questions: pd.DataFrame, cap: float) -> Array:
        x, starts = self._features(record, questions)[self._columns], self._starts
        example, period = np.divmod(np.arange(len(x) * len(starts)), len(starts))
        hazard = self._model.predict(self._rows(x, example, period)).reshape(len(x), -1) / self._unit
        before = np.cumsum(np.column_stack([np.zeros(len(x)), hazard[:, :-1] * np.diff(starts)]), axis=1)
        needed, row = -np.log1p(-LEVELS), np.arange(len(x))[:, None]
        within = (before[:, :, None] <= needed).sum(axis=1) - 1
        return starts[within] + (needed - before[row, within]) / hazard[row, within]
