"""`boosting_plan`: gradient-boosted trees for a machine's total cost, given its covariates and PM count."""

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.shared.life_baseline import thinned
from benchmarks.estimators.shared.plan_baseline import COUNTS, PlanBaseline, totals
from benchmarks.numerics.newton import NoFit
from generator.support.arrays import Array

_MOST_EXAMPLES = 20_000
_LEAF = 10


class BoostingPlan(PlanBaseline):
    """Assumes nothing of how machines fail, but that nothing hidden drove both their PM and their cost.

    Trees are flat beyond the counts in the log. Of counts that tie, it takes the one nearest to those.
    """

    name = "boosting_plan"

    def learn(self, data: Observed, examples: pd.DataFrame) -> None:
        from sklearn.ensemble import HistGradientBoostingRegressor

        rows = thinned(totals(data, examples), _MOST_EXAMPLES)
        if len(rows) < 2 * _LEAF or not rows["total_cost"].any():
            raise NoFit(f"it needs {2 * _LEAF} machines, and costs above 0")
        self._names, self._usual = ["horizon", *self.fixed_terms(data)], rows["pm_count"].median()
        self._names = [name for name in self._names if not np.isnan(matrix(rows, [name])).all()]
        self._model = HistGradientBoostingRegressor(
            loss="poisson",
            max_iter=100,
            max_leaf_nodes=8,
            min_samples_leaf=_LEAF,
            max_bins=63,
            early_stopping=False,
            random_state=0,
        ).fit(matrix(rows, [*self._names, "pm_count"]), rows["total_cost"].clip(lower=0))

    def advise(self, questions: pd.DataFrame) -> Array:
        x = np.repeat(matrix(questions, self._names), len(COUNTS), axis=0)
        costs = self._model.predict(np.column_stack([x, np.tile(COUNTS, len(questions))]))
        return np.asarray(costs.reshape(-1, len(COUNTS)) * (1 + 1e-12 * np.abs(COUNTS - self._usual)))
