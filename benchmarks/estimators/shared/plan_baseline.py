"""What the baselines for the PM count have in common."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd

from benchmarks.data.history import History
from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Estimate, Regression, failures, fixed_terms
from benchmarks.numerics.newton import NoFit
from generator.config.schema.design import FleetDesign
from generator.support.arrays import Array

TASK = "pm_count"
COUNTS = np.arange(21)
_LEAST_SHARE = 0.25  # of the horizon, for a record's totals to stand for all of it


class PlanBaseline(Regression, ABC):
    """Answers with a count or the cost of each count, or with NaN if it could not be fitted."""

    tasks = (TASK,)
    by_default = False
    _fitted = False

    def suits(self, design: FleetDesign) -> bool:
        return design.engine == "tbm"

    def only_predicts(self, design: FleetDesign) -> bool:
        return True

    @abstractmethod
    def learn(self, data: Observed, examples: pd.DataFrame) -> None:
        """Fit on a log with at least one PM, or raise `NoFit`."""

    @abstractmethod
    def advise(self, questions: pd.DataFrame) -> Array:
        """A row for each question."""

    def fixed_terms(self, data: Observed) -> list[str]:
        """The fixed covariates that `terms` lets bear on failures or costs."""
        fixed = fixed_terms(data._design)
        return [name for name in self.terms_of(data, *data._design.terms) if name in fixed]

    def fit(self, data: Observed) -> list[Estimate]:
        self._fitted = False
        try:
            if TASK not in data.tasks:
                raise NoFit(f"this dataset does not offer {TASK}")
            if not self.suits(data._design):
                raise NoFit("a plan is priced on one virtual age, and each failure mode has its own")
            examples = data._shared(TASK, lambda: data.examples(TASK))
            if not examples["pm_count"].any():
                raise NoFit("the log has no PM, so it shows neither what one restores nor what it costs")
            self.learn(data, examples)
        except NoFit as reason:
            return list(failures([TASK], reason, "none"))
        self._fitted = True
        return []

    def forecast(self, task: str, history: History) -> Array:
        if not self._fitted or history.questions.empty:
            return np.full(len(history.questions), np.nan)
        return self.advise(history.questions)


def totals(data: Observed, examples: pd.DataFrame) -> pd.DataFrame:
    """The examples, for a model that learns from totals. It needs machines that differ in their plan.

    The totals of a record that starts late are scaled up to the horizon. One that shows little of it is left out.
    """
    flaws = data._design.records
    if flaws and flaws.until:
        raise NoFit("each record ends at its first failure, so it has no totals")
    planned = data.table("machines")
    if examples["pm_count"].nunique() < 2 or planned["pm_interval"].nunique(dropna=False) < 2:
        raise NoFit("every machine had the same schedule, so the totals cannot show what another would cost")
    if data._design.pm.clock != "calendar":
        raise NoFit("failures restart the PM schedule, so the count in the log is an outcome and not a plan")
    if not (flaws and flaws.start):
        return examples
    share = 1 - (planned["start"] / planned["horizon"]).to_numpy()
    count = (examples["pm_count"] / share).round().astype(int)
    return examples.assign(pm_count=count, total_cost=examples["total_cost"] / share)[share >= _LEAST_SHARE]
