"""The plans that follow from a fitted failure process: `weibull_plan` and its kin, and `single_plan`.

They share no formulas with the true curves, and assume:

- Replacements and partial repair: the fitted distributions, in 256 runs with fixed draws. A catastrophic risk
  with fewer than two events is left out.
- Costs: each kind of event has a mean cost that is linear in the fixed covariates, over all subtypes together.
  The plan does not change it.
- History covariates follow the simulated events, without noise or limits. A subtype has the fraction that it
  had in the log, on every machine.
- Other covariates that vary have their mean effect over time, as predicted from the fixed covariates. A trend,
  or a response to age or to the plan, is lost.
- There are no hidden covariates; or for `frailty_plan`, they had no bearing on the schedule.
"""

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed
from benchmarks.estimators.shared.fleet_model import FleetModel
from benchmarks.estimators.shared.plan_baseline import COUNTS, PlanBaseline
from benchmarks.estimators.shared.risks import repaired
from benchmarks.numerics.plan_costs import costs_of_counts
from generator.config.schema.design import FleetDesign
from generator.support.arrays import Array


class FittedPlan(PlanBaseline):
    """Fits each risk by full likelihood, and prices every count under that fit."""

    form: str | None = None  # of every baseline; by default each has the one that the design names
    frailty = False

    def suits(self, design: FleetDesign) -> bool:
        """A plan is priced on one virtual age."""
        return len(repaired(design)) < 2 and super().suits(design)

    def learn(self, data: Observed, examples: pd.DataFrame) -> None:
        design = data._design
        names = {risk.path: self.terms_of(data, risk.part) for risk in design.competing_risks}
        self._model = FleetModel(data, names, self.fixed_terms(data), self.form, self.frailty)

    def advise(self, questions: pd.DataFrame) -> Array:
        return costs_of_counts(self._model.of(questions), COUNTS)


class WeibullPlan(FittedPlan):
    name, form = "weibull_plan", "weibull"


class LinearPlan(FittedPlan):
    name, form = "linear_plan", "linear"


class LogLinearPlan(FittedPlan):
    name, form = "log_linear_plan", "log_linear"


class FrailtyPlan(FittedPlan):
    name, frailty = "frailty_plan", True


class SinglePlan(FittedPlan):
    """One count for all machines: the cheapest for the training fleet under the fit."""

    name = "single_plan"

    def learn(self, data: Observed, examples: pd.DataFrame) -> None:
        super().learn(data, examples)
        self._count = COUNTS[super().advise(examples).mean(axis=0).argmin()]

    def advise(self, questions: pd.DataFrame) -> Array:
        return np.full(len(questions), self._count)
