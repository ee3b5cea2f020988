"""`as_logged`: parameters and a PM plan from a flawed log, taken as it is. The control for `mended` and `audited`."""

from typing import Any

from benchmarks.data.history import History
from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Estimate, Regression
from benchmarks.estimators.fitted_plans import FittedPlan
from benchmarks.estimators.parametric import Parametric
from benchmarks.estimators.shared.plan_baseline import TASK
from generator.config.schema.design import FleetDesign


class AsLogged(Regression):
    """The full likelihood with the design's baselines, and the plan that follows from it.

    A subclass changes the record that they are given.
    """

    name = "as_logged"
    tasks = (TASK,)
    by_default = False

    def suits(self, design: FleetDesign) -> bool:
        return design.engine == "tbm"

    def repeats_others(self, design: FleetDesign) -> bool:
        return design.records is None

    def prepared(self, data: Observed) -> Observed:
        """What to fit in place of a flawed record."""
        return data

    def fit(self, data: Observed) -> list[Estimate]:
        data = self.prepared(data) if data._design.records else data
        self._plan = FittedPlan(self.terms)
        return [*Parametric(self.terms).fit(data), *(self._plan.fit(data) if TASK in data.tasks else ())]

    def forecast(self, task: str, history: History) -> Any:
        return self._plan.forecast(task, history)
