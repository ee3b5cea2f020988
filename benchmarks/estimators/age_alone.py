"""`age_alone`: the remaining life at a machine's age, by the Kaplan-Meier estimate from all lives."""

import numpy as np
import pandas as pd

from benchmarks.estimators.shared.life_baseline import LifeBaseline
from benchmarks.numerics.kaplan_meier import product_limit
from generator.record import remaining_life
from generator.record.record import Record
from generator.record.remaining_life import LEVELS
from generator.record.start_stop import RENEWALS
from generator.support.arrays import Array

_DIGITS = 9  # ages that differ by rounding alone are tied


class AgeAlone(LifeBaseline):
    """Age is the time since the last failure or replacement.

    It takes PM to say nothing of how near a failure was. Past the oldest failure, the hazard stays what it
    was over the older half of the failures.
    """

    name = "age_alone"

    def learn(self, record: Record, covariates: list[str]) -> None:
        ends = record.events_of(*RENEWALS, *record.design.failures, "end")
        lives = (ends["time"] - ends.groupby("machine_id")["time"].shift(fill_value=0.0)).to_numpy()
        lives, failed = lives.round(_DIGITS), ends["event"].isin(record.design.failures).to_numpy()
        self._ages, self._survival = product_limit(
            lives, np.where(failed, lives, np.inf), np.full(len(lives), -1.0), np.ones(len(lives))
        )
        old = np.median(lives[failed])
        self._late_life = np.maximum(lives - old, 0).sum() / (lives[failed] >= old).sum()

    def quantiles(self, record: Record, questions: pd.DataFrame, cap: float) -> Array:
        starts = record.events_of(*RENEWALS, *record.design.failures)
        born = remaining_life.picked(starts["time"], remaining_life.latest_row(starts, questions), 0.0)
        age = (questions["time"].to_numpy() - born).round(_DIGITS)[:, None]
        ages, survival = self._ages, self._survival
        now = np.append(1.0, survival)[np.searchsorted(ages, age, "right")]
        reached = np.searchsorted(-survival, -now * (1 - LEVELS) * (1 + 1e-9))
        within = (reached < len(ages)) & (now > 0)
        at_oldest = np.divide(survival[-1], now, out=np.ones_like(now), where=now > 0)
        beyond = self._late_life * np.log(np.maximum(at_oldest / (1 - LEVELS), 1.0))
        return (
            np.where(within, ages[np.minimum(reached, len(ages) - 1)], np.maximum(age, ages[-1]) + beyond)
            - age
        )
