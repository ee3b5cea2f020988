"""`cheapest_in_log`: the usual shortcut, which gives every machine the PM count that cost least so far."""

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed
from benchmarks.estimators.shared.plan_baseline import COUNTS, PlanBaseline, totals
from benchmarks.numerics.newton import NoFit
from generator.support.arrays import Array

_FEWEST_MACHINES = 3


class CheapestInLog(PlanBaseline):
    """Compares mean costs per unit of time. Where the safest machines got the least PM, it advises too little."""

    name = "cheapest_in_log"

    def learn(self, data: Observed, examples: pd.DataFrame) -> None:
        examples = totals(data, examples)
        groups = examples[examples["pm_count"].isin(COUNTS)].groupby("pm_count")
        rates = (groups["total_cost"].sum() / groups["horizon"].sum())[groups.size() >= _FEWEST_MACHINES]
        if len(rates) < 2:
            raise NoFit(
                f"fewer than two counts up to {COUNTS[-1]} were each done on {_FEWEST_MACHINES} machines"
            )
        self._count = rates.idxmin()

    def advise(self, questions: pd.DataFrame) -> Array:
        return np.full(len(questions), self._count)
