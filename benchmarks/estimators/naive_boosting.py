"""`naive_boosting`: the usual shortcut, which trains on the lives that ended in failure and drops the rest."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks.estimators.shared.life_baseline import LifeBaseline, sampled_examples
from benchmarks.estimators.shared.life_features import LifeFeatures
from generator.record.record import Record
from generator.record.remaining_life import LEVELS
from generator.support.arrays import Array

_FITTED_LEVELS = (0.1, 0.5, 0.9)
_MOST_EXAMPLES = 4000


class NaiveBoosting(LifeBaseline):
    """Quantile boosting. Lives that fail before PM or the horizon are the short ones, so it forecasts too early.

    Three quantiles of the root of the life are fitted. The others lie on a split normal through them.
    """

    name = "naive_boosting"

    def learn(self, record: Record, covariates: list[str]) -> None:
        from sklearn.ensemble import HistGradientBoostingRegressor

        failed = sampled_examples(record, _MOST_EXAMPLES, failed_only=True)
        self._features = LifeFeatures(record, covariates)
        x = self._features(record, failed).dropna(axis=1, how="all")
        self._columns = list(x)
        self._models = [
            HistGradientBoostingRegressor(
                loss="quantile",
                quantile=level,
                learning_rate=0.2,
                max_iter=30,
                max_leaf_nodes=8,
                min_samples_leaf=30,
                max_bins=63,
                early_stopping=False,
                random_state=0,
            ).fit(x.to_numpy(), np.sqrt(failed["remaining_life"].to_numpy()))
            for level in _FITTED_LEVELS
        ]

    def quantiles(self, record: Record, questions: pd.DataFrame, cap: float) -> Array:
        x = self._features(record, questions)[self._columns].to_numpy()
        low, median, high = np.sort([model.predict(x) for model in self._models], axis=0)[:, :, None]
        reach = ndtri(LEVELS) / ndtri(_FITTED_LEVELS[-1])
        return np.maximum(median + reach * np.where(reach < 0, median - low, high - median), 0.0) ** 2
