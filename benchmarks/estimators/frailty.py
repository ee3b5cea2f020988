"""`frailty`: the full likelihood, with a lognormal factor that all of a machine's failures of one risk share."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Estimate, failures
from benchmarks.estimators.parametric import FullLikelihood, estimates_of
from benchmarks.estimators.shared.risks import (
    KnownIntensity,
    Predictor,
    is_failure,
    own_clock,
    predictor,
)
from benchmarks.numerics.frailty import posterior
from benchmarks.numerics.newton import NoFit
from generator.config.schema.design import RiskDesign
from generator.support.arrays import Array


class Frailty(FullLikelihood):
    """The baseline has the form that the design names, and belongs to the median machine.

    Where there are sites, each has such a factor too.
    """

    name = "frailty"

    def fit_risk(self, data: Observed, target: str, names: list[str]) -> tuple[list[Estimate], Predictor]:
        fit = self.fit_with_others(data, target, None, frailty=True)
        median = predictor(target, names, own_clock(data._design, target, fit.k, fit.repair), fit.expected)
        risk = data._design.risk(target)

        def predict(test: Observed) -> KnownIntensity:
            return _given_the_past(median(test), test._intervals(target), risk, fit.variance)

        return estimates_of(fit, target, names), predict

    def failed(self, data: Observed, target: str, names: list[str], reason: NoFit) -> Iterator[Estimate]:
        yield from super().failed(data, target, names, reason)
        yield from failures(
            [f"{target}.frailty.sd"] + [f"{target}.site_frailty.sd"] * data._design.sites, reason
        )


def _given_the_past(
    median: KnownIntensity, rows: pd.DataFrame, risk: RiskDesign, variance: float
) -> KnownIntensity:
    """Each row's frailty is judged from its machine's earlier rows alone, and from lasting through the span."""
    if not variance:
        return median
    span = (rows["stop"] - rows["start"]).to_numpy()
    own = pd.DataFrame({"failures": is_failure(rows, risk).astype(float), "load": median(span)})
    machine = rows["machine_id"].to_numpy()
    failed, load = own.groupby(machine).cumsum().groupby(machine).shift(fill_value=0.0).to_numpy().T
    so_far = posterior(failed, load, variance).log_likelihood

    def expected(span: Array) -> Array:
        return np.maximum(so_far - posterior(failed, load + median(span), variance).log_likelihood, 0.0)

    def intensity(span: Array) -> Array:
        return np.asarray(median.intensity(span) * posterior(failed, load + median(span), variance).mean)

    return KnownIntensity(expected, intensity)
