"""`weibull`, `linear` and `log_linear`: the full likelihood of a baseline, its effects and the restoration."""

from collections.abc import Iterator

import numpy as np

from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Claim, Estimate, effects, estimate, failures, named, positive
from benchmarks.estimators.caveats import explain_unbounded, without_age_zero
from benchmarks.estimators.risks import (
    PARTS,
    Predictor,
    RiskEstimator,
    full_likelihood,
    has_pm,
    own_clock,
    predictor,
)
from benchmarks.fitting.curves import CURVES
from benchmarks.fitting.intensity import IntensityFit
from benchmarks.fitting.newton import NoFit
from generator.internal.datasets import FleetDesign


def baseline_estimates(target: str, fit: IntensityFit, claim: Claim) -> Iterator[Estimate]:
    for parameter, value, se in zip(named(f"{target}.baseline", fit.curve.names), *fit.baseline, strict=True):
        if fit.curve.logged:
            natural = float(np.exp(min(value, 700)))
            yield positive(parameter, natural, natural * float(se), claim)
        else:
            yield estimate(parameter, value, se, claim=claim)


class _FullLikelihood(RiskEstimator):
    """Its `name` is the baseline's form."""

    def _claims(self, design: FleetDesign, target: str) -> tuple[Claim, Claim]:
        """For the baseline, and for the rest. Under another form, the baseline has no true value."""
        if target == "shock":  # a constant rate is a Weibull baseline of shape 1
            return "none", "exact"
        return ("exact", "exact") if design.risks[target] == self.name else ("none", "approximate")

    def fit_risk(self, data: Observed, target: str, names: list[str]) -> tuple[list[Estimate], Predictor]:
        fit = full_likelihood(data, target, names, self.name)
        of_baseline, of_rest = self._claims(data._design, target)
        estimates = [] if target == "shock" else list(baseline_estimates(target, fit, of_baseline))
        estimates += explain_unbounded(
            effects(PARTS[target][0], names, fit.effects, of_rest), fit.separation.unbounded
        )
        if has_pm(data, target):
            estimates.append(estimate("pm.restoration", *fit.restoration, claim=of_rest))
        predict = predictor(target, names, own_clock(data._design, target, fit.k), fit.expected)
        return without_age_zero(estimates, fit.left_out), predict

    def failed(self, data: Observed, target: str, names: list[str], reason: NoFit) -> Iterator[Estimate]:
        of_baseline, of_rest = self._claims(data._design, target)
        if target != "shock":
            yield from failures(named(f"{target}.baseline", CURVES[self.name].names), reason, of_baseline)
        yield from failures(
            named(PARTS[target][0], names) + ["pm.restoration"] * has_pm(data, target), reason, of_rest
        )


class Weibull(_FullLikelihood):
    name = "weibull"
    targets = ("minor", "catastrophic", "shock")


class Linear(_FullLikelihood):
    name = "linear"


class LogLinear(_FullLikelihood):
    name = "log_linear"
