"""A model in which every repair renews the machine, so that its lives are independent and alike."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from benchmarks.policies.renewal import Simulate
from generator.internal.basics import Array, WearbenchError
from generator.internal.configs import TbmModel, long_horizon

# The cost curve is flat near its lowest point, so finding that point takes many lives.
_WANTED_LIVES = 400_000
_MOST_LIVES_EACH = 100
_MOST_DOUBLINGS = 30


@dataclass(frozen=True)
class Lives:
    """Lives without PM, shortest first, and the cost of the failure that ends each."""

    length: Array
    cost: Array

    @classmethod
    def simulated(cls, model: TbmModel, simulate: Simulate, machines: int) -> Self:
        """The same number from each machine: those that fit inside a horizon would be too short."""
        each = min(max(_WANTED_LIVES // machines, 1), _MOST_LIVES_EACH)
        horizon = long_horizon(model)
        for _ in range(_MOST_DOUBLINGS):
            if (lives := _first_lives(simulate, horizon, each)) is not None:
                return cls(*lives[:, np.argsort(lives[0])])
            horizon *= 2
        raise WearbenchError(
            f"model.minor.baseline: machines hardly fail by time {horizon / 2:g}, so there is no best interval. "
            "Raise the intensity."
        )

    def table(self, tried: Array, pm_cost: float) -> pd.DataFrame:
        """Cost rate = mean cost / mean length of lives cut off at each age, with the error of that ratio."""
        count, failures = len(self.length), np.searchsorted(self.length, tried)
        age = np.minimum(tried, self.length[-1])

        def mean(if_failed: Array, if_replaced: Array | float) -> Array:
            failed = np.append(0.0, np.cumsum(if_failed))[failures]
            return np.asarray((failed + (count - failures) * if_replaced) / count)

        length = mean(self.length, age)
        rate = mean(self.cost, pm_cost) / length
        variance = (
            mean(self.cost**2, pm_cost**2)
            - 2 * rate * mean(self.cost * self.length, pm_cost * age)
            + rate**2 * mean(self.length**2, age**2)
        )
        return pd.DataFrame(
            {
                "threshold": tried,
                "cost_rate": rate,
                "cost_rate_mcse": np.sqrt(np.maximum(variance, 0) / (count - 1)) / length,
                "failure_share": failures / count,
                "mean_life": length,
            }
        )


def _first_lives(simulate: Simulate, horizon: float, each: int) -> Array | None:
    """The lengths and costs, as two rows. None if some machine has had fewer than `each` failures."""
    changes = {"model.pm.interval": None, "model.pm.count": None, "model.horizon": horizon}
    found = []
    for tables in simulate(changes, {"events": ["seq", "time", "cost", "event"]}):
        first = tables["events"][tables["events"]["seq"] < each]
        if (first["event"] == "end").any():
            return None
        lengths = np.diff(first["time"].to_numpy().reshape(-1, each), prepend=0.0)
        found.append([lengths.ravel(), first["cost"].to_numpy()])
    return np.concatenate(found, axis=1)
