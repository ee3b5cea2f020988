"""`hazard_boosting`: boosted trees for the hazard in each period ahead, which learn from censored lives too."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchmarks.estimators.shared.life_baseline import LifeBaseline, sampled_examples
from benchmarks.estimators.shared.life_features import LifeFeatures, trend
from generator.record import remaining_life
from generator.record.record import Record
from generator.record.remaining_life import LEVELS
from generator.support.arrays import Array

_PERIODS = 12
_BINS = 48
_MOST_EXAMPLES = 4000


class HazardBoosting(LifeBaseline):
    """The time ahead is cut into periods, each with a constant hazard. The last one has no end.

    An example has a row for each period that it lived into, weighted by the time that it spent there. The
    Poisson loss of these rows is the likelihood of the censored lives, if censoring says nothing of how near
    a failure was. A PM that a high reading set off says a great deal.

    Args:
        complete: Whether a life that such a PM ended is completed, by extending the trend of its readings to
            the mean reading at failure. Otherwise it counts as censored, and forecasts are far too late.
    """

    name = "hazard_boosting"

    def __init__(self, terms: str | Sequence[str] = "design", *, complete: bool = True) -> None:
        super().__init__(terms)
        self.complete = complete

    def learn(self, record: Record, covariates: list[str]) -> None:
        from sklearn.ensemble import HistGradientBoostingRegressor

        examples = sampled_examples(record, _MOST_EXAMPLES)
        life, failed = examples["remaining_life"].to_numpy(), ~examples["censored"].to_numpy()
        if self.complete and "readings" in record.design.tables:
            rest = _rest_after_pm(record, examples)
            life, failed = life + np.nan_to_num(rest), failed | ~np.isnan(rest)
        self._features = LifeFeatures(record, covariates)
        x = self._features(record, examples).dropna(axis=1, how="all")
        self._columns = list(x)
        self._starts = np.unique(np.append(0.0, np.quantile(life[failed], np.arange(1, _PERIODS) / _PERIODS)))
        ends = np.append(self._starts[1:], np.inf)
        example, period = np.nonzero(life[:, None] > self._starts)
        self._unit = life.mean() / _PERIODS
        exposure = (np.minimum(life[example], ends[period]) - self._starts[period]) / self._unit
        fails = failed[example] & (life[example] <= ends[period])
        rows = self._rows(x, example, period)
        self._edges = np.nanquantile(rows, np.arange(1, _BINS) / _BINS, axis=0).T
        self._model = HistGradientBoostingRegressor(
            loss="poisson",
            learning_rate=0.2,
            max_iter=80,
            max_leaf_nodes=5,
            min_samples_leaf=50,
            l2_regularization=20.0,
            max_features=0.4,
            early_stopping=False,
            random_state=0,
        ).fit(self._binned(rows), fails / exposure, sample_weight=exposure)

    def _rows(self, x: pd.DataFrame, example: Array, period: Array) -> Array:
        ahead = self._starts[period]
        clocks = x[["age", "time since PM"]].to_numpy()[example] + ahead[:, None]
        return np.column_stack([x.to_numpy()[example], ahead, clocks])

    def _binned(self, rows: Array) -> Array:
        """With weights, scikit-learn's own binning takes several times as long as the boosting."""
        bins = [np.searchsorted(edges, column) for edges, column in zip(self._edges, rows.T, strict=True)]
        return np.where(np.isnan(rows), np.nan, np.column_stack(bins))

    def quantiles(self, record: Record, questions: pd.DataFrame, cap: float) -> Array:
        x, starts = self._features(record, questions)[self._columns], self._starts
        example, period = np.divmod(np.arange(len(x) * len(starts)), len(starts))
        hazard = (
            self._model.predict(self._binned(self._rows(x, example, period))).reshape(len(x), -1) / self._unit
        )
        before = np.cumsum(np.column_stack([np.zeros(len(x)), hazard[:, :-1] * np.diff(starts)]), axis=1)
        needed, row = -np.log1p(-LEVELS), np.arange(len(x))[:, None]
        within = (before[:, :, None] <= needed).sum(axis=1) - 1
        return starts[within] + (needed - before[row, within]) / hazard[row, within]


def _rest_after_pm(record: Record, examples: pd.DataFrame) -> Array:
    """For each example whose next event is a PM set off by the reading, the life that was left then. Else NaN."""
    events = record.table("events").drop_duplicates(["machine_id", "time"])
    by_level, rest = (events["trigger"] == "level").to_numpy(), np.full(len(events), np.nan)
    level, wear_rate = trend(record, events[by_level])
    if (rising := wear_rate > 0).any():
        usual = np.median(wear_rate[rising])
        gap = record.events_of(*record.design.failures)["observed"].mean() - level
        wear_rate = np.clip(np.nan_to_num(wear_rate, nan=usual), usual / 2, usual * 2)
        rest[by_level] = np.maximum(gap / wear_rate, record.design.step)  # NaN without readings
    before = remaining_life.latest_row(events, examples)
    return rest[
        np.where(before < 0, np.searchsorted(events["machine_id"], examples["machine_id"]), before + 1)
    ]
