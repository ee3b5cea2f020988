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
    was over the older half of the failures. A record that starts late enters at its age since replacement (left
    truncation), since minor failures before it are unknown.
    """

    name = "age_alone"

    def learn(self, record: Record, covariates: list[str]) -> None:
        marks = _marks(record, "end")
        before = (
            marks[["born", "entry"]].groupby(marks["machine_id"]).shift().fillna({"born": 0, "entry": -1})
        )
        ends = (marks["event"] != "start").to_numpy(bool)
        lives, entry = (marks["time"] - before["born"]).to_numpy()[ends], before["entry"].to_numpy()[ends]
        lives, failed = lives.round(_DIGITS), marks["event"].isin(record.design.failures).to_numpy()[ends]
        entry = np.minimum(entry.round(_DIGITS), np.nextafter(lives, -1))
        self._ages, self._survival = product_limit(
            lives, np.where(failed, lives, np.inf), entry, np.ones(len(lives))
        )
        old = np.median(lives[failed])
        self._late_life = np.maximum(lives - np.maximum(entry, old), 0).sum() / (lives[failed] >= old).sum()

    def quantiles(self, record: Record, questions: pd.DataFrame, cap: float) -> Array:
        starts = _marks(record)
        born = remaining_life.picked(starts["born"], remaining_life.latest_row(starts, questions), 0.0)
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


def _marks(record: Record, *others: str) -> pd.DataFrame:
    """The events that begin a life, with when it was `born` and its age at `entry`, which is -1 if seen whole."""
    marks = record.events_of("start", *RENEWALS, *record.design.failures, *others)
    age = marks["age"].where(marks["event"] == "start", 0.0)
    return marks[["machine_id", "time", "event"]].assign(
        born=marks["time"] - age, entry=age.where(age > 0, -1.0)
    )
