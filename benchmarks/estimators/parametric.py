"""`weibull`, `linear`, `log_linear` and `parametric`: the full likelihood of baselines, effects and restorations."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Claim, Estimate, effects, estimate, failures, named, positive
from benchmarks.estimators.shared.caveats import explain_unbounded, on_its_clock, without_age_zero
from benchmarks.estimators.shared.risks import (
    Predictor,
    RiskEstimator,
    full_likelihood,
    own_clock,
    part_of,
    predictor,
    repaired,
    restoration_path,
    restoring,
)
from benchmarks.numerics.baselines import COMPARED, form_of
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
    if fit.site_frailty:
        estimates.append(estimate(f"{target}.site_frailty.sd", *fit.site_frailty, claim=of_rest))
    return without_age_zero(on_its_clock(estimates, fit), fit.left_out)


class FullLikelihood(RiskEstimator):
    form: str | None = None  # of every baseline; by default each has the one that the design names

    def _claims(self, data: Observed, target: str) -> tuple[Claim, Claim]:
        """For the baseline, and for the rest. Under another form, the baseline has no true value."""
        if target == "shock":  # a constant rate is a Weibull baseline of shape 1
            return "none", "exact"
        if self.form not in (None, data._design.risk(target).form):
            return "none", "approximate"
        if "pm" in restoring(data, target) and any(
            self.form not in (None, r.form) for r in repaired(data._design)
        ):
            return "approximate", "approximate"  # the restoration by PM rests on another mode's wrong form
        return "exact", "exact"

    def fit_risk(self, data: Observed, target: str, names: list[str]) -> tuple[list[Estimate], Predictor]:
        if target == "shock":
            fit = full_likelihood(data, target, names, self.name)
        else:
            fit = self.fit_with_others(data, target, self.form)
        predict = predictor(target, names, own_clock(data._design, target, fit.k, fit.repair), fit.expected)
        return estimates_of(fit, target, names, *self._claims(data, target)), predict

    def failed(self, data: Observed, target: str, names: list[str], reason: NoFit) -> Iterator[Estimate]:
        of_baseline, of_rest = self._claims(data, target)
        if target != "shock":
            risk = data._design.risk(target)
            with suppress(NoFit):
                parameters = form_of(self.form or risk.form, risk.breaks).parameters
                yield from failures(named(f"{target}.baseline", parameters), reason, of_baseline)
        restorations = [restoration_path(target, event) for event in restoring(data, target)]
        yield from failures(named(part_of(target), names) + restorations, reason, of_rest)


class Weibull(FullLikelihood):
    name = form = "weibull"
    cbm_targets = ("shock",)


class Linear(FullLikelihood):
    name = form = "linear"


class LogLinear(FullLikelihood):
    name = form = "log_linear"


class Parametric(FullLikelihood):
    """Each risk has the form that the design names."""

    name = "parametric"

    def repeats_others(self, design: FleetDesign) -> bool:
        is_common = all(risk.form in COMPARED for risk in design.competing_risks)
        return is_common and len({risk.form for risk in repaired(design)}) < 2
