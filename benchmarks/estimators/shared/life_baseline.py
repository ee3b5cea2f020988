"""What the baselines for remaining life have in common."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd

from benchmarks.data.history import History
from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Estimate, Regression, failures
from benchmarks.numerics.newton import NoFit
from generator.config.schema.design import FleetDesign
from generator.record import remaining_life
from generator.record.record import Record
from generator.record.remaining_life import LEVELS
from generator.support.arrays import Array

TASK = "remaining_life"
ENOUGH_MACHINES = 1000  # further pieces of the training split are not read, to bound time and memory


class LifeBaseline(Regression, ABC):
    """Answers with quantiles, or with NaN if it could not be fitted."""

    tasks = (TASK,)
    by_default = False

    def only_predicts(self, design: FleetDesign) -> bool:
        return True

    @abstractmethod
    def learn(self, record: Record, covariates: list[str]) -> None:
        """Fit on a record with at least one failure, or raise `NoFit`."""

    @abstractmethod
    def quantiles(self, record: Record, questions: pd.DataFrame, cap: float) -> Array:
        """A row for each question. It may exceed `cap`."""

    def fit(self, data: Observed) -> list[Estimate]:
        self._fitted, record = False, data._record.head(ENOUGH_MACHINES)
        horizons = record.table("machines")["horizon"]
        # Where horizons vary, the machines of one call need not have the longest.
        self._least_cap = horizons.max() if horizons.nunique() > 1 else 0.0
        try:
            if record.events_of(*record.design.failures).empty:
                raise NoFit("no training machine failed")
            self.learn(record, acting_terms(self, data))
        except NoFit as reason:
            return list(failures([TASK], reason, "none"))
        self._fitted = True
        return []

    def forecast(self, task: str, history: History) -> Array:
        if not self._fitted or history.questions.empty:
            return np.full((len(history.questions), len(LEVELS)), np.nan)
        record = history._record
        cap = float(max(self._least_cap, record.table("machines")["horizon"].max()))
        shortest = record.design.step if record.design.engine == "cbm" else 0.0
        return np.clip(np.sort(self.quantiles(record, history.questions, cap), axis=1), shortest, cap)


def acting_terms(estimator: Regression, data: Observed) -> list[str]:
    """The covariates that `terms` lets bear on the time of a failure."""
    parts = [part for part in data._design.terms if not {"cost", "subtypes"} & set(part.split("."))]
    return estimator.terms_of(data, *parts)


def sampled_examples(record: Record, most: int, *, failed_only: bool = False) -> pd.DataFrame:
    """A sample of the rows of `Observed.examples`, of which at least one ends in a failure."""
    rows = remaining_life.examples(record)
    rows = thinned(rows[~rows["censored"]] if failed_only else rows, most)
    if rows["censored"].all():
        raise NoFit("no example ends in a failure")
    return rows


def thinned(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most so many rows, in their order, and always the same."""
    return rows.sample(most, random_state=0).sort_index() if len(rows) > most else rows
