"""`naive_cox`: a common shortcut. Cox on calendar time, as if PM and replacement did nothing."""

from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Estimate, effects
from benchmarks.estimators.shared.caveats import explain_unbounded
from benchmarks.estimators.shared.risks import (
    Predictor,
    RiskEstimator,
    calendar,
    part_of,
    predictor,
    risk_rows,
)
from benchmarks.numerics.cox import fit_cox


class NaiveCox(RiskEstimator):
    name = "naive_cox"
    claim = "approximate"

    def fit_risk(self, data: Observed, target: str, names: list[str]) -> tuple[list[Estimate], Predictor]:
        fit = fit_cox(risk_rows(data, target, names, calendar))
        estimates = effects(part_of(target), names, (fit.coefficients, fit.errors), self.claim)
        return list(explain_unbounded(estimates, fit.unbounded)), predictor(
            target, names, calendar, fit.expected
        )
