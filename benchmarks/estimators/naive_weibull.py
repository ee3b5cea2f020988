"""`naive_weibull`: a common shortcut. The gaps between failures are taken as independent Weibull lives."""

from functools import partial

import pandas as pd

from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Claim, Estimate, effects
from benchmarks.estimators.parametric import baseline_estimates
from benchmarks.estimators.shared.caveats import explain_unbounded, noted, without_age_zero
from benchmarks.estimators.shared.risks import (
    Predictor,
    RiskEstimator,
    is_failure,
    part_of,
    predictor,
    risk_rows,
)
from benchmarks.numerics.baselines import FORMS
from benchmarks.numerics.intensity import fit_intensity
from generator.config.schema.design import RiskDesign
from generator.record.start_stop import latest_before
from generator.support.arrays import Array, starts_machine


def _since_last_failure(risk: RiskDesign, rows: pd.DataFrame) -> Array:
    first = starts_machine(rows["machine_id"].to_numpy())
    return latest_before(is_failure(rows, risk), first, rows["stop"].to_numpy())


class NaiveWeibull(RiskEstimator):
    name = "naive_weibull"
    claim = "approximate"

    def fit_risk(self, data: Observed, target: str, names: list[str]) -> tuple[list[Estimate], Predictor]:
        clock = partial(_since_last_failure, data._design.risk(target))
        fit = fit_intensity(risk_rows(data, target, names, clock), FORMS["weibull"])
        of_baseline: Claim = self.claim if data._design.risk(target).form == "weibull" else "none"
        estimates = [
            *baseline_estimates(target, fit, of_baseline),
            *explain_unbounded(
                effects(part_of(target), names, fit.effects, self.claim), fit.separation.unbounded
            ),
        ]
        flaw, records = f"events.{data._design.risk(target).event}.found_every", data._design.records
        if records and flaw in records.names:  # unlike the full likelihoods, it takes the logged times
            estimates = [noted(item, f"ignores the intervals of records.{flaw}") for item in estimates]
        return without_age_zero(estimates, fit.left_out), predictor(target, names, clock, fit.expected)
