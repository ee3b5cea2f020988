"""`best_threshold`: a control limit on the reading, at the value that costs least on a fitted wear model."""

import numpy as np
import pandas as pd

from benchmarks.estimators.shared.policy_baseline import PolicyBaseline
from benchmarks.numerics.wear_chain import threshold_costs
from generator.support.arrays import Array

_CANDIDATES = 16
_NEVER = 5.0  # standard deviations of the noise, above the highest level


class BestThreshold(PolicyBaseline):
    """One threshold serves all machines. A missing reading sets off no PM, and the threshold allows for that."""

    name = "best_threshold"

    def plan(self, step: pd.DataFrame) -> None:
        chain, wear = self._chain, self._wear
        limits = np.linspace(chain.levels[0], chain.levels[-1] + _NEVER * chain.noise_sd, _CANDIDATES)
        self._threshold = wear.unit * self._cheapest(
            step, limits, lambda among, *rest: threshold_costs(chain, among, wear.share_read, *rest)
        )

    def due(self, step: pd.DataFrame) -> Array:
        return step["observed"].to_numpy(float, na_value=np.nan) >= self._threshold
