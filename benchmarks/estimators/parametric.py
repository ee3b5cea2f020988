"""`weibull`, `linear` and `log_linear`: the full likelihood of a baseline, its effects and the restorations."""

from collections.abc import Iterator

import numpy as np

from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Claim, Estimate, effects, estimate, failures, named, positive
from benchmarks.estimators.shared.caveats import explain_unbounded, without_age_zero
from benchmarks.estimators.shared.risks import (
    Predictor,
    RiskEstimator,
    full_likelihood,
    own_clock,
    part_of,
    predictor,
    restoration_path,
    restoring,
)
from benchmarks.numerics.baselines import FORMS
from benchmarks.numerics.intensity import IntensityFit
from benchmarks.numerics.newton import NoFit
from generator.config.schema.design import FleetDesign


def baseline_estimates(target: str, fit: IntensityFit, claim: Claim) -> Iterator[Estimate]:
    for name, value, se in zip(fit.form.parameters, *fit.baseline, strict=True):
        parameter = f"{target}.baseline.{name}"
        if name in fit.form.logged:
            natural = float(np.exp(min(value, 700)))
            yield positive(parameter, natural, natural * float(se), claim)
        else:
            yield estimate(parameter, value, se, claim=claim)


def estimates_of(
    fit: IntensityFit, target: str, names: list[str], of_baseline: Claim = "exact", of_rest: Claim = "exact"
) -> list[Estimate]:
    estimates = [] if target == "shock" else list(baseline_estimates(target, fit, of_baseline))
    estimates += explain_unbounded(
        effects(part_of(target), names, fit.effects, of_rest), fit.separation.unbounded
    )
    for event, summary in fit.restorations.items():
        estimates.append(estimate(restoration_path(target, event), *summary, claim=of_rest))
    if fit.frailty:
        estimates.append(estimate(f"{target}.frailty.sd", *fit.frailty, claim=of_rest))
    return without_age_zero(estimates, fit.left_out)


class FullLikelihood(RiskEstimator):
    def form(self, design: FleetDesign, target: str) -> str:
        return self.name

    def _claims(self, design: FleetDesign, target: str) -> tuple[Claim, Claim]:
        """For the baseline, and for the rest. Under another form, the baseline has no true value."""
        if target == "shock":  # a constant rate is a Weibull baseline of shape 1
            return "none", "exact"
        is_right = design.risk(target).form == self.form(design, target)
        return ("exact", "exact") if is_right else ("none", "approximate")

    def fit_risk(self, data: Observed, target: str, names: list[str]) -> tuple[list[Estimate], Predictor]:
        fit = full_likelihood(data, target, names, self.name)
        predict = predictor(target, names, own_clock(data._design, target, fit.k, fit.repair), fit.expected)
        return estimates_of(fit, target, names, *self._claims(data._design, target)), predict

    def failed(self, data: Observed, target: str, names: list[str], reason: NoFit) -> Iterator[Estimate]:
        of_baseline, of_rest = self._claims(data._design, target)
        if target != "shock" and (form := FORMS.get(self.form(data._design, target))):
            yield from failures(named(f"{target}.baseline", form.parameters), reason, of_baseline)
        restorations = [restoration_path(target, event) for event in restoring(data, target)]
        yield from failures(named(part_of(target), names) + restorations, reason, of_rest)


class Weibull(FullLikelihood):
    name = "weibull"
    cbm_targets = ("shock",)


class Linear(FullLikelihood):
    name = "linear"


class LogLinear(FullLikelihood):
    name = "log_linear"
