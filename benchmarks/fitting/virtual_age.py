"""Virtual age rebuilt from an event log, for any restoration factor k."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from generator.internal.basics import Array
from generator.internal.datasets import starts_machine


@dataclass(frozen=True)
class Rejuvenation:
    """How much younger than its age a machine is in each start-stop row, thanks to the PMs of its life.

    With memory `last` that is k times its age at the latest PM. With memory `all`, a PM at age a turns
    the credit c into c + k (a − c).
    """

    age_at_pm: Array
    memory: str
    _cycle: Array  # of each row, where a cycle is the time between two PMs or replacements
    _cycle_age: Array
    _by_depth: list[Array]  # the cycles that follow 1, 2, ... PMs of their life

    @classmethod
    def of(cls, rows: pd.DataFrame, memory: str) -> "Rejuvenation":
        age_at_pm = rows["age_at_pm"].to_numpy()
        begins = starts_machine(rows["machine_id"].to_numpy()) | (np.diff(age_at_pm, prepend=-1.0) != 0)
        cycle_age = age_at_pm[begins]
        index = np.arange(len(cycle_age))
        depth = index - np.maximum.accumulate(np.where(cycle_age == 0, index, 0))
        by_depth = np.split(np.argsort(depth, kind="stable"), np.cumsum(np.bincount(depth))[:-1])[1:]
        return cls(age_at_pm, memory, np.cumsum(begins) - 1, cycle_age, by_depth)

    def left(self, share: float) -> tuple[Array, Array]:
        """The virtual age that the latest PM left in each row, and its derivative in `share`, which is 1 − k."""
        if self.memory == "last":
            return share * self.age_at_pm, self.age_at_pm
        left, slope = np.zeros((2, len(self._cycle_age)))
        for cycles in self._by_depth:
            before = left[cycles - 1] + (self._cycle_age[cycles] - self._cycle_age[cycles - 1])
            left[cycles], slope[cycles] = share * before, before + share * slope[cycles - 1]
        return left[self._cycle], slope[self._cycle]

    def credit(self, k: float) -> tuple[Array, Array]:
        """Age minus virtual age in each row, and its derivative in k."""
        left, slope = self.left(1 - k)
        return self.age_at_pm - left, slope
