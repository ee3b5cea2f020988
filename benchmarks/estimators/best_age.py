"""`best_age`: age replacement, at the age that costs least on a fitted wear model."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.estimators.shared.policy_baseline import PolicyBaseline
from benchmarks.numerics.wear_chain import age_costs
from generator.support.arrays import Array

_CANDIDATES = 24


class BestAge(PolicyBaseline):
    """One age serves all machines. It reads no sensor while it runs them."""

    name = "best_age"

    def plan(self, step: pd.DataFrame) -> None:
        horizon = self._steps_to(step["horizon"]).max()
        # The cost drops at each age that fits one PM fewer into the horizon.
        drops = np.ceil(horizon / np.arange(1, _CANDIDATES))
        ages = np.union1d(np.geomspace(1, horizon, _CANDIDATES).round(), drops)
        self._age = self._cheapest(step, ages.astype(int), partial(age_costs, self._chain))

    def due(self, step: pd.DataFrame) -> Array:
        return self._steps_to(step["age"]) >= self._age
